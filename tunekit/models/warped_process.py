"""A Gaussian process for one exact output over the whole space, on bent scales (see `bends`).

With w the bent features, p = w . w', and r their distance in length scales, the covariance is
exp(-r^2 / 2) + rough matern52(sharpness r^2) + trend p + bowl p^2 + 1, times the likeliest factor.
`responses` is centred on one run, for steps from it; this one has no centre, as a front has none.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from tunekit.models.bends import MOST_BEND, bend_inputs, unbend_inputs
from tunekit.models.kernel import matern52, squared_distances, squared_exponential
from tunekit.models.model import Model, Posterior
from tunekit.models.solve import Solve
from tunekit.problem.space import Array, Space

# For the logs of rough, sharpness, trend, bowl and noise: a prior's centre and width, and limits.
_SCALARS = [[-2, 4, -20, 8], [0.5, 1.5, -3, 7], [-1, 3, -15, 8], [-1, 3, -15, 10], [-16, 5, -25, 0]]
_BEND = len(_SCALARS)
"""Where the output's bend stands among the hyperparameters."""
_USUAL_LENGTH = 0.5
"""Over the root of the dimension, as distances in the cube grow so."""
_LENGTH_WIDTH, _INPUT_BEND_WIDTH, _OUTPUT_BEND_WIDTH = 1.0, 0.8, 1.5
_FREEDOM = 4
"""The priors are Student's t, whose tails let the results ask for an idle axis or a sharp bend."""
_GROWTH_BEFORE_FIT, _MOST_FITTED = 0.1, 120  # bound the CPU time, as does the next
_SOLVER = {"maxfun": 25, "ftol": 1e-4, "gtol": 0.05}
_WIDENING_BEFORE_FIT = 1.05
_SHARPEST, _MOST_OUTPUT_BEND = 20, 25
"""The output's bend begins no nearer to an end than this part of the median's distance from it."""
_NUDGE, _JITTER, _TIE = 1e-4, 1e-12, 1e-13


@dataclass(frozen=True)
class _Scale:
    """Bends the results between `low` and `low + span`, and goes straight on beyond them.

    So a run can always beat the best one, however sharp the bend.
    """

    low: float
    span: float
    bend: Array

    def __call__(self, y: Array) -> Array:
        inside = np.clip(u := (y - self.low) / self.span, 0, 1)
        bent, slope = bend_inputs(inside, self.bend)
        return np.asarray(bent + (u - inside) * slope)

    def inverse(self, latent: Array) -> Array:
        u = unbend_inputs(inside := np.clip(latent, 0, 1), self.bend)
        beyond = (latent - inside) / bend_inputs(u, self.bend)[1]
        return np.asarray(self.low + self.span * (u + beyond))


class _Kernel:
    """`logs` has the scalars, the output's bend, each axis's length, and the inputs' bends."""

    def __init__(self, logs: Array, axes: NDArray[np.intp]) -> None:
        self.rough, self.sharpness, self.trend, self.bowl, self.noise = np.exp(logs[:_BEND])
        lengths, self.bends = np.split(logs[_BEND + 1 :], [axes.max() + 1])
        self.lengths = np.exp(lengths[axes])

    def place(self, x: Array, nudge: float = 0.0) -> Array:
        """From features to w."""
        w, ordered = x - 0.5, len(self.bends)
        w[:, :ordered] = bend_inputs(x[:, :ordered], self.bends + nudge)[0] - 0.5
        return w

    def polynomial(self, products: Array) -> Array:
        return np.asarray(1 + products * (self.trend + self.bowl * products))

    def covariance(self, a: Array, b: Array) -> Array:
        squared = squared_distances(a / self.lengths, b / self.lengths)
        rough = self.rough * matern52(self.sharpness * squared)[0]
        return np.asarray(np.exp(-squared / 2) + rough + self.polynomial(a @ b.T))

    def variance(self, w: Array) -> Array:
        return np.asarray(1 + self.rough + self.polynomial((w * w).sum(axis=1)))


