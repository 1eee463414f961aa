"""The strategies for results that vary from run to run."""

from abc import abstractmethod
from copy import copy
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.noisy.acquisition import Acquisition
from tunekit.algorithms.auto.noisy.answer import best_point, recommendation
from tunekit.algorithms.auto.noisy.sampling import candidates
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Recommendation
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.models.latent.model import LatentModel, LatentPosterior
from tunekit.models.latent.scalar import ScalarModel
from tunekit.problem.design import next_point
from tunekit.problem.observations import Result
from tunekit.problem.space import Array, Space

_MOST_RIVALS = 30
_SPREAD_SHARE = 0.12
_CLOSING_SHARE = 0.05
"""Of the budget, for runs at the answer itself, which narrow its interval."""
_RUNS_BETWEEN_DESCENTS = 8
_LONGEST_PLAN = 10
_MOST_SIGNAL = 0.4
"""The ratio of signal to noise that a plan's runs may add up to before the model is updated."""
_REPEAT_TURN = 10


class ModelSearch(Strategy):
    """Spreads the first runs, then follows a Gaussian process of the results."""

    _bound_turn: ClassVar[int]
    """One run in so many goes where the best result may be, rather than where it teaches most."""

    def __init__(self, situation: Situation, rng: Generator) -> None:
        self._model = self._new_model(situation.space)
        self._rivals = np.zeros((0, situation.space.dim))
        """The incumbent, then the points that were last seen to have a chance against it."""
        self._planned: list[Array] = []
        self._next_descent = 0

    @abstractmethod
    def _new_model(self, space: Space) -> LatentModel: ...

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array:
        if _still_spreading(situation):
            taken = np.vstack([situation.history.x, situation.pending])
            return next_point(situation.space, taken, rng, situation.crashes.survival)
        if (repeat := self._repeat(situation)) is not None:
            return repeat
        if not self._planned:
            self._plan(situation, self._model.fit(*_results(situation)), rng)
        return self._planned.pop(0)

    def _repeat(self, situation: Situation) -> Array | None:
        """An earlier setting to run again, ahead of the plan."""
        return None

    def _weights(self, space: Space, points: Array) -> Array:
        """What to multiply the model's worth of a run by, at each point."""
        return np.ones(len(points))

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        if result.crashed or not result.own:
            self._planned = []

    def _plan(self, situation: Situation, posterior: LatentPosterior, rng: Generator) -> None:
        """Choose the next run, and more while their results could hardly change the model."""
        started = situation.started
        if started >= self._next_descent:
            self._next_descent = started + _RUNS_BETWEEN_DESCENTS
            incumbent = best_point(situation, posterior, self._rivals, rng, 1)
            self._rivals = np.vstack([incumbent, self._rivals])
        points = candidates(situation, posterior, self._rivals, rng)
        found = Acquisition(situation, posterior, points, rng)
        ranked = np.argsort(-found.regret, kind="stable")[:_MOST_RIVALS]
        self._rivals = points[np.r_[found.incumbent, ranked[found.regret[ranked] > 0]]]
        signal, weights = 0.0, self._weights(situation.space, points)
        for number in range(started, started + min(1 + started // 12, _LONGEST_PLAN)):
            if _closing(situation, number):
                index = found.incumbent
            elif number % self._bound_turn:
                index = found.most_informative(weights)
            else:
                index = found.lowest_bound()
            self._planned.append(points[index].copy())
            signal += found.add_pending(index)
            if signal > _MOST_SIGNAL:
                break

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        posterior = copy(self._model).fit(*_results(situation), thorough=True)
        best = best_point(situation, posterior, self._rivals, rng, 3)
        return recommendation(situation.space, posterior, best)

    def predict(self, situation: Situation, x: Array) -> Array | None:
        if not situation.history.ok.any():
            return None
        posterior = copy(self._model).fit(*_results(situation), thorough=True)
        return posterior.output(posterior.mean(situation.space.features(situation.space.snap(x))))


class Noisy(ModelSearch):
    name = "noisy"
    _bound_turn = 3

    def _new_model(self, space: Space) -> LatentModel:
        return ScalarModel(space)

    def _repeat(self, situation: Situation) -> Array | None:
        """Now and then the best lone result, which tells chance from a narrow dip."""
        history = situation.history
        if situation.started % _REPEAT_TURN or _closing(situation, situation.started):
            return None
        runs = np.vstack([history.x, situation.pending])
        best = history.x[
            np.argsort(history.loss, kind="stable")[: min(_MOST_RIVALS, history.ok.sum())]
        ]
        return next((x.copy() for x in best if (runs == x).all(axis=1).sum() == 1), None)


class Binary(ModelSearch):
    name = "binary"
    _bound_turn = 6

    def _new_model(self, space: Space) -> LatentModel:
        return BernoulliModel(space)

    def _weights(self, space: Space, points: Array) -> Array:
        # Weak results draw runs to the bounds, where the polynomial has leverage but fits worst.
        return np.asarray(np.exp(-((2 * points - 1) ** 4 * ~space.unordered).mean(axis=1)))


def _results(situation: Situation) -> tuple[Array, Array]:
    """The features (n, features) and the losses (n,) of the runs that did not crash."""
    history = situation.history
    return situation.space.features(history.x[history.ok]), history.loss[history.ok]


def _closing(situation: Situation, number: int) -> bool:
    return situation.budget is not None and number >= (1 - _CLOSING_SHARE) * situation.budget


def _still_spreading(situation: Situation) -> bool:
    budget, y = situation.budget or 100, situation.history.loss[situation.history.ok]
    wanted = min(max(2 * situation.space.dim + 2, _SPREAD_SHARE * min(budget, 200)), budget / 3)
    return situation.started < wanted or len(y) < 4 or bool(y.min() == y.max())
