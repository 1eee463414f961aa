"""F-Race, by Birattari et al., iterated in the manner of Balaprakash, Birattari and Stützle."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field
from scipy.special import chdtrc, stdtrit

from tunekit.algorithms.base import Options
from tunekit.algorithms.baselines.replicated import Replicated
from tunekit.problem.design import latin_hypercube
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

_RACE_IF_BUDGET_UNKNOWN = 50  # runs
_ELITES = 2
_FIRST_SPREAD, _NARROWING = 0.2, 0.7
_NARROWINGS = 12  # then the spread starts over, so that a long search does not freeze
_WANTED_CANDIDATES = 8
_MOST_DEFAULT_CANDIDATES = 200
_MOST_ROUNDS = 100  # equally good candidates would race for ever


def friedman_survivors(losses: Array, significance: float) -> NDArray[np.bool_]:
    """Of `losses` (rounds, candidates), which columns are not shown to be worse than the best.

    This is Friedman's test, followed by Conover's comparisons if it finds a difference.
    """
    rounds, count = losses.shape
    one, other = losses[:, :, None], losses[:, None, :]
    ranks = (one > other).sum(axis=2) + ((one == other).sum(axis=2) + 1) / 2
    sums = ranks.sum(axis=0)
    between = ((sums - rounds * (count + 1) / 2) ** 2).sum()
    total = (ranks**2).sum() - rounds * count * (count + 1) ** 2 / 4
    if not total or chdtrc(count - 1, (count - 1) * between / total) >= significance:
        return np.ones(count, dtype=bool)
    freedom = (rounds - 1) * (count - 1)
    error = np.sqrt(2 * (rounds * total - between) / freedom)
    return np.asarray(sums - sums.min() <= stdtrit(freedom, 1 - significance / 2) * error)


class FRaceOptions(Options):
    races: int | None = Field(default=None, ge=1)
    """How many races share the budget. By default, 2 + log2 of the number of parameters."""
    candidates: int | None = Field(default=None, ge=2, le=1000)
    """How many new settings enter a race. By default, as many as its share can test."""
    first_test: int | None = Field(default=None, ge=2, le=_MOST_ROUNDS)
    """The runs of each candidate before any is dropped. By default 5, or fewer in a short race."""
    significance: float = Field(default=0.05, gt=0, lt=1)
    """The level of the tests that drop candidates."""


class FRace(Replicated[FRaceOptions]):
    """A free slot starts the next round early. A later race has the best settings so far, with
    their results, and new ones drawn ever closer to them.
    """

    options_type = FRaceOptions

    def __init__(self, problem: Problem, options: FRaceOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._races = self._tested = self._runs_left = self._first_test = 0
        self._candidates = np.zeros((0, problem.space.dim))
        self._alive = np.zeros(0, dtype=bool)
        self._started = np.zeros(0, dtype=int)
        self._losses = np.zeros((0, 0))
        """By round and candidate: NaN until the result arrives, and infinite for a crash."""
        self._cells: dict[int, tuple[int, int]] = {}
        """Where the result of each pending trial belongs."""

    def propose(self, trial: int, rng: Generator) -> Array:
        if self._is_over():
            self._begin_race(rng)
        alive = np.flatnonzero(self._alive)
        candidate = int(alive[self._started[alive].argmin()])
        round_ = int(self._started[candidate])
        if round_ == len(self._losses):
            self._losses = np.vstack([self._losses, np.full(len(self._alive), np.nan)])
        self._started[candidate] += 1
        self._runs_left -= 1
        self._cells[trial] = round_, candidate
        return np.array(self._candidates[candidate])

    def observe(self, result: Result, rng: Generator) -> None:
        if result.trial not in self._cells:
            return
        self._losses[self._cells.pop(result.trial)] = np.inf if result.crashed else result.loss
        while self._tested < len(self._losses) and self._alive.sum() > 1:
            losses = self._losses[: self._tested + 1, self._alive]
            if np.isnan(losses).any():
                return
            self._tested += 1
            self._alive[self._alive.copy()] = self._survivors(losses)

    def details(self) -> dict[str, Any]:
        return {
            "race": self._races,
            "round": self._tested,
            "candidates": len(self._alive),
            "survivors": int(self._alive.sum()),
        }

    def _survivors(self, losses: Array) -> NDArray[np.bool_]:
        if len(losses) >= self._first_test:
            return friedman_survivors(losses, self.options.significance)
        # The ranks cannot part candidates that all crash, so those go after two tries.
        return np.asarray(np.isfinite(losses).any(axis=0) | (len(losses) < 2))

    def _is_over(self) -> bool:
        if self._runs_left <= 0 or self._alive.sum() < 2:
            return True
        rounds = 1 if self.problem.noise is False else _MOST_ROUNDS
        return bool(self._started[self._alive].min() >= rounds)

    def _begin_race(self, rng: Generator) -> None:
        options, share = self.options, self._share()
        self._first_test = options.first_test or min(max(share // _WANTED_CANDIDATES - 1, 2), 5)
        runs_each = 1 if self.problem.noise is False else self._first_test + 1
        count = options.candidates or min(max(share // runs_each, 2), _MOST_DEFAULT_CANDIDATES)
        self._runs_left = max(share, count * runs_each)
        tally = self.tally()
        elites = self.history.x[[tally.rows[setting] for setting in tally.ranked()[:_ELITES]]]
        points = np.vstack([elites, self.space.snap(self._newcomers(count, elites, rng))])
        self._enter(points[np.sort(np.unique(points, axis=0, return_index=True)[1])], len(elites))
        self._races += 1

    def _share(self) -> int:
        """The runs that the next race may use."""
        if self.budget is None:
            return _RACE_IF_BUDGET_UNKNOWN
        races = self.options.races or 2 + round(math.log2(self.space.dim))
        return (self.budget - len(self.history) - len(self.pending)) // max(races - self._races, 1)

    def _newcomers(self, count: int, elites: Array, rng: Generator) -> Array:
        space = self.space
        anywhere = latin_hypercube(space, count, rng)
        if not self._races or not len(elites):
            return anywhere
        weights = np.arange(len(elites), 0, -1)
        parents = rng.choice(elites, count, p=weights / weights.sum())
        spread = _FIRST_SPREAD * _NARROWING ** ((self._races - 1) % _NARROWINGS)
        reach = np.maximum(spread, space.level_width / 2)
        choices = np.where(rng.random(parents.shape) < 2 * spread, anywhere, parents)
        return np.where(space.unordered, choices, rng.normal(parents, reach))

    def _enter(self, candidates: Array, elites: int) -> None:
        """Line up the candidates. The first are elites, whose earlier results count."""
        history, count = self.history, len(candidates)
        earlier = [
            history.loss[(history.x == x).all(axis=1)][:_MOST_ROUNDS] for x in candidates[:elites]
        ]
        self._candidates, self._alive = candidates, np.ones(count, dtype=bool)
        self._started = np.array([*map(len, earlier), *[0] * (count - elites)])
        self._losses = np.full((self._started.max(), count), np.nan)
        for column, losses in enumerate(earlier):
            self._losses[: len(losses), column] = np.nan_to_num(losses, nan=np.inf)
        self._cells, self._tested = {}, 0
