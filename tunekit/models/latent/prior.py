"""The prior: a polynomial that is probably a bowl, plus a smooth process and a rough one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tunekit.models.gaussian_process import RoughMatern
from tunekit.problem.space import Array

_LEAST_LEVEL_VARIANCE = 2.0
_OWN_VARIANCE = 0.25
"""That of one power's coefficient, beside the variance that all even powers share."""
_CHOICE_DISTANCE = 0.25
"""Between the values of a choice, as a share of a range: they share most of their shape."""
ROUGH_LENGTH, SMOOTH_LENGTH, ROUGH, SMOOTH = range(4)
SHARED = 8
"""How many hyper-parameters come before those of the axes."""


@dataclass(frozen=True)
class Points:
    """Rows of points, or of the centres of groups of points."""

    x: Array
    powers: Array
    """The second, third and fourth of each centred, ordered axis; for a group, their means."""

    @classmethod
    def at(cls, x: Array, unordered: NDArray[np.bool_]) -> "Points":
        centred = 2 * x[:, ~unordered] - 1
        squares = centred * centred
        return cls(x, np.concatenate([squares, squares * centred, squares * squares], axis=1))


class Prior:
    """`logs` holds the logarithms of the rough and smooth lengths; of the standard deviations of
    the rough, smooth, linear, product, square and wall terms; and of each axis's stretch, which all
    terms share. Walls are the third and fourth powers of one axis, which let a bowl be lopsided.

    `choices` is the number of values on each unordered axis, and 0 on the others.
    """

    def __init__(self, logs: Array, choices: NDArray[np.int_]) -> None:
        dim = len(choices)
        length, smooth_length, rough, smooth, linear, product, square, wall = np.exp(logs[:SHARED])
        self._stretch = np.exp(logs[SHARED : SHARED + dim])
        lengths = length / self._stretch / np.where(choices, _CHOICE_DISTANCE, 1.0)
        self.matern = RoughMatern(lengths, rough**2, choices > 0)
        self._smooth, self._smooth_rate = smooth**2, (length / smooth_length) ** 2
        self._linear, self._product = linear**2 / dim, product**2 / dim**2
        self._level = linear**2
        self._choices = choices
        self._ordered, self._unordered = np.flatnonzero(choices == 0), np.flatnonzero(choices)
        stretch = self._stretch[self._ordered]
        walls = wall * stretch**2
        self._sizes = np.concatenate([square * stretch**2, walls, walls]) / np.sqrt(dim)
        """The unit of each power's coefficient."""
        self._usual = np.repeat([1.0, 0.0, 1.0], len(stretch))
        """The mean of each power's coefficient. All of them also vary together by this much."""

    def mean(self, points: Points) -> Array:
        return np.asarray((points.powers * self._sizes) @ self._usual)

    def variance(self, points: Points) -> Array:
        powers = points.powers * self._sizes
        curved = _OWN_VARIANCE * (powers**2).sum(axis=1) + (powers @ self._usual) ** 2
        flat = self._trend((self._places(points.x) ** 2).sum(axis=1))
        return np.asarray(self.matern.variance + self._smooth + flat + curved)

    def covariance(self, a: Points, b: Points) -> Array:
        squared = self.matern.squared_distances(a.x, b.x)
        total = self.matern.value(squared)
        total += self._smooth_value(squared)
        total += self._trend(self._places(a.x) @ self._places(b.x).T)
        total += self._mixed(a.powers * self._sizes) @ (b.powers * self._sizes).T
        return total

    def gradient(self, points: Points, by_covariance: Array, by_mean: Array) -> Array:
        """The gradient by `logs` of a function with these gradients by the moments there."""
        x = points.x
        squared = self.matern.squared_distances(x, x)
        rough = np.vdot(by_covariance, self.matern.value(squared))
        smooth = by_covariance * self._smooth_value(squared)
        slopes = by_covariance * self.matern.slope(squared) + self._smooth_rate * smooth
        by_lengths = self.matern.length_gradient(x, slopes)
        by_smooth_length = self._smooth_rate * np.vdot(smooth, squared)

        places, powers = self._places(x), points.powers * self._sizes
        linear = self._linear * (places * (by_covariance @ places)).sum(axis=0)
        weighted = by_covariance * (places @ places.T)
        product = self._product * (places * (weighted @ places)).sum(axis=0)
        by_powers = 2 * by_covariance @ self._mixed(powers) + np.outer(by_mean, self._usual)
        by_sizes = (powers * by_powers).sum(axis=0).reshape(3, -1)

        axes = np.r_[self._ordered, np.repeat(np.arange(len(self._choices)), self._choices)]
        by_stretch = np.bincount(axes, 2 * linear + 4 * product) - by_lengths
        by_stretch[self._ordered] += 2 * by_sizes.sum(axis=0)
        level = self._level * by_covariance.sum()
        lengths = [by_lengths.sum() - by_smooth_length, by_smooth_length]
        variances = np.array([rough, smooth.sum(), linear.sum() + level, product.sum()])
        curves = [by_sizes[0].sum(), by_sizes[1:].sum()]
        return np.concatenate([lengths, 2 * variances, curves, by_stretch])

    def _smooth_value(self, squared: Array) -> Array:
        return np.asarray(self._smooth * np.exp(-self._smooth_rate / 2 * squared))  # (4.9)

    def _trend(self, dots: Array) -> Array:
        level = _LEAST_LEVEL_VARIANCE + self._level
        return np.asarray(level + dots * (self._linear + self._product * dots))

    def _places(self, x: Array) -> Array:
        """Centred and stretched, with a column for each value of a choice."""
        places = ((2 * x - 1) * self._stretch)[:, self._ordered]
        for axis in self._unordered:
            count = self._choices[axis]
            chosen = np.minimum(x[:, axis, None] * count, count - 1).astype(int) == np.arange(count)
            places = np.hstack([places, chosen * self._stretch[axis]])
        return places

    def _mixed(self, powers: Array) -> Array:
        """Times the covariance of the coefficients."""
        return np.asarray(_OWN_VARIANCE * powers + (powers @ self._usual)[:, None] * self._usual)
