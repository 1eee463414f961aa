"""The legal part of the cube: how to find it, draw from it, and get back into it."""

import itertools
import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.random import Generator

from tunekit.problem.columns import Mask, ParameterColumns
from tunekit.problem.constraint import Rule
from tunekit.problem.formula import Formula, Value, names_in
from tunekit.problem.formula_arrays import ROUNDING, Array, as_float, evaluate_rows, margin_rows
from tunekit.problem.parameters import Axis, Choice, Parameter, start_place

MOST_LISTED = 200_000
"""Up to this many combinations of levels are all looked at."""

_ANCHORS = 200
_FIRST_DRAWS = 4000
_POPULATION = 1000
_MOST_GENERATIONS = 150
_PATIENCE = 5
_WALK_STEPS = 12
_NEWTON_STEPS = 8
_DIFFERENCE = 1e-7
_INSIDE = 1e-9
"""The margin at which a projection aims, so that rounding leaves it legal."""
_SHARES_OF_THE_WAY = np.r_[np.geomspace(1e-6, 0.03, 6), np.linspace(0.06, 1, 12)]


def regions(
    parameters: Mapping[str, Parameter], conditions: Mapping[str, Formula], rules: Sequence[Rule]
) -> list["Region"]:
    """One for each group of rules that share axes, as groups can be met one at a time."""
    if not rules:
        return []
    return _regions(tuple(parameters.items()), tuple(conditions.items()), tuple(rules))


@lru_cache(maxsize=4)  # One command builds its space several times, and anchors take a while.
def _regions(
    named: tuple[tuple[str, Parameter], ...],
    conditional: tuple[tuple[str, Formula], ...],
    rules: tuple[Rule, ...],
) -> list["Region"]:
    parameters, conditions = dict(named), dict(conditional)
    groups: list[tuple[set[str], list[Rule]]] = []
    for rule in rules:
        axes = set(ParameterColumns(parameters, conditions, names_in(rule.tree)).axes)
        joined = [group for group in groups if group[0] & axes]
        groups = [group for group in groups if not group[0] & axes]
        groups.append(
            (axes.union(*(g[0] for g in joined)), [*(r for g in joined for r in g[1]), rule])
        )
    return [Region(parameters, conditions, members) for _, members in groups]


