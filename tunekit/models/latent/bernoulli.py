"""Results of 0 or 1, whose log-odds are the process, by expectation propagation."""

import numpy as np
from scipy.special import expit, ndtr

from tunekit.models.intervals import winner_critical_value
from tunekit.models.latent.model import LatentModel
from tunekit.models.latent.prior import Prior
from tunekit.models.latent.regression import Regression, Sites
from tunekit.problem.space import Array, Space

# The logistic function as a mixture of three normal ones, whose Gaussian integrals are closed.
_SHARES = np.array([[0.2522], [0.5852], [0.1626]])
_SLOPES = np.array([[0.9079], [0.5778], [0.3640]])
_LEAST_PRECISION = 1e-5
_DAMPING = 0.6
"""The share of its update that a site takes: all move at once, and in full they would swing."""
_BATCH, _EVEN_PRECISION = 8, 0.2
"""More new results than this start from the tangent at even odds, lest they all pull in full."""
_SELECTION_BIAS = 0.4
"""In standard deviations, at even odds. Near 0 or 1 the model rather understates a peak."""

# In the order of `Prior`. One result says so little that these stay close to their usual values.
_USUAL = np.log([0.17, 0.25, 0.9, 1.2, 1.8, 0.8, 2.0, 0.9])
_WIDTH = np.array([0.5, 0.5, 0.7, 0.9, 0.8, 1.0, 0.7, 0.7])
_SHARP_USUAL = np.log([0.2, 0.5, 1.0, 3.0, 8.0, 2.0, 3.0, 0.5])
_SHARP_WIDTH = np.array([0.6, 0.6, 1.3, 1.3, 1.3, 1.3, 1.3, 1.3])


def chance(mean: Array, variance: Array) -> tuple[Array, Array, Array]:
    """The chance of a 1 under normal log-odds, and its first two derivatives by their mean."""
    slopes = _SLOPES / np.sqrt(1 + _SLOPES**2 * variance)
    z = np.maximum(slopes * mean, -30)
    density = _SHARES * slopes * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return (_SHARES * ndtr(z)).sum(axis=0), density.sum(axis=0), -(density * slopes * z).sum(axis=0)


class BernoulliModel(LatentModel):
    """P(y = 1) = expit(f). Each result stands as a normal site, of a `target` and a `precision`."""

    def __init__(self, space: Space, sharp: bool = False) -> None:
        """`sharp` says that the result is probably decided by the setting, and not by chance."""
        prior = (_SHARP_USUAL, _SHARP_WIDTH, 0.45) if sharp else (_USUAL, _WIDTH, 0.3)
        super().__init__(space, *prior)
        self._precision, self._target = np.zeros(0), np.zeros(0)

    def output(self, latent: Array) -> Array:
        return np.asarray(expit(latent))

    def utility(self, latent: Array) -> Array:
        return self.output(latent)

    @property
    def critical_value(self) -> float:
        return winner_critical_value()

    def interval(self, mean: Array, sd: Array) -> tuple[float, float]:
        # No interval of log-odds reaches a rate of 0 or 1, so take in that of the tangent too.
        rate, steps = expit(mean), self.critical_value * sd * np.array([-1, 1])
        ends = np.clip(np.r_[expit(mean + steps), rate + rate * (1 - rate) * steps], 0, 1)
        return float(ends.min()), float(ends.max())

    def selection_bias(self, mean: Array, sd: Array) -> Array:
        return np.asarray(_SELECTION_BIAS * sd * (4 * expit(mean) * expit(-mean)) ** 2)

    def noise(self, x: Array, mean: Array, variance: Array) -> Array:
        """p (1 - p) / (dp / df)^2 less the variance of f, and at least 4, as at even odds."""
        rare, slope, _ = chance(-np.minimum(np.abs(mean), 20), variance)
        return np.asarray(np.maximum(rare * (1 - rare) / slope**2 - variance, 4.0))

    def _priority(self, y: Array) -> Array:
        # One success says little, but the newest runs are where the search is.
        return np.arange(len(y), dtype=float)

    def _infer(self, sites: Sites, y: Array, refit: bool) -> Regression:
        fresh = len(y) - len(self._target)
        first = _EVEN_PRECISION if fresh > _BATCH else _LEAST_PRECISION
        self._precision = np.r_[self._precision, np.full(fresh, first)]
        self._target = np.r_[self._target, (y[len(self._target) :] - 0.5) / _EVEN_PRECISION]

        def misfit(logs: Array) -> tuple[float, Array]:
            found = Regression(
                Prior(logs, self.axes, self.ordered), sites, self._target, self._precision
            )
            return found.misfit(), found.misfit_gradients()[0]  # (5.27)

        regression = self._propagate(sites, y, 4 if fresh > _BATCH else 1)
        if refit:
            self._optimise(misfit, np.ones(len(self._logs)))
            regression = self._propagate(sites, y, 2)
        return regression

    def _propagate(self, sites: Sites, y: Array, sweeps: int) -> Regression:
        """Match the moments at all results at once (3.59), with damping."""
        regression = Regression(self.prior, sites, self._target, self._precision)
        sign = 2 * y - 1
        for _ in range(sweeps):
            mean, variance = regression.cavity()
            likelihood, first, second = chance(sign * mean, variance)
            slope = first / likelihood
            bend = np.clip(slope**2 - second / likelihood, _LEAST_PRECISION, None)
            precision = bend / np.maximum(1 - bend * variance, 0.05)
            shift = precision * mean + sign * slope * (1 + precision * variance)
            step = np.where(self._precision > _LEAST_PRECISION, _DAMPING, 1.0)
            shift = step * shift + (1 - step) * self._precision * self._target
            self._precision = step * precision + (1 - step) * self._precision
            self._target = shift / self._precision
            regression.condition(self._target, self._precision)
        return regression
