"""Regression on Gaussian radial basis functions.

Equation numbers are those of Vogel and Wilke, "Spatially distributed statistical significance
approach for real parameter tuning with restricted budgets".
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import svd

from tunekit.problem.space import Array, Space

# Wide Gaussians are nearly dependent. Directions weaker than this hold only rounding error.
_LEAST_DAMPING = 1e-9
_DAMPINGS = np.geomspace(_LEAST_DAMPING, 10, 41)


@dataclass(frozen=True)
class RadialBasis:
    """exp(-shape r^2) round each of the `centres` (k, dim): from points (n, dim) to (n, k)."""

    centres: Array
    shape: float
    space: Space

    @classmethod
    def around(cls, centres: Array, space: Space, ratio: float) -> "RadialBasis":
        """With a shape of `ratio` times the mean distance between the centres (section 3.2.3)."""
        distances = space.distances(centres, centres)
        mean = float(distances.sum()) / max(len(centres) * (len(centres) - 1), 1)
        return cls(centres, ratio * (mean or 1.0), space)

    def __call__(self, x: Array) -> Array:
        return np.exp(-self.shape * self.space.squared_distances(x, self.centres))


class RadialFit:
    """The least-squares weights (17) and a constant, by a singular value decomposition."""

    def __init__(self, basis: RadialBasis, x: Array, y: Array) -> None:
        self.basis = basis
        self._level, self._scale = float(y.mean()), float(y.std()) or 1.0
        self._y, terms = (y - self._level) / self._scale, basis(x)
        self._mean_terms = terms.mean(axis=0)
        self._left, strengths, right = svd(
            terms - self._mean_terms, full_matrices=False, lapack_driver="gesvd"
        )
        top = max(float(strengths[0]), 1e-6)
        self._strengths, self._parts = strengths / top, self._y @ self._left
        damped = self._strengths / (self._strengths**2 + _LEAST_DAMPING**2)
        self._weights = (damped * self._parts) @ right / top
        self._kept = damped * self._strengths

    def __call__(self, x: Array) -> Array:
        standard = (self.basis(x) - self._mean_terms) @ self._weights
        return np.asarray(self._level + self._scale * standard)

    def standard_value_and_gradient(self, x: Array) -> tuple[Array, Array]:
        """Of the fit (10), (n,) and (n, dim), in the data's standard deviations. 0 on choices."""
        terms = self.basis(x)
        pulls = terms * self._weights
        towards = pulls @ self.basis.centres - pulls.sum(axis=1)[:, None] * x
        gradient = 2 * self.basis.shape * towards * ~self.basis.space.unordered
        return (terms - self._mean_terms) @ self._weights, gradient

    def held_out_error(self) -> float:
        """The leave-one-out mean square error over the data's variance. It needs no new fits."""
        residuals = self._y - self._left @ (self._kept * self._parts)
        leverages = self._left**2 @ self._kept + 1 / len(self._y)
        return float(np.mean((residuals / np.maximum(1 - leverages, 1e-9)) ** 2))

    def misfit(self) -> float:
        """How badly the basis explains the data: -2 times the log evidence, less a constant.

        Weights and noise are taken as Gaussian, with the sizes that suit the data best.
        """
        y, parts = self._y, self._parts
        left_over = 1 / (1 + (self._strengths / _DAMPINGS[:, None]) ** 2)
        misfit = left_over @ parts**2 + max(float(y @ y - parts @ parts), 1e-14)
        return float(((len(y) - 1) * np.log(misfit) - np.log(left_over).sum(axis=1)).min())
