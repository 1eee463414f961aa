"""Searching for the settings that no other beats."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.auto.trade_off.acquisition import Acquisition
from tunekit.algorithms.auto.trade_off.estimated import estimated_front
from tunekit.algorithms.auto.trade_off.forecast import Models
from tunekit.algorithms.auto.trade_off.sketch import sketch
from tunekit.algorithms.base import Finished, Recommendation
from tunekit.algorithms.fronts import Judged
from tunekit.models.ceiling import penalised
from tunekit.models.feasibility import Feasibility
from tunekit.problem.design import next_point
from tunekit.problem.space import Array

_REMEMBERED, _SKETCHED = 30, 60
"""How many good candidates, and designs of the predicted front, one proposal leaves to the next."""
_SKETCH_BACKOFF = 1.0
"""In standard deviations inside each limit."""
_FEWEST_TO_MODEL = 3


class TradeOff(Strategy):
    """Models each objective and limit, and runs where the front is expected to gain most."""

    name = "trade-off"

    def __init__(self, situation: Situation, rng: Generator) -> None:
        self._models = Models()
        self._predicted = self._promising = np.zeros((0, situation.space.dim))

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        situation, noisy = _without_penalties(situation), _is_noisy(situation)
        if not _in_design(situation, noisy):
            if self._models.are_old(runs := situation.history):
                self._models = self._models.renewed(runs)
            forecast = self._models.fit(situation, noisy).guide
            x, losses = runs.x[runs.feasible], runs.losses[runs.feasible]
            if noisy:
                x, losses = forecast.feasible(runs.x[runs.ok])
            known = np.vstack([self._predicted, runs.x[runs.ok][-_SKETCHED:]])
            self._predicted = sketch(situation, forecast, known, _SKETCH_BACKOFF, _SKETCHED, rng)
            acquisition = Acquisition(situation, forecast, x, losses, self._predicted, rng)
            ranked = acquisition.ranked(np.vstack([self._promising, self._predicted]), rng)
            if (point := ranked[0] if noisy else situation.first_new(ranked)) is not None:
                self._promising = ranked[:_REMEMBERED].copy()
                return point
        if noisy:
            return next_point(situation.space, situation.taken, rng, situation.crashes.survival)
        return situation.space_filling(rng)

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        situation = _without_penalties(situation)
        runs = Judged.by_means(situation.history)
        if not _is_noisy(situation) or len(runs.x) <= _FEWEST_TO_MODEL:
            return runs.recommendation(situation.problem)
        forecast = self._models.renewed(situation.history).fit(situation, noisy=True)
        return estimated_front(situation, forecast, self._predicted, rng)


def _without_penalties(situation: Situation) -> Situation:
    """A result such as 1e10 stands for a crash, and is learned as one."""
    if not (rows := penalised(situation.history)).any():
        return situation
    if not (runs := situation.history.with_crashes(rows)).ok.any():
        return situation
    return replace(situation, history=runs, crashes=Feasibility(situation.space, runs))


def _is_noisy(situation: Situation) -> bool:
    problem = situation.problem
    by_chance = any(objective.binary for objective in problem.goal.objectives)
    return bool(situation.noisy or (by_chance and problem.noise is None))


def _in_design(situation: Situation, noisy: bool) -> bool:
    """Whether runs still fill the space: a few for each parameter, in a third of the budget."""
    dim, results = situation.space.dim, situation.history.losses[situation.history.ok]
    wanted = 2 * dim + 4 if noisy else 1.5 * dim + 3
    wanted = min(wanted, (situation.budget or np.inf) / 3)
    return situation.started < wanted or len(np.unique(results, axis=0)) < _FEWEST_TO_MODEL
