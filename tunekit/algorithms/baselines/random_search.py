"""Uniform random search. With repeats it is Spall's blind random search on averaged results."""

from numpy.random import Generator
from pydantic import Field

from tunekit.algorithms.base import Options, Recommendation
from tunekit.algorithms.baselines.replicated import Replicated
from tunekit.algorithms.fronts import Judged
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array


class RandomOptions(Options):
    repeats: int = Field(default=1, ge=1)
    """How many times each setting is run. Settings are compared by their mean result."""


class RandomSearch(Replicated[RandomOptions]):
    options_type = RandomOptions
    weighs_objectives = True

    def __init__(self, problem: Problem, options: RandomOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._point = problem.space.start
        self._proposed = 0

    def propose(self, trial: int, rng: Generator) -> Array:
        if self._proposed % self.options.repeats == 0:
            self._point = self.space.sample(1, rng)[0]
        self._proposed += 1
        return self._point

    def recommend(self, rng: Generator) -> Recommendation:
        if self.problem.goal.rivals:
            return Judged.by_means(self.history).recommendation(self.problem)
        return super().recommend(rng)
