"""The cross-entropy method, with its settings chosen each generation by cross-validation.

From Wolpert and Rajnarayan, "Using Machine Learning to Improve Stochastic Optimization".
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.base import Algorithm, Recommendation
from tunekit.algorithms.ce_cv.generations import Generations
from tunekit.algorithms.ce_cv.options import CeCvOptions
from tunekit.algorithms.smoothed import Smoothed
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

_NOISE_CHECKS = (1, 5)  # generations that begin by repeating the best run, if noise is unknown


class CeCv(Smoothed[CeCvOptions]):
    """Draws each generation from a mixture of Gaussians that was fitted to the best runs."""

    options_type = CeCvOptions

    def __init__(self, problem: Problem, options: CeCvOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._generations = Generations(problem.space)
        self._owners: dict[int, int | None] = {}
        """For each pending trial, the attempt that drew it; None for a check of the noise."""

    def propose(self, trial: int, rng: Generator) -> Array:
        generations, history = self._generations, self.history
        if generations.active.missing(self.options, self.budget) <= 0:
            generations.advance(self.space, history.x, history.loss, self.options, rng)
            due = len(generations.choices) in _NOISE_CHECKS
            if due and self.problem.noise is None and not self._noisy():
                self._owners[trial] = None
                return np.array(history.x[np.nanargmin(history.loss)])
        self._owners[trial] = generations.active.number
        return np.asarray(generations.active.sampler.draw(self.space, 1, rng)[0])

    def observe(self, result: Result, rng: Generator) -> None:
        owner = self._owners.pop(result.trial, self._generations.active.number)
        if owner is not None:
            self._generations.record(owner, [len(self.history) - 1])

    def recommend(self, rng: Generator) -> Recommendation:
        return super().recommend(rng) if self._noisy() else Algorithm.recommend(self, rng)

    def details(self) -> dict[str, Any]:
        choices = [
            {"runs": runs, "percentile": percentile, "components": components}
            for runs, percentile, components in self._generations.choices
        ]
        if not choices:
            return {"generation": 1}
        return {
            "generation": len(choices) + 1,
            "percentile": choices[-1]["percentile"],
            "components": choices[-1]["components"],
            "restarts": self._generations.newest.number,
            "choices": choices,
        }

    def _noisy(self) -> bool:
        if self.problem.noise is not None or self.problem.binary:
            return self.problem.noise is not False
        x, loss = self.history.x[self.history.ok], self.history.loss[self.history.ok]
        order = np.lexsort(x.T)
        repeated = ~np.diff(x[order], axis=0).any(axis=1)
        return bool(np.diff(loss[order])[repeated].any())
