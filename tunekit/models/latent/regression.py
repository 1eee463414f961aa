"""Regression on Gaussian pseudo-results, of which neighbours are pooled to bound the cost."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tunekit.models.kernel import squared_distances
from tunekit.models.latent.prior import Points, Prior
from tunekit.models.solve import Solve
from tunekit.problem.space import Array

MOST_SITES = 300
"""The cost of a solve grows with the cube of this, and is here a few milliseconds."""
_OWN_SITES = 100
"""How many of them go to the results of highest priority."""
_BLOCK = 500
"""Rows whose distances to all sites are held at once: an import may have very many."""
_RESOLUTION = 1e-14
"""The share of the prior variance below which a posterior variance is only rounding."""


def pool(x: Array, priority: Array) -> NDArray[np.int_]:
    """The site (n,) of each row of `x`. Sites are dense where rows are, or `priority` is high."""
    if len(x) <= MOST_SITES:
        return np.arange(len(x))
    finest = np.argsort(-priority, kind="stable")[:_OWN_SITES]
    others = np.setdiff1d(np.arange(len(x)), finest)
    spread = others[np.linspace(0, len(others) - 1, MOST_SITES - len(finest)).astype(int)]
    centres, blocks = x[np.r_[finest, spread]], np.array_split(x, len(x) // _BLOCK + 1)
    nearest = np.concatenate([squared_distances(rows, centres).argmin(axis=1) for rows in blocks])
    return np.unique(nearest, return_inverse=True)[1]


class Sites:
    """The places where the process is observed: each stands for the mean of its results."""

    def __init__(self, x: Array, site: NDArray[np.int_], ordered: int) -> None:
        self.of_result = site
        self.counts = np.bincount(site)
        self._results, self._first = x, np.unique(site, return_index=True)[1]
        means = csr_array((1 / self.counts[site], (site, np.arange(len(x)))))
        self.points = Points(means @ x, means @ Points.at(x, ordered).powers)

    @cached_property
    def settings(self) -> NDArray[np.int_]:
        """For each result, the first one that has the same setting."""
        _, first, group = np.unique(self._results, axis=0, return_index=True, return_inverse=True)
        return first[group.ravel()]

    @cached_property
    def alike(self) -> NDArray[np.bool_]:
        """For each result, whether all those of its site have the same setting."""
        differs = self.settings != self.settings[self._first][self.of_result]
        return np.asarray(self.total(1.0 * differs)[self.of_result] == 0)

    def total(self, values: Array) -> Array:
        return np.asarray(np.bincount(self.of_result, values), dtype=float)


class Regression:
    """The process after seeing each result's `target` (n,) with the given `precision` (n,)."""

    def __init__(self, prior: Prior, sites: Sites, target: Array, precision: Array) -> None:
        self.prior, self.sites = prior, sites
        self._covariance = prior.covariance(sites.points, sites.points)
        self._prior_mean = prior.mean(sites.points)
        self.condition(target, precision)

    def condition(self, target: Array, precision: Array) -> None:
        """Replace the pseudo-results."""
        self._noise = 1 / self.sites.total(precision)
        self._share = precision * self._noise[self.sites.of_result]
        self._target, self._pooled = target, self.sites.total(self._share * target)
        # The floor keeps the factorisation sound where there is next to no noise.
        self._solve = Solve(self._covariance, self._noise + 1e-13 * self._covariance.diagonal())
        self._weights = self._solve.weights(self._pooled - self._prior_mean)

    def mean(self, x: Array) -> Array:
        return self._project(x)[1]

    def marginal(self, x: Array) -> tuple[Array, Array]:
        """The mean and the variance, each (m,), at `x` (m, features)."""
        points, mean, cross = self._project(x)
        return mean, self._solve.variance(cross, self.prior.variance(points), _RESOLUTION)

    def joint(self, x: Array) -> tuple[Array, Array]:
        """The mean (m,) and the covariance (m, m)."""
        points, mean, cross = self._project(x)
        prior, explained = self.prior.covariance(points, points), self._solve.explained(cross)
        covariance = prior - explained @ explained.T  # (2.24)
        least = _RESOLUTION * prior.diagonal()
        np.fill_diagonal(covariance, np.maximum(covariance.diagonal(), least))
        return mean, covariance

    def fitted(self) -> Array:
        """The mean at each result's site."""
        return (self._pooled - self._noise * self._weights)[self.sites.of_result]

    def cavity(self) -> tuple[Array, Array]:
        """The mean and the variance at each result's site, had that result not been seen (3.56)."""
        unexplained = (self._noise * (self._solve.root**2).sum(axis=0))[self.sites.of_result]
        kept = np.maximum((1 - self._share) + self._share * unexplained, 1e-14)
        variance = self._noise[self.sites.of_result] * np.maximum(1 - unexplained, 1e-14)
        return self._target + (self.fitted() - self._target) / kept, variance / kept

    def misfit(self) -> float:
        """Minus the log evidence (5.8), up to a constant."""
        return float(self._solve.misfit(self._pooled - self._prior_mean))

    def scatter_misfit(self) -> tuple[float, Array, Array]:
        """What pooling repeats hides from `misfit`, and its last two gradients."""
        site, alike = self.sites.of_result, self.sites.alike
        precision, error = self._share / self._noise[site], self._target - self._pooled[site]
        logs = np.log(precision) + np.log(self._noise[site]) / self.sites.counts[site]
        squares = precision * error**2
        return (
            float(alike @ (squares - logs) / 2),
            alike * precision * error,
            alike * (squares - 1 + self._share) / 2,
        )

    def misfit_gradients(self) -> tuple[Array, Array, Array]:
        """By the prior's `logs` (5.9), by each target, and by each log precision."""
        pull, site = self._solve.gradient(self._weights), self.sites.of_result
        by_target = self._share * self._weights[site]
        by_precision = by_target * (self._target - self._pooled[site])
        by_precision -= self._share * (pull.diagonal() * self._noise)[site]
        return self.prior.gradient(self.sites.points, pull, -self._weights), by_target, by_precision

    def _project(self, x: Array) -> tuple[Points, Array, Array]:
        """The points, the mean there (2.38), and their covariance (m, sites) with the sites."""
        points = Points.at(x, self.prior.ordered)
        cross = self.prior.covariance(points, self.sites.points)
        return points, self.prior.mean(points) + cross @ self._weights, cross
