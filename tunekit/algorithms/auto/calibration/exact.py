"""Matching reference values without noise: descents on a model of each residual."""

from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.calibration.descent import Descent
from tunekit.algorithms.auto.calibration.model import Residuals
from tunekit.algorithms.auto.exact.survey import varied_overview
from tunekit.algorithms.auto.points import best_run, first_new, open_ground
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Finished, Recommendation
from tunekit.models.taylor import TaylorModel
from tunekit.problem.observations import Result
from tunekit.problem.space import Array

_MATCHED = 1e-22
"""Settings reach the simulator with 14 digits, so residuals get little smaller than this."""
_RIVAL, _ROUGH, _FINE = 1e-2, 1e-3, 1e-14
"""Tolerances: of a rival, and of the leader before and after a rival has failed to beat it."""
_CLOSING = 0.3
"""The last share of the budget, in which the leader does not wait for that."""


class Calibration(Strategy):
    """The leader descends from the best run. While references are missed, rivals start afresh."""

    name = "calibration"

    def __init__(self, situation: Situation, rng: Generator) -> None:
        self._leader: Descent | None = None
        self._rival: Descent | None = None
        self._restarts = 0
        self._challenged = False
        self._may_finish = True
        if situation.history.ok.any():
            best = best_run(situation)
            self._leader = Descent(best.x, best.estimate.loss)

    @property
    def _matched(self) -> bool:
        return self._leader is not None and self._leader.loss <= _MATCHED

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        if self._matched and self._may_finish and situation.noisy is False:
            return Finished("the references are matched")
        if situation.space.size and isinstance(spent := open_ground(situation, rng), Finished):
            return spent
        if self._leader is None and (len(situation.history) or not len(situation.pending)):
            return open_ground(situation, rng)
        if self._leader is self._rival is None:
            self._rival = Descent(situation.pending[0])
        point = self._lead(situation, trial, rng)
        if point is None and self._rival is not None:
            if self._rival.loss > _MATCHED:
                point = self._rival.propose(situation, trial, _RIVAL, rng)
            if point is None:
                self._rival, self._challenged = None, True
                point = self._lead(situation, trial, rng)
        return self._restart(situation, trial, rng) if point is None else point

    def _lead(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        if self._leader is None or self._matched:
            return None
        closing = situation.started > (1 - _CLOSING) * (situation.budget or np.inf)
        tolerance = _FINE if self._challenged or closing else _ROUGH
        return self._leader.propose(situation, trial, tolerance, rng)

    def _restart(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        """Far from all runs and near the best one, in turn."""
        point: Array | Finished | None = None
        if self._restarts % 2 and self._leader is not None:
            near = np.clip(
                self._leader.centre + rng.normal(0, 0.15, (8, situation.space.dim)), 0, 1
            )
            point = first_new(situation, near[np.argsort(-situation.crashes.survival(near))])
        if point is None:
            point = open_ground(situation, rng)
        if not isinstance(point, Finished):
            self._restarts += 1
            self._rival = Descent(point)
            self._rival.trials[trial] = None
        return point

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        leader, rival = self._leader, self._rival
        lowest = np.inf if leader is None else leader.loss
        if rival and (result.trial in rival.trials or np.array_equal(result.x, rival.centre)):
            rival.observe(result)
            if rival.loss < lowest:
                self._leader, self._rival = rival, None
                self._challenged = rival.loss > (1 - _RIVAL) * lowest
            elif rival.loss == np.inf:
                self._rival = None
        elif leader and result.trial in leader.trials:
            leader.observe(result)
        elif result.loss < lowest:
            if leader and np.linalg.norm(result.x - leader.centre) < leader.radius:
                leader.observe(result)
            else:
                self._leader = Descent(result.x, result.loss)

    def extend(self) -> None:
        self._may_finish = not self._matched

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        return best_run(situation)

    def predict(self, situation: Situation, x: Array) -> Array | None:
        # Runs close together would show the outputs' rounding, not their trend.
        if (rows := varied_overview(situation)) is None:
            return None
        best, length = situation.history.x[rows[0]], TaylorModel.usual_length(situation.space.dim)
        return Residuals(situation, best, length, rows=rows).loss(x)

    def details(self, situation: Situation) -> dict[str, Any]:
        radius = {"trust radius": self._leader.radius} if self._leader else {}
        return {"restarts": self._restarts, **radius}
