"""A Gaussian process with a quadratic trend that learns the rotation and stretch of its inputs.

In the coordinates z = (x - origin) @ metric, the covariance of the warped losses is
k(sharpness |z - z'|^2) + trend (1 + z . z')^2 + axial sum_i u_i^2 u'_i^2 + 1. Here k blends
a smooth and a rough kernel, and u is stretched but not turned: curvature along the axes takes few
runs to learn. The noise is floor + relative h^2 at a height h. Inputs and outputs are rescaled for
each fit, so it works alike at every magnification.
"""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from tunekit.models.kernel import matern52, squared_distances, squared_exponential
from tunekit.models.model import Model, Posterior
from tunekit.models.solve import Solve
from tunekit.models.warps import Warp
from tunekit.problem.space import Array

_JITTER = 1e-12
# For the logs of the scalars, then the warp's power: a normal prior, limits,
# and a step that changes the likelihood by about 1, so that a few steps of L-BFGS suffice.
_PRIOR_MEAN, _PRIOR_WIDTH, _LOW, _HIGH, _STEP = np.array(
    [
        [0, 2, -6, 8, 0.5],  # sharpness
        [-1, 4, -14, 6, 1.5],  # the odds of roughness
        [0, 4, -8, 20, 1.0],  # trend
        [0, 4, -12, 24, 1.5],  # axial
        [-9, 5, -25, 2, 1.5],  # floor
        [-7, 4, -25, 2, 1.5],  # relative
        [1, 0.5, -1, 2, 0.15],  # power
    ]
).T
_SCALARS, _METRIC_STEP = len(_STEP), 0.15
_STRETCH_WIDTH, _TURN_WIDTH = 0.3, 0.4  # of the priors on the logs of the metric's factors
_MOST_LOG_FACTOR = 8  # keeps the metric far from singular
_EVALUATIONS = 4  # of the likelihood in a fit, which goes on where the last one stopped
_INERTIA = 0.1  # the cost of a change, by which the model remembers runs that have left it
_KNEE = 0.25  # the quantile of the losses above which the warp bends
_MOST_KNEES = 1e12  # a higher loss says no more than this one
_MOST_BEYOND = 6  # times the span of the losses seen: a warp makes higher predictions wild


def _soft_penalty(values: Array, width: float) -> tuple[float, Array]:
    """sum sqrt(1 + ((v - mean) / width)^2), whose tails let data ask for much; and its gradient."""
    centred = (values - values.mean()) / width
    root = np.sqrt(1 + centred**2)
    slope = centred / root / width
    return float(root.sum()), slope - slope.mean()


def _stationary(squared: Array, odds: float) -> tuple[Array, Array, Array]:
    """A blend of a smooth and a rough kernel; its derivatives by `squared` and by log `odds`."""
    share = odds / (1 + odds)
    (smooth, by_smooth), (rough, by_rough) = squared_exponential(squared), matern52(squared)
    extra = share * (rough - smooth)
    return smooth + extra, by_smooth + share * (by_rough - by_smooth), (1 - share) * extra


class MetricProcess(Model):
    """The hyperparameters, which each fit improves a little. metric = diag(e^stretch) turn."""

    def __init__(self, features: int) -> None:
        self.stretch, self.turn, self.scalars = np.zeros(features), np.eye(features), _PRIOR_MEAN

    @property
    def metric(self) -> Array:
        """Shape (features, features), with a determinant of about 1."""
        return np.asarray(np.exp(self.stretch)[:, None] * self.turn)

    def fit(self, x: Array, y: Array, effort: int = 1) -> "MetricPosterior":
        """The first run is the origin. The losses must not all be equal."""
        least = float(y.min())
        knee = float(np.quantile(y[y > least], _KNEE, method="lower")) - least
        warp = Warp(least, knee)
        y = np.minimum(y, least + _MOST_KNEES * knee)
        unit = np.sqrt((((x - x[0]) @ self.metric) ** 2).sum(axis=1).mean())
        misfit = _Misfit((x - x[0]) / unit, (y - least) / knee, self)
        most = effort * _EVALUATIONS - 1
        options = {"maxfun": most, "maxiter": most, "maxls": 4}
        found = minimize(misfit, np.zeros(misfit.size), (), "L-BFGS-B", True, options=options)
        new = misfit.changed(found.x)
        left, values, _ = np.linalg.svd(new.turn)
        self.stretch, logs = (
            np.clip(v - v.mean(), -_MOST_LOG_FACTOR, _MOST_LOG_FACTOR)
            for v in (new.stretch, np.log(values))
        )
        self.turn, self.scalars = left * np.exp(logs), new.scalars
        warp, scalars = replace(warp, power=new.scalars[-1]), np.exp(new.scalars[:-1])
        to_axes = np.linalg.inv(new.turn) / misfit.axial_unit
        return MetricPosterior(x, y, new.metric / unit, to_axes, warp, scalars, misfit.heights)


