"""A race of settings over cases, steered by a model of both."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.cases.answer import answer
from tunekit.algorithms.auto.cases.beliefs import Beliefs
from tunekit.algorithms.auto.cases.race import Race
from tunekit.algorithms.auto.cases.runs import Runs
from tunekit.algorithms.auto.cases.schedule import Schedule, any_run, opening_run
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Finished, OnCase, Recommendation
from tunekit.models.cases.process import CaseModel
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.problem.problem import Problem
from tunekit.problem.settings import Settings
from tunekit.problem.space import Array


class OverCases(Strategy):
    name = "cases"
    unsaved = ("_settings",)
    _settings: Settings | None = None

    def __init__(self, situation: Situation, rng: Generator) -> None:
        problem = situation.problem
        self._order = rng.permutation(len(problem.cases))
        self._models = [CaseModel(problem.space) for _ in range(1 + len(problem.goal.limits))]
        self._classifier: BernoulliModel | None = None
        self._excused: set[int] = set()
        """The cases whose crashes the classifier was not told, as nothing had worked on them."""
        self._leader = problem.space.start
        self._phase = "design"

    @staticmethod
    def suits(problem: Problem) -> bool:
        """What does not is left to the adapter, which shows `auto` a problem without cases."""
        goal = problem.goal
        if not problem.cases or goal.rivals or goal.matches:
            return False
        combines = {goal.objective.combine, *(limit.combine for limit in goal.limits)}
        # A plain rate is better modelled as one, and two cases cost little to run every time.
        plain_rate = problem.binary and combines == {"mean"} and not goal.limits
        return not plain_rate and (len(problem.cases) > 2 or "worst" in combines)

    def propose(self, situation: Situation, trial: int, rng: Generator) -> OnCase | Finished:
        runs, models, leader = self._runs(situation), self._models, self._leader
        schedule, phase = Schedule(runs, situation.budget, situation.slots), "design"
        run = opening_run(runs, schedule, rng)
        if run is None and len(runs.seen):
            models = [copy(model) for model in models]
            race = Race(Beliefs(runs, models, leader), schedule, leader)
            run, leader = race.next_run(rng), race.leader
            phase = "finals" if schedule.in_finals else "search"
        if (run := run or any_run(runs, rng)) is None:
            return Finished("every setting has been tried on every case")
        self._models, self._leader, self._phase = models, leader, phase
        self._classifier = runs.crashes.classifier
        self._excused = set(np.setdiff1d(situation.history.case, runs.seen).tolist())
        return run

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        beliefs = self._beliefs(situation)
        schedule = Schedule(beliefs.runs, situation.budget, situation.slots)
        return answer(beliefs, self._leader, schedule.progress)

    def predict(self, situation: Situation, x: Array) -> Array | None:
        if not situation.history.ok.any():
            return None
        objective = self._beliefs(situation).objective
        return objective.scale.output(objective.combined(objective.table(x)))

    def details(self, situation: Situation) -> dict[str, Any]:
        return {"phase": self._phase, "cases run": len(np.unique(situation.history.case))}

    def _runs(self, situation: Situation) -> Runs:
        self._settings = self._settings or Settings(situation.problem, situation.history)
        self._settings.catch_up()
        classifier = None if self._excused & self._settings.working else self._classifier
        return Runs(situation, self._settings, self._order, classifier)

    def _beliefs(self, situation: Situation) -> Beliefs:
        idle = replace(
            situation, pending=situation.pending[:0], pending_cases=situation.pending_cases[:0]
        )
        return Beliefs(self._runs(idle), [copy(model) for model in self._models], self._leader)
