"""The linear algebra of every Gaussian process here.

Equation numbers are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning".
"""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from tunekit.problem.space import Array

_TINY = 1e-300


def cholesky(covariance: Array, floor: float = 0.0) -> Array:
    """The lower factor. If rounding spoils definiteness, ever more is added to the diagonal."""
    diagonal = np.abs(covariance.diagonal()) + floor
    factor, failed = dpotrf(covariance, lower=True)
    jitter = 1e-12
    while failed and jitter < 10:
        factor, failed = dpotrf(covariance + np.diag(jitter * diagonal), lower=True)
        jitter *= 100
    return np.asarray(factor)


class Solve:
    """K = L L' for the covariance (n, n) of some results plus their `noise`, a variance or (n,).

    Below, `y` is the results less their prior mean, (n,) or (n, outputs), and `cross` (m, n) is
    the prior covariance of m other values with them. The posterior mean is `cross @ weights(y)`.
    """

    def __init__(self, covariance: Array, noise: float | Array = 0.0) -> None:
        total = covariance.copy()
        total.flat[:: len(total) + 1] += noise
        self.root: Array = dtrtri(cholesky(total), lower=True, overwrite_c=True)[0]
        """The inverse of L."""

    def weights(self, y: Array) -> Array:
        """K^-1 y (2.25)."""
        return self.root.T @ (self.root @ y)

    def explained(self, cross: Array) -> Array:
        """V (m, n) such that the posterior covariance is the prior's less V V' (2.24)."""
        return cross @ self.root.T

    def variance(self, cross: Array, prior: float | Array, floor: float = 0.0) -> Array:
        """The posterior variance (2.26), (m,), and at least the share `floor` of the prior's."""
        left = prior - (self.explained(cross) ** 2).sum(axis=-1)
        return np.asarray(np.maximum(left, floor * prior))

    def scale(self, y: Array) -> Array:
        """The likeliest factor for K, y' K^-1 y / n, for each output."""
        return np.asarray(((self.root @ y) ** 2).mean(axis=0))

    def misfit(self, y: Array) -> Array:
        """Minus the log evidence (5.8) of each output, up to a constant."""
        return np.asarray(len(y) / 2 * self.scale(y) - np.log(self.root.diagonal()).sum())

    def scaled_misfit(self, y: Array) -> Array:
        """`misfit` when K is multiplied by `scale(y)`."""
        fit = len(y) / 2 * np.log(self.scale(y) + _TINY)
        return np.asarray(fit - np.log(self.root.diagonal()).sum())

    def gradient(self, weights: Array, scale: float | Array = 1.0) -> Array:
        """Of one output's `misfit` by K (5.9), (n, n); given its `scale`, of `scaled_misfit`."""
        return np.asarray(self.root.T @ self.root - np.outer(weights, weights / scale)) / 2
