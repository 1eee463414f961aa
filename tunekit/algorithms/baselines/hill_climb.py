"""Stochastic hill climbing on all parameters, from the start."""

from typing import Any, Literal

from numpy.random import Generator

from tunekit.algorithms.base import Algorithm, Recommendation
from tunekit.algorithms.screen_mask.climber import Climber, ClimbOptions
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array


class HillClimbOptions(ClimbOptions):
    climb: Literal["basic", "adaptive"] = "adaptive"
    """Whether the step keeps its size, or follows the one-fifth success rule."""


class HillClimb(Algorithm[HillClimbOptions]):
    options_type = HillClimbOptions

    def __init__(self, problem: Problem, options: HillClimbOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._climber = Climber(problem, options, adaptive=options.climb == "adaptive")
        self._began = False

    def propose(self, trial: int, rng: Generator) -> Array:
        first, self._began = not self._began, True
        if first and not self._climber.start.runs:
            return self.space.start
        return self._climber.propose(trial, self.space, rng)

    def observe(self, result: Result, rng: Generator) -> None:
        self._climber.observe(result, self.slots)

    def recommend(self, rng: Generator) -> Recommendation:
        return self._climber.recommendation(self.problem)

    def details(self) -> dict[str, Any]:
        return {"step": self._climber.step}
