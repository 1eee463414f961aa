"""What the search minimises, made of the model's posterior, and the answer that follows from it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import minimize

from tunekit.algorithms.auto.strategy import Situation
from tunekit.algorithms.base import MODELLED_MEAN, Estimate, Recommendation
from tunekit.models.latent.model import LatentModel, LatentPosterior
from tunekit.problem.space import Array


@dataclass(frozen=True)
class ExpectedLoss:
    """The loss without its noise, f, on its model's latent scale. `points` are (m, dim)."""

    situation: Situation
    posterior: LatentPosterior

    @classmethod
    def fit(cls, situation: Situation, model: LatentModel, thorough: bool = False) -> Self:
        """Fits `model` to the runs that did not crash."""
        history = situation.history
        x, y = situation.space.features(history.x[history.ok]), history.loss[history.ok]
        return cls(situation, model.fit(x, y, thorough))

    @property
    def guide(self) -> "ExpectedLoss":
        """The simplest objective that ranks settings as this one does."""
        return replace(self, posterior=self.posterior.guide)

    def marginal(self, points: Array) -> tuple[Array, Array]:
        return self.posterior.marginal(self.situation.space.features(points))

    def mean(self, points: Array) -> Array:
        return self.posterior.mean(self.situation.space.features(points))

    def caution(self, mean: Array, variance: Array) -> Array:
        """mean + sd / 2 orders points as answers: of two that look alike, the better known wins."""
        return np.asarray(mean + np.sqrt(variance) / 2)

    def best_of(self, points: Array) -> Array:
        """The snapped point that would be the answer. Those that might crash come last."""
        points = self.situation.space.snap(points)
        keys = self.caution(*self.marginal(points)), self.situation.crashes.might_crash(points)
        return np.array(points[np.lexsort(keys)[0]])

    def best_runs(self, count: int) -> Array:
        """The settings (count, dim) of the results where the mean is lowest."""
        history, fitted = self.situation.history, self.posterior.fitted()
        return history.x[history.ok][np.argsort(fitted, kind="stable")[:count]]

    def descend(self, x: Array) -> Array:
        """Down `caution` from `x` along the ordered axes, as if they were all continuous."""
        space, step = self.situation.space, 1e-5
        nudges = np.vstack([0 * x, step * np.diag(~space.unordered)])
        mean, variance = self.marginal(x[None])
        first, unit = self.caution(mean, variance), np.sqrt(variance) + 1e-9

        def cost(offset: Array) -> tuple[float, Array]:
            values = (self.caution(*self.marginal(x + offset + nudges)) - first) / unit
            return values[0], (values[1:] - values[0]) / step * ~space.unordered

        bounds, limits = np.column_stack(space.step_bounds(x)), {"maxfun": 20, "ftol": 1e-3}
        return space.step(x, minimize(cost, 0 * x, jac=True, bounds=bounds, options=limits).x)

    def estimate(self, x: Array, picked: bool = True) -> Estimate:
        """At one point, which may have been `picked` for looking best."""
        mean, variance = self.marginal(x[None])
        bias = picked * float(self.posterior.selection_bias(mean[0], np.sqrt(variance[0])))
        interval = self.posterior.interval(self.situation.space.features(x), bias)
        return Estimate(float(self.posterior.output(mean[0] + bias)), interval)

    def beats(self, x: Array, other: Array) -> bool:
        """Whether the loss at `x` is significantly lower."""
        return self.posterior.clearly_lower(self.situation.space.features(np.vstack([x, other])))

    def recommendation(self, x: Array) -> Recommendation:
        """The estimates at `x` and at the start, and whether their difference is significant."""
        space = self.situation.space
        if not space.has_start:
            return Recommendation(x, self.estimate(x), basis=MODELLED_MEAN)
        best = self.estimate(x, picked=not np.array_equal(x, space.start))
        start, beats_start = self.estimate(space.start, picked=False), self.beats(x, space.start)
        return Recommendation(x, best, False, start, beats_start, basis=MODELLED_MEAN)