class WarpedProcess(Model):
    """The hyperparameters, which are fitted again when the results have grown or widened."""

    def __init__(self, space: Space) -> None:
        self._axes, dim, ordered = space.feature_axes, space.dim, int((~space.unordered).sum())
        rows = [
            *_SCALARS,
            [0, _OUTPUT_BEND_WIDTH, -_MOST_OUTPUT_BEND, _MOST_OUTPUT_BEND],
            *[[np.log(_USUAL_LENGTH * np.sqrt(dim)), _LENGTH_WIDTH, -4, 7]] * dim,
            *[[0, _INPUT_BEND_WIDTH, -MOST_BEND, MOST_BEND]] * ordered,
        ]
        self._prior = np.array(rows)
        self._logs = self._prior[:, 0].copy()
        self._fitted, self._ends, self._unfitted = 0, (0.0, 0.0), 0

    def fit(self, x: Array, y: Array) -> "WarpedPosterior":
        low, high = ends = float(y.min()), float(y.max())
        span = high - low or abs(low) or 1.0
        self._unfitted += 1
        due = max(len(y) - self._fitted, self._unfitted) >= _GROWTH_BEFORE_FIT * len(y)
        if high > low and (due or self._widened(ends)):
            rows = np.linspace(0, len(y) - 1, min(len(y), _MOST_FITTED)).round().astype(int)
            self._refit(x[rows], (y[rows] - low) / span)
            self._fitted, self._ends, self._unfitted = len(y), ends, 0
        kernel = _Kernel(self._logs, self._axes)
        return WarpedPosterior(kernel, _Scale(low, span, self._logs[_BEND]), x, y)

    def _widened(self, ends: tuple[float, float]) -> bool:
        """Whether the ends have moved so far that the output's bend means something else."""
        low, high = self._ends
        moved = _Scale(low, high - low, self._logs[_BEND])(np.array(ends)) if high > low else None
        return moved is None or bool(np.ptp(moved) > _WIDENING_BEFORE_FIT)

    def _refit(self, x: Array, u: Array) -> None:
        """`u` (n,) are the results, from 0 to 1."""
        usual, width, low, high = self._prior.T.copy()
        middle = np.median(inner := _off_the_ends(u))
        low[_BEND] = max(low[_BEND], np.log((1 - middle) / _SHARPEST))
        high[_BEND] = min(high[_BEND], np.log(_SHARPEST / middle))
        # The solver's units: the evidence is steepest along the lengths and the inputs' bends.
        unit = np.minimum(width, 1.5)
        unit[_BEND + 1 :] /= 2

        def cost(steps: Array) -> tuple[float, Array]:
            value, gradient = self._misfit(usual + unit * steps, x, u, inner)
            z, weight = unit * steps / width, (_FREEDOM + 1) / 2
            pull = 2 * weight * z / (_FREEDOM + z**2) / width
            return value + weight * np.log1p(z**2 / _FREEDOM).sum(), (gradient + pull) * unit

        start, *limits = (np.array([self._logs, low, high]) - usual) / unit
        found = minimize(cost, start, jac=True, bounds=np.transpose(limits), options=_SOLVER)
        self._logs = usual + unit * found.x

    def _misfit(self, logs: Array, x: Array, u: Array, inner: Array) -> tuple[float, Array]:
        """Minus the log likelihood of the results `u`, and its gradient. `by_v` is that by v."""
        kernel = _Kernel(logs, self._axes)
        w = kernel.place(x)
        z, products = w / kernel.lengths, w @ w.T
        squared = squared_distances(z, z)
        smooth, smooth_slope = squared_exponential(squared)
        rough, rough_slope = matern52(kernel.sharpness * squared)
        covariance = smooth + kernel.rough * rough + kernel.polynomial(products)
        solve = Solve(covariance, kernel.noise + _JITTER * covariance.diagonal())
        y, jacobian = _seen(u, inner, logs[_BEND])
        nudged, nudged_jacobian = _seen(u, inner, logs[_BEND] + _NUDGE)
        weights, scale = solve.weights(y), solve.scale(y) + 1e-300

        pull = solve.gradient(weights, scale)
        by_rough = kernel.rough * kernel.sharpness * pull * rough_slope
        by_squared = pull * smooth_slope + by_rough
        by_z = 4 * (by_squared.sum(axis=1)[:, None] * z - by_squared @ z)
        by_products = pull * (kernel.trend + 2 * kernel.bowl * products)
        by_w = by_z / kernel.lengths + 2 * by_products @ w
        by_bends = (by_w * (kernel.place(x, _NUDGE) - w)).sum(axis=0)[: len(kernel.bends)] / _NUDGE
        by_scalars = [
            kernel.rough * np.vdot(pull, rough),
            np.vdot(by_rough, squared),
            kernel.trend * np.vdot(pull, products),
            kernel.bowl * np.vdot(pull, products**2),
            kernel.noise * pull.trace(),
            (weights @ (nudged - y) / scale - nudged_jacobian + jacobian) / _NUDGE,
        ]
        by_lengths = np.bincount(self._axes, -(by_z * z).sum(axis=0))
        return float(solve.scaled_misfit(y)) - jacobian, np.r_[by_scalars, by_lengths, by_bends]


def _seen(u: Array, inner: Array, bend: Array) -> tuple[Array, float]:
    """The centred bent results, and the log of the bend's Jacobian."""
    y = bend_inputs(u, bend)[0]
    return y - y.mean(), float(np.log(bend_inputs(inner, bend)[1]).sum())


def _off_the_ends(u: Array) -> Array:
    """For the Jacobian: at the very ends a sharp bend would have any density that it liked."""
    inside = (u > _TIE) & (u < 1 - _TIE)
    if not inside.any():
        return np.full(len(u), 0.5)
    moved = np.where(inside, u, np.median(u[inside]))
    moved[[u.argmin(), u.argmax()]] = u[inside].min(), u[inside].max()
    return moved


class WarpedPosterior(Posterior):
    """The belief about the bent results, which span 0 to 1."""

    def __init__(self, kernel: _Kernel, scale: _Scale, x: Array, y: Array) -> None:
        self._kernel, self.latent = kernel, scale
        self._condition(kernel.place(x))
        self._level = float((seen := scale(y)).mean())
        self._weights = self._solve.weights(seen - self._level)
        # Results that are all alike leave it open what happens elsewhere.
        self._factor = float(self._solve.scale(seen - self._level)) or 0.1

    def _condition(self, w: Array) -> None:
        self._w, covariance = w, self._kernel.covariance(w, w)
        self._solve = Solve(covariance, self._kernel.noise + _JITTER * covariance.diagonal())

    def marginal(self, x: Array) -> tuple[Array, Array]:
        w = self._kernel.place(x)
        cross, prior = self._kernel.covariance(w, self._w), self._kernel.variance(w)
        variance = self._factor * self._solve.variance(cross, prior, _JITTER)
        return self._level + cross @ self._weights, variance

    def with_pending(self, x: Array) -> "WarpedPosterior":
        after = copy(self)
        if len(x):
            after._condition(np.vstack([self._w, self._kernel.place(x)]))
            after._weights = np.append(self._weights, np.zeros(len(x)))
        return after

    def output(self, latent: Array) -> Array:
        return self.latent.inverse(latent)
