"""The course of the cross-entropy method over its generations and restarts."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.ce_cv.options import CeCvOptions
from tunekit.algorithms.ce_cv.sampler import Sampler
from tunekit.algorithms.ce_cv.selection import SMALLEST_ELITE, Selection
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

_SCORE_MEMORY = 0.5  # one generation's scores differ partly by chance
_LARGEST_LAG = 3.0  # so that one bad fit does not bar a candidate for long
_SETTLED_SPREAD = 0.005  # of the ranges
_LEADER_RUNS = 0.5  # for each run of the newest attempt


class Attempt(Saved):
    """One pass from the uniform distribution down to a minimum. Each restart makes a new one."""

    def __init__(self, number: int, space: Space) -> None:
        self.number = number
        self.sampler = Sampler(space)
        self.rows: list[int] = []
        """Where its own results stand among all results."""
        self.fitted = 0
        """How many of them came before the present generation."""
        self.lowest = math.inf
        self.settled = False
        """Whether it has chosen its basin, so that more runs would add only precision."""
        self._lag = np.zeros(1)

    def missing(self, options: CeCvOptions, budget: int | None) -> int:
        """The number of results that the present generation still lacks."""
        dim = len(self.sampler.floor)
        if options.population:
            size = options.population
        elif self.sampler.uniform:
            size = max(min(25 * dim, (budget or 1000) // 8), 10)
        else:
            size = max(options.counted(self.fitted, dim) // 8, min(2 * dim + 6, 24))
        return self.fitted + size - len(self.rows)

    def advance(
        self, space: Space, x: Array, loss: Array, options: CeCvOptions, rng: Generator
    ) -> tuple[float, int] | None:
        """Fit the next distribution. Gives its percentile and components, or None if it cannot."""
        self.fitted = len(self.rows)
        # The newest first among equals, so that the search keeps moving on a plateau.
        rows = np.array(self.rows[::-1])
        rows = rows[np.argsort(loss[rows], kind="stable")]  # crashes rank last
        usable = int(np.count_nonzero(~np.isnan(loss[rows])))
        if usable < SMALLEST_ELITE:
            return None
        selection = Selection(x[rows], usable, self.sampler, options, rng)
        shares = self._shares(selection, options)
        self.sampler.move_to(space, selection.mixture(shares), rng)
        self.lowest = float(loss[rows[0]])
        self.settled = selection.spread < _SETTLED_SPREAD or self.sampler.collapsed
        return selection.candidates[np.argmax(shares)]

    def _shares(self, selection: Selection, options: CeCvOptions) -> Array:
        """Each candidate's part in the next distribution."""
        if len(selection.candidates) == 1:
            return np.ones(1)
        if options.stacking:
            return selection.stacked_shares()
        scores = selection.cross_entropy() if options.score == "best" else selection.mean_rank()
        self._lag = _SCORE_MEMORY * self._lag + np.minimum(scores - scores.min(), _LARGEST_LAG)
        return np.asarray(np.eye(len(scores))[np.argmin(self._lag)])


class Generations(Saved):
    """Draw from `active` and `record` the results until none is missing, then `advance`.

    The basin in which an attempt settles may be only a local minimum. So a new attempt begins,
    while the leader, the best of the settled ones, goes on refining with a part of the runs.
    """

    def __init__(self, space: Space) -> None:
        self.newest = Attempt(0, space)
        self.leader: Attempt | None = None
        self.choices: list[tuple[int, float, int]] = []
        """For each fitted generation: the results before it, its percentile and its components."""
        self._owed = 0.0  # runs, to the leader

    @property
    def attempts(self) -> list[Attempt]:
        return [self.leader, self.newest] if self.leader else [self.newest]

    @property
    def active(self) -> Attempt:
        return self.leader if self.leader and self._owed > 0 else self.newest

    def record(self, number: int, rows: Iterable[int]) -> None:
        """Give results to the attempt of this number, unless it has been dropped."""
        for attempt in self.attempts:
            if attempt.number == number:
                attempt.rows.extend(rows)

    def advance(
        self, space: Space, x: Array, loss: Array, options: CeCvOptions, rng: Generator
    ) -> None:
        """Start the next generation, given all results: `loss` (n,) at `x` (n, dim)."""
        attempt = self.active
        runs = len(attempt.rows) - attempt.fitted
        if choice := attempt.advance(space, x, loss, options, rng):
            self.choices.append((len(loss), *choice))
        if attempt is self.leader:
            self._owed -= runs
        elif self.leader:
            self._owed += _LEADER_RUNS * runs
        if self.newest.settled and options.restarts:
            self.leader = min(self.attempts, key=lambda each: each.lowest)
            self.newest = Attempt(self.newest.number + 1, space)
        if self.leader and self.leader.sampler.collapsed:
            self._owed = 0.0
