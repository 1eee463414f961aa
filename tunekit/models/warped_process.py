"""A Gaussian process for exact results that learns how logarithmic each input and the output are.

Designs follow power laws, which are nearly flat on such scales. With w the bent features and r the
distance between two of them in length scales, the covariance of the bent results is
exp(-r^2 / 2) + rough matern52(sharpness r^2) + trend w . w' + 1, times the likeliest factor.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from tunekit.models.kernel import matern52, squared_distances, squared_exponential
from tunekit.models.model import Model, Posterior
from tunekit.models.solve import Solve
from tunekit.problem.space import Array, Space

# For the logs of rough, sharpness, trend and noise: a normal prior's mean and width, and limits.
_SCALARS = np.array([[-2, 4, -20, 8], [0.5, 1.5, -3, 7], [-1, 3, -15, 8], [-16, 5, -25, 0]])
_LENGTH_WIDTH, _INPUT_BEND_WIDTH, _OUTPUT_BEND_WIDTH = 1.0, 0.8, 1.5
_MOST_INPUT_BEND, _MOST_OUTPUT_BEND = 6.0, 30.0
_FREEDOM = 4
"""The priors are Student's t, whose tails let the results ask for an idle axis or a sharp bend."""
_GROWTH_BEFORE_FIT, _EVALUATIONS, _MOST_FITTED = 0.1, 25, 120  # bound the CPU time
_SHARPEST = 20
"""The output's bend begins no nearer to an end than this part of the median's distance from it."""
_NUDGE, _JITTER, _TIE = 1e-4, 1e-12, 1e-13


def _bent(u: Array, bend: Array | float) -> Array:
    """log(1 + (e^bend - 1) u) / bend, which maps 0 to 1 onto itself. Its slope falls by e^bend."""
    bend = _nonzero(bend)
    return np.asarray(np.log(1 - u + np.exp(bend) * u) / bend)


def _nonzero(bend: Array | float) -> Array:
    return np.where(np.abs(bend) < 1e-7, 1e-7, bend)


@dataclass(frozen=True)
class _Scale:
    """Bends the results between `low` and `low + span`, and goes straight on beyond them."""

    low: float
    span: float
    bend: float

    def __call__(self, y: Array) -> Array:
        inside = np.clip(u := (y - self.low) / self.span, 0, 1)
        return np.asarray(_bent(inside, self.bend) + (u - inside) * self.slope(inside))

    def inverse(self, latent: Array) -> Array:
        inside, bend = np.clip(latent, 0, 1), _nonzero(self.bend)
        u = np.expm1(bend * inside) / np.expm1(bend)
        return np.asarray(self.low + self.span * (u + (latent - inside) / self.slope(u)))

    def slope(self, u: Array) -> Array:
        bend = _nonzero(self.bend)
        return np.asarray(np.expm1(bend) / bend / (1 - u + np.exp(bend) * u))


class _Kernel:
    """`logs` has the four scalars, the output's bend, each axis's length, and the inputs' bends."""

    def __init__(self, logs: Array, axes: NDArray[np.intp]) -> None:
        self.rough, self.sharpness, self.trend, self.noise = np.exp(logs[:4])
        self.lengths, self.bends = np.exp(logs[5 + axes]), logs[6 + axes.max() :]

    def place(self, x: Array, nudge: float = 0.0) -> Array:
        """From features to w."""
        w, ordered = x - 0.5, len(self.bends)
        w[:, :ordered] = _bent(x[:, :ordered], self.bends + nudge) - 0.5
        return w

    def covariance(self, a: Array, b: Array) -> Array:
        squared = squared_distances(a / self.lengths, b / self.lengths)
        rough = self.rough * matern52(self.sharpness * squared)[0]
        return np.asarray(np.exp(-squared / 2) + rough + self.trend * a @ b.T + 1)

    def variance(self, w: Array) -> Array:
        return np.asarray(2 + self.rough + self.trend * (w * w).sum(axis=1))


