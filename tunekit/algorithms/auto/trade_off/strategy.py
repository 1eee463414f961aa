"""Searching for the settings that no other beats."""

from numpy.random import Generator

from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Finished, Recommendation
from tunekit.algorithms.fronts import Judged
from tunekit.problem.space import Array


class TradeOff(Strategy):
    name = "trade-off"

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        return situation.space_filling(rng)

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        return Judged.by_means(situation.history).recommendation(situation.problem)
