"""ESPO's recommendation, read from a Gaussian process through its runs.

The paper answers with its last proposal. That is now and then a leap to where the surface has no
data, and it comes with no estimate.
"""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.base import Estimate, Recommendation
from tunekit.models.crash_risk import might_crash
from tunekit.models.gaussian_process import GaussianProcess
from tunekit.models.intervals import clearly_lower
from tunekit.problem.observations import Observations
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

_REFINING_RADII = (0.1, 0.03, 0.01, 0.003, 0.001)
# More than 1.96, as the kernel is itself estimated and the point is picked for looking good.
_INTERVAL_ERRORS = 2.5


class Answer:
    def __init__(self, problem: Problem, x: Array, y: Array) -> None:
        self._space = problem.space
        self._process = GaussianProcess.fit(
            x, y, problem.space.unordered, problem.noise is not False
        )
        self._least = 0.0 if problem.binary or problem.residual_count else -np.inf
        self._most = 1.0 if problem.binary else np.inf

    def predict(self, x: Array) -> Array:
        return np.clip(self._process.mean(x), self._least, self._most)

    def recommend(self, history: Observations, rng: Generator) -> Recommendation:
        """The lowest mean plus standard error, at or near a run and not where runs crash."""
        space = self._space
        point = self._safest(self._process.x, history)
        for radius in _REFINING_RADII:
            near = space.snap(point + radius * rng.normal(size=(40, space.dim)))
            point = self._safest(np.vstack([point, near]), history)
        estimate = self._estimate(point)
        if not space.has_start:
            return Recommendation(point, estimate)
        start = self._estimate(space.start)
        return Recommendation(
            point, estimate, start=start, beats_start=clearly_lower(estimate, start)
        )

    def _safest(self, points: Array, history: Observations) -> Array:
        mean, variance = self._process.predict(points)
        risky = might_crash(points, self._space, history)
        return np.asarray(points[np.lexsort((mean + np.sqrt(variance), risky))[0]])

    def _estimate(self, point: Array) -> Estimate:
        mean, variance = self._process.predict(point[None])
        spread = _INTERVAL_ERRORS * np.sqrt(variance) * np.array([-1, 0, 1])
        low, loss, high = np.clip(mean + spread, self._least, self._most).tolist()
        return Estimate(loss, (low, high))
