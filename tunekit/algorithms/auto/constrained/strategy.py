"""Minimising an exact result under limits on other outputs, each of which has its own model."""

from copy import copy
from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.constrained.descent import Descent, nearest
from tunekit.algorithms.auto.constrained.outputs import fit, new_model, ranked, table
from tunekit.algorithms.auto.constrained.probing import FIRST_PROBE, probe
from tunekit.algorithms.auto.constrained.survey import Survey
from tunekit.algorithms.auto.exact.survey import SAME_BASIN, thinned
from tunekit.algorithms.auto.outwards import step_out
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Finished, Recommendation
from tunekit.models.trust_region import first_radius
from tunekit.problem.observations import Result
from tunekit.problem.space import Array

_BEFORE_JUMPS, _ROUGH, _FINE = 2e-3, 2e-5, 1e-9
"""Tolerances, as shares of the loss: before other levels are tried, before surveys, and at last."""
_UNLUCKY, _LONGEST_STREAK = 3, 10
"""Crashes in a row after which surveys, and then all runs, keep safe: 20 would end the campaign."""
_CLOSING = 0.15
"""The last share of the budget, in which the leader gains its last digits."""
_EARLY = 0.4
"""The first share of the budget, in which surveys do not wait for the leader's digits."""


class Constrained(Strategy):
    """The leader descends from the best run. Then surveys look further, and rivals start there."""

    name = "constrained"

    def __init__(self, situation: Situation, rng: Generator) -> None:
        self._survey = Survey(situation)
        self._leader: Descent | None = None
        self._rival: Descent | None = None
        self._minima: list[int] = []
        """The rows at which rivals ended."""
        self._surveys: set[int] = set()
        self._openings: list[int] = []
        """The rows of surveys from which no rival has started yet."""
        self._jump: int | None = None
        self._jumpless: int | None = None
        """The leader's row when no jump was left."""
        self._surveyed = self._restarts = 0

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        space, pending = situation.space, situation.pending
        if situation.history.ok.any():
            point = self._search(situation, trial, rng)
        elif len(pending) and not len(situation.history):
            point = probe(situation, pending[0], pending, FIRST_PROBE)
        else:
            point = None
        return situation.space_filling(rng) if point is None else space.snap(point)

    def _search(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        space, x, best = situation.space, situation.history.x, int(ranked(situation)[0])
        leader = self._leader = self._leader or Descent(
            situation, best, first_radius(space.dim), new_model(situation, local=True)
        )
        size = _size(situation, best)
        closing = situation.started >= (1 - _CLOSING) * (situation.budget or np.inf)
        early = situation.started < _EARLY * (situation.budget or 0)
        jumping = space.levels.any() and self._jumpless != leader.row
        tolerance = _FINE if closing else _BEFORE_JUMPS if jumping or early else _ROUGH
        safe = min(leader.pace.radius, leader.pace.probe)
        streak = int(situation.history.ok[::-1].argmax())
        if streak >= _UNLUCKY and streak + len(situation.pending) >= _LONGEST_STREAK:
            return _among_results(situation, safe / streak, rng)
        if (point := leader.propose(situation, trial, tolerance * size, rng)) is not None:
            return point
        if (point := self._challenge(situation, trial, _BEFORE_JUMPS * size, rng)) is not None:
            return point
        if jumping and self._rival is None and self._jump is None:
            if (point := self._survey.jump(situation, x[leader.row], rng)) is not None:
                self._jump = trial
                return point
            self._jumpless = leader.row
        if streak >= _UNLUCKY or (self._surveys and situation.reach is not None):
            return _among_results(situation, safe, rng)
        self._surveys.add(trial)
        self._surveyed += 1
        return self._survey.anywhere(situation, x[[leader.row, *self._minima]], rng)

    def _challenge(
        self, situation: Situation, trial: int, tolerance: float, rng: Generator
    ) -> Array | None:
        """A rival's run. After every few surveys, one starts from the best that led nowhere yet."""
        space, x, leader = situation.space, situation.history.x, self._leader
        assert leader
        if self._rival is None and self._openings and self._surveyed > 2 + space.dim // 2:
            order = ranked(situation).tolist()
            merits = leader.merit(table(situation)) if leader.merit else np.argsort(order)
            row = min(self._openings, key=(merits.__getitem__ if leader.merit else order.index))
            self._openings.remove(row)
            self._start_rival(situation, row)
        if (rival := self._rival) is None:
            return None
        point = rival.propose(situation, trial, tolerance, rng)
        known = x[[leader.row, *self._minima]]
        known = known[(known == x[rival.row])[:, space.levels > 0].all(axis=1)]
        heading = x[rival.row] if point is None or not rival.is_step(trial) else point
        near = SAME_BASIN * np.sqrt(space.dim)
        arrived = space.gaps(np.array([x[rival.row], heading]), known).min() < near
        if arrived or (point is None and not rival.trials):
            self._minima += [rival.row] * (not arrived)
            self._rival, self._surveyed = None, 0
            return None
        return point

    def _start_rival(self, situation: Situation, row: int) -> None:
        assert self._leader
        self._rival = Descent(
            situation, row, first_radius(situation.space.dim) / 2, self._leader.model
        )
        self._restarts += 1

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        leader, rival, row = self._leader, self._rival, len(situation.history) - 1
        jumped, surveyed = result.trial == self._jump, result.trial in self._surveys
        self._jump = None if jumped else self._jump
        self._surveys.discard(result.trial)
        if leader is None:
            return
        is_best = not result.crashed and ranked(situation)[0] == row
        if result.trial in leader.trials:
            leader.observe(situation, result)
        elif rival and result.trial in rival.trials:
            rival.observe(situation, result)
            if is_best:
                self._minima.append(leader.row)
                self._leader, self._rival = rival, None
        elif is_best:
            self._minima.append(leader.row)
            self._leader = Descent(
                situation, row, first_radius(situation.space.dim) / 2, leader.model
            )
        elif jumped and not result.crashed:
            self._start_rival(situation, row)
        elif surveyed and not result.crashed:
            self._openings.append(row)

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        """The best feasible run, else the nearest. Of those that print alike, the model's best."""
        history, space = situation.history, situation.space
        best = ranked(situation)[0]
        tied = np.flatnonzero(history.feasible & (history.loss == history.loss[best]))
        if len(np.unique(history.x[tied], axis=0)) > 1 and self._leader:
            belief = fit(situation, copy(self._leader.model), nearest(situation, history.x[best]))
            best = tied[belief.mean(space.features(history.x[tied]))[:, 0].argmin()]
        return Recommendation.of_run(int(best), history, space)

    def predict(self, situation: Situation, x: Array) -> Array | None:
        if len(rows := thinned(situation, ranked(situation))) < 3:
            return None
        belief = fit(situation, copy(self._survey.model), rows, 4)
        return belief.output(belief.mean(situation.space.features(x)))[:, 0]

    def details(self, situation: Situation) -> dict[str, Any]:
        radius = {"trust radius": self._leader.pace.radius} if self._leader else {}
        return {"restarts": self._restarts, **radius}


def _among_results(situation: Situation, length: float, rng: Generator) -> Array | None:
    """A setting that is likely to work: within `length` of the middle of two good runs."""
    space = situation.space
    one, other = situation.history.x[rng.choice(ranked(situation)[: 2 * space.dim + 2], 2)]
    middle = np.where(space.levels > 0, one, (one + other) / 2)
    return situation.first_new(step_out(space, middle, length * rng.uniform(0.1, 1), rng)[None])


def _size(situation: Situation, best: int) -> float:
    """What a gain is measured against: the best loss, unless that is near 0 or barely varies."""
    history = situation.history
    loss = history.loss[history.ok][: 4 * situation.space.dim + 10]
    changes = np.abs(loss - history.loss[best])
    spread = float(np.median(changes[changes > 0])) if changes.any() else 1.0
    return float(np.clip(abs(history.loss[best]), 1e-3 * spread, 10 * spread))
