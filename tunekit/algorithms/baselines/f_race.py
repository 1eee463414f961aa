"""F-Race, by Birattari et al., iterated in the manner of Balaprakash, Birattari and Stützle."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field
from scipy.special import chdtrc, stdtrit

from tunekit.algorithms.base import Estimate, OnCase, Options, Recommendation
from tunekit.algorithms.baselines.replicated import Replicated
from tunekit.models.case_estimates import basis, gap_notes, over_cases
from tunekit.models.intervals import critical_value
from tunekit.problem.design import latin_hypercube
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.settings import Settings
from tunekit.problem.space import Array

_RACE_IF_BUDGET_UNKNOWN = 50  # runs
_ELITES = 2
_FIRST_SPREAD, _NARROWING = 0.2, 0.7
_NARROWINGS = 12  # then the spread starts over, so that a long search does not freeze
_WANTED_CANDIDATES = 8
_MOST_DEFAULT_CANDIDATES = 200
_MOST_ROUNDS = 100  # equally good candidates would race for ever
_FEW_SETTINGS = 1000  # races would meet the same ones again and again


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
    their results, and new ones drawn ever closer to them. With cases, each round has its own.
    """

    options_type = FRaceOptions
    unsaved = (*Replicated.unsaved, "_grouped")
    _grouped: Settings | None = None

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
        self._cases: list[int] = rng.permutation(len(problem.case_numbers)).tolist()
        """Of the rounds, in turn."""
        self._elites = 0

    @classmethod
    def knows_cases(cls, problem: Problem) -> bool:
        """Ranks say nothing of a worst case."""
        plain = problem.goal.objective.combine != "worst" and not problem.goal.limits
        return plain and (problem.space.size or math.inf) > _FEW_SETTINGS

    def propose(self, trial: int, rng: Generator) -> Array | OnCase:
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
        x = np.array(self._candidates[candidate])
        return OnCase(x, self._cases[round_ % len(self._cases)]) if self.problem.cases else x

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

    def recommend(self, rng: Generator) -> Recommendation:
        if not self.problem.cases:
            return super().recommend(rng)
        settings, x = self._settings(), self._leaders()[0]
        pairs, combine = settings.pairs(x), self.problem.goal.objective.combine
        seen = [case for case, rows in pairs.items() if rows]
        count = len({*settings.live(self._cases), *pairs}) - len(pairs) + len(seen)
        z = critical_value(max(settings.freedom, 1), len(settings.points))
        doubts = z * settings.noise[0] / np.sqrt([len(pairs[case]) for case in seen])
        means, sampled = settings.means(x, seen)[:, 0], np.ones(len(seen), dtype=bool)
        loss, ends = over_cases(means, doubts, sampled, count, combine)
        estimate = Estimate(loss, ends if ends and ends[0] < ends[1] else None)
        text = basis(combine, len(seen), count)
        notes = (*settings.notes(), *gap_notes(combine, len(seen), count))
        return Recommendation(x, estimate, len(seen) == 1, basis=text, notes=notes)

    def details(self) -> dict[str, Any]:
        return {
            "race": self._races,
            "round": self._tested,
            "candidates": len(self._alive),
            "survivors": int(self._alive.sum()),
        }

    def _settings(self) -> Settings:
        self._grouped = self._grouped or Settings(self.problem, self.history)
        self._grouped.catch_up()
        return self._grouped

    def _leaders(self) -> Array:
        """The best settings (n, dim) so far, the best first. Over cases, only a race can tell."""
        if not self.problem.cases:
            tally = self.tally()
            return self.history.x[[tally.rows[setting] for setting in tally.ranked()[:_ELITES]]]
        settings, raced = self._settings(), self._candidates[: self._elites]
        if self._tested >= min(self._first_test, self._most_rounds()) or not self._elites:
            raced = self._candidates[self._alive]
        points = [x for x in raced if any(settings.pairs(x).values()) and not settings.fails(x)]
        points = points or [x for x in settings.points if any(settings.pairs(x).values())]
        seen = [[case for case, rows in settings.pairs(x).items() if rows] for x in points]
        common = set(self._cases).intersection(*seen) if len(points) <= len(raced) else set()
        keys = [
            (settings.fails(x), -len(common or own), settings.score(x, common or own)[0])
            for x, own in zip(points, seen, strict=True)
        ]
        best = sorted(range(len(keys)), key=keys.__getitem__)[:_ELITES]
        return np.array([points[place] for place in best]).reshape(-1, self.space.dim)

    def _most_rounds(self) -> int:
        problem = self.problem
        unsure = problem.noise is None and (problem.binary or not problem.cases)
        return _MOST_ROUNDS if problem.noise or unsure else min(len(self._cases), _MOST_ROUNDS)

    def _survivors(self, losses: Array) -> NDArray[np.bool_]:
        if len(losses) >= self._first_test:
            return friedman_survivors(losses, self.options.significance)
        # The ranks cannot part candidates that all crash, so those go after two tries.
        return np.asarray(np.isfinite(losses).any(axis=0) | (len(losses) < 2))

    def _is_over(self) -> bool:
        if self._runs_left <= 0 or self._alive.sum() < 2:
            return True
        return bool(self._started[self._alive].min() >= self._most_rounds())

    def _begin_race(self, rng: Generator) -> None:
        options, share = self.options, self._share()
        self._first_test = options.first_test or min(max(share // _WANTED_CANDIDATES - 1, 2), 5)
        runs_each = min(self._first_test + 1, self._most_rounds())
        count = options.candidates or min(max(share // runs_each, 2), _MOST_DEFAULT_CANDIDATES)
        self._runs_left = max(share, count * runs_each)
        elites = self._leaders()
        if self.problem.cases:
            self._cases = self._settings().live(self._cases)
        points = np.vstack([elites, self.space.snap(self._newcomers(count, elites, rng))])
        if self.problem.cases:  # pairs are looked up by the points that the history has
            points = np.array([self.space.encode(self.space.decode(x)) for x in points])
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
        """Line up the candidates. The first are elites, whose earlier runs count."""
        count, history, cases = len(candidates), self.history, self._cases
        self._candidates, self._alive, self._elites = candidates, np.ones(count, dtype=bool), elites
        self._started, self._cells, self._tested = np.zeros(count, dtype=int), {}, 0
        losses = np.full((_MOST_ROUNDS, count), np.nan)
        for column, x in enumerate(candidates[:elites]):
            rows = np.flatnonzero((history.x == x).all(axis=1)).tolist()
            trials = [t for t, point in self.pending.items() if (point == x).all()]
            for round_ in range(_MOST_ROUNDS):
                case = cases[round_ % len(cases)]
                if done := [row for row in rows if history.case[row] == case]:
                    rows.remove(done[0])
                    losses[round_, column] = np.nan_to_num(history.loss[done[0]], nan=np.inf)
                elif running := [t for t in trials if self.pending_cases.get(t, 0) == case]:
                    trials.remove(running[0])
                    self._cells[running[0]] = round_, column
                else:
                    break
                self._started[column] += 1
        self._losses = losses[: self._started.max()]
