"""What has run on which case, and what is under way."""

from collections import Counter
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtrc

from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.cases.levels import Cases
from tunekit.models.feasibility import Feasibility
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.problem.settings import Settings
from tunekit.problem.space import Array

FEWEST_IN_A_SAMPLE = 10
"""Fewer cases are taken to be all that matter, such as corners; so many, to stand for others."""
_TOLERATED_CRASHES = 0.01  # as a share of a setting's runs, beyond what is usual
_UNLIKELY = 0.05
_RUNS_TO_CLEAR = 20  # a setting whose neighbours crash


class Runs:
    """A view of one moment. A crash counts against a setting only on a case that can work."""

    def __init__(
        self,
        situation: Situation,
        settings: Settings,
        order: Cases,
        classifier: BernoulliModel | None,
    ) -> None:
        self.problem, self.space = situation.problem, situation.space
        self.history, self.settings = situation.history, settings
        self.pending, self.pending_cases = situation.pending, situation.pending_cases
        self.used = situation.started
        self.live = order[~np.isin(order, list(settings.dead))]
        """The cases that are still run, in a random order."""
        self.seen = order[np.isin(order, list(settings.working))]
        self.noisy = settings.noisy
        self.is_sample = len(order) >= FEWEST_IN_A_SAMPLE
        self.has_worst = "worst" in settings.combines
        self.needs_all = self.has_worst or not self.is_sample
        """Whether an answer has to run on every case."""
        self._telling = np.isin(self.history.case, self.seen)
        self.crashes = Feasibility(self.space, self.history, classifier, self._telling)

    @cached_property
    def unopened(self) -> Cases:
        """The cases on which no run has begun."""
        return self.live[~np.isin(self.live, np.r_[self.history.case, self.pending_cases])]

    @cached_property
    def blamed(self) -> Cases:
        """How often each case that can work has crashed; shape (cases,)."""
        failed = self.history.case[self._telling & ~self.history.ok]
        return np.bincount(failed, minlength=len(self.problem.cases))

    def as_run(self, x: Array) -> Array:
        """Where the history will have a run of this point."""
        run = self.space.encode(self.space.decode(self.space.settle(x)))
        return x if run is None else run

    def begun(self, x: Array) -> Counter[int]:
        """By case, how many runs of this setting are over or under way."""
        counts = Counter(self.history.case[(self.history.x == x).all(axis=1)].tolist())
        counts.update(self.pending_cases[(self.pending == x).all(axis=1)].tolist())
        return counts

    def lacking(self, x: Array, cases: Cases | None = None) -> Cases:
        """Those of the cases, or of all live ones, on which this setting has not begun."""
        cases = self.live if cases is None else cases
        return cases[~np.isin(cases, list(self.begun(x)))]

    def results(self, x: Array) -> dict[int, list[int]]:
        """By case, the rows of the history in which this setting gave a result."""
        return {case: rows for case, rows in self.settings.pairs(x).items() if rows}

    def is_whole(self, x: Array) -> bool:
        pairs = self.settings.pairs(x)
        return len(pairs) >= len(self.live) and all(case in pairs for case in self.live.tolist())

    def depth(self, points: Array) -> Array:
        """How many results each of the settings has."""
        return np.array([sum(map(len, self.settings.pairs(x).values())) for x in points], float)

    def under_way(self, points: Array) -> Array:
        """How many pending runs each of the settings has."""
        return np.asarray((points[:, None] == self.pending).all(axis=2).sum(axis=1))

    def unsound(self, points: Array) -> NDArray[np.bool_]:
        """Which settings crash more than is usual, by their own runs and by their neighbours'."""
        if not self.blamed.any():
            return np.zeros(len(points), dtype=bool)
        failed = self.history.x[self._telling & ~self.history.ok]
        counts = Counter(x.tobytes() for x in failed)
        own = np.array([counts[x.tobytes()] for x in points])
        if self.needs_all and not self.noisy:
            whole = np.array([self.is_whole(x) for x in points])
            return np.asarray((own > 0) | (self.crashes.likely_to_crash(points) & ~whole))
        depth, usual = self.depth(points), min(1 - self.crashes.usual + _TOLERATED_CRASHES, 1)
        as_many = bdtrc(own - 1, (own + depth).astype(int), usual)
        untested = depth < _RUNS_TO_CLEAR
        return np.asarray((as_many < _UNLIKELY) | (self.crashes.might_crash(points) & untested))
