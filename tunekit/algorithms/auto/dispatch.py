"""The rule that picks a strategy, and the runs that come before any strategy's own."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.branches import Branches
from tunekit.algorithms.auto.calibration.exact import Calibration
from tunekit.algorithms.auto.calibration.noisy import NoisyCalibration
from tunekit.algorithms.auto.cases.strategy import OverCases
from tunekit.algorithms.auto.constrained.strategy import Constrained
from tunekit.algorithms.auto.exact.screened import Screened
from tunekit.algorithms.auto.exact.strategy import NoiseFree
from tunekit.algorithms.auto.noise_test import NoiseTest
from tunekit.algorithms.auto.noisy.strategy import Binary, Noisy
from tunekit.algorithms.auto.noisy_limits.beliefs import is_rate
from tunekit.algorithms.auto.noisy_limits.strategy import NoisyLimits
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.auto.trade_off.strategy import TradeOff
from tunekit.algorithms.base import Algorithm, Finished, OnCase, Options, Recommendation
from tunekit.models.feasibility import Feasibility
from tunekit.models.intervals import clearly_lower, mean_of
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

_LONG_IMPORT = 200
"""Past so many results in a row from elsewhere, a strategy is made anew rather than told each."""


def choose(situation: Situation) -> type[Strategy]:
    if situation.problem.cases:
        return OverCases
    if situation.problem.goal.rivals:
        return TradeOff
    if situation.problem.residual_count:
        return NoisyCalibration if situation.noisy else Calibration
    if situation.problem.goal.limits:
        return NoisyLimits if situation.noisy or situation.problem.binary else Constrained
    if situation.problem.binary:
        return Binary
    if situation.noisy is not False:
        return Noisy
    return Screened if Screened.suits(situation.space) else NoiseFree


class Auto(Algorithm[Options]):
    """Runs the start and the noise test, and leaves all else to the strategy that suits."""

    weighs_objectives = True

    def __init__(self, problem: Problem, options: Options, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._noise_test = NoiseTest() if problem.noise is None and not problem.binary else None
        self._start_due = any(axis.start is not None for axis in problem.space.axes.values())
        if problem.cases:  # the strategy runs both, since they need a case
            self._noise_test, self._start_due = None, False
        self._crash_classifier: BernoulliModel | None = None
        self._branches = Branches()
        situation = self._situation()
        self._strategy: Strategy | None = choose(situation)(situation, rng)
        self._imported_in_a_row = self._seed = 0

    @classmethod
    def knows_limits(cls, problem: Problem) -> bool:
        return True

    @classmethod
    def knows_cases(cls, problem: Problem) -> bool:
        return OverCases.suits(problem)

    def propose(self, trial: int, rng: Generator) -> Array | OnCase | Finished:
        if self._start_due:
            self._start_due = False
            return self.problem.space.start
        if self._noise_test and (x := self._noise_test.repeat(self.history, trial)) is not None:
            return x
        crashes = self._crashes()
        strategy, situation = self._current(), self._situation(crashes)
        if (x := situation.refuge(rng)) is not None:
            return x
        if isinstance(strategy, NoiseFree | Noisy):
            proposal = self._branches.propose(strategy, situation, trial, rng)
        else:
            proposal = strategy.propose(situation, trial, rng)
        if not isinstance(proposal, Finished):
            self._strategy, self._crash_classifier = strategy, crashes.classifier
        return proposal

    def observe(self, result: Result, rng: Generator) -> None:
        if np.array_equal(result.x, self.problem.space.start):
            self._start_due = False
        self._imported_in_a_row = 0 if result.own else self._imported_in_a_row + 1
        if self._imported_in_a_row > _LONG_IMPORT:
            self._strategy, self._seed = None, int(rng.integers(2**32))
            return
        if self._noise_test:
            self._noise_test.observe(self.history, result)
        situation = self._situation()
        wanted = choose(situation)
        if self._strategy and type(self._strategy) is wanted:
            self._strategy.observe(situation, result, rng)
        else:
            self._strategy = wanted(situation, rng)

    def extend(self) -> None:
        if self._strategy:
            self._strategy.extend()

    def recommend(self, rng: Generator) -> Recommendation:
        found = self._current().recommend(self._situation(), rng)
        found = replace(found, basis=found.basis or self._basis(found))
        if not self._noise_test or not self._noise_test.faint or self._noisy() or found.front:
            return found
        best = self._noise_test.estimate(self.history, found.x) or found.estimate
        start = found.start and self._noise_test.estimate(self.history, self.problem.space.start)
        beats_start = clearly_lower(best, start) if start else None
        return replace(found, estimate=best, single_run=False, start=start, beats_start=beats_start)

    def predict(self, x: Array) -> Array | None:
        return self._current().predict(self._situation(), x)

    def details(self) -> dict[str, Any]:
        strategy = self._current()
        return {"strategy": strategy.name, **strategy.details(self._situation())}

    def _current(self) -> Strategy:
        """After a long import, one made from the history. Only a proposal or a result keeps it."""
        if self._strategy:
            return self._strategy
        situation = self._situation()
        return choose(situation)(situation, np.random.default_rng(self._seed))

    def _basis(self, found: Recommendation) -> str:
        """For a strategy that does not say. Without noise, every answer is a setting that ran."""
        if self._noisy() and not found.single_run:
            return "a model's estimate"
        faint = self._noise_test and self._noise_test.faint
        return mean_of(max(int(self.history.at(found.x).sum()), 1) if faint else 1)

    def _crashes(self) -> Feasibility:
        return Feasibility(self.problem.space, self.history, self._crash_classifier)

    def _noisy(self) -> bool | None:
        if self._noise_test is None:
            return self.problem.noise is not False
        # Repeats of a rate near 1 nearly always agree, so they could not show its noise.
        limits, margins = self.problem.goal.limits, self.history.margins[self.history.ok]
        if len(margins) and any(map(is_rate, limits, margins.T)):
            return True
        return self._noise_test.noisy

    def _situation(self, crashes: Feasibility | None = None) -> Situation:
        pending = np.array(list(self.pending.values())).reshape(-1, self.problem.space.dim)
        crashes = crashes or self._crashes()
        cases = np.array([self.pending_cases[trial] for trial in self.pending], dtype=np.int64)
        return Situation(
            self.problem,
            self.history,
            pending,
            self.budget,
            self.slots,
            self._noisy(),
            crashes,
            cases,
        )
