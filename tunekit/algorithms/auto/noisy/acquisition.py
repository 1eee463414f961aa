"""The runs that do most for the final answer.

Draws from the posterior show which points, the rivals r, might beat the present answer, the
incumbent i. A run at x is worth the share of that expected regret which it would resolve:

    value(x) = sum over r of  regret(r) * corr(f(r) - f(i), y(x))^2

So it is often on the flanks of the optimum, which say more about its place than its flat top does.
"""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.noisy.objective import ExpectedLoss
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.latent.model import Source
from tunekit.models.solve import cholesky
from tunekit.problem.space import Array

_DRAWS = 128
"""Enough to find a rival that has a chance of a few per cent."""
_SAFE_RIVAL, _SAFE_INCUMBENT = 0.5, 0.8
"""The least chance of a result, over that of the safest candidate."""
_MISFIT = 0.1
"""The model's own error at a run, as a share of how much worse than the incumbent it is."""


class Acquisition:
    """Rates candidate `points` (m, dim), counting on the pending runs and on those it is told."""

    def __init__(self, objective: ExpectedLoss, points: Array, rng: Generator) -> None:
        situation, posterior = objective.situation, objective.posterior
        x = situation.space.features(points)
        mean, sources = posterior.sources(x)
        covariance = np.sum([source.covariance for source in sources], axis=0)
        self._mean, variance = mean, covariance.diagonal()
        survival = _survival(situation, points, rng)
        self._safety = survival / survival.max()
        cautious = objective.caution(mean, variance)
        i = self.incumbent = int(
            np.where(self._safety > _SAFE_INCUMBENT, cautious, np.inf).argmin()
        )

        jitter = 1e-9 * variance.mean() + 1e-13
        factor = cholesky(covariance + jitter * np.eye(len(x)), variance.mean())
        steps = rng.standard_normal((_DRAWS // 2, len(x))) @ factor.T
        draws = np.where(self._safety > _SAFE_RIVAL, mean + np.vstack([steps, -steps]), np.inf)
        gains = posterior.model.utility(draws[:, i]) - posterior.model.utility(draws.min(1))
        self.regret = np.bincount(draws.argmin(1), gains, len(x)) / _DRAWS
        """(m,): each one's share of what the incumbent is expected to lose against the best."""

        self._rivals = rivals = np.flatnonzero(self.regret)
        gap_variance = variance[rivals] + variance[i] - 2 * covariance[rivals, i]
        self._weights = self.regret[rivals] / np.maximum(gap_variance, 1e-18)
        if len(pending := situation.space.features(situation.pending)):
            sources = posterior.with_pending(pending).sources(x)[1]
        self._sources = sources

    def most_informative(self, trust: Array) -> int:
        """The candidate of the highest value, times its `trust` (m,) and its safety squared."""
        value = np.zeros(len(self._mean))
        misfit = (_MISFIT * (self._mean - self._mean[self.incumbent])) ** 2 + 1e-18
        for covariance, noise in self._sources:
            cross = covariance[self._rivals] - covariance[self.incumbent]
            value += self._weights @ cross**2 / (_variance(covariance) + noise + misfit)
        return int(np.argmax(value * trust * self._safety**2))

    def lowest_bound(self) -> int:
        """The candidate of the lowest confidence bound, mean - sd."""
        bound = self._mean - np.sqrt(sum(_variance(each.covariance) for each in self._sources))
        return int(np.argmin(np.where(self._safety > _SAFE_RIVAL, bound, np.inf)))

    def add_pending(self, index: int) -> float:
        """Count on a run at this candidate. Returns its ratio of signal to noise, in variance."""
        signal, after = 0.0, []
        for covariance, noise in self._sources:
            variance, blur = _variance(covariance), noise[index] + 1e-12
            # With next to no noise, rounding can leave covariances that are impossible.
            most = np.sqrt(variance[index] * variance)
            cross = np.clip(covariance[index], -most, most)
            after.append(
                Source(covariance - np.outer(cross, cross / (variance[index] + blur)), noise)
            )
            signal = max(signal, float(variance[index] / blur))
        self._sources = after
        return signal


def _survival(situation: Situation, points: Array, rng: Generator) -> Array:
    """The classifier blurs the edges of a small region that works, and walls alone are timid."""
    survival = situation.crashes.survival(points)
    walls = None if situation.reach is None else situation.crashes.walls(rng)
    if walls is None:
        return survival
    return np.asarray(survival + walls.survival(points * ~situation.space.unordered)) / 2


def _variance(covariance: Array) -> Array:
    return np.maximum(covariance.diagonal(), 0)
