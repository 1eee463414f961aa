"""One generation's fits, and their scores on points that they did not see."""

import math
from itertools import product

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.algorithms.ce_cv.options import CeCvOptions
from tunekit.algorithms.ce_cv.sampler import Sampler
from tunekit.models.mixture import Fitter, Mixture, Points, blend, spread_seeds
from tunekit.problem.space import Array

SMALLEST_ELITE = 4
_FEWEST_FULLY_SCORED = 100
_LEAST_RANK_VARIANCE = 0.25  # else one point with all the weight would look like certainty
_STACKING_STEPS = 50
_RANK_DECAY = 1.5


class Selection:
    """The candidates are all pairs of a percentile and a number of components.

    `ranked` holds all points, best first. The first `usable` of them have a result.
    """

    def __init__(
        self, ranked: Array, usable: int, sampler: Sampler, options: CeCvOptions, rng: Generator
    ) -> None:
        self._ranked, self._sampler, self._options, self._rng = ranked, sampler, options, rng
        self.candidates = list(product(options.percentile, options.components))
        counted = options.counted(*ranked.shape)
        sizes = [
            min(max(math.ceil(percentile * counted / 100), SMALLEST_ELITE), usable)
            for percentile in options.percentile
        ]
        self._smallest = min(sizes)
        pool = Points(ranked[: max(sizes)])
        log_h = sampler.log_density(pool, len(ranked))
        self._weights = np.zeros((len(sizes), max(sizes)))
        for row, size in zip(self._weights, sizes, strict=True):
            row[:size] = importance_weights(log_h[:size])
        self._elite_weights = self._weights[np.argmin(sizes), : self._smallest]
        self._seeds = spread_seeds(ranked[: self._smallest], max(options.components), rng)
        self._fitter = Fitter(pool, sampler.mixture, sampler.floor)

    @property
    def spread(self) -> float:
        """The root mean square, over the axes, of the smallest elite's standard deviation."""
        return math.sqrt(self._ranked[: self._smallest].var(axis=0).mean())

    def cross_entropy(self) -> Array:
        """For each candidate, its cross entropy on the held-out elite, weighted towards the best.

        In a bowl the best points are central, and a narrow fit wins. On a slope they lie at the
        edge, and a wide one wins, which keeps the search from shrinking before it arrives.
        """
        ranks = np.arange(self._smallest)
        weights = self._elite_weights / (ranks + 1) ** _RANK_DECAY
        return np.asarray(-self._held_out(ranks) @ weights / weights.sum())

    def mean_rank(self) -> Array:
        """For each candidate, a cautious estimate of the mean log rank of its draws."""
        # All of the best points, and ever fewer of the rest, which matter ever less.
        count = len(self._ranked)
        full = min(max(self._smallest, _FEWEST_FULLY_SCORED), count)
        thinned = full * np.exp(np.arange(0, math.log(count / full), 1 / full))
        ranks = np.union1d(np.arange(full), np.minimum(thinned.astype(np.intp), count - 1))
        log_h = self._sampler.log_density(Points(self._ranked[ranks]), count)
        stands_for = np.diff(ranks, prepend=-1)
        return cautious_means(self._held_out(ranks) - log_h + np.log(stands_for), np.log1p(ranks))

    def stacked_shares(self) -> Array:
        """The blend of the candidates under which the held-out elite is likeliest, by EM."""
        log_q, weights = self._held_out(np.arange(self._smallest)), self._elite_weights
        densities = np.exp(log_q - log_q.max(axis=0))
        shares = np.full(len(densities), 1 / len(densities))
        for _ in range(_STACKING_STEPS):
            shares *= densities @ (weights / (shares @ densities)) / weights.sum()
        shares[shares < 0.2 / len(shares)] = 0
        return np.asarray(shares / shares.sum())

    def mixture(self, shares: Array) -> Mixture:
        """The candidates fitted to all points, and blended in these shares."""
        used = np.flatnonzero(shares)
        return blend([self._final_fit(int(candidate)) for candidate in used], shares[used])

    def _held_out(self, ranks: NDArray[np.intp]) -> Array:
        """Log q as (candidates, ranks), each from the fit that did not see that point."""
        folds, scored = self._options.folds, Points(self._ranked[ranks])
        dealt = max(self._weights.shape[1], int(ranks[-1]) + 1)
        # Neighbours in rank go to different folds, so that each fold has its part of the best.
        blocks = np.tile(np.arange(folds), (math.ceil(dealt / folds), 1))
        fold = self._rng.permuted(blocks, axis=1).ravel()
        seen = fold[: self._weights.shape[1]] != np.arange(folds)[:, None]
        training = self._weights[:, None, :] * seen
        log_q = [self._fit(training, k).log_density(scored) for k in self._options.components]
        unseen = np.stack(log_q, axis=1)[:, :, fold[ranks], np.arange(len(ranks))]
        return np.asarray(unseen.reshape(len(self.candidates), -1))

    def _final_fit(self, candidate: int) -> Mixture:
        row, column = divmod(candidate, len(self._options.components))
        weights = self._weights[row]
        if bags := self._options.bagging:
            size = int(np.count_nonzero(weights))
            repeats = self._rng.multinomial(size, np.full(size, 1 / size), bags)
            weights = weights * np.pad(repeats, [(0, 0), (0, len(weights) - size)])
        return self._fit(weights, self._options.components[column])

    def _fit(self, weights: Array, components: int) -> Mixture:
        # Adding r times its entropy to a Gaussian's log likelihood divides its covariance by 1 - r.
        mixture = self._fitter.fit(weights, self._seeds[:components])
        return mixture.widened(1 / (1 - self._options.regularizer))


def importance_weights(log_h: Array) -> Array:
    """Weights of mean 1 that follow 1 / h, capped so that no few points decide a fit."""
    log_weights = np.sort(log_h)[len(log_h) // 2] - log_h
    weights = np.exp(np.clip(log_weights, -30, math.log(2 * math.sqrt(len(log_h)))))
    return np.asarray(weights / weights.mean())


def cautious_means(log_weights: Array, values: Array) -> Array:
    """For each row of weights q / h, the self-normalised mean plus its standard error.

    Normalising frees the estimate from the values' offset. The error, which follows from the
    effective sample size, counts against a q that misses nearly all points.
    """
    weights = np.exp(np.maximum(log_weights - log_weights.max(axis=1, keepdims=True), -60))
    weights /= weights.sum(axis=1, keepdims=True)
    means = weights @ values
    variances = np.maximum(weights @ values**2 - means**2, _LEAST_RANK_VARIANCE)
    return np.asarray(means + np.sqrt(variances * np.sum(weights**2, axis=1)))
