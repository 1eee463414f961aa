"""Gaussian-process regression with a Matern 5/2 kernel and a length scale for each axis.

Equation numbers are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning".
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpotrf, dtrtri
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array


@dataclass(frozen=True)
class Matern(Saved):
    """The Matern 5/2 covariance (4.17). On an unordered axis, values are equal or 1 apart."""

    lengths: Array
    variance: float
    unordered: NDArray[np.bool_]

    def __call__(self, a: Array, b: Array) -> Array:
        return self.value(self.squared_distances(a, b))

    def squared_distances(self, a: Array, b: Array) -> Array:
        """Between the rows of `a` and those of `b`, in length scales."""
        scale = np.where(self.unordered, 0.0, 1 / self.lengths)
        squared: Array = cdist(a * scale, b * scale, "sqeuclidean")
        for axis in np.flatnonzero(self.unordered):
            squared += (a[:, axis, None] != b[:, axis]) / self.lengths[axis] ** 2
        return squared

    def value(self, squared: Array) -> Array:
        distance = np.sqrt(5 * squared)
        return np.asarray(self.variance * (1 + distance + 5 / 3 * squared) * np.exp(-distance))

    def slope(self, squared: Array) -> Array:
        """The derivative of `value`, times -2."""
        distance = np.sqrt(5 * squared)
        return np.asarray(5 / 3 * self.variance * (1 + distance) * np.exp(-distance))

    def length_gradient(self, x: Array, weighted_slope: Array) -> Array:
        """The derivative of sum(W * K) by the log lengths, given W * slope for a symmetric W."""
        centred = x - x.mean(axis=0)
        spread = weighted_slope.sum(axis=1) @ centred**2
        sums = 2 * (spread - (centred * (weighted_slope @ centred)).sum(axis=0))
        for axis in np.flatnonzero(self.unordered):
            sums[axis] = weighted_slope[x[:, axis, None] != x[:, axis]].sum()
        return np.asarray(sums / self.lengths**2)


class RoughMatern(Matern):
    """The Matern 3/2 covariance (4.17), which copes better with kinks."""

    def value(self, squared: Array) -> Array:
        distance = np.sqrt(3 * squared)
        return np.asarray(self.variance * (1 + distance) * np.exp(-distance))

    def slope(self, squared: Array) -> Array:
        return np.asarray(3 * self.variance * np.exp(-np.sqrt(3 * squared)))


def inverse_root(covariance: Array) -> Array:
    """The inverse of the lower Cholesky factor, with jitter if rounding spoils definiteness."""
    factor, failed = dpotrf(covariance, lower=True)
    jitter = 1e-12
    while failed and jitter < 10:
        factor, failed = dpotrf(covariance + np.diag(jitter * covariance.diagonal()), lower=True)
        jitter *= 100
    return np.asarray(dtrtri(factor, lower=True, overwrite_c=True)[0])


class GaussianProcess:
    """The posterior after seeing `y` at the rows of `x`, with a constant prior mean.

    `noise` is a variance, for all results or for each. It is not `Saved`: keep `kernel`, `noise`
    and `level`, and build it again.
    """

    def __init__(
        self, kernel: Matern, x: Array, y: Array, noise: float | Array, level: float = 0.0
    ) -> None:
        self.kernel, self.x, self.noise, self.level = kernel, x, noise, level
        self._root = inverse_root(kernel(x, x) + noise * np.eye(len(x)))
        self._weights = self._root.T @ (self._root @ (y - level))

    def mean(self, points: Array) -> Array:
        return self.level + self.kernel(points, self.x) @ self._weights  # (2.25)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and the variance of the function, without noise, at rows of points."""
        cross = self.kernel(points, self.x)
        explained = ((cross @ self._root.T) ** 2).sum(axis=1)
        variance = np.maximum(self.kernel.variance - explained, 0.0)  # (2.26)
        return self.level + cross @ self._weights, variance

    @classmethod
    def fit(
        cls,
        x: Array,
        y: Array,
        unordered: NDArray[np.bool_] | None = None,
        noisy: bool = True,
        lengths: Array | None = None,
    ) -> "GaussianProcess":
        """The process with the likeliest kernel and noise, for points that span about a unit cube.

        `y` may have any units. Give the `lengths` of an earlier fit to start from those.
        """
        dim = x.shape[1]
        choices = np.zeros(dim, dtype=bool) if unordered is None else unordered
        level, scale = float(y.mean()), float(y.std()) or 1.0
        standard = (y - level) / scale
        prior = np.r_[np.full(dim, np.log(0.4 * np.sqrt(dim))), 0.0, -3.0 if noisy else -18.0]
        prior_width = np.r_[np.ones(dim), 2.0, 3.0]

        def cost(logs: Array) -> tuple[float, Array]:
            kernel = Matern(np.exp(logs[:dim]), float(np.exp(logs[dim])), choices)
            misfit, gradient = _misfit(kernel, x, standard, np.exp(logs[-1]))
            z = (logs - prior) / prior_width
            return misfit + z @ z / 2, gradient + z / prior_width

        first = prior if lengths is None else np.r_[np.log(lengths), prior[dim:]]
        bounds = [(-6.0, 5.0)] * dim + [(-8.0, 8.0), (-18.0, 2.0 if noisy else -18.0)]
        limits = {"maxfun": 40, "ftol": 1e-4}
        found = np.exp(minimize(cost, first, jac=True, bounds=bounds, options=limits).x)
        kernel = Matern(found[:dim], float(found[dim]) * scale**2, choices)
        return cls(kernel, x, y, float(found[-1]) * scale**2, level)


def _misfit(kernel: Matern, x: Array, y: Array, noise: float) -> tuple[float, Array]:
    """Minus the log evidence (5.8), and its gradient (5.9) by log lengths, variance and noise."""
    squared = kernel.squared_distances(x, x)
    covariance = kernel.value(squared)
    root = inverse_root(covariance + noise * np.eye(len(x)))
    inverse = root.T @ root
    weights = inverse @ y
    pull = (inverse - np.outer(weights, weights)) / 2
    by_lengths = kernel.length_gradient(x, pull * kernel.slope(squared))
    gradient = np.r_[by_lengths, (pull * covariance).sum(), noise * pull.trace()]
    return float(y @ weights / 2 - np.log(root.diagonal()).sum()), gradient
