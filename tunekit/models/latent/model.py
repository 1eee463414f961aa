"""What the likelihoods share: when to fit the hyperparameters, and how."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from tunekit.models.intervals import Interval
from tunekit.models.latent.prior import SHARED, Prior
from tunekit.models.latent.regression import Regression, Sites, pool
from tunekit.models.model import Model, Posterior
from tunekit.models.solve import Solve
from tunekit.problem.space import Array, Space

# Fits take most of the CPU time, so they wait for this share or this number of new results.
_GROWTH_BEFORE_FIT, _MOST_RESULTS_BEFORE_FIT = 0.12, 40
_STRETCH_FREEDOM = 4
"""The log stretches have Student's t for a prior, as an axis may be idle."""

Misfit = Callable[[Array], tuple[float, Array]]
"""From the logs of the hyperparameters, minus the log likelihood and its gradient."""


class Source(NamedTuple):
    """One independent part of the doubt about m values, and how little a run shows of it."""

    covariance: Array
    noise: Array
    """(m,): the variance of a Gaussian result that would teach as much as a run at each point."""

    def given_last(self, count: int) -> "Source":
        """For all but the last `count` points, once those have been run."""
        m = len(self.noise) - count
        solve = Solve(self.covariance[m:, m:], self.noise[m:] + 1e-12)
        explained = solve.explained(self.covariance[:m, m:])
        return Source(self.covariance[:m, :m] - explained @ explained.T, self.noise[:m])


@dataclass(frozen=True)
class LatentPosterior(Posterior):
    """What one fit of `model` believes, once any `pending` runs (p, features) have come back."""

    model: "LatentModel"
    regression: Regression
    pending: Array

    @property
    def guide(self) -> "LatentPosterior":
        """The simplest belief that ranks settings as this one does."""
        return self

    def mean(self, x: Array) -> Array:
        return self.regression.mean(x)

    def fitted(self) -> Array:
        """The mean at each result."""
        return self.regression.fitted()

    def marginal(self, x: Array) -> tuple[Array, Array]:
        if not len(self.pending):
            return self._marginal(x)
        mean, covariance = self.joint(x)
        return mean, np.maximum(covariance.diagonal(), 0)

    def joint(self, x: Array) -> tuple[Array, Array]:
        """The mean (m,) and the covariance (m, m) at `x` (m, features)."""
        mean, (first, *others) = self.sources(x)
        return mean, sum((source.covariance for source in others), first.covariance)

    def sources(self, x: Array) -> tuple[Array, list[Source]]:
        """As `joint`, with the covariance in its parts."""
        mean, sources = self._sources(np.vstack([x, self.pending]))
        if len(self.pending):
            sources = [source.given_last(len(self.pending)) for source in sources]
        return mean[: len(x)], sources

    def selection_bias(self, mean: Array, sd: Array) -> Array:
        return self.model.selection_bias(mean, sd)

    def interval(self, x: Array, bias: float = 0.0) -> Interval | None:
        """The 95% interval for the output at one point (features,), if the results allow one."""
        mean, variance = self.marginal(x[None])
        return self.model.interval(mean[0] + bias, np.sqrt(variance[0]))

    def clearly_lower(self, pair: Array) -> bool:
        """Whether the output is significantly lower at the first of two points (2, features)."""
        mean, covariance = self.joint(pair)
        gap_sd = np.sqrt(max(covariance.trace() - 2 * covariance[0, 1], 1e-18))
        return bool(mean[1] - mean[0] > self.model.critical_value * gap_sd)

    def with_pending(self, x: Array) -> "LatentPosterior":
        return replace(self, pending=np.vstack([self.pending, x]))

    def output(self, latent: Array) -> Array:
        return self.model.output(latent)

    def _marginal(self, x: Array) -> tuple[Array, Array]:
        return self.regression.marginal(x)

    def _sources(self, x: Array) -> tuple[Array, list[Source]]:
        mean, covariance = self.regression.joint(x)
        return mean, [Source(covariance, self.model.noise(x, mean, covariance.diagonal()))]