class Region:
    """Where some rules hold. Points are rows (n, dim), of which only the rules' axes are changed.

    A point is legal if the values to which it is rounded for a run meet every rule.
    """

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        conditions: Mapping[str, Formula],
        rules: list[Rule],
    ) -> None:
        self.rules = rules
        read = [name for rule in rules for name in names_in(rule.tree)]
        self._columns = ParameterColumns(parameters, conditions, read)
        self._read = [name for name in dict.fromkeys(read) if name in parameters]
        every = [p for p in parameters.values() if isinstance(p, Axis)]
        self.axes = np.array(list(self._columns.axes.values()), dtype=int)
        self._own = [every[index] for index in self.axes]
        self._unordered = np.array([isinstance(axis, Choice) for axis in self._own], dtype=bool)
        self._start = np.array([start_place(axis) for axis in every])
        self._continuous = not all(axis.levels for axis in self._own)

    def contains(self, x: Array) -> Mask:
        values, _ = self._columns.at(x)
        return self._holds(values, x)

    def contains_exactly(self, params: Mapping[str, Value | None], x: Array) -> bool:
        """The same verdict for one point, from the very values that would be run."""
        values = {name: np.asarray(as_float(params[name])) for name in self._read}
        return bool(self._holds(values, x[None])[0])

    def broken(self, params: Mapping[str, Value | None]) -> list[Rule]:
        """The rules that these values break by more than the error of binary fractions."""
        values = {name: np.asarray(as_float(params[name])) for name in self._read}
        return [rule for rule in self.rules if not abs(evaluate_rows(rule.tree, values)) > 0]

    def margins(self, x: Array) -> Array:
        """Shape (n, rules): positive inside, of about unit spread, and blind to rounding."""
        return self._raw_margins(x, relaxed=True) / self._scales

    @cached_property
    def anchors(self) -> Array:
        """Legal points, spread evenly over the region. There are none if it is empty."""
        rng = np.random.default_rng(0)
        x = self._candidates(rng)
        legal = self.contains(x)
        if self._is_listed or legal.sum() >= _ANCHORS:
            return np.asarray(rng.permutation(x[legal]))
        # Subset simulation (Au and Beck, 2001): keep the least illegal, and let them spread.
        levels = [math.inf] * _PATIENCE
        while levels[-1] and len(levels) < _MOST_GENERATIONS:
            violation = self._violation(x)
            best = np.argsort(violation, kind="stable")[:_ANCHORS]
            levels.append(float(violation[best[-1]]))
            if levels[-1] > 0.98 * levels[-1 - _PATIENCE]:
                break
            x = self._walk(x[rng.choice(best, _POPULATION)], x[best], levels[-1], rng)
        return np.asarray(x[self.contains(x)])

    def redraw(self, x: Array, rng: Generator) -> Array:
        """The points, of which each illegal one gives way to a uniform legal one."""
        x, rows = x.copy(), np.flatnonzero(~self.contains(x))
        if len(rows):
            drawn = self._uniform(4 * len(rows), rng)
            drawn = drawn[self.contains(drawn)][: len(rows)]
            others = self.anchors[rng.integers(len(self.anchors), size=len(rows) - len(drawn))]
            if len(others) and not self._is_listed:
                others = self._walk(others, self.anchors, 0.0, rng)
            x[np.ix_(rows, self.axes)] = np.vstack([drawn, others])[:, self.axes]
        return x

    def repair(self, x: Array) -> Array:
        """The points, of which each illegal one has moved to a legal one nearby."""
        x, rows = x.copy(), np.flatnonzero(~self.contains(x))
        if len(rows) and not self._unordered.all():
            x[rows] = self._projected(x[rows])
            rows = rows[~self.contains(x[rows])]
        if len(rows):
            ways = self.ways_in(x[rows])
            legal = self.contains(ways.reshape(-1, x.shape[1])).reshape(ways.shape[:2])
            moves = np.where(legal, self._squared_distance(ways, x[rows, None]), np.inf)
            x[rows] = ways[np.arange(len(rows)), moves.argmin(axis=1)]
        return x

    def ways_in(self, x: Array) -> Array:
        """Points (n, ways, dim) between each of `x` and its nearest anchor, the last being that."""
        anchors = self.anchors[: 5 * _ANCHORS]
        nearest = anchors[[self._squared_distance(anchors, point).argmin() for point in x]]
        count = len(self.axes)
        shares = np.vstack([np.eye(count), np.tile(_SHARES_OF_THE_WAY[:, None], count)])
        # Choices cannot go part of the way, so they change one after another.
        shares = np.where(self._unordered, shares > np.arange(1, count + 1) / (count + 1), shares)
        ways = np.repeat(x[:, None], len(shares), axis=1)
        begin, end = x[:, None, self.axes], nearest[:, None, self.axes]
        ways[..., self.axes] = np.where(shares == 1, end, begin + shares * (end - begin))
        return ways

    @cached_property
    def _is_listed(self) -> bool:
        return 0 < math.prod(axis.levels for axis in self._own) <= MOST_LISTED

    def _candidates(self, rng: Generator) -> Array:
        if not self._is_listed:
            return self._uniform(_FIRST_DRAWS, rng)
        places = list(itertools.product(*(axis.places for axis in self._own)))
        x = np.tile(self._start, (len(places), 1))
        x[:, self.axes] = places
        return x

    def _holds(self, values: Mapping[str, Array], x: Array) -> Mask:
        # Steps and starts are typed in decimals. Any other real number can stay strictly inside.
        typed = (x[:, self.axes] == self._start[self.axes]).all(axis=1) | (not self._continuous)
        legal = np.ones(len(x), dtype=bool)
        for rule, rows in itertools.product(self.rules, (False, True)):
            if (typed == rows).any():
                truth = evaluate_rows(rule.tree, values, ROUNDING * rows)
                legal &= (np.abs(truth) > 0) | (typed != rows)
        return legal

    def _raw_margins(self, x: Array, relaxed: bool) -> Array:
        values, _ = self._columns.at(x, relaxed)
        margins = [np.broadcast_to(margin_rows(rule.tree, values), len(x)) for rule in self.rules]
        return np.column_stack(margins)

    @cached_property
    def _scales(self) -> Array:
        margins = self._raw_margins(self._uniform(_ANCHORS, np.random.default_rng(0)), True)
        low, high = np.quantile(np.nan_to_num(margins), [0.16, 0.84], axis=0)
        return np.asarray(np.where(high > low, (high - low) / 2, 1.0))

    def _violation(self, x: Array) -> Array:
        shortfall = np.maximum(-self._raw_margins(x, relaxed=False) / self._scales, 0)
        total = np.nan_to_num(np.log1p(shortfall), nan=1e3).sum(axis=1)
        return np.where(self.contains(x), 0.0, total + _INSIDE)

    def _uniform(self, count: int, rng: Generator) -> Array:
        x = np.tile(self._start, (count, 1))
        x[:, self.axes] = rng.random((count, len(self.axes)))
        return x

    def _walk(self, x: Array, others: Array, level: float, rng: Generator) -> Array:
        """Metropolis steps that keep the violation within `level`.

        Differences between `others` have the region's own shape, however thin (ter Braak, 2006).
        """
        shape = len(x), len(self.axes)
        for step in range(_WALK_STEPS):
            a, b = others[rng.integers(len(others), size=(2, len(x)))][..., self.axes]
            if step % 3:
                # A whole difference keeps an equality among whole numbers.
                length = np.minimum(1.0, 10 ** rng.uniform(-1.5, 0.5, (len(x), 1)))
                offsets = length * (a - b) * ~self._unordered
            else:
                offsets = rng.uniform(-1, 1, shape) * 10 ** rng.uniform(-3, 0, (len(x), 1))
                offsets = np.where(self._unordered, rng.random(shape) - x[:, self.axes], offsets)
                offsets *= np.arange(shape[1]) == rng.integers(shape[1], size=(len(x), 1))
            moved = x.copy()
            moved[:, self.axes] += offsets
            inside = ((moved >= 0) & (moved <= 1)).all(axis=1)
            moved = np.clip(moved, 0, 1)
            fits = self._violation(moved) <= level if level else self.contains(moved)
            x = np.where((inside & fits)[:, None], moved, x)
        return x

    def _projected(self, x: Array) -> Array:
        """Least-norm Newton steps onto the rules that are broken, along the ordered axes."""
        x, axes = x.copy(), self.axes[~self._unordered]
        probes = np.vstack([np.zeros(x.shape[1]), _DIFFERENCE * np.eye(x.shape[1])[axes]])
        rows, held = np.arange(len(x)), np.zeros((len(x), len(self.rules)), dtype=bool)
        for _ in range(_NEWTON_STEPS):
            found = self.margins((x[rows, None] + probes).reshape(-1, x.shape[1]))
            found = np.nan_to_num(found, posinf=0, neginf=0).reshape(len(rows), len(probes), -1)
            margins, slopes = found[:, 0], (found[:, 1:] - found[:, :1]) / _DIFFERENCE
            held[rows] |= margins < _INSIDE / 2
            wanted = (_INSIDE - margins) * held[rows]  # (rows, rules)
            slopes = slopes * held[rows, None]  # (rows, axes, rules)
            here = x[np.ix_(rows, axes)]
            pull = np.einsum("nar,nr->na", slopes, np.maximum(wanted, 0))
            slopes *= ~(((here <= 0) & (pull < 0)) | ((here >= 1) & (pull > 0)))[..., None]
            step = np.einsum("nra,nr->na", np.linalg.pinv(slopes, rcond=1e-6), wanted)
            x[np.ix_(rows, axes)] = np.clip(here + step, 0, 1)
            rows = rows[(margins < _INSIDE / 2).any(axis=1) & step.any(axis=1)]
            if not len(rows):
                break
        return x

    def _squared_distance(self, a: Array, b: Array) -> Array:
        offsets = np.abs(a[..., self.axes] - b[..., self.axes])
        return np.asarray(
            (np.where(self._unordered, np.minimum(offsets * 1e3, 0.5), offsets) ** 2).sum(axis=-1)
        )
