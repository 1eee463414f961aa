"""A Fourier expansion of the loss that finds its own scale, sigma and ridge."""

import math

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.done.options import DoneOptions, by_axis
from tunekit.models.fourier import FourierExpansion
from tunekit.models.spectrum import draw_from_table, likeliest_sigma, usual_sigma
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_MOST_POINTS_FOR_SIGMA = 250
_SETTLED = 500  # results, after which hyper-parameters are seldom worth choosing again
_LARGEST_VALUE = 1e9  # in standard units; keeps squares finite


class LossModel(Saved):
    """Takes points (..., dim) of the space. Its `expansion` has [-1, 1]^d and standard units."""

    def __init__(self, options: DoneOptions, names: list[str], rng: Generator) -> None:
        dim = len(names)
        features = options.features or min(200 * dim, 1000)
        self._draws = rng.standard_normal((features, dim))
        self._phases = rng.uniform(0, 2 * np.pi, features)
        self._given_ridge = options.ridge
        self._given_sigma = by_axis(options.sigma, names, np.full(dim, np.nan))
        for name, table in options.spectrum.items():
            axis = names.index(name)
            drawn = draw_from_table(np.array(table), features, rng)
            self._given_sigma[axis] = np.sqrt(np.mean(drawn**2))
            self._draws[:, axis] = drawn / self._given_sigma[axis]
        self._learned_sigma = np.full(dim, usual_sigma(dim))
        self.offset, self.scale = 0.0, 0.0
        self.next_fit = 1
        """The number of results at which to `fit` again. Its growth keeps the mean cost level."""
        self.expansion = FourierExpansion(self._draws * self.sigma, self._phases, 1.0)

    @property
    def sigma(self) -> Array:
        return np.where(np.isnan(self._given_sigma), self._learned_sigma, self._given_sigma)

    def fit(self, x: Array, loss: Array, rng: Generator) -> None:
        """Choose what the options leave open, and build the expansion from all results."""
        self.offset = float(np.sum(loss / len(loss))) if np.ptp(loss) else float(loss[0])
        self.scale = float(np.max(np.abs(loss - self.offset)))
        x, y = 2 * x - 1, self._standard(loss)
        if self.scale and np.isnan(self._given_sigma).any():
            some = rng.permutation(len(y))[:_MOST_POINTS_FOR_SIGMA]
            if y[some].any():
                self._learned_sigma = likeliest_sigma(x[some], y[some], self._learned_sigma)
        self.expansion = FourierExpansion.fitted(
            self._draws * self.sigma, self._phases, self._given_ridge, x, y
        )
        self.next_fit = math.ceil(len(y) * (1.2 if len(y) < _SETTLED else 3))

    def is_stale(self, loss: float) -> bool:
        """Whether this result calls for a `fit`: one is due, or it is the first that differs."""
        return self.expansion.count + 1 >= self.next_fit or (not self.scale and loss != self.offset)

    def update(self, x: Array, loss: float) -> None:
        self.expansion.update(2 * x - 1, float(self._standard(np.array(loss))))

    def predict(self, x: Array) -> Array:
        return self.offset + self.scale * self.expansion(2 * x - 1)

    def cosines(self, x: Array) -> Array:
        return self.expansion.cosines(2 * x - 1)

    def curvature(self, x: Array) -> Array:
        return self.expansion.curvature(2 * x - 1)

    def descend(self, x: Array) -> Array:
        return (self.expansion.descend(2 * x - 1) + 1) / 2

    def lowest(self, points: Array) -> Array:
        return np.array(points[np.argmin(self.expansion(2 * points - 1))])

    def _standard(self, loss: Array) -> Array:
        scale = self.scale or 1.0
        limit = _LARGEST_VALUE * scale
        return np.asarray(np.clip(loss - self.offset, -limit, limit) / scale)
