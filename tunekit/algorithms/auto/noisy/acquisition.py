"""The runs that do most for the final answer.

Draws from the posterior show which points might beat the present answer, and by how much. A run is
worth the share of that doubt which it would remove. So it is often on the flanks of the optimum,
which say more about its place than its flat top does.
"""

import numpy as np
from numpy.random import Generator
from scipy.linalg.lapack import dpotrf

from tunekit.models.latent.model import LatentModel
from tunekit.models.latent.posterior import Posterior
from tunekit.problem.space import Array

_DRAWS = 128
_DISTRUST = 0.1


class Appraisal:
    """What the model makes of some candidates, once the pending runs have come back."""

    def __init__(
        self,
        model: LatentModel,
        posterior: Posterior,
        points: Array,
        survival: Array,
        pending: Array,
        rng: Generator,
    ) -> None:
        count, everywhere = len(points), np.vstack([points, pending])
        mean, covariance = posterior.joint(everywhere)
        variance = covariance.diagonal()
        noise = model.noise(everywhere, mean, variance)
        self._mean, self._noise = mean[:count], noise[:count]
        self._safety = survival / survival.max()
        cautious = model.cautious(mean, variance)[:count]
        self.leader = leader = int(np.argmin(np.where(self._safety > 0.8, cautious, np.inf)))
        """The candidate that would be the answer now."""

        draws = _draw(self._mean, covariance[:count, :count], rng)
        allowed = self._safety > rng.uniform(0.3, 0.8, (_DRAWS, 1))
        winners = np.where(allowed, draws, np.inf).argmin(axis=1)
        best = draws[np.arange(_DRAWS), winners]
        gains = model.utility(draws[:, leader]) - model.utility(best)
        self.regret = np.bincount(winners, gains, count) / _DRAWS
        """For each, its share of what the leader is expected to lose against the best."""

        self._rivals = rivals = np.flatnonzero(self.regret)
        doubt = variance[rivals] + variance[leader] - 2 * covariance[rivals, leader]
        self._stakes = self.regret[rivals] / np.maximum(doubt, 1e-18)
        self._covariance = _after(covariance, noise[count:])

    def most_telling(self, weights: Array) -> int:
        """The candidate where a run would clear up most regret, times its weight."""
        bearing = (self._covariance[self._rivals] - self._covariance[self.leader]) ** 2
        # The model's own error blurs a run that is far worse than the leader.
        blur = (_DISTRUST * (self._mean - self._mean[self.leader])) ** 2
        worth = self._stakes @ bearing / (self._variance() + self._noise + blur)
        return int(np.argmax(worth * self._safety**2 * weights))

    def most_hopeful(self) -> int:
        hope = self._mean - np.sqrt(self._variance())
        return int(np.argmin(np.where(self._safety > 0.5, hope, np.inf)))

    def expect(self, index: int) -> float:
        """Count on a run at this candidate. Returns its ratio of signal to noise, in variance."""
        variance, noise = self._variance()[index], self._noise[index] + 1e-12
        # With next to no noise, rounding can leave covariances that are impossible.
        most = np.sqrt(variance * self._variance())
        cross = np.clip(self._covariance[index], -most, most)
        self._covariance = self._covariance - np.outer(cross, cross / (variance + noise))
        return float(variance / noise)

    def _variance(self) -> Array:
        return np.maximum(self._covariance.diagonal(), 0)


def _draw(mean: Array, covariance: Array, rng: Generator) -> Array:
    """Rows of joint draws, in opposite pairs."""
    jitter = 1e-9 * np.abs(covariance.diagonal()).mean() + 1e-13
    while True:
        factor, failed = dpotrf(covariance + jitter * np.eye(len(mean)), lower=True)
        if not failed:
            steps = rng.standard_normal((_DRAWS // 2, len(mean))) @ factor.T
            return np.asarray(mean + np.vstack([steps, -steps]))
        jitter *= 100


def _after(covariance: Array, noise: Array) -> Array:
    """The covariance of the other points, once runs at the last ones have come back."""
    if not len(noise):
        return covariance
    count = len(covariance) - len(noise)
    cross = covariance[count:, :count]
    seen = covariance[count:, count:] + np.diag(noise + 1e-12)
    return np.asarray(covariance[:count, :count] - cross.T @ np.linalg.solve(seen, cross))
