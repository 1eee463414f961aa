"""Parameters in the user's units, and the unit cube on which algorithms work."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.errors import ReadError
from tunekit.problem.formula import Formula, in_order, tidy
from tunekit.problem.formula import Value as Value

Array = NDArray[np.float64]
Params = dict[str, Value]

# Few enough digits that a value survives the trip to the cube and back.
_DIGITS = 13

CHOICE_DISTANCE = 0.5
"""Between any two values of a choice. The ends of a range are 1 apart."""

_SAME = 1e-12
_MOST_NEIGHBOURS = 40
_PLACES_LISTED = 2001  # on each axis, in the search for all its values


@dataclass(frozen=True)
class Range:
    """Numbers between two ends. With a step, each level owns an equal share of the axis."""

    low: float
    high: float
    log: bool = False
    step: float | None = None
    integer: bool = False
    start: float | None = None
    formats: tuple[str, ...] = ()
    """The format specs with which the simulator is given this value."""

    @cached_property
    def _spacing(self) -> float:
        return self.step or (1.0 if self.integer else 0.0)

    @cached_property
    def levels(self) -> int:
        """How many values there are; 0 for a continuous range."""
        if not self._spacing:
            return 0
        return int((_decimal(self.high) - _decimal(self.low)) / _decimal(self._spacing)) + 1

    @cached_property
    def _ends(self) -> tuple[float, float]:
        low, high, half = self.low, self.high, self._spacing / 2
        if self.levels:
            high = low + (self.levels - 1) * self._spacing + half
            low = max(low - half, low / 2) if self.log else low - half
        return (math.log(low), math.log(high)) if self.log else (low, high)

    def encode(self, value: Value) -> float | None:
        """The place of `value` on the axis, or None if it lies outside the range."""
        if isinstance(value, str) or not self.low <= value <= self.high:
            return None
        low, high = self._ends
        return min(1.0, ((math.log(value) if self.log else value) - low) / (high - low))

    def decode(self, place: float) -> float:
        """The value that the simulator is given for this place on the axis."""
        value = self._unformatted(place)
        if not self.formats:
            return value
        # A format can round past an end: look inwards for the nearest value that it keeps inside.
        inwards = 1.0 if place < 0.5 else -1.0
        for shift in (0.0, *(inwards * 1.5**power for power in range(-80, 0))):
            value = self._formatted(self._unformatted(place + shift))
            if self.low <= value <= self.high:
                return value
        raise ValueError(f"no value from {self.low:g} to {self.high:g} survives the format")

    def snap(self, places: Array) -> Array:
        if self.levels and not self.log and not self.formats:
            return _centres(places, self.levels)
        if not self.levels and not self.formats:
            return places
        return np.array([self.encode(self.decode(place)) for place in places.tolist()])

    def adjacent(self, place: float) -> list[float]:
        """The places one level down and up, as far as the range has them."""
        value = self.decode(place)
        places = (self.encode(round(value + sign * self._spacing, 12)) for sign in (-1, 1))
        return [place for place in places if place is not None]

    def nearest_level(self, value: float) -> float:
        return self._level(round((value - self.low) / self._spacing))

    def _level(self, number: int) -> float:
        level = min(max(number, 0), self.levels - 1)
        exact = _decimal(self.low) + level * _decimal(self._spacing)
        return int(exact) if self.integer else float(exact)

    def _unformatted(self, place: float) -> float:
        if self.start is not None and place == self.encode(self.start):
            return int(self.start) if self.integer else self.start
        if self.levels and not self.log:
            # As `snap` does: on the border between two levels, as at the centre, both must agree.
            return self._level(math.floor(place * self.levels))
        low, high = self._ends
        value = low + place * (high - low)
        value = math.exp(value) if self.log else value
        if self.levels:
            return self.nearest_level(value)
        if not 0 < place < 1:
            return self.low if place <= 0 else self.high
        size = value if self.log else max(abs(self.low), abs(self.high))
        value = round(value, _DIGITS - math.floor(math.log10(size))) + 0.0
        return min(max(value, self.low), self.high)

    def _formatted(self, value: float) -> float:
        # Twice, so that with several formats the coarsest decides and all print the same number.
        for spec in self.formats * 2:
            value = float(format(int(value) if self.integer else value, spec)) + 0.0
        return int(value) if self.integer else value


@dataclass(frozen=True)
class Choice:
    """One of several values, in no order."""

    choices: tuple[Value, ...]
    start: Value | None = None

    @property
    def levels(self) -> int:
        return len(self.choices)

    def encode(self, value: Value) -> float | None:
        return (self.choices.index(value) + 0.5) / self.levels if value in self.choices else None

    def decode(self, place: float) -> Value:
        return self.choices[min(max(int(place * self.levels), 0), self.levels - 1)]

    def snap(self, places: Array) -> Array:
        return _centres(places, self.levels)

    def adjacent(self, place: float) -> list[float]:
        """Every value is next to every other."""
        return [(level + 0.5) / self.levels for level in range(self.levels)]


@dataclass(frozen=True)
class Fixed:
    """A value that is passed on but not tuned."""

    value: Value


@dataclass(frozen=True)
class Derived:
    """A value that follows from other parameters. It is passed on but not tuned."""

    formula: Formula

    def value(self, params: Mapping[str, Value]) -> Any:
        """None if it has no finite one, so that the trial is on record before it crashes."""
        try:
            return tidy(self.formula.evaluate(params))
        except ReadError:
            return None


Parameter = Range | Choice | Fixed | Derived


def _decimal(number: float) -> Decimal:
    return Decimal(repr(number))


def _centres(places: Array, levels: int) -> Array:
    centres: Array = (np.minimum(np.floor(places * levels), levels - 1) + 0.5) / levels
    return centres


def _start(axis: Range | Choice) -> float | None:
    """A format may round the start: its place is that of the value which is run."""
    place = None if axis.start is None else axis.encode(axis.start)
    return 0.5 if place is None else axis.encode(axis.decode(place))


def is_new(point: Array, taken: Array) -> bool:
    """Whether no row of `taken` (n, dim) is this snapped point."""
    alike = taken[np.abs(taken[:, 0] - point[0]) <= _SAME]
    return not (np.abs(alike - point).max(axis=1) <= _SAME).any()


class Space:
    """The tuned parameters, one axis of the unit cube each.

    It alone says which points are legal (`sample`, `clip`), where they are run (`snap`) and how
    far apart they are (`features`). Points have shape (..., dim).
    """

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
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
        self.level_width = np.divide(1, self.levels, out=np.zeros(self.dim), where=self.levels > 0)
        """The mean share of its axis that one value takes; 0 where it is continuous."""
        choices = np.flatnonzero(self.unordered)
        self.feature_axes = np.r_[
            np.flatnonzero(~self.unordered), choices.repeat(self.levels[choices].astype(int))
        ]
        """For each column of `features`, its axis."""
        self.size = math.prod(axis.levels for axis in axes) or None
        """The number of settings, or None if any axis is continuous."""
        self.has_start = all(axis.start is not None for axis in axes)
        self.start = np.array([_start(axis) for axis in axes])
        """The user's start, with the centre where none is given."""

    def decode(self, x: Array) -> Params:
        places = zip(self.axes.items(), x.tolist(), strict=True)
        return self.complete({name: axis.decode(place) for (name, axis), place in places})

    def complete(self, tuned: Mapping[str, Value]) -> Params:
        """Every parameter, in the spec's order, from the values of the tuned ones."""
        params = {name: tuned[name] for name in self.axes} | self.fixed
        for name, derived in self.derived.items():
            params[name] = derived.value(params)
        return {name: params[name] for name in self.parameters}

    def on_grid(self, params: Mapping[str, Value]) -> bool:
        """Whether values inside the ranges are also on their steps, and so are a setting."""
        return all(
            math.isclose(axis.nearest_level(value := float(params[name])), value, rel_tol=1e-12)
            for name, axis in self.axes.items()
            if isinstance(axis, Range) and axis.levels and not axis.formats
        )

    def encode(self, params: Mapping[str, Value]) -> Array | None:
        """The point for a setting, or None if the setting is not in this space."""
        places = [a.encode(params[n]) if n in params else None for n, a in self.axes.items()]
        return None if None in places else np.array(places)

    def sample(self, count: int, rng: Generator) -> Array:
        """Uniform legal points (count, dim). Not snapped."""
        return rng.random((count, self.dim))

    def clip(self, x: Array) -> Array:
        """The nearest legal points. Not snapped."""
        return np.clip(x, 0.0, 1.0)

    def contains(self, x: Array) -> NDArray[np.bool_]:
        """Which points are legal as they are."""
        return np.asarray(((x >= 0) & (x <= 1)).all(axis=-1))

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
        return rows.reshape(x.shape)

    def features(self, x: Array) -> Array:
        """Points (..., dim) as coordinates (..., columns) in which distance is Euclidean.

        First come the ordered axes, and then a column for each value of each choice.
        """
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
        moves = [
            (column, place)
            for column, axis in enumerate(self.axes.values())
            if axis.levels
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
        yield from map(np.array, itertools.product(*values))
