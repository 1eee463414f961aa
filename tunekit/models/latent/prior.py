"""The prior: a polynomial that is probably a bowl, plus a smooth process and a rough one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tunekit.models.kernel import length_gradient, matern32, squared_distances, squared_exponential
from tunekit.problem.space import Array

_LEAST_LEVEL_VARIANCE = 2.0
"""Of the constant term: enough for any level of standardised results or of log-odds."""
_OWN_VARIANCE = 0.25
"""That of one power's coefficient, beside the variance that all even powers share."""
ROUGH_LENGTH, SMOOTH_LENGTH, ROUGH, SMOOTH = range(4)
SHARED = 8
"""How many hyperparameters come before those of the axes."""


@dataclass(frozen=True)
class Points:
    """Rows `x` (n, features) of points, or of the centres of groups of points."""

    x: Array
    powers: Array
    """(n, 3 * ordered): the second to fourth of each centred axis; for a group, their means."""

    @classmethod
    def at(cls, x: Array, ordered: int) -> "Points":
        centred = 2 * x[:, :ordered] - 1
        squares = centred * centred
        return cls(x, np.concatenate([squares, squares * centred, squares * squares], axis=1))


class Prior:
    """f = polynomial + smooth + rough. With u the centred features, each times its axis's stretch,

        k(u, u') = level + linear u.u' + product (u.u')^2 + the powers' + SE + Matern 3/2.

    `logs` holds the logarithms of the rough and smooth lengths; of the standard deviations of the
    rough, smooth, linear, product, square and wall terms; and of each stretch. Walls are the third
    and fourth powers of one axis, which let a bowl be lopsided. `axes` is `Space.feature_axes`,
    of which the first `ordered` are not choices.
    """

    def __init__(self, logs: Array, axes: NDArray[np.int_], ordered: int) -> None:
        dim = axes.max() + 1
        length, smooth_length, rough, smooth, linear, product, square, wall = np.exp(logs[:SHARED])
        self._axes, self.ordered = axes, ordered
        self._stretch = np.exp(logs[SHARED + axes])
        self._centre = 1.0 * (np.arange(len(axes)) < ordered)
        self.lengths = length / self._stretch
        self._rough, self._smooth = rough**2, smooth**2
        self._smooth_rate = (length / smooth_length) ** 2
        self._level, self._linear, self._product = linear**2, linear**2 / dim, product**2 / dim**2
        curvature = self._stretch[:ordered] ** 2 / np.sqrt(dim)
        self._sizes = np.outer([square, wall, wall], curvature).ravel()
        """The unit of each power's coefficient."""
        self._usual = np.repeat([1.0, 0.0, 1.0], ordered)
        """The mean of each power's coefficient. All of them also vary together by this much."""

    def mean(self, points: Points) -> Array:
        return np.asarray((points.powers * self._sizes) @ self._usual)

    def variance(self, points: Points) -> Array:
        powers = points.powers * self._sizes
        curved = (self._mixed(powers) * powers).sum(axis=1)
        flat = self._trend((self._centred(points.x) ** 2).sum(axis=1))
        return np.asarray(self._rough + self._smooth + flat + curved)

    def covariance(self, a: Points, b: Points) -> Array:
        squared = squared_distances(a.x / self.lengths, b.x / self.lengths)
        total = self._rough * matern32(squared)[0]
        total += self._smooth * squared_exponential(self._smooth_rate * squared)[0]
        total += self._trend(self._centred(a.x) @ self._centred(b.x).T)
        total += self._mixed(a.powers * self._sizes) @ (b.powers * self._sizes).T
        return np.asarray(total)

    def gradient(self, points: Points, by_covariance: Array, by_mean: Array) -> Array:
        """The gradient by `logs` of a function with these, (n, n) and (n,), by the moments."""
        scaled = points.x / self.lengths
        squared = squared_distances(scaled, scaled)
        rough, rough_slope = matern32(squared)
        smooth, smooth_slope = squared_exponential(self._smooth_rate * squared)
        by_smooth = self._smooth * self._smooth_rate * by_covariance * smooth_slope
        by_lengths = length_gradient(scaled, self._rough * by_covariance * rough_slope + by_smooth)
        by_smooth_length = -2 * np.vdot(by_smooth, squared)

        u, powers = self._centred(points.x), points.powers * self._sizes
        linear = self._linear * (u * (by_covariance @ u)).sum(axis=0)
        product = self._product * (u * ((by_covariance * (u @ u.T)) @ u)).sum(axis=0)
        by_powers = 2 * by_covariance @ self._mixed(powers) + np.outer(by_mean, self._usual)
        by_sizes = (powers * by_powers).sum(axis=0).reshape(3, -1)

        by_stretch = 2 * linear + 4 * product - by_lengths
        by_stretch[: self.ordered] += 2 * by_sizes.sum(axis=0)
        shared = [
            by_lengths.sum() - by_smooth_length,
            by_smooth_length,
            2 * self._rough * np.vdot(by_covariance, rough),
            2 * self._smooth * np.vdot(by_covariance, smooth),
            2 * (linear.sum() + self._level * by_covariance.sum()),
            2 * product.sum(),
            by_sizes[0].sum(),
            by_sizes[1:].sum(),
        ]
        return np.concatenate([shared, np.bincount(self._axes, by_stretch)])

    def _trend(self, dots: Array) -> Array:
        level = _LEAST_LEVEL_VARIANCE + self._level
        return np.asarray(level + dots * (self._linear + self._product * dots))

    def _centred(self, x: Array) -> Array:
        return np.asarray((2 * x - self._centre) * self._stretch)

    def _mixed(self, powers: Array) -> Array:
        """Times the covariance of the coefficients."""
        return np.asarray(_OWN_VARIANCE * powers + (powers @ self._usual)[:, None] * self._usual)
