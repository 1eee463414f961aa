"""The model's best point, and how sure it is."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

from tunekit.algorithms.auto.noisy.sampling import scatter
from tunekit.algorithms.auto.strategy import Situation
from tunekit.algorithms.base import Estimate, Recommendation
from tunekit.models.latent.model import LatentModel
from tunekit.models.latent.posterior import Posterior
from tunekit.problem.space import Array

_NEIGHBOURS = 60
_SAFE = 0.9


@dataclass(frozen=True)
class Belief:
    situation: Situation
    model: LatentModel
    posterior: Posterior

    def best_point(self, hints: Array, rng: Generator, rounds: int) -> Array:
        """The point with the lowest cautious loss, among those unlikely to crash."""
        space, history = self.situation.space, self.situation.history
        tried = history.x[history.ok]
        tried = tried[np.argsort(self.posterior.fitted(), kind="stable")[:_NEIGHBOURS]]
        least_survival = _SAFE * np.median(self.situation.crashes.survival(tried))

        def best_of(points: Array) -> Array:
            points = space.snap(points)
            safe = self.situation.crashes.survival(points) >= least_survival
            return np.array(points[np.argmin(np.where(safe, self._cautious(points), np.inf))])

        best = best_of(np.vstack([tried, hints]))
        for _ in range(rounds):
            path = np.linspace(best, self._descend(best), 8)
            near = scatter(space, np.tile(best, (_NEIGHBOURS, 1)), 0.003, 0.3, rng)
            best = best_of(np.vstack([path, near]))
        return best

    def recommendation(self, x: Array) -> Recommendation:
        space = self.situation.space
        mean, covariance = self.posterior.joint(np.vstack([x, space.start]))
        sd = np.sqrt(covariance.diagonal())
        is_start = space.has_start and np.array_equal(x, space.start)
        best = self._estimate(mean[0] + (0 if is_start else self.model.luck(mean[0], sd[0])), sd[0])
        if not space.has_start:
            return Recommendation(x, best)
        doubt = np.sqrt(max(covariance.trace() - 2 * covariance[0, 1], 1e-18))
        beats_start = bool(mean[1] - mean[0] > self.model.reach * doubt)
        return Recommendation(x, best, False, self._estimate(mean[1], sd[1]), beats_start)

    def _estimate(self, mean: Array, sd: Array) -> Estimate:
        return Estimate(float(self.model.loss(mean)), self.model.interval(mean, sd))

    def _cautious(self, points: Array) -> Array:
        return self.model.cautious(*self.posterior.marginal(points))

    def _descend(self, x: Array) -> Array:
        """Down the cautious loss along the ordered axes, as if they were all continuous."""
        free = ~self.situation.space.unordered
        step = 1e-5
        nudges = np.vstack([np.zeros(len(x)), step * np.diag(free)])
        unit = float(np.sqrt(self.posterior.marginal(x[None])[1][0])) + 1e-9
        first = self._cautious(x[None])[0]

        def cost(point: Array) -> tuple[float, Array]:
            values = (self._cautious(point + nudges) - first) / unit
            return values[0], (values[1:] - values[0]) / step * free

        limits = {"maxfun": 20, "ftol": 1e-3}
        return np.asarray(minimize(cost, x, jac=True, bounds=[(0, 1)] * len(x), options=limits).x)
