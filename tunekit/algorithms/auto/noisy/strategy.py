"""The strategies for results that vary from run to run."""

from abc import abstractmethod
from copy import copy
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.noisy.acquisition import Acquisition
from tunekit.algorithms.auto.noisy.combining import mean_or_median
from tunekit.algorithms.auto.noisy.crashes import second_chance
from tunekit.algorithms.auto.noisy.objective import ExpectedLoss
from tunekit.algorithms.auto.noisy.sampling import answer_point, best_point, candidates
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Recommendation
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.models.latent.mean import MeanModel, MeanPosterior
from tunekit.models.latent.model import LatentModel
from tunekit.models.latent.scalar import ScalarModel
from tunekit.problem.observations import Result
from tunekit.problem.space import Array, Space

_DESIGN_SHARE, _LARGEST_DESIGN, _USUAL_BUDGET = 0.12, 24, 100
"""The first runs fill the space, so that the model has seen all of it before it is trusted."""
_CLOSING_SHARE = 0.05
"""Of the budget, for runs at the answer itself, which narrow its interval."""
_MOST_RIVALS, _RUNS_BETWEEN_DESCENTS, _LONGEST_PLAN, _RUNS_PER_PLANNED = 30, 8, 10, 12
"""These bound the CPU time. A plan gains one run for every `_RUNS_PER_PLANNED` so far."""
_MOST_SIGNAL = 0.4
"""The ratio of signal to noise that a plan's runs may add up to before the model is updated."""
_REPEAT_TURN = 10
"""One run in so many repeats the best lone result, which tells chance from a narrow dip."""
_START_RUNS = 4
_RETRY_TURN = 4
"""At most one run in so many goes to a choice that is barred for having crashed."""


class ModelSearch(Strategy):
    """Fills the space, then fits a model, makes the objective of it and asks the acquisition."""

    _bound_turn: ClassVar[int]
    """One run in so many goes where the best result may be, rather than where it teaches most."""

    def __init__(self, situation: Situation, rng: Generator) -> None:
        self._model = self._new_model(situation)
        self._rivals = np.zeros((0, situation.space.dim))
        """The incumbent, then the points that were last seen to have a chance against it."""
        self._planned: list[Array] = []
        self._next_descent = self._next_retry = 0

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array:
        if _in_design(situation):
            return situation.design_point(rng)
        if not self._planned:
            self._plan(situation, ExpectedLoss.fit(situation, self._model).guide, rng)
        return self._planned.pop(0)

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        if result.crashed or not result.own:
            self._planned = []

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        objective = ExpectedLoss.fit(situation, copy(self._model), thorough=True)
        return objective.recommendation(answer_point(objective, self._rivals, rng))

    def predict(self, situation: Situation, x: Array) -> Array | None:
        if not situation.history.ok.any():
            return None
        objective = ExpectedLoss.fit(situation, copy(self._model), thorough=True)
        return objective.posterior.output(objective.mean(situation.space.snap(x)))

    @abstractmethod
    def _new_model(self, situation: Situation) -> LatentModel: ...

    def _trust(self, space: Space, points: Array) -> Array:
        """The share (m,) of what the model expects to learn at each point that is believed."""
        return np.ones(len(points))

    def _plan(self, situation: Situation, objective: ExpectedLoss, rng: Generator) -> None:
        """Choose the next run, and more while their results could hardly change the model."""
        started, signal = situation.started, 0.0
        if started >= self._next_descent:
            self._next_descent = started + _RUNS_BETWEEN_DESCENTS
            self._rivals = np.vstack([best_point(objective, self._rivals, rng), self._rivals])
        points = candidates(objective, self._rivals, rng)
        found = Acquisition(objective, points, rng)
        ranked = np.argsort(-found.regret, kind="stable")[:_MOST_RIVALS]
        self._rivals = points[np.r_[found.incumbent, ranked[found.regret[ranked] > 0]]]
        if _closing(situation, started) and _start_in_doubt(objective):
            self._planned = [situation.space.start]
            return
        if started >= self._next_retry and not _closing(situation, started):
            retry = second_chance(objective, self._rivals[0])
            if retry is not None:
                self._planned, self._next_retry = [retry], started + _RETRY_TURN
                return
        length = min(1 + started // _RUNS_PER_PLANNED, _LONGEST_PLAN)
        trust = self._trust(situation.space, points)
        for number in range(started, started + length):
            if _closing(situation, number):
                index = found.incumbent
            elif number % self._bound_turn:
                index = found.most_informative(trust)
            else:
                index = found.lowest_bound()
            self._planned.append(points[index].copy())
            if (signal := signal + found.add_pending(index)) > _MOST_SIGNAL:
                break


class Noisy(ModelSearch):
    name, _bound_turn = "noisy", 3

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array:
        history, number = situation.history, situation.started
        if not (number % _REPEAT_TURN or _closing(situation, number) or _in_design(situation)):
            best = np.argsort(history.loss, kind="stable")[: min(_MOST_RIVALS, history.ok.sum())]
            for x in history.x[best]:
                if (situation.taken == x).all(axis=1).sum() == 1:
                    return np.array(x)
        return super().propose(situation, trial, rng)

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        objective = ExpectedLoss.fit(situation, copy(self._model), thorough=True)
        return mean_or_median(objective, self._rivals, rng)

    def _new_model(self, situation: Situation) -> LatentModel:
        median = situation.problem.goal.objective.combine == "median"
        return (ScalarModel if median else MeanModel)(situation.space)


class Binary(ModelSearch):
    name, _bound_turn = "binary", 6

    def _new_model(self, situation: Situation) -> LatentModel:
        return BernoulliModel(situation.space)

    def _trust(self, space: Space, points: Array) -> Array:
        # Weak results draw runs to the bounds, where the polynomial has leverage but fits worst.
        return np.asarray(np.exp(-((2 * points - 1) ** 4 * ~space.unordered).mean(axis=1)))


def _closing(situation: Situation, number: int) -> bool:
    return situation.budget is not None and number >= (1 - _CLOSING_SHARE) * situation.budget


def _start_in_doubt(objective: ExpectedLoss) -> bool:
    """Under skewed noise a run or two may both be disasters, and make any answer seem a gain."""
    situation, start = objective.situation, objective.situation.space.start
    skewed = isinstance(objective.posterior, MeanPosterior) and situation.space.has_start
    worked = situation.history.at(start).any()
    return bool(skewed and worked and (situation.taken == start).all(axis=1).sum() < _START_RUNS)


def _in_design(situation: Situation) -> bool:
    """Two runs an axis show a bowl, but a third of the budget is the most. No model fits a flat."""
    budget, y = situation.budget or _USUAL_BUDGET, situation.history.loss[situation.history.ok]
    wanted = max(2 * situation.space.dim + 2, min(_DESIGN_SHARE * budget, _LARGEST_DESIGN))
    return situation.started < min(wanted, budget / 3) or len(y) < 4 or bool(y.min() == y.max())
