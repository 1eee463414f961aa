"""Matching reference values without noise: descents on a model of each residual."""

from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.calibration.descent import GaussNewton
from tunekit.algorithms.auto.calibration.limits import UNKNOWN, best_row, rank
from tunekit.algorithms.auto.calibration.settling import MATCHED, Settling, as_good, is_nearer
from tunekit.algorithms.auto.calibration.steps import Residuals
from tunekit.algorithms.auto.exact.survey import overview
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Finished, Recommendation
from tunekit.models.taylor import TaylorModel
from tunekit.problem.observations import Result
from tunekit.problem.space import Array

_RIVAL, _HURRIED, _FIRM, _FINE = 1e-2, 1e-4, 1e-7, 1e-14
"""Tolerances: of a rival, and of the leader when runs are short, at first, and at last."""
_CLOSING = 0.3
"""The last share of the budget, in which the leader does not wait for a rival to fail."""
_RUNS_TO_SETTLE = 6  # and one for each parameter
_SAME_FIT = 1.05
_ENOUGH_RETURNS = 4
"""So many rivals in a row that end at the leader's fit leave little hope of a better one."""
_REAL_GAIN = 1e-3


class Calibration(Strategy):
    """The leader descends from the best run, and settles. Then rivals start afresh to beat it."""

    name = "calibration"

    def __init__(self, situation: Situation, rng: Generator) -> None:
        self._leader: GaussNewton | None = None
        if situation.history.ok.any():
            row, found = best_row(situation)
            self._leader = GaussNewton(situation, situation.history.x[row], found)
        self._rival: GaussNewton | None = None
        self._settling = Settling()
        self._restarts = self._beaten_rivals = self._returned_rivals = 0
        self._may_finish = True

    @property
    def _matched(self) -> bool:
        return self._leader is not None and self._leader.rank <= (0.0, MATCHED)

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        if self._leader is None and (len(situation.history) or not len(situation.pending)):
            return situation.space_filling(rng)
        before = deepcopy(vars(self))
        if isinstance(proposal := self._next(situation, trial, rng), Finished):
            vars(self).update(before)  # A resume does not repeat this call.
        return proposal

    def _next(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        if self._leader is self._rival is None:
            self._rival = GaussNewton(situation, situation.pending[0])
        if (point := self._lead(situation, trial, rng)) is not None:
            return point
        if self._settling.done and self._may_finish and situation.noisy is False:
            if self._matched:
                return Finished("the references are matched")
            if self._returned_rivals >= _ENOUGH_RETURNS:
                return Finished("more runs no longer improve the fit")
        if (rival := self._rival) is not None:
            if rival.rank > (0.0, MATCHED):
                point = rival.propose(situation, trial, _RIVAL, rng)
            if point is not None:
                return point
            self._rival = None
            if self._leader and rival.rank != UNKNOWN:
                returned = rival.rank <= (self._leader.rank[0], _SAME_FIT * self._leader.loss)
                self._beaten_rivals += 1
                self._returned_rivals = (self._returned_rivals + 1) * returned
                return self._next(situation, trial, rng)
        return self._restart(situation, trial, rng)

    def _lead(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        if self._leader is None:
            return None
        budget, settling = situation.budget or np.inf, self._settling
        if not settling.done:
            hurried = budget - situation.started < situation.space.dim + _RUNS_TO_SETTLE
            if (
                point := self._descend(situation, trial, _HURRIED if hurried else _FIRM, rng)
            ) is None:
                if self._leader.trials and not self._matched:
                    return None  # A run under way may yet move it.
                point, self._leader = settling.propose(situation, self._leader, trial, rng)
            if point is not None or not settling.done:
                return point
        if self._leader.trials and not self._matched:
            return None  # Its last digits are worth one slot; the others look for a better fit.
        last = self._beaten_rivals or situation.started > (1 - _CLOSING) * budget
        return self._descend(situation, trial, _FINE if last else _FIRM, rng)

    def _descend(
        self, situation: Situation, trial: int, tolerance: float, rng: Generator
    ) -> Array | None:
        assert self._leader
        return None if self._matched else self._leader.propose(situation, trial, tolerance, rng)

    def _restart(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        if isinstance(start := situation.space_filling(rng), Finished):
            return start
        self._rival, self._restarts = GaussNewton(situation, start), self._restarts + 1
        self._rival.trials[trial] = None
        return start

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        leader, rival, found = self._leader, self._rival, rank(situation, result)
        better = found != UNKNOWN and (leader is None or not as_good(leader.rank, found))
        if rival and (result.trial in rival.trials or np.array_equal(result.x, rival.centre)):
            rival.observe(situation, result)
            if better:
                self._rival = None
                self._take_over(rival)
            elif rival.rank == UNKNOWN:
                self._rival = None
        elif leader and result.trial in leader.trials:
            leader.observe(situation, result)
        elif self._settling.owns(result.trial):
            self._settling.observe(situation, result)
        elif better:
            if leader and situation.space.gaps(result.x[None], leader.centre[None]) < leader.radius:
                leader.observe(situation, result)
                self._take_over(leader)
            else:
                self._take_over(GaussNewton(situation, result.x, found))

    def _take_over(self, descent: GaussNewton) -> None:
        self._leader, self._settling = descent, Settling()
        self._beaten_rivals = self._returned_rivals = 0
        descent.held = descent.held[:0]

    def extend(self) -> None:
        if self._settling.done or self._matched:
            self._may_finish, self._returned_rivals = not self._matched, 0

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        """The best run, unless the leader's is as good and nearer the start."""
        history, space, leader = situation.history, situation.space, self._leader
        row, best = best_row(situation)
        if (
            leader
            and as_good(leader.rank, best)
            and is_nearer(situation, leader.centre, history.x[row])
        ):
            row = int(history.at(leader.centre).argmax())
        return replace(Recommendation.of_run(row, history, space), notes=self._notes(situation))

    def _notes(self, situation: Situation) -> tuple[str, ...]:
        history = situation.history
        if self._beaten_rivals < 2 or self._matched or not history.feasible.any():
            return ()
        loss = np.where(history.feasible, history.loss, np.inf)
        runs = len(loss) - 1 - int(np.argmax(loss <= (1 + _REAL_GAIN) * loss.min()))
        return (
            f"The last {runs} runs, with {self._beaten_rivals} new starts, improved the fit by "
            f"less than {_REAL_GAIN:.1%}; more are unlikely to help.",
        )

    def predict(self, situation: Situation, x: Array) -> Array | None:
        # Runs close together would show the outputs' rounding, not their trend.
        if (rows := overview(situation)) is None:
            return None
        model = TaylorModel(situation.space.dim, noisy=False)
        return Residuals(situation, situation.history.x[rows[0]], model, rows=rows).loss(x)

    def details(self, situation: Situation) -> dict[str, Any]:
        radius = {"trust radius": self._leader.radius} if self._leader else {}
        return {"restarts": self._restarts, **radius}
