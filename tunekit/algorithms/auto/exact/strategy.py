"""Minimising exact results: a global model finds basins, and descents go to their bottoms."""

from copy import copy
from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.exact.descent import Descent
from tunekit.algorithms.auto.exact.survey import SAME_BASIN, Survey, overview
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Finished, Recommendation
from tunekit.problem.observations import Result
from tunekit.problem.space import Array, Space

_OPENING, _CLOSING = 0.2, 0.2
"""The shares of the budget that go to surveys at first, and to the descent at last."""
_SETTLED_EXTENT, _SETTLED_STRIDE = 0.04, 0.001
"""Below both, the descent has found its basin, and only gains digits."""
_SHORT_STRIDE = 0.003
_RESOLVED_EXTENT = 1e-6
"""Below this, the descent no longer needs all of the closing runs."""
_FEW_AXES, _LEAST_SPREAD = 10, 0.4
_MOST_CRASHES = 2  # in a row, after which no survey is risked
_TURN = 8.0
"""A settled descent gets one run for this much of the surveys' effort."""


def best_run(situation: Situation) -> Recommendation:
    """Without noise the lowest result is the answer, and it is exact."""
    history = situation.history
    return Recommendation.of_run(int(np.nanargmin(history.loss)), history, situation.space)


def _spread(space: Space) -> float:
    """The share of each range that the design covers.

    With many axes all of a full design lies far from the start, and says little of the slope there.
    """
    return max(_FEW_AXES / max(int((space.levels == 0).sum()), _FEW_AXES), _LEAST_SPREAD)


def _design_point(situation: Situation, rng: Generator) -> Array | Finished:
    space, ok, point = situation.space, situation.history.ok, situation.space_filling(rng)
    troubled = situation.reach is not None or situation.started >= space.dim + 4 or not ok.all()
    if isinstance(point, Finished) or troubled or _spread(space) == 1:
        return point
    inwards = (1 - _spread(space)) * (space.start - point) * (space.levels == 0)
    nearer = situation.first_new(space.step(point, inwards[None]))
    return point if nearer is None else nearer


class NoiseFree(Strategy):
    """One descent leads from the best run. As it settles, runs go to surveys for a lower basin."""

    name = "noise-free"

    def __init__(self, situation: Situation, rng: Generator) -> None:
        self._survey = Survey(len(situation.space.feature_axes))
        self._descent: Descent | None = None
        self._due, self._restarts = 0.0, 0

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        history, dim = situation.history, situation.space.dim
        confined = situation.reach is not None
        fewest = max(3, dim // 2 + 1) if confined and situation.started < 3 * dim else 3
        if situation.started < dim + 4 or len(np.unique(history.loss[history.ok])) < fewest:
            return _design_point(situation, rng)
        opening = situation.started < _OPENING * min(situation.budget or 100, 60 * dim)
        if situation.space.unordered.all():
            point = self._survey.among_choices(situation, rng)
        elif opening and _spread(situation.space) == 1 and not confined and self._descent is None:
            point = self._survey.opening(situation, rng)
        elif (point := self._descend(situation, trial, rng)) is None:
            unlucky = confined and not history.ok[-_MOST_CRASHES:].any()
            point = None if unlucky else self._survey.propose(situation, rng)
        return situation.space_filling(rng) if point is None else point

    def _descend(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        if self._descent is None:
            best = best_run(situation)
            self._descent = Descent(best.x, best.estimate.loss, self._survey.model)
        if self._descent.ended:
            return None
        around, effort = self._descent.surroundings(situation), self._survey.efforts.sum()
        budget = situation.budget or np.inf
        last_runs = min(_CLOSING * budget, 10 * situation.space.dim + 2 * situation.slots)
        closing = budget - situation.started < last_runs and around.extent > _RESOLVED_EXTENT
        settled = around.extent < _SETTLED_EXTENT and self._descent.stride < _SETTLED_STRIDE
        if settled and not closing and effort < self._due:
            return None
        self._due = effort + _TURN
        return self._descent.propose(situation, around, trial, rng)

    @property
    def near_bottom(self) -> bool:
        """Whether the descent's gainful steps have become short."""
        if (descent := self._descent) is None:
            return False
        return descent.ended or descent.stride < _SHORT_STRIDE

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        if (descent := self._descent) is None:
            return
        found = result.loss < descent.loss and result.trial not in descent.trials
        if found and situation.space.gaps(result.x[None], descent.centre[None]) > SAME_BASIN:
            self._descent, self._restarts = None, self._restarts + 1
        else:
            descent.observe(result)

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        return best_run(situation)

    def predict(self, situation: Situation, x: Array) -> Array | None:
        if (rows := overview(situation)) is None:
            return None
        history, features = situation.history, situation.space.features
        posterior = copy(self._survey.model).fit(features(history.x[rows]), history.loss[rows], 4)
        return posterior.output(posterior.mean(features(x)))

    def details(self, situation: Situation) -> dict[str, Any]:
        return {"restarts": self._restarts}
