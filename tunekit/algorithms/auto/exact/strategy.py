"""Minimising exact results: a global model finds basins, and descents go to their bottoms."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist

from tunekit.algorithms.auto.exact.descent import Descent
from tunekit.algorithms.auto.exact.model import Landscape
from tunekit.algorithms.auto.exact.survey import Survey, overview, varied_overview
from tunekit.algorithms.auto.points import best_run, features, gaps, open_ground
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Finished, Recommendation
from tunekit.problem.observations import Result
from tunekit.problem.space import Array

_OPENING, _CLOSING = 0.2, 0.2
"""The shares of the budget that go to surveys at first, and to the leader at last."""
_SETTLED_EXTENT, _SETTLED_STRIDE = 0.04, 0.001
_RESOLVED_EXTENT = 1e-6
"""Below this, the leader no longer needs all of the closing runs."""
_LEADERS_TURN, _RIVALS_EFFORT = 8.0, 3.0
"""A settled leader gets a run for this much effort elsewhere; and the effort of a rival's run."""
_PATIENCE = 10
"""The effort of surveys, for each axis, after which a rival starts."""
_CATCH_UP = 2
"""A rival gives up when it is this many times its own rise behind."""


class NoiseFree(Strategy):
    """The leader descends from the best run. As it settles, runs go to surveys and rivals."""

    name = "noise-free"

    def __init__(self, situation: Situation, rng: Generator) -> None:
        self._survey = Survey(situation)
        self._leader: Descent | None = None
        self._rival: Descent | None = None
        self._visited = np.zeros((0, situation.space.dim))
        """Where descents began and ended."""
        self._leader_due = 0.0
        self._rival_due = _PATIENCE * (situation.space.dim + 1.0)
        self._restarts = 0

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        history, dim = situation.history, situation.space.dim
        if situation.space.size and isinstance(spent := open_ground(situation, rng), Finished):
            return spent
        if situation.started < dim + 4 or len(np.unique(history.loss[history.ok])) < 3:
            return open_ground(situation, rng)
        if situation.started < _OPENING * min(situation.budget or 100, 60 * dim):
            point = self._survey.opening(situation, rng)
        else:
            point = self._lead(situation, trial, rng)
            if point is None:
                point = self._challenge(situation, trial, rng)
            if point is None:
                point = self._survey.propose(situation, rng)
        return open_ground(situation, rng) if point is None else point

    def _lead(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        if self._leader is None:
            best = best_run(situation)
            self._leader = Descent(best.x, best.estimate.loss, self._survey.shape)
        if self._leader.ended:
            return None
        around = self._leader.surroundings(situation)
        budget = situation.budget or np.inf
        last_runs = min(_CLOSING * budget, 10 * situation.space.dim + 2 * situation.slots)
        closing = budget - situation.started < last_runs and around.extent > _RESOLVED_EXTENT
        settled = around.extent < _SETTLED_EXTENT and self._leader.stride < _SETTLED_STRIDE
        if settled and not closing and self._survey.effort < self._leader_due:
            return None
        self._leader_due = self._survey.effort + _LEADERS_TURN
        return self._leader.propose(situation, around, trial, rng)

    def _challenge(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        assert self._leader is not None
        if self._rival is None and self._survey.effort > self._rival_due:
            self._rival = self._new_rival(situation)
            self._rival_due = self._survey.effort + _PATIENCE * (situation.space.dim + 1)
        if (rival := self._rival) is None:
            return None
        around = rival.surroundings(situation)
        behind = rival.loss - self._leader.loss
        hopeless = (
            behind > _CATCH_UP * around.rise and rival.runs > situation.space.dim + situation.slots
        )
        merged = gaps(situation, rival.centre[None], self._leader.centre[None])[0] < 0.02 * np.sqrt(
            situation.space.dim
        )
        point = None if hopeless or merged else rival.propose(situation, around, trial, rng)
        if point is None:
            self._visited, self._rival = np.vstack([self._visited[-100:], rival.centre]), None
        self._leader_due -= _RIVALS_EFFORT
        return point

    def _new_rival(self, situation: Situation) -> Descent | None:
        """From a good run that lies far from all better ones, and from earlier descents."""
        history = situation.history
        rows = overview(situation)
        x = features(situation.space, history.x[rows])
        apart = np.where(np.tri(len(x), k=-1, dtype=bool), cdist(x, x), np.inf).min(axis=1)
        apart = np.minimum(apart, gaps(situation, history.x[rows], self._visited))
        merit = (apart / (np.arange(len(rows)) + 5))[1:]
        if not len(merit) or merit.max() == 0:
            return None
        row = rows[1 + merit.argmax()]
        self._visited = np.vstack([self._visited, history.x[row]])
        self._restarts += 1
        return Descent(history.x[row], float(history.loss[row]), self._survey.shape)

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        leader, rival = self._leader, self._rival
        if leader is None:
            return
        if rival is not None and result.trial in rival.trials:
            rival.observe(result)
            if rival.loss < leader.loss:
                self._visited = np.vstack([self._visited, leader.centre])
                self._leader, self._rival = rival, None
        elif result.trial in leader.trials:
            leader.observe(result)
        elif result.loss < leader.loss:
            if gaps(situation, result.x[None], leader.centre[None])[0] > 0.05:
                leader.shape = self._survey.shape
            leader.observe(result)
            self._survey.take_heart()

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        return best_run(situation)

    def predict(self, situation: Situation, x: Array) -> Array | None:
        if (rows := varied_overview(situation)) is None:
            return None
        return Landscape(situation, rows, situation.history.x[rows[0]], self._survey.shape, 4).loss(
            x
        )

    def details(self, situation: Situation) -> dict[str, Any]:
        return {"restarts": self._restarts}