class LatentModel(Model):
    """A model of a growing list of results. A subclass supplies the likelihood."""

    def __init__(self, space: Space, usual: Array, width: Array, stretch_width: float) -> None:
        """`usual` and `width` are the prior of the logs: those shared, then the likelihood's.

        The logs of the axes' stretches lie about `stretch_width` from 0.
        """
        self._dim = dim = space.dim
        self.axes, self.ordered = space.feature_axes, int((~space.unordered).sum())
        self._usual = np.insert(usual, SHARED, np.zeros(dim))
        self._usual[:2] += np.log(dim) / 2
        self._width = np.insert(width, SHARED, np.full(dim, stretch_width))
        self._logs = self._usual
        self._site = np.zeros(0, dtype=int)
        self._fitted_count = 0

    @property
    def prior(self) -> Prior:
        return Prior(self._logs, self.axes, self.ordered)

    def fit(self, x: Array, y: Array, thorough: bool = False) -> LatentPosterior:
        """The results must begin with those of the last call. `thorough` fits once more."""
        fresh = len(y) - self._fitted_count
        stale = fresh >= min(_GROWTH_BEFORE_FIT * len(y), _MOST_RESULTS_BEFORE_FIT)
        first = self._site.max(initial=-1) + 1
        self._site = np.r_[self._site, first + np.arange(len(y) - len(self._site))]
        rounds = 3 if fresh > len(y) / 2 else int(stale) + thorough
        for _ in range(rounds or 1):
            if rounds:
                # Each fit shows better which axes matter, and so which results are neighbours.
                self._site = pool(x / self.prior.lengths, self._priority(y))
                self._fitted_count = len(y)
            regression = self._infer(Sites(x, self._site, self.ordered), y, refit=rounds > 0)
        return LatentPosterior(copy(self), regression, x[:0])

    @abstractmethod
    def output(self, latent: Array) -> Array:
        """The output for values of the process."""

    def utility(self, latent: Array) -> Array:
        """The scale on which losses are weighed against each other."""
        return latent

    @property
    @abstractmethod
    def critical_value(self) -> float:
        """How many standard deviations the answer's 95% interval spans each way."""

    @abstractmethod
    def interval(self, mean: Array, sd: Array) -> tuple[float, float] | None:
        """The 95% interval for the output at one point, if the results allow one."""

    def selection_bias(self, mean: Array, sd: Array) -> Array:
        """By how much the mean still flatters a point that was picked for looking best."""
        return np.zeros_like(mean)

    @abstractmethod
    def noise(self, x: Array, mean: Array, variance: Array) -> Array:
        """The variance of a Gaussian result that would teach as much as a run at each point."""

    @abstractmethod
    def _priority(self, y: Array) -> Array:
        """For each result, how much it deserves a site of its own."""

    @abstractmethod
    def _infer(self, sites: Sites, y: Array, refit: bool) -> Regression:
        """Bring the pseudo-results up to date, and if `refit` the hyperparameters too."""

    def _optimise(self, misfit: Misfit, information: Array, others: Sequence[Array] = ()) -> None:
        """Find the likeliest hyperparameters, from the present ones and from any `others`.

        `information` is roughly the misfit's curvature by each, which scales the search.
        """
        stretches = slice(SHARED, SHARED + self._dim)
        unit = (information + self._width**-2) ** -0.5

        def cost(steps: Array) -> tuple[float, Array]:
            value, gradient = misfit(self._usual + unit * steps)
            z = unit * steps / self._width
            penalty, pull, free = z**2 / 2, z.copy(), _STRETCH_FREEDOM
            penalty[stretches] = (free + 1) / 2 * np.log1p(z[stretches] ** 2 / free)
            pull[stretches] *= (free + 1) / (free + z[stretches] ** 2)
            return value + penalty.sum(), (gradient + pull / self._width) * unit

        bounds = np.outer(8 * self._width / unit, [-1, 1])
        limits = {"maxfun": 15, "gtol": 0.1, "ftol": 1e-5}
        ends = [
            minimize(cost, (first - self._usual) / unit, jac=True, bounds=bounds, options=limits)
            for first in (self._logs, *others)
        ]
        self._logs = self._usual + unit * min(ends, key=lambda end: end.fun).x
