"""The runs that do most for the final answer.

Draws from the posterior show which points, the rivals r, might beat the present answer, the
incumbent i. A run at x is worth the share of that expected regret which it would resolve:

    value(x) = sum over r of  regret(r) * corr(f(r) - f(i), y(x))^2

So it is often on the flanks of the optimum, which say more about its place than its flat top does.
"""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.latent.model import LatentPosterior
from tunekit.models.solve import cholesky
from tunekit.problem.space import Array

_DRAWS = 128
_DISTRUST = 0.1


class Acquisition:
    """Rates candidate `points` (m, dim), counting on the pending runs and on those it is told."""

    def __init__(
        self, situation: Situation, posterior: LatentPosterior, points: Array, rng: Generator
    ) -> None:
        model, x = posterior.model, situation.space.features(points)
        mean, covariance = posterior.joint(x)
        variance = covariance.diagonal()
        self._mean, self._noise = mean, model.noise(x, mean, variance)
        survival = situation.crashes.survival(points)
        self._safety = survival / survival.max()
        cautious = model.cautious(mean, variance)
        self.incumbent = i = int(np.argmin(np.where(self._safety > 0.8, cautious, np.inf)))
        """The candidate that would be the answer now."""

        jitter = 1e-9 * variance.mean() + 1e-13
        factor = cholesky(covariance + jitter * np.eye(len(x)), variance.mean())
        steps = rng.standard_normal((_DRAWS // 2, len(x))) @ factor.T
        draws = mean + np.vstack([steps, -steps])
        allowed = self._safety > rng.uniform(0.3, 0.8, (_DRAWS, 1))
        winners = np.where(allowed, draws, np.inf).argmin(axis=1)
        gains = model.utility(draws[:, i]) - model.utility(draws[np.arange(_DRAWS), winners])
        self.regret = np.bincount(winners, gains, len(x)) / _DRAWS
        """(m,): each one's share of what the incumbent is expected to lose against the best."""

        self._rivals = rivals = np.flatnonzero(self.regret)
        gap_variance = variance[rivals] + variance[i] - 2 * covariance[rivals, i]
        self._weights = self.regret[rivals] / np.maximum(gap_variance, 1e-18)
        if len(pending := situation.space.features(situation.pending)):
            covariance = posterior.with_pending(pending).joint(x)[1]
        self._covariance = covariance

    def most_informative(self, weights: Array) -> int:
        """The candidate of the highest value, times its weight."""
        cross = self._covariance[self._rivals] - self._covariance[self.incumbent]
        # The model's own error blurs a run that is far worse than the incumbent.
        blur = (_DISTRUST * (self._mean - self._mean[self.incumbent])) ** 2
        value = self._weights @ cross**2 / (self._variance() + self._noise + blur)
        return int(np.argmax(value * self._safety**2 * weights))

    def lowest_bound(self) -> int:
        """The candidate of the lowest confidence bound, mean - sd."""
        bound = self._mean - np.sqrt(self._variance())
        return int(np.argmin(np.where(self._safety > 0.5, bound, np.inf)))

    def add_pending(self, index: int) -> float:
        """Count on a run at this candidate. Returns its ratio of signal to noise, in variance."""
        variance, noise = self._variance()[index], self._noise[index] + 1e-12
        # With next to no noise, rounding can leave covariances that are impossible.
        most = np.sqrt(variance * self._variance())
        cross = np.clip(self._covariance[index], -most, most)
        self._covariance = self._covariance - np.outer(cross, cross / (variance + noise))
        return float(variance / noise)

    def _variance(self) -> Array:
        return np.maximum(self._covariance.diagonal(), 0)
