"""A Gaussian process with a quadratic trend that learns the rotation and stretch of its inputs.

The covariance is Matérn 5/2 plus (1 + z . z')^2, both in the same learned coordinates z. Inputs
and outputs are rescaled for each fit, so the model works alike at every magnification.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from tunekit.models.gaussian_process import inverse_root
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_JITTER = 1e-12
# The logs of the inverse length, the trend's weight and two nuggets, then the warp's power.
_PRIOR_MEAN = np.array([0, 0, -9, -7, 1.0])
_PRIOR_WIDTH = np.array([1, 4, 5, 4, 0.5])
_STRIDE = np.array([0.25, 1.0, 1.5, 1.5, 0.15])
_LOW, _HIGH = np.array([-3, -8, -25, -25, -1.0]), np.array([4, 20, 2, 2, 2.0])
_AXIS_WIDTH, _TURN_WIDTH = 0.3, 0.4
_METRIC_STRIDE = 0.15
_EVALUATIONS = 4
_KNEE = 0.25
"""The quantile of the losses above which the warp bends."""
_INERTIA = 0.1
"""The cost of changing the shape, which so remembers runs that have left the model."""


@dataclass(frozen=True)
class Shape(Saved):
    """The hyperparameters, which each fit improves a little."""

    stretch: Array
    """The log of a factor for each input."""
    turn: Array
    """A matrix that follows the stretch."""
    scalars: Array

    @classmethod
    def plain(cls, dim: int) -> "Shape":
        return cls(np.zeros(dim), np.eye(dim), _PRIOR_MEAN)

    @property
    def metric(self) -> Array:
        return np.asarray(np.exp(self.stretch)[:, None] * self.turn)


def _matern(squared: Array) -> tuple[Array, Array]:
    """The covariance, and its derivative by the squared distance."""
    r = np.sqrt(5 * squared)
    decay = np.exp(-r)
    first = (1 + r) * decay
    return first + 5 / 3 * squared * decay, -5 / 6 * first


def _warp(logs: Array, power: float) -> Array:
    """Box and Cox's transform."""
    return np.asarray(np.expm1(power * logs) / power) if abs(power) > 1e-9 else logs


def _soft_penalty(values: Array, width: float) -> tuple[float, Array]:
    """Normal near zero, with tails that let the data ask for much more; and its gradient."""
    centred = (values - values.mean()) / width
    root = np.sqrt(1 + centred**2)
    slope = centred / root / width
    return float(root.sum()), slope - slope.mean()


class _Posterior:
    """The negative log posterior of a change to a shape."""

    def __init__(self, offsets: Array, logs: Array, shape: Shape) -> None:
        self.offsets, self.logs, self.shape = offsets, logs, shape
        self.dim = offsets.shape[1]
        self.upper = np.triu_indices(self.dim)
        self.size = 5 + self.dim + len(self.upper[0])
        # Under a long, slanted metric a slight stretch of one input changes everything.
        leverage = np.sqrt((offsets**2).mean(axis=0) * (shape.metric**2).sum(axis=1) * self.dim)
        self.stretch_stride = _METRIC_STRIDE / np.maximum(leverage, 1)
        self.heights = (logs / (np.median(logs) or 1.0)) ** 2

    def changed(self, change: Array) -> Shape:
        shape, dim = self.shape, self.dim
        twist = np.zeros((dim, dim))
        twist[self.upper] = change[5 + dim :] * _METRIC_STRIDE / 2
        return Shape(
            shape.stretch + change[5 : 5 + dim] * self.stretch_stride,
            shape.turn + shape.turn @ (twist + twist.T),
            np.clip(shape.scalars + change[:5] * _STRIDE, _LOW, _HIGH),
        )

    def __call__(self, change: Array) -> tuple[float, Array]:
        shape, count = self.changed(change), len(self.logs)
        stretched = self.offsets * np.exp(shape.stretch)
        z = stretched @ shape.turn
        sharpness, trend, floor, relative = np.exp(shape.scalars[:4] * (2, 1, 1, 1))
        products = z @ z.T
        norms = products.diagonal()
        squared = np.maximum(norms[:, None] + norms - 2 * products, 0) * sharpness
        covariance, slope = _matern(squared)
        products = products + 1
        covariance += trend * products**2 + 1
        covariance.flat[:: count + 1] *= 1 + _JITTER
        covariance.flat[:: count + 1] += floor + relative * self.heights
        whiten = inverse_root(covariance)
        power = shape.scalars[4]
        y = _warp(self.logs, power)
        white = whiten @ y
        size = white @ white / count
        weights = white @ whiten
        cost = count / 2 * np.log(size) - np.log(whiten.diagonal()).sum() - power * self.logs.sum()

        by_covariance = (whiten.T @ whiten - np.outer(weights, weights / size)) / 2
        by_squared, by_products = by_covariance * slope, by_covariance * products
        by_z = 4 * sharpness * (by_squared.sum(axis=1)[:, None] * z - by_squared @ z)
        by_z += 4 * trend * by_products @ z
        by_scalars = np.array(
            [
                2 * np.vdot(by_squared, squared),
                trend * np.vdot(by_products, products),
                floor * by_covariance.trace(),
                relative * by_covariance.diagonal() @ self.heights,
                weights @ (_warp(self.logs, power + 1e-6) - y) / 1e-6 / size - self.logs.sum(),
            ]
        )
        away = (shape.scalars - _PRIOR_MEAN) / _PRIOR_WIDTH
        by_scalars += away / _PRIOR_WIDTH
        by_scalars *= (shape.scalars > _LOW) & (shape.scalars < _HIGH) | (change[:5] == 0)
        axis_cost, by_stretch = _soft_penalty(shape.stretch, _AXIS_WIDTH)
        by_stretch += ((by_z @ shape.turn.T) * stretched).sum(axis=0)
        left, values, right = np.linalg.svd(shape.turn)
        turn_cost, by_values = _soft_penalty(np.log(values), _TURN_WIDTH / self.dim**0.5)
        by_twist = self.shape.turn.T @ (stretched.T @ by_z + (left * by_values / values) @ right)
        by_twist = (by_twist + by_twist.T)[self.upper] / 2
        gradient = np.concatenate(
            [by_scalars * _STRIDE, by_stretch * self.stretch_stride, by_twist * _METRIC_STRIDE]
        )
        cost += away @ away / 2 + axis_cost + turn_cost + _INERTIA * change @ change / 2
        return float(cost), gradient + _INERTIA * change


