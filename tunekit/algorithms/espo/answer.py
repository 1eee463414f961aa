"""ESPO's recommendation, read from a Gaussian process through its runs.

The paper answers with its last proposal. That is now and then a leap to where the surface has no
data, and it comes with no estimate.
"""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.base import Estimate, Recommendation
from tunekit.models.feasibility import Feasibility
from tunekit.models.gaussian_process import GaussianProcess
from tunekit.models.intervals import winner_critical_value
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

_REFINING_RADII = (0.1, 0.03, 0.01, 0.003, 0.001)


class Answer:
    """Fitted to the results `y` (n,) at `x` (n, dim)."""

    def __init__(self, problem: Problem, x: Array, y: Array) -> None:
        self._space, self._x = problem.space, x
        self._process = GaussianProcess.fit(
            x, y, problem.space.unordered, problem.noise is not False
        )
        self._least = 0.0 if problem.binary or problem.residual_count else -np.inf
        self._most = 1.0 if problem.binary else np.inf

    def predict(self, x: Array) -> Array:
        return np.clip(self._process.mean(x), self._least, self._most)

    def recommend(self, crashes: Feasibility, rng: Generator) -> Recommendation:
        """The lowest mean plus standard error, at or near a run and not where runs crash."""
        space = self._space
        point = self._safest(self._x, crashes)
        for radius in _REFINING_RADII:
            near = space.snap(point + radius * rng.normal(size=(40, space.dim)))
            point = self._safest(np.vstack([point, near]), crashes)
        return Recommendation.of(point, self._estimate, space)

    def _safest(self, points: Array, crashes: Feasibility) -> Array:
        mean, variance = self._process.predict(points)
        risky = crashes.might_crash(points)
        return np.asarray(points[np.lexsort((mean + np.sqrt(variance), risky))[0]])

    def _estimate(self, point: Array) -> Estimate:
        mean, variance = self._process.predict(point[None])
        errors = winner_critical_value(len(self._x) - 1, self._space.dim)
        spread = errors * np.sqrt(variance) * np.array([-1, 0, 1])
        low, loss, high = np.clip(mean + spread, self._least, self._most).tolist()
        return Estimate(loss, (low, high))
