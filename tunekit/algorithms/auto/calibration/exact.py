"""Matching reference values without noise: descents on a model of each residual."""

from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.calibration.descent import GaussNewton
from tunekit.algorithms.auto.calibration.steps import Residuals
from tunekit.algorithms.auto.exact.strategy import best_run
from tunekit.algorithms.auto.exact.survey import overview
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
        best = best_run(situation) if situation.history.ok.any() else None
        self._leader = GaussNewton(best.x, best.estimate.loss) if best else None
        self._rival: GaussNewton | None = None
        self._restarts, self._challenged, self._may_finish = 0, False, True

    @property
    def _matched(self) -> bool:
        return self._leader is not None and self._leader.loss <= _MATCHED

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        if self._matched and self._may_finish and situation.noisy is False:
            return Finished("the references are matched")
        if self._leader is None and (len(situation.history) or not len(situation.pending)):
            return situation.space_filling(rng)
        if self._leader is self._rival is None:
            self._rival = GaussNewton(situation.pending[0])
        point = self._lead(situation, trial, rng)
        if point is None and self._rival is not None:
            if self._rival.loss > _MATCHED:
                point = self._rival.propose(situation, trial, _RIVAL, rng)
            if point is None:
                self._rival, self._challenged = None, True
                point = self._lead(situation, trial, rng)
        if point is not None:
            return point
        if not isinstance(start := situation.space_filling(rng), Finished):
            self._rival, self._restarts = GaussNewton(start), self._restarts + 1
            self._rival.trials[trial] = None
        return start

    def _lead(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        if self._leader is None or self._matched:
            return None
        closing = situation.started > (1 - _CLOSING) * (situation.budget or np.inf)
        tolerance = _FINE if self._challenged or closing else _ROUGH
        return self._leader.propose(situation, trial, tolerance, rng)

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
            if leader and situation.space.gaps(result.x[None], leader.centre[None]) < leader.radius:
                leader.observe(result)
            else:
                self._leader = GaussNewton(result.x, result.loss)

    def extend(self) -> None:
        self._may_finish = not self._matched

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        return best_run(situation)

    def predict(self, situation: Situation, x: Array) -> Array | None:
        # Runs close together would show the outputs' rounding, not their trend.
        if (rows := overview(situation)) is None:
            return None
        history, model = situation.history, TaylorModel(situation.space.dim, noisy=False)
        return Residuals(situation, history.residuals, history.x[rows[0]], model, rows=rows).loss(x)

    def details(self, situation: Situation) -> dict[str, Any]:
        radius = {"trust radius": self._leader.radius} if self._leader else {}
        return {"restarts": self._restarts, **radius}
