"""The strategy for limits whose outputs vary from run to run."""

from copy import copy
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.noisy.objective import ExpectedLoss
from tunekit.algorithms.auto.noisy.sampling import candidates
from tunekit.algorithms.auto.noisy_limits.beliefs import BACKOFF, Beliefs, LimitModels
from tunekit.algorithms.auto.noisy_limits.programme import Programme
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Recommendation
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.models.latent.mean import MeanModel
from tunekit.models.latent.model import LatentModel
from tunekit.models.latent.scalar import ScalarModel
from tunekit.problem.observations import Result
from tunekit.problem.space import Array

_FEWEST_RESULTS = 4
_CLOSING_SHARE = 0.25
"""Of the budget, for runs at the answer. Each narrows the room that it must leave to a limit."""
_ANSWER_TURN = 3
"""Before that, one proposal in so many is made there."""
_EXPECTED_AT_ANSWER = 1 / 3
"""The share of the remaining runs that is counted on to fall there."""
_MOST_OPTIMISM = 1.5
"""In standard deviations. Each proposal draws its own, so that several slots spread out."""
_RUNS_PER_REPEAT, _LATEST_CONSIDERED = 100, 100
"""These bound the CPU time of a long campaign, in which a single result changes little."""


class NoisyLimits(Strategy):
    """Runs where the optimum may yet be, and where the answer will be if those runs bear it out."""

    name = "noisy with limits"

    def __init__(self, situation: Situation, rng: Generator) -> None:
        objective = situation.problem.goal.objective
        scalar = ScalarModel if objective.combine == "median" else MeanModel
        self._model: LatentModel = (BernoulliModel if objective.binary else scalar)(situation.space)
        self._limits = LimitModels()
        self._incumbent = situation.space.start
        self._planned: list[Array] = []
        self._plans = 0

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array:
        space, started = situation.space, situation.started
        design = min(2 * space.dim + 2, (situation.budget or np.inf) / 3)
        if started < design or situation.history.ok.sum() < _FEWEST_RESULTS:
            return situation.design_point(rng)
        if not self._planned:
            self._planned = [self._plan(situation, rng)] * (1 + started // _RUNS_PER_REPEAT)
        return self._planned.pop()

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        if result.crashed:
            self._planned = []

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        objective, beliefs = _fitted(situation, copy(self._model), self._limits.copy(), True)
        programme = Programme(objective.guide, beliefs, 0.5, BACKOFF)
        x = programme.solve(programme.solve(self._candidates(objective, rng))[None])
        return replace(objective.recommendation(x), margins=beliefs.margins(x))

    def predict(self, situation: Situation, x: Array) -> Array | None:
        if not situation.history.ok.any():
            return None
        objective = ExpectedLoss.fit(situation, copy(self._model), thorough=True)
        return objective.posterior.output(objective.mean(situation.space.snap(x)))

    def _plan(self, situation: Situation, rng: Generator) -> Array:
        objective, beliefs = _fitted(situation, self._model, self._limits)
        objective = objective.guide
        points, budget = self._candidates(objective, rng), situation.budget
        closing = budget is not None and situation.started >= (1 - _CLOSING_SHARE) * budget
        self._plans += 1
        if not closing and self._plans % _ANSWER_TURN:
            caution, backoff = -_MOST_OPTIMISM * rng.random(2)
            return Programme(objective, beliefs, caution, backoff).solve(points)
        left = situation.started if budget is None else max(budget - situation.started, 0)
        programme = Programme(objective, beliefs, closing / 2, BACKOFF, _EXPECTED_AT_ANSWER * left)
        self._incumbent = programme.solve(points)
        return self._incumbent

    def _candidates(self, objective: ExpectedLoss, rng: Generator) -> Array:
        history = objective.situation.history
        around = candidates(objective, self._incumbent[None], rng)
        return np.vstack([around, history.x[history.ok][-_LATEST_CONSIDERED:]])


def _fitted(
    situation: Situation, model: LatentModel, models: LimitModels, thorough: bool = False
) -> tuple[ExpectedLoss, Beliefs]:
    limits = situation.problem.goal.limits
    beliefs = models.fit(situation.space, limits, situation.history, thorough)
    return ExpectedLoss.fit(situation, model, thorough), beliefs
