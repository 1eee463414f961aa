"""Gaussian-process regression with a Matern 5/2 kernel and a length scale for each axis.

Equation numbers are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning".
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from tunekit.models.kernel import length_gradient, matern52, squared_distances
from tunekit.models.model import Model, Posterior
from tunekit.models.solve import Solve
from tunekit.problem.space import Array, Space

_USUAL_LENGTH = 0.4
"""The mean distance between random points of the cube, over the root of its dimension."""
_NO_NOISE = -18.0
"""The log of a variance that only keeps the solve sound."""


@dataclass(frozen=True)
class GaussianProcess(Posterior):
    """The posterior after seeing `y` (n,) at `x` (n, features), about a constant prior mean."""

    x: Array
    y: Array
    lengths: Array
    variance: float
    noise: float
    level: float

    def marginal(self, x: Array) -> tuple[Array, Array]:
        cross = self._covariance(x)
        mean = self.level + cross @ self._solve.weights(self.y - self.level)  # (2.25)
        return mean, self._solve.variance(cross, self.variance)

    def with_pending(self, x: Array) -> "GaussianProcess":
        return replace(self, x=np.vstack([self.x, x]), y=np.r_[self.y, self.mean(x)])

    @cached_property
    def _solve(self) -> Solve:
        return Solve(self._covariance(self.x), self.noise)

    def _covariance(self, x: Array) -> Array:
        squared = squared_distances(x / self.lengths, self.x / self.lengths)
        return self.variance * matern52(squared)[0]


class MaternModel(Model):
    """Finds the likeliest lengths, variance and noise afresh in each fit. `y` has any units."""

    def __init__(self, space: Space, noisy: bool = True) -> None:
        self._axes, self._dim, self._noisy = space.feature_axes, space.dim, noisy

    def fit(self, x: Array, y: Array) -> GaussianProcess:
        dim, axes = self._dim, self._axes
        level, scale = float(y.mean()), float(y.std()) or 1.0
        standard = (y - level) / scale
        # The logs of the lengths, the variance and the noise have weak normal priors.
        length = np.log(_USUAL_LENGTH * np.sqrt(dim))
        usual = np.r_[np.full(dim, length), 0.0, -3.0 if self._noisy else _NO_NOISE]
        width = np.r_[np.ones(dim), 2.0, 3.0]

        def cost(logs: Array) -> tuple[float, Array]:
            scaled, (variance, noise) = x / np.exp(logs[axes]), np.exp(logs[dim:])
            value, slope = matern52(squared_distances(scaled, scaled))
            solve = Solve(variance * value, noise)
            pull = solve.gradient(solve.weights(standard))
            by_lengths = np.bincount(axes, variance * length_gradient(scaled, pull * slope))
            gradient = np.r_[by_lengths, variance * np.vdot(pull, value), noise * pull.trace()]
            z = (logs - usual) / width
            return float(solve.misfit(standard) + z @ z / 2), gradient + z / width

        bounds = [(-6.0, 5.0)] * dim + [(-8.0, 8.0), (_NO_NOISE, 2.0 if self._noisy else _NO_NOISE)]
        limits = {"maxfun": 40, "ftol": 1e-4}
        found = np.exp(minimize(cost, usual, jac=True, bounds=bounds, options=limits).x)
        variance, noise = found[dim:] * scale**2
        return GaussianProcess(x, y, found[axes], variance, noise, level)
