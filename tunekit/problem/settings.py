"""The runs, grouped by setting and case."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from tunekit.errors import named
from tunekit.problem.constraint import Combine
from tunekit.problem.observations import Observations
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

Pairs = dict[int, list[int]]
"""By case, the rows of one setting's results; none where it has only crashed."""

_CRASHES_OF_A_DEAD_CASE = 5
_ROUNDING = 1e-10
SUMMARIES: dict[Combine, Callable[..., Array]] = {
    "mean": np.mean,
    "median": np.median,
    "worst": np.max,
}


class Settings:
    """Its columns are the objectives' losses and then minus each margin: larger is worse in all."""

    def __init__(self, problem: Problem, history: Observations) -> None:
        self._problem, self._history, goal = problem, history, problem.goal
        self.combines = [o.combine for o in goal.objectives] + [
            each.combine for each in goal.limits
        ]
        self._pairs: dict[bytes, Pairs] = {}
        self._crashed: dict[bytes, set[int]] = defaultdict(set)
        self._failing: dict[int, set[bytes]] = defaultdict(set)
        """By case, the settings that crashed on it though they work on another."""
        self.points: list[Array] = []
        self.working: set[int] = set()
        """The cases that have given a result."""
        self._read = self.freedom = 0
        self._squares = np.zeros(len(self.combines))
        self._differ = False
        self._cases: Sequence[int] = ()
        self._scores: dict[bytes, Array | None] = {}

    def catch_up(self) -> None:
        history = self._history
        for row in range(self._read, len(history)):
            key, case = history.x[row].tobytes(), int(history.case[row])
            if key not in self._pairs:
                self.points.append(history.x[row].copy())
            pairs = self._pairs.setdefault(key, {})
            rows = pairs.setdefault(case, [])
            self._scores.pop(key, None)
            if np.isnan(history.loss[row]):
                self._crashed[key].add(case)
            else:
                if rows:  # Welford's update
                    value = self.values([row])[0]
                    offset = value - self.values(rows).mean(axis=0)
                    self._squares += offset**2 * len(rows) / (len(rows) + 1)
                    self._differ |= bool((np.abs(offset) > _ROUNDING * np.abs(value)).any())
                    self.freedom += 1
                rows.append(row)
                self.working.add(case)
            if key in self._crashed and any(pairs.values()):
                for failed in self._crashed[key]:
                    self._failing[failed].add(key)
        self._read = len(history)

    def pairs(self, x: Array) -> Pairs:
        return self._pairs.get(x.tobytes(), {})

    def values(self, rows: Sequence[int]) -> Array:
        """Shape (rows, columns)."""
        return np.hstack([self._history.losses[rows], -self._history.margins[rows]])

    def combine(self, by_case: Array) -> Array:
        """From (cases, columns) to (columns,)."""
        return np.array([SUMMARIES[way](by_case[:, j]) for j, way in enumerate(self.combines)])

    def means(self, x: Array, cases: Iterable[int]) -> Array:
        """Shape (cases, columns), for cases on which `x` has results."""
        pairs = self.pairs(x)
        return np.array([self.values(pairs[case]).mean(axis=0) for case in cases])

    def score(self, x: Array, cases: Iterable[int]) -> Array:
        """Shape (columns,): those means, combined."""
        return self.combine(self.means(x, cases))

    def failed_on(self, x: Array) -> list[int]:
        """The cases on which it has only crashed, though others have not."""
        pairs, crashed = self.pairs(x), self._crashed.get(x.tobytes(), set())
        return sorted(case for case in crashed & self.working if not pairs[case])

    def fails(self, x: Array) -> bool:
        return bool(self.failed_on(x))

    def scores(self, cases: Sequence[int]) -> tuple[Array, Array]:
        """The points (n, dim) that work and have run on all these cases, and their columns."""
        cases = [case for case in cases if case in self.working]
        if cases != self._cases:
            self._cases, self._scores = cases, {}
        found = []
        for x in self.points if cases else ():
            if (key := x.tobytes()) not in self._scores:
                whole = all(self._pairs[key].get(case) for case in cases)
                self._scores[key] = self.score(x, cases) if whole else None
            if (score := self._scores[key]) is not None and not self.fails(x):
                found.append((x, score))
        points = np.array([x for x, _ in found]).reshape(len(found), self._problem.space.dim)
        return points, np.array([score for _, score in found]).reshape(-1, len(self.combines))

    @property
    def dead(self) -> set[int]:
        """The cases that are no longer run, as no setting works on them."""
        many = {c for c, keys in self._failing.items() if len(keys) >= _CRASHES_OF_A_DEAD_CASE}
        return many - self.working

    def live(self, cases: Iterable[int]) -> list[int]:
        dead = self.dead
        return [case for case in cases if case not in dead]

    @property
    def rates(self) -> list[int]:
        """The columns of the limits that are on a success rate."""
        goal, margins = self._problem.goal, self._history.margins[self._history.ok]
        return [
            len(goal.objectives) + j
            for j, limit in enumerate(goal.limits)
            if 0 < limit.bound < 1 and np.isin(margins[:, j], [*map(limit.margin, (0, 1))]).all()
        ]

    @property
    def noisy(self) -> bool:
        if self._problem.noise is not None:
            return self._problem.noise
        return self._differ or self._problem.binary or bool(self.rates)

    @property
    def noise(self) -> Array:
        """The standard deviation (columns,) of one run, pooled over all repeats."""
        return np.sqrt(self._squares / max(self.freedom, 1)) * self.noisy

    def notes(self) -> list[str]:
        names = [
            str(self._problem.cases[c].name) for c in sorted(self._failing.keys() - self.working)
        ]
        if not names:
            return []
        return [f"Every run crashed on {named(names)}, which the answer therefore leaves out."]
