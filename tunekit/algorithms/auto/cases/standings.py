"""Which setting leads, which may beat it, and which case would tell."""

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtr

from tunekit.algorithms.auto.cases.beliefs import TINY, Beliefs, expected_excess
from tunekit.models.cases.levels import Cases
from tunekit.problem.space import Array

SAFETY = 2.0
"""The standard errors by which an answer has to lie inside a limit."""
_BEST, _DEEPEST, _LATEST = 8, 5, 3
_MOST_CASES_WEIGHED = 60
_FIRST_CAUTION = 0.1  # in standard errors; it grows to 1 through the finals
_SURPRISE = 0.2  # what an untried case may hold however smooth the others were, in spreads


def contenders(beliefs: Beliefs) -> Array:
    """The settings that have run and are worth judging with care."""
    tried, runs = beliefs.best(beliefs.tried, len(beliefs.tried)), beliefs.runs
    depth = runs.depth(tried)
    deep = tried[depth >= min(depth.max(), len(runs.live), 4)]
    deepest = tried[np.argsort(-depth, kind="stable")[:_DEEPEST]]
    return distinct(np.vstack([tried[:_BEST], deep[:_BEST], deepest, beliefs.tried[-_LATEST:]]))


def distinct(points: Array) -> Array:
    return np.array(list({x.tobytes(): x for x in points}.values()))


class Standings:
    """The `points` judged side by side. The first is the one that leads are measured from."""

    def __init__(self, beliefs: Beliefs, points: Array) -> None:
        self._beliefs, self.points, runs = beliefs, points, beliefs.runs
        objective = beliefs.objective
        self.value, self.doubt = objective.judge(points, None if objective.takes_results else 0)
        self._depth, self._unsound = runs.depth(points), runs.unsound(points)
        self._breach, self._log_chance = np.zeros(len(points)), np.zeros(len(points))
        self.inside = np.zeros((len(points), len(beliefs.limits)))
        """By how many standard errors each setting meets each limit."""
        for j, limit in enumerate(beliefs.limits):
            value, doubt = limit.judge(points)
            self.inside[:, j] = (limit.bound - value) / doubt
            excess = value + SAFETY * (doubt - TINY) - limit.bound
            self._breach += np.maximum(excess, 0) / limit.process.unit
            self._log_chance += log_ndtr(self.inside[:, j] + 3 * (doubt <= TINY))

    def ranking(self, progress: float, answering: bool = False) -> Cases:
        """Best first. With `progress` through the finals, a setting's own runs count for more."""
        objective, risk = self._beliefs.objective, self.doubt
        if not objective.takes_results:
            caution = 1.0 if answering else _FIRST_CAUTION + (1 - _FIRST_CAUTION) * progress
            spread = caution * np.sqrt(np.median(objective.scatter))
            spread = max(spread, progress * _SURPRISE * objective.process.unit)
            depth = self._depth + self._beliefs.runs.under_way(self.points)
            risk = spread / np.sqrt(np.maximum(depth, 0.7))
        return np.lexsort((self.value + risk, self._breach, self._unsound))

    def promise(self) -> Array:
        """The log of each setting's expected improvement on the first, within the limits."""
        promise = self._log_chance + np.log(self._beliefs.runs.crashes.survival(self.points) + TINY)
        if self._log_chance[0] > np.log(0.5):
            bar = self.value[0] + self.doubt[0] * self._beliefs.objective.takes_results
            promise += np.log(expected_excess(bar - self.value, self.doubt) + 1e-300)
        return np.asarray(promise - 10 * self._unsound)

    def telling_case(self, row: int, cases: Cases, rng: Generator) -> int:
        """Of these seen cases, the one that best shows whether that setting beats the first."""
        beliefs, runs = self._beliefs, self._beliefs.runs
        x, places = self.points[row], np.flatnonzero(np.isin(runs.seen, cases))
        if len(places) > _MOST_CASES_WEIGHED:
            ranks = [each.table(x[None])[0, places].argsort().argsort() for each in beliefs.columns]
            ranked, half = places[np.argsort(-np.max(ranks, axis=0))], _MOST_CASES_WEIGHED // 2
            places = np.r_[ranked[:half], rng.choice(ranked[half:], half, replace=False)]
        # Each output pulls by a random amount, so that no limit's worst case is starved of runs.
        pulls = np.r_[1.0, 4 * ndtr(-np.abs(self.inside[row]) / 2)]
        pulls *= rng.exponential(size=len(pulls))
        worth = np.zeros(len(places))
        for pull, belief in zip(pulls, beliefs.columns, strict=True):
            if pull > 1e-3 * pulls.max():
                lessons = belief.lessons(x, self.points[0], places)
                worth += pull * lessons / (lessons.max() or 1)
        crashes = runs.blamed[runs.seen[places]]
        worth += rng.exponential() * crashes / (crashes.max() + 2)
        return int(runs.seen[places[np.argmax(worth)]])