class _Misfit:
    """Minus the log posterior of a change to a model: of its scalars, stretch and turn."""

    def __init__(self, offsets: Array, excess: Array, model: MetricProcess) -> None:
        self.offsets, self.excess, self.model = offsets, excess, model
        self.dim, self.logs = offsets.shape[1], np.log1p(excess)
        self.upper = np.triu_indices(self.dim)
        self.size = _SCALARS + self.dim + len(self.upper[0])
        # Under a long, slanted metric a slight stretch of one input changes everything.
        leverage = np.sqrt((offsets**2).mean(axis=0) * (model.metric**2).sum(axis=1) * self.dim)
        self.stretch_step = _METRIC_STEP / np.maximum(leverage, 1)
        self.axial_unit = ((offsets * np.exp(model.stretch)) ** 4).sum(axis=1).mean() ** 0.25
        self.heights = (self.logs / (np.median(self.logs) or 1.0)) ** 2

    def changed(self, change: Array) -> MetricProcess:
        new, dim = copy(self.model), self.dim
        twist = np.zeros((dim, dim))
        twist[self.upper] = change[_SCALARS + dim :] * _METRIC_STEP / 2
        new.stretch = new.stretch + change[_SCALARS:][:dim] * self.stretch_step
        new.turn = new.turn + new.turn @ (twist + twist.T)
        new.scalars = np.clip(new.scalars + change[:_SCALARS] * _STEP, _LOW, _HIGH)
        return new

    def __call__(self, change: Array) -> tuple[float, Array]:
        """The value and its gradient. `by_v` is the gradient by v."""
        new = self.changed(change)
        stretched = self.offsets * np.exp(new.stretch)
        z = stretched @ new.turn
        sharpness, odds, trend, axial, floor, relative = np.exp(new.scalars[:-1])
        power, squares = new.scalars[-1], (stretched / self.axial_unit) ** 2
        squared, products = sharpness * squared_distances(z, z), 1 + z @ z.T
        covariance, slope, by_odds = _stationary(squared, odds)
        covariance += trend * products**2 + axial * squares @ squares.T + 1
        solve = Solve(covariance, floor + relative * self.heights + _JITTER * covariance.diagonal())
        y, nudged = Warp(power=np.array([[power], [power + 1e-6]]))(self.excess)
        weights, scale = solve.weights(y), solve.scale(y)

        by_covariance = solve.gradient(weights, scale)
        by_squared, by_products = by_covariance * slope, by_covariance * products
        by_z = 4 * sharpness * (by_squared.sum(axis=1)[:, None] * z - by_squared @ z)
        by_axial = axial * (by_covariance @ squares * squares).sum(axis=0)
        by_z += 4 * trend * by_products @ z
        away = (new.scalars - _PRIOR_MEAN) / _PRIOR_WIDTH
        by_scalars = away / _PRIOR_WIDTH + [
            np.vdot(by_squared, squared),
            np.vdot(by_covariance, by_odds),
            trend * np.vdot(by_products, products),
            by_axial.sum(),
            floor * by_covariance.trace(),
            relative * by_covariance.diagonal() @ self.heights,
            weights @ (nudged - y) / 1e-6 / scale - self.logs.sum(),
        ]
        by_scalars *= (new.scalars > _LOW) & (new.scalars < _HIGH) | (change[:_SCALARS] == 0)
        stretch_cost, by_stretch = _soft_penalty(new.stretch, _STRETCH_WIDTH)
        by_stretch += ((by_z @ new.turn.T) * stretched).sum(axis=0) + 4 * by_axial
        left, values, right = np.linalg.svd(new.turn)
        turn_cost, by_values = _soft_penalty(np.log(values), _TURN_WIDTH / self.dim**0.5)
        by_twist = self.model.turn.T @ (stretched.T @ by_z + (left * by_values / values) @ right)
        by_twist = (by_twist + by_twist.T)[self.upper] / 2
        gradient = [by_scalars * _STEP, by_stretch * self.stretch_step, by_twist * _METRIC_STEP]
        cost = solve.scaled_misfit(y) - power * self.logs.sum()  # the warp's Jacobian
        cost += stretch_cost + turn_cost + (away @ away + _INERTIA * change @ change) / 2
        return float(cost), np.concatenate(gradient) + _INERTIA * change


