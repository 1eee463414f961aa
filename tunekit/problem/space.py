"""Parameters in the user's units, and the unit cube on which algorithms work."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.problem.columns import ParameterColumns
from tunekit.problem.constraint import Rule
from tunekit.problem.formula import Formula, in_order
from tunekit.problem.formula import Value as Value
from tunekit.problem.formula_arrays import Array as Array
from tunekit.problem.parameters import Choice as Choice
from tunekit.problem.parameters import Derived as Derived
from tunekit.problem.parameters import Fixed as Fixed
from tunekit.problem.parameters import Parameter as Parameter
from tunekit.problem.parameters import Range as Range
from tunekit.problem.parameters import resting_place, start_place
from tunekit.problem.region import MOST_LISTED, regions

Params = dict[str, Value]

CHOICE_DISTANCE = 0.5
"""Between any two values of a choice. The ends of a range are 1 apart."""

_SAME = 1e-12
_MOST_NEIGHBOURS = 40
_BATCH = 256
_PLACES_LISTED = 2001  # on each axis, in the search for all its values


def is_new(point: Array, taken: Array) -> bool:
    """Whether no row of `taken` (n, dim) is this snapped point."""
    alike = taken[np.abs(taken[:, 0] - point[0]) <= _SAME]
    return not (np.abs(alike - point).max(axis=1) <= _SAME).any()


class Space:
    """The tuned parameters, one axis of the unit cube each.

    It alone says which points are legal (`sample`, `clip`), where they are run (`snap`) and how
    far apart they are (`features`). Points have shape (..., dim).

    A point is legal if it is in the cube and meets the `rules`. A parameter is active if its
    entry in `conditions` holds; if not, it rests at one place, whatever the point says.
    """

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        conditions: Mapping[str, Formula] | None = None,
        rules: Sequence[Rule] = (),
    ) -> None:
        self.conditions = dict(conditions or {})
        self.rules = tuple(rules)
        self.regions = regions(parameters, self.conditions, rules)
        self._conditional = ParameterColumns(parameters, self.conditions, self.conditions)
        self.parameters = dict(parameters)
        self.axes = {name: p for name, p in parameters.items() if isinstance(p, Range | Choice)}
        self.fixed = {name: p.value for name, p in parameters.items() if isinstance(p, Fixed)}
        derived = {name: p for name, p in parameters.items() if isinstance(p, Derived)}
        order = in_order({name: p.formula for name, p in derived.items()})
        self.derived = {name: derived[name] for name in order}
        axes = self.axes.values()
        self.names = list(self.axes)
        self.dim = len(axes)
        self.levels = np.array([axis.levels for axis in axes], dtype=float)
        """The number of values on each axis; 0 where it is continuous."""
        self.unordered = np.array([isinstance(axis, Choice) for axis in axes], dtype=bool)
        """Which axes are choices, where distance means nothing."""
        names = [name for condition in self.conditions.values() for name in condition.names]
        read = ParameterColumns(parameters, self.conditions, names)
        self.deciding = np.isin(np.arange(self.dim), list(read.axes.values()))
        """Which axes a condition reads."""
        self.level_width = np.divide(1, self.levels, out=np.zeros(self.dim), where=self.levels > 0)
        """The mean share of its axis that one value takes; 0 where it is continuous."""
        choices = np.flatnonzero(self.unordered)
        self.feature_axes = np.r_[
            np.flatnonzero(~self.unordered), choices.repeat(self.levels[choices].astype(int))
        ]
        """For each column of `features`, its axis."""
        self._resting = np.array([resting_place(axis) for axis in axes if self.conditions])
        self.given_start = self.rested(np.array([start_place(axis) for axis in axes]))
        """The user's start, with the centre where none is given. It need not be legal."""
        self.started = np.array([axis.start is not None for axis in axes], dtype=bool)
        """Which axes have a start."""
        self.has_start = bool((self.started | ~self.active(self.given_start)).all())

    @cached_property
    def start(self) -> Array:
        """`given_start`, made legal by moving, if that is enough, only axes that have no start."""
        x = self.given_start
        for region in self.regions:
            if not region.contains(x[None])[0]:
                free = np.isin(np.arange(self.dim), region.axes) & ~self.started
                points = np.where(free, region.anchors, x)
                points = points[region.contains(points)]
                points = (
                    points
                    if len(points)
                    else region.redraw(np.tile(x, (100, 1)), np.random.default_rng(0))
                )
                x = points[np.argmin(np.abs(points - points.mean(axis=0)).sum(axis=1))]
        return x if x is self.given_start else self.settle(x)

    @cached_property
    def size(self) -> int | None:
        """The number of settings, or None if any axis is continuous. If huge, an upper bound."""
        levels = [axis.levels for axis in self.axes.values()]
        tied = {index for region in self.regions for index in region.axes.tolist()}
        tied |= set(self._conditional.axes.values())
        if not tied or not all(levels) or math.prod(levels[i] for i in tied) > MOST_LISTED:
            return math.prod(levels) or None
        places = [a.places if i in tied else [0.5] for i, a in enumerate(self.axes.values())]
        x = np.array(list(itertools.product(*places)))
        distinct = len(np.unique(self.rested(x[self.contains(x)]), axis=0))
        return distinct * math.prod(count for i, count in enumerate(levels) if i not in tied)

    def active(self, x: Array) -> NDArray[np.bool_]:
        """Shape (..., dim): which axes have an effect at these points."""
        mask = np.ones(x.shape, dtype=bool)
        if self.conditions:
            _, holds = self._conditional.at(x.reshape(-1, self.dim))
            for name in holds.keys() & self.axes.keys():
                mask[..., self._conditional.axes[name]] = holds[name].reshape(x.shape[:-1])
        return mask

    def inactive(self, params: Mapping[str, Value]) -> list[str]:
        """The parameters whose condition is false in this setting."""
        if not self.conditions or (x := self.encode(params)) is None:
            return []
        _, holds = self._conditional.at(x[None])
        return [name for name in self.conditions if not holds[name][0]]

    def rested(self, x: Array) -> Array:
        """The points with their inactive axes at rest."""
        return np.where(self.active(x), x, self._resting) if self.conditions else x

    def decode(self, x: Array) -> Params:
        places = zip(self.axes.items(), self.rested(x).tolist(), strict=True)
        return self.complete({name: axis.decode(place) for (name, axis), place in places})

    def complete(self, tuned: Mapping[str, Value]) -> Params:
        """Every parameter, in the spec's order, from the values of the tuned ones."""
        params = {name: tuned[name] for name in self.axes} | self.fixed
        for name, derived in self.derived.items():
            params[name] = derived.value(params)
        return {name: params[name] for name in self.parameters}

    def at_rest(self, params: Mapping[str, Value]) -> Params:
        """The values, with each inactive parameter at rest, whether it was given or not."""
        if not self.conditions or (x := self.encode(params)) is None:
            return dict(params)
        resting = self.decode(x)
        idle = {
            name: resting[name]
            for name, on in zip(self.names, self.active(x), strict=True)
            if not on
        }
        return {**params, **idle}

    def broken(self, params: Mapping[str, Value]) -> list[Formula]:
        """The constraints among parameters that a setting breaks."""
        values = self.complete(self.at_rest(params)) if self.regions else {}
        return list(dict.fromkeys(r.formula for part in self.regions for r in part.broken(values)))

    def on_grid(self, params: Mapping[str, Value]) -> bool:
        """Whether values inside the ranges are also on their steps, and so are a setting."""
        return all(
            math.isclose(axis.nearest_level(value := float(params[name])), value, rel_tol=1e-12)
            for name, axis in self.axes.items()
            if isinstance(axis, Range) and axis.levels and not axis.formats
        )

    def encode(self, params: Mapping[str, Value]) -> Array | None:
        """The point for a setting, or None if an active value is missing or outside its range."""
        places = [a.encode(params[n]) if n in params else None for n, a in self.axes.items()]
        if not self.conditions:
            return None if None in places else np.array(places)
        x = np.array(places, dtype=float)
        filled = np.where(np.isnan(x), self._resting, x)
        return None if np.isnan(x[self.active(filled)]).any() else self.rested(filled)

    def sample(self, count: int, rng: Generator) -> Array:
        """Uniform legal points (count, dim). Not snapped."""
        return self.legalise(rng.random((count, self.dim)), rng)

    def legalise(self, x: Array, rng: Generator) -> Array:
        """Points (n, dim) of the cube, the illegal ones drawn anew, so none piles up on an edge."""
        for region in self.regions:
            x = region.redraw(x, rng)
        return x

    def clip(self, x: Array) -> Array:
        """The nearest legal points. Not snapped."""
        x = np.clip(x, 0.0, 1.0)
        for region in self.regions:
            x = region.repair(x.reshape(-1, self.dim)).reshape(x.shape)
        return x

    def settle(self, x: Array) -> Array:
        """One point, moved if need be so that the very values of `decode` are legal."""
        x = self.clip(x) if self.regions else x
        for region in self.regions:
            if not region.contains_exactly(self.decode(x), x):
                ways = region.ways_in(x[None])[0][len(region.axes) :]
                ways = np.vstack([x + 1e-4 * (ways[0] - x), ways])
                x = next((w for w in ways if region.contains_exactly(self.decode(w), w)), ways[-1])
        return x

    def contains(self, x: Array) -> NDArray[np.bool_]:
        """Which points are legal as they are."""
        legal = np.asarray(((x >= 0) & (x <= 1)).all(axis=-1))
        for region in self.regions:
            rows = np.clip(x, 0.0, 1.0).reshape(-1, self.dim)
            legal = legal & region.contains(rows).reshape(x.shape[:-1])
        return legal

    def margins(self, x: Array) -> Array:
        """Shape (..., rules): positive where a rule holds, and smooth where it is an inequality."""
        rows = x.reshape(-1, self.dim)
        found: Array = np.hstack([rows[:, :0], *(region.margins(rows) for region in self.regions)])
        return np.nan_to_num(found, nan=-1.0).reshape(*x.shape[:-1], len(self.rules))

    def step(self, x: Array, offsets: Array) -> Array:
        """The points moved along their ordered axes, and clipped. Choices stay as they are."""
        return self.clip(x + offsets * ~self.unordered)

    def step_bounds(self, x: Array) -> tuple[Array, Array]:
        """The least and greatest offset on each axis that `step` takes in full."""
        return -x * ~self.unordered, (1 - x) * ~self.unordered

    def redraw(self, x: Array, axes: NDArray[np.bool_], rng: Generator) -> Array:
        """The points with uniform new values where `axes` (..., dim) is true."""
        drawn = self.sample(x.size // self.dim, rng).reshape(x.shape)
        return self.clip(np.where(axes, drawn, x))

    def reflect(self, x: Array) -> Array:
        """As `clip`, but a step past a bound comes back from it, so none piles up there."""
        return self.clip(1 - np.abs(x % 2 - 1))

    def snap(self, x: Array) -> Array:
        """One point or rows of points, clipped and moved to where the simulator would run them."""
        rows = self.clip(np.atleast_2d(x))
        for column, axis in enumerate(self.axes.values()):
            rows[:, column] = axis.snap(rows[:, column])
        return self.rested(rows).reshape(x.shape)

    def features(self, x: Array) -> Array:
        """Points (..., dim) as coordinates (..., columns) in which distance is Euclidean.

        First come the ordered axes, and then a column for each value of each choice.
        """
        x = self.rested(x)
        if not self.unordered.any():
            return x
        columns = [x[..., ~self.unordered]]
        for axis in np.flatnonzero(self.unordered):
            levels = int(self.levels[axis])
            level = np.clip(x[..., axis] * levels, 0, levels - 1).astype(int)
            columns.append(np.eye(levels)[level] * CHOICE_DISTANCE / np.sqrt(2))
        return np.concatenate(columns, axis=-1)

    def squared_distances(self, a: Array, b: Array) -> Array:
        """Between points (n, dim) and (m, dim); shape (n, m)."""
        from scipy.spatial.distance import cdist  # slow to import, and `status` never needs it

        return np.asarray(cdist(self.features(a), self.features(b), "sqeuclidean"))

    def distances(self, a: Array, b: Array) -> Array:
        return np.sqrt(self.squared_distances(a, b))

    def gaps(self, points: Array, others: Array) -> Array:
        """The distance (n,) from each of the points to the nearest other; infinite with none."""
        return np.asarray(self.distances(points, others).min(axis=1, initial=np.inf))

    def neighbours(self, centre: Array, rng: Generator) -> Array:
        """Snapped points (n, dim) one level from `centre` on one axis; of many, a random few."""
        active = self.active(centre)
        moves = [
            (column, place)
            for column, axis in enumerate(self.axes.values())
            if axis.levels and active[column]
            for place in axis.adjacent(centre[column])
        ]
        points = np.tile(centre, (min(len(moves), _MOST_NEIGHBOURS), 1))
        for point, index in zip(points, rng.permutation(len(moves)), strict=False):
            column, place = moves[index]
            point[column] = place
        points = self.snap(points)
        return np.asarray(points[np.abs(points - centre).max(axis=1) > _SAME])

    def settings(self) -> Iterator[Array]:
        """Every snapped point of a small space. A long or continuous axis gives a fine grid."""
        places = np.linspace(0, 1, _PLACES_LISTED)
        values = [np.unique(axis.snap(places)) for axis in self.axes.values()]
        points = itertools.product(*values)
        while len(batch := np.array(list(itertools.islice(points, _BATCH)))):
            yield from self.rested(batch[self.contains(batch)])
