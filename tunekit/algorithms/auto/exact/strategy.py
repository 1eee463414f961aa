"""Minimising exact results: a global model finds basins, and descents go to their bottoms."""

from copy import copy
from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.exact.descent import Descent
from tunekit.algorithms.auto.exact.survey import Survey, overview
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Estimate, Finished, Recommendation
from tunekit.problem.observations import Result
from tunekit.problem.space import Array

_OPENING, _CLOSING = 0.2, 0.2
"""The shares of the budget that go to surveys at first, and to the leader at last."""
_SETTLED_EXTENT, _SETTLED_STRIDE = 0.04, 0.001
"""Below both, the leader has found its basin, and only gains digits."""
_RESOLVED_EXTENT = 1e-6
"""Below this, the leader no longer needs all of the closing runs."""
_LEADERS_TURN, _RIVALS_EFFORT = 8.0, 3.0
"""A settled leader gets a run for this much effort elsewhere; and the effort of a rival's run."""
_PATIENCE = 10
"""The effort of surveys, for each axis, after which a rival starts."""
_CATCH_UP, _MERGED = 2, 0.02
"""A rival gives up this many times its own rise behind, or this near the leader on each axis."""


def best_run(situation: Situation) -> Recommendation:
    """Without noise the lowest result is the answer, and it is exact."""
    history, space = situation.history, situation.space
    best = np.nanargmin(history.loss)
    estimate, at_start = Estimate(float(history.loss[best])), history.loss[history.at(space.start)]
    if not space.has_start or not len(at_start):
        return Recommendation(history.x[best], estimate)
    start = Estimate(float(at_start[0]))
    return Recommendation(history.x[best], estimate, False, start, estimate.loss < start.loss)


class NoiseFree(Strategy):
    """The leader descends from the best run. As it settles, runs go to surveys and rivals."""

    name = "noise-free"

    def __init__(self, situation: Situation, rng: Generator) -> None:
        self._survey = Survey(len(situation.space.feature_axes))
        self._leader: Descent | None = None
        self._rival: Descent | None = None
        self._visited = np.zeros((0, situation.space.dim))
        """Where descents began and ended."""
        self._leader_due, self._rival_due = 0.0, _PATIENCE * (situation.space.dim + 1.0)
        self._restarts = 0

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        history, dim = situation.history, situation.space.dim
        if situation.started < dim + 4 or len(np.unique(history.loss[history.ok])) < 3:
            return situation.space_filling(rng)
        if situation.started < _OPENING * min(situation.budget or 100, 60 * dim):
            point = self._survey.opening(situation, rng)
        elif (point := self._lead(situation, trial, rng)) is None:
            point = self._challenge(situation, trial, rng)
            point = self._survey.propose(situation, rng) if point is None else point
        return situation.space_filling(rng) if point is None else point

    def _descent(self, situation: Situation, row: np.intp) -> Descent:
        history = situation.history
        return Descent(history.x[row], float(history.loss[row]), self._survey.model)

    def _lead(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        self._leader = self._leader or self._descent(
            situation, np.nanargmin(situation.history.loss)
        )
        if self._leader.ended:
            return None
        around, effort = self._leader.surroundings(situation), self._survey.efforts.sum()
        budget = situation.budget or np.inf
        last_runs = min(_CLOSING * budget, 10 * situation.space.dim + 2 * situation.slots)
        closing = budget - situation.started < last_runs and around.extent > _RESOLVED_EXTENT
        settled = around.extent < _SETTLED_EXTENT and self._leader.stride < _SETTLED_STRIDE
        if settled and not closing and effort < self._leader_due:
            return None
        self._leader_due = effort + _LEADERS_TURN
        return self._leader.propose(situation, around, trial, rng)

    def _challenge(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        space, effort = situation.space, self._survey.efforts.sum()
        if self._rival is None and effort > self._rival_due:
            self._rival = self._new_rival(situation)
            self._rival_due = effort + _PATIENCE * (space.dim + 1)
        if (rival := self._rival) is None or (leader := self._leader) is None:
            return None
        around = rival.surroundings(situation)
        behind = rival.loss - leader.loss > _CATCH_UP * around.rise
        merged = space.gaps(rival.centre[None], leader.centre[None]) < _MERGED * space.dim**0.5
        over = merged or (behind and rival.runs > space.dim + situation.slots)
        if (point := None if over else rival.propose(situation, around, trial, rng)) is None:
            self._visited, self._rival = np.vstack([self._visited[-100:], rival.centre]), None
        self._leader_due -= _RIVALS_EFFORT
        return point

    def _new_rival(self, situation: Situation) -> Descent | None:
        """From a good run that lies far from all better ones, and from earlier descents."""
        if (rows := overview(situation)) is None:
            return None
        space, x = situation.space, situation.history.x[rows]
        apart = np.where(np.tri(len(x), k=-1), space.distances(x, x), np.inf).min(axis=1)
        merit = (np.minimum(apart, space.gaps(x, self._visited)) / (np.arange(len(x)) + 5))[1:]
        if merit.max() == 0:
            return None
        self._visited = np.vstack([self._visited, x[1 + merit.argmax()]])
        self._restarts += 1
        return self._descent(situation, rows[1 + merit.argmax()])

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        leader, rival = self._leader, self._rival
        if leader and rival and result.trial in rival.trials:
            rival.observe(result)
            if rival.loss < leader.loss:
                self._visited = np.vstack([self._visited, leader.centre])
                self._leader, self._rival = rival, None
        elif leader:
            leader.observe(result)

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
