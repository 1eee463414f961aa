"""A Fourier expansion of the loss that finds its own scale, sigma and ridge."""

import math

import numpy as np
from numpy.random import Generator
from scipy.optimize import Bounds, minimize

from tunekit.algorithms.done.options import DoneOptions, by_axis
from tunekit.models.fourier import FourierExpansion
from tunekit.models.spectrum import draw_from_table, likeliest_sigma, usual_sigma
from tunekit.problem.problem import Problem
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_MOST_POINTS_FOR_SIGMA = 250
_SETTLED = 500  # results, after which hyper-parameters are seldom worth choosing again
_LARGEST_VALUE = 1e9  # in standard units; keeps squares finite
_DESCENT = {"maxiter": 60, "ftol": 1e-12, "gtol": 1e-8}


class LossModel(Saved):
    """Takes points (..., dim) of the space. Its `expansion` has [-1, 1]^d and standard units.

    The outputs are the loss alone or, for `match`, the residuals: they are far smoother than their
    sum of squares, and a model of them cannot promise a loss below zero.
    """

    def __init__(self, problem: Problem, options: DoneOptions, rng: Generator) -> None:
        names, dim = problem.space.names, problem.space.dim
        self._squared = problem.residual_count > 0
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
        self._offset, self.scale = np.zeros(problem.residual_count or 1), 0.0
        self.next_fit = 1
        """The number of results at which to `fit` again. Its growth keeps the mean cost level."""
        self.expansion = FourierExpansion(
            self._draws * self.sigma, self._phases, 1, len(self._offset)
        )

    @property
    def sigma(self) -> Array:
        return np.where(np.isnan(self._given_sigma), self._learned_sigma, self._given_sigma)

    def fit(self, x: Array, outputs: Array, rng: Generator) -> None:
        """Choose what the options leave open, and build the expansion from all `outputs` (n, k)."""
        self._offset = outputs[0] + np.sum((outputs - outputs[0]) / len(outputs), axis=0)
        self.scale = float(np.max(np.abs(outputs - self._offset)))
        x, y = 2 * x - 1, self._standard(outputs)
        if self.scale and np.isnan(self._given_sigma).any():
            some = rng.permutation(len(y))[:_MOST_POINTS_FOR_SIGMA]
            if (widest := y[some, y.var(axis=0).argmax()]).any():
                self._learned_sigma = likeliest_sigma(x[some], widest, self._learned_sigma)
        self.expansion = FourierExpansion.fitted(
            self._draws * self.sigma, self._phases, self._given_ridge, x, y
        )
        self.next_fit = math.ceil(len(y) * (1.2 if len(y) < _SETTLED else 3))

    def is_stale(self, outputs: Array) -> bool:
        """Whether this result calls for a `fit`: one is due, or it is the first that differs."""
        differs = not self.scale and bool((outputs != self._offset).any())
        return differs or self.expansion.count + 1 >= self.next_fit

    def update(self, x: Array, outputs: Array) -> None:
        self.expansion.update(2 * x - 1, self._standard(outputs))

    def predict(self, x: Array, errors: float = 0.0) -> Array:
        """The loss (...), moved up by this many of its standard errors."""
        values, spread = self.scale * self.expansion(2 * x - 1) + self._offset, np.zeros(())
        if errors:
            noise = self.scale * np.linalg.norm(self.expansion.noise)
            spread = errors * noise * np.sqrt(self.expansion.leverage(2 * x - 1))
        if self._squared:
            return np.asarray(np.maximum(np.linalg.norm(values, axis=-1) + spread, 0) ** 2)
        return np.asarray(values[..., 0] + spread)

    def reach(self, x: Array) -> Array:
        """The step (dim,) from a minimum at `x` over which the loss rises by its own noise."""
        expansion, at = self.expansion, 2 * x - 1
        if self._squared:
            noise, bend = np.sum(expansion.noise**2), np.sum(expansion.slopes(at) ** 2, axis=1)
        else:
            noise, bend = expansion.noise[0], expansion.curvature(at)[:, 0] / 2
        return np.asarray(np.sqrt(noise / np.maximum(bend, 1e-12)))

    def descend(self, x: Array) -> Array:
        """A local minimum, by L-BFGS-B."""

        def cost(at: Array) -> tuple[float, Array]:
            values, slopes = self.expansion(at), self.expansion.slopes(at)
            if not self._squared:
                return values[0], slopes[:, 0]
            values += self._offset / self.scale
            return float(values @ values), 2 * slopes @ values

        found = minimize(cost, 2 * x - 1, jac=True, bounds=Bounds(-1, 1), options=_DESCENT)
        return np.asarray((found.x + 1) / 2)

    def lowest(self, points: Array) -> Array:
        return np.array(points[np.argmin(self.predict(points))])

    def _standard(self, outputs: Array) -> Array:
        scale = self.scale or 1.0
        limit = _LARGEST_VALUE * scale
        return np.asarray(np.clip(outputs - self._offset, -limit, limit) / scale)