class MetricProcess:
    """Models how far losses lie above their least, on a warped scale. They must not all be equal.

    Offsets are from any origin. The model works on `z = offsets @ metric`.
    """

    def __init__(self, offsets: Array, losses: Array, shape: Shape, learn: int) -> None:
        excess = losses - losses.min()
        self._least = losses.min()
        self._knee = float(np.quantile(excess[excess > 0], _KNEE))
        logs = np.log1p(np.minimum(excess, 1e12 * self._knee) / self._knee)
        self._highest = logs.max() + 2
        unit = np.sqrt(((offsets @ shape.metric) ** 2).sum(axis=1).mean())
        posterior = _Posterior(offsets / unit, logs, shape)
        if learn:
            options = {
                "maxfun": learn * _EVALUATIONS - 1,
                "maxiter": learn * _EVALUATIONS - 1,
                "maxls": 4,
            }
            found = minimize(
                posterior, np.zeros(posterior.size), jac=True, method="L-BFGS-B", options=options
            )
            shape = posterior.changed(found.x)
        self.metric = shape.metric / unit
        self.shape = _normalised(shape)
        self._z = offsets @ self.metric
        self._sharpness, self._trend, self._floor, relative = np.exp(
            shape.scalars[:4] * (2, 1, 1, 1)
        )
        self._nuggets = self._floor + relative * posterior.heights
        self._whiten = self._factorise(self._z, self._nuggets)
        white = self._whiten @ _warp(logs, shape.scalars[4])
        self._weights = white @ self._whiten
        self._size = white @ white / len(white)

    def _covariance(self, a: Array, b: Array) -> Array:
        smooth = _matern(cdist(a, b, "sqeuclidean") * self._sharpness)[0]
        return np.asarray(smooth + self._trend * (1 + a @ b.T) ** 2 + 1)

    def _factorise(self, z: Array, nuggets: Array) -> Array:
        covariance = self._covariance(z, z)
        return inverse_root(covariance + np.diag(nuggets + _JITTER * covariance.diagonal()))

    def expect(self, z: Array) -> None:
        """Remove the doubt at these points, as if runs there had confirmed the mean."""
        self._z = np.vstack([self._z, z])
        self._nuggets = np.concatenate([self._nuggets, np.zeros(len(z))])
        self._weights = np.concatenate([self._weights, np.zeros(len(z))])
        self._whiten = self._factorise(self._z, self._nuggets)

    def predict(self, z: Array) -> tuple[Array, Array]:
        """The mean and standard deviation on the warped scale, where the least loss is 0."""
        covariance = self._covariance(z, self._z)
        prior = 2 + self._trend * (1 + (z**2).sum(axis=1)) ** 2
        variance = prior - ((covariance @ self._whiten.T) ** 2).sum(axis=1)
        return covariance @ self._weights, np.sqrt(
            self._size * np.maximum(variance, _JITTER * prior)
        )

    def slopes(self, z: Array) -> tuple[float, float, Array, Array]:
        """`predict` for one point, then the gradients of both."""
        apart = z - self._z
        smooth, slope = _matern((apart * apart).sum(axis=1) * self._sharpness)
        products = 1 + self._z @ z
        covariance = smooth + self._trend * products**2 + 1
        by_z = (2 * self._sharpness * slope)[:, None] * apart
        by_z += (2 * self._trend * products)[:, None] * self._z
        white = self._whiten @ covariance
        own = 1 + z @ z
        prior = 2 + self._trend * own**2
        deviation = (self._size * max(prior - white @ white, _JITTER * prior)) ** 0.5
        by_variance = 4 * self._trend * own * z - 2 * (white @ self._whiten) @ by_z
        by_deviation = by_variance * (self._size / (2 * deviation))
        return covariance @ self._weights, deviation, self._weights @ by_z, by_deviation

    def loss(self, warped: Array) -> Array:
        """From the warped scale back to losses, which stay within reach of those seen."""
        power = self.shape.scalars[4]
        logs = (
            np.log(np.maximum(1 + power * warped, 1e-12)) / power if abs(power) > 1e-9 else warped
        )
        return np.asarray(self._least + self._knee * np.expm1(np.minimum(logs, self._highest)))


def _normalised(shape: Shape) -> Shape:
    """The same shape with a metric that keeps volumes, and that is far from singular."""
    left, values, _ = np.linalg.svd(shape.turn)
    logs = np.log(values)
    turn = left * np.exp(np.clip(logs - logs.mean(), -8, 8))
    return Shape(np.clip(shape.stretch - shape.stretch.mean(), -8, 8), turn, shape.scalars)