class MetricPosterior(Posterior):
    """The belief about the warped losses, of which the least is 0."""

    def __init__(
        self,
        x: Array,
        y: Array,
        metric: Array,
        to_axes: Array,
        warp: Warp,
        scalars: Array,
        heights: Array,
    ) -> None:
        self._origin, self.metric, self._warp = x[0], metric, warp
        self._sharpness, self._odds, self._trend, axial, floor, relative = scalars
        self._to_axes = to_axes * axial**0.25
        self._condition(self.place(x), floor + relative * heights)
        self._weights, self._scale = self._solve.weights(warp(y)), self._solve.scale(warp(y))
        self._highest = warp(y.max() + _MOST_BEYOND * np.ptp(y))

    def _condition(self, z: Array, noise: Array) -> None:
        self._z, self._noise, self._squares = z, noise, self._square(z)
        covariance = self._cross(z)
        self._solve = Solve(covariance, noise + _JITTER * covariance.diagonal())

    def _cross(self, z: Array) -> Array:
        smooth = _stationary(self._sharpness * squared_distances(z, self._z), self._odds)[0]
        trend = self._trend * (1 + z @ self._z.T) ** 2 + self._square(z) @ self._squares.T
        return np.asarray(smooth + trend + 1)

    def _square(self, z: Array) -> Array:
        """The terms (..., features) of the curvature along the axes."""
        return np.asarray((z @ self._to_axes) ** 2)

    def place(self, x: Array) -> Array:
        """From features to z."""
        return np.asarray((x - self._origin) @ self.metric)

    def marginal(self, x: Array) -> tuple[Array, Array]:
        z = self.place(x)
        cross, prior = self._cross(z), 2 + self._trend * (1 + (z**2).sum(axis=1)) ** 2
        prior += (self._square(z) ** 2).sum(axis=1)
        return cross @ self._weights, self._scale * self._solve.variance(cross, prior, _JITTER)

    def with_pending(self, x: Array) -> "MetricPosterior":
        after, zeros = copy(self), np.zeros(len(x))
        if len(x):
            after._condition(np.vstack([self._z, self.place(x)]), np.append(self._noise, zeros))
            after._weights = np.append(self._weights, zeros)
        return after

    def slopes(self, z: Array) -> tuple[float, float, Array, Array]:
        """The mean and standard deviation at one `z`, then their gradients (features,) by it."""
        apart, products, own = z - self._z, 1 + self._z @ z, 1 + z @ z
        smooth, slope, _ = _stationary((apart * apart).sum(axis=1) * self._sharpness, self._odds)
        square, by_square = self._square(z), 2 * (self._to_axes * (z @ self._to_axes)).T
        cross = smooth + self._trend * products**2 + self._squares @ square + 1
        prior = 2 + self._trend * own**2 + square @ square
        by_z = (2 * self._sharpness * slope)[:, None] * apart
        by_z += (2 * self._trend * products)[:, None] * self._z + self._squares @ by_square
        seen = self._solve.explained(cross)
        deviation = (self._scale * max(prior - seen @ seen, _JITTER * prior)) ** 0.5
        by_variance = (
            4 * self._trend * own * z
            + 2 * square @ by_square
            - 2 * (seen @ self._solve.root) @ by_z
        )
        by_deviation = by_variance * (self._scale / (2 * deviation))
        return cross @ self._weights, deviation, self._weights @ by_z, by_deviation

    def output(self, latent: Array) -> Array:
        return self._warp.inverse(np.minimum(latent, self._highest))