class WarpedProcess(Model):
    """The hyperparameters, which are fitted again when the results have grown or widened."""

    def __init__(self, space: Space) -> None:
        self._axes, dim, ordered = space.feature_axes, space.dim, int((~space.unordered).sum())
        length = np.log(0.5 * np.sqrt(dim))
        rows = [
            *_SCALARS,
            [0, _OUTPUT_BEND_WIDTH, -_MOST_OUTPUT_BEND, _MOST_OUTPUT_BEND],
            *[[length, _LENGTH_WIDTH, -4, 7]] * dim,
            *[[0, _INPUT_BEND_WIDTH, -_MOST_INPUT_BEND, _MOST_INPUT_BEND]] * ordered,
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
        return WarpedPosterior(kernel, _Scale(low, span, self._logs[4]), x, y)

    def _widened(self, ends: tuple[float, float]) -> bool:
        """Whether the ends have moved so far that the output's bend means something else."""
        low, high = self._ends
        moved = _Scale(low, high - low, self._logs[4])(np.array(ends)) if high > low else None
        return moved is None or bool(np.ptp(moved) > 1.05)

    def _refit(self, x: Array, u: Array) -> None:
        usual, width, *limits = self._prior.T.copy()
        inner = _off_the_ends(u)
        middle = np.median(inner)
        limits[0][4], limits[1][4] = np.log((1 - middle) / _SHARPEST), np.log(_SHARPEST / middle)
        unit = np.minimum(width, 1.5)
        unit[5:] *= 0.5

        def cost(steps: Array) -> tuple[float, Array]:
            value, gradient = self._misfit(usual + unit * steps, x, u, inner)
            z, weight = unit * steps / width, (_FREEDOM + 1) / 2
            pull = 2 * weight * z / (_FREEDOM + z**2) / width
            return value + weight * np.log1p(z**2 / _FREEDOM).sum(), (gradient + pull) * unit

        bounds = np.column_stack([(limit - usual) / unit for limit in limits])
        options = {"maxfun": _EVALUATIONS, "ftol": 1e-4, "gtol": 0.05}
        start = (self._logs - usual) / unit
        self._logs = (
            usual + unit * minimize(cost, start, jac=True, bounds=bounds, options=options).x
        )

    def _misfit(self, logs: Array, x: Array, u: Array, inner: Array) -> tuple[float, Array]:
        """Minus the log likelihood of the results `u`, and its gradient. `by_v` is that by v."""
        kernel = _Kernel(logs, self._axes)
        w = kernel.place(x)
        z, products = w / kernel.lengths, w @ w.T
        squared = squared_distances(z, z)
        smooth, smooth_slope = squared_exponential(squared)
        rough, rough_slope = matern52(kernel.sharpness * squared)
        covariance = smooth + kernel.rough * rough + kernel.trend * products + 1
        solve = Solve(covariance, kernel.noise + _JITTER * covariance.diagonal())
        (y, jacobian), (nudged, nudged_jacobian) = (
            _seen(u, inner, logs[4] + by) for by in (0, _NUDGE)
        )
        weights, scale = solve.weights(y), solve.scale(y) + 1e-300

        pull = solve.gradient(weights, scale)
        by_rough = kernel.rough * kernel.sharpness * pull * rough_slope
        by_squared = pull * smooth_slope + by_rough
        by_z = 4 * (by_squared.sum(axis=1)[:, None] * z - by_squared @ z)
        by_w = by_z / kernel.lengths + 2 * kernel.trend * pull @ w
        by_bends = (by_w * (kernel.place(x, _NUDGE) - w)).sum(axis=0)[: len(kernel.bends)] / _NUDGE
        by_scalars = [
            kernel.rough * np.vdot(pull, rough),
            np.vdot(by_rough, squared),
            kernel.trend * np.vdot(pull, products),
            kernel.noise * pull.trace(),
            (weights @ (nudged - y) / scale - nudged_jacobian + jacobian) / _NUDGE,
        ]
        by_lengths = np.bincount(self._axes, -(by_z * z).sum(axis=0))
        return float(solve.scaled_misfit(y)) - jacobian, np.r_[by_scalars, by_lengths, by_bends]


def _seen(u: Array, inner: Array, bend: float) -> tuple[Array, float]:
    """The centred bent results, and the log of the bend's Jacobian."""
    y = _bent(u, bend)
    return y - y.mean(), float(np.log(_Scale(0, 1, bend).slope(inner)).sum())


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
