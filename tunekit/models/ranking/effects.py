"""The default ranking: how far each parameter moves a sparse model of each output."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.models.ranking.features import Features
from tunekit.models.ranking.sparse import SparseFit, fit_sparse
from tunekit.problem.space import Array

_MOST_ROWS = 1500
_FEWEST_CELLS = 20
_MOST_OUTPUTS = 6
_MERGE_RADIUS = 0.02
_PROBES = 2048
# A fit this good leaves nothing for another scale to find.
_GOOD_FIT = 0.05
# With this share of the variance in one run, a fit scores well by explaining that run alone.
_OUTLIER_SHARE = 1 / 3


@dataclass(frozen=True)
class Evidence:
    """What a ranking finds, before it is turned into weights and a cut."""

    sizes: Array
    """Each parameter's effect, in any one unit."""
    any_effect: bool
    """Whether some effect is more than chance."""
    detectable: float
    """The smallest size that these data can tell from chance."""
    floor: float
    """The size that chance gives to parameters without any effect."""
    unexplained: float = 0.0
    """The share of the variance that the model misses, if it is meant to explain all."""


def effects(x: Array, outputs: Array, unordered: NDArray[np.bool_], rng: Generator) -> Evidence:
    """The root of each parameter's total-effect variance, over the ranges that the runs cover."""
    x, outputs = _merge_clusters(x, outputs / np.abs(outputs).max(), unordered, rng)
    features = Features(x, unordered)
    table = features(x)
    probes = features(features.sample(_PROBES, rng)), features(features.sample(_PROBES, rng))
    variance, detectable, unexplained, any_effect = np.zeros(x.shape[1]), 0.0, 0.0, False
    for target, say in _targets(outputs):
        fit = _fit_on_best_scale(features, table, target)
        variance += say * (_total_effects(fit, features, *probes) + fit.hints**2)
        detectable = max(detectable, say**0.5 * fit.detectable)
        unexplained += say * fit.unexplained
        any_effect |= bool(fit.terms)
    return Evidence(np.sqrt(variance), any_effect, detectable, detectable / 2, unexplained)


def _merge_clusters(
    x: Array, outputs: Array, unordered: NDArray[np.bool_], rng: Generator
) -> tuple[Array, Array]:
    """Average runs that lie close together, and keep the most spread out if there are very many.

    An optimiser leaves hundreds of near copies, which would pass for independent evidence.
    """
    scaled = (x - x.min(axis=0)) / np.ptp(x, axis=0)
    scaled[:, unordered] *= 100  # Different choices are never close.
    lengths = np.sum(scaled**2, axis=1)
    reach = _MERGE_RADIUS**2 * x.shape[1]
    distance, cell = np.full(len(x), np.inf), np.zeros(len(x), dtype=int)
    centres = [int(rng.integers(len(x)))]
    while True:
        to_newest = lengths + lengths[centres[-1]] - 2 * scaled @ scaled[centres[-1]]
        cell[to_newest < distance] = len(centres) - 1
        distance = np.minimum(distance, to_newest)
        if distance.max() <= reach or len(centres) == _MOST_ROWS:
            break
        centres.append(int(distance.argmax()))
    if len(centres) < _FEWEST_CELLS:
        return x, outputs  # A few settings, each repeated: the repeats are the evidence.
    near = distance <= reach
    sums = np.zeros((len(centres), x.shape[1] + outputs.shape[1]))
    np.add.at(sums, cell[near], np.hstack([x, outputs])[near])
    means = sums / np.bincount(cell[near])[:, None]
    return np.where(unordered, x[centres], means[:, : x.shape[1]]), means[:, x.shape[1] :]


def _targets(outputs: Array) -> list[tuple[Array, float]]:
    """The columns to model, each with its say in the ranking.

    The say grows with an output's error, not its square, so that one large error does not hide
    the parameters that the other outputs need.
    """
    outputs = outputs[:, np.ptp(outputs, axis=0) > 0]
    errors = np.quantile(np.abs(outputs), 0.9, axis=0)
    errors = np.where(errors > 0, errors, np.abs(outputs).mean(axis=0))
    if outputs.shape[1] > _MOST_OUTPUTS:
        weighted = np.sqrt(errors) * standardised(outputs)
        patterns, strengths, _ = np.linalg.svd(weighted, full_matrices=False)
        outputs, errors = patterns[:, :_MOST_OUTPUTS], strengths[:_MOST_OUTPUTS] ** 2
    return list(zip(outputs.T, (errors / errors.sum()).tolist(), strict=True))


def _fit_on_best_scale(features: Features, table: Array, target: Array) -> SparseFit:
    """Model the values or, where outliers or a wide range defeat that, their ranks."""
    fit = fit_sparse(features, table, standardised(target))
    _, group, ties = np.unique(target, return_inverse=True, return_counts=True)
    if fit.unexplained < _GOOD_FIT or len(ties) == 2:
        return fit
    ranks = (np.cumsum(ties) - ties / 2)[group]
    on_ranks = fit_sparse(features, table, standardised(ranks))
    if on_ranks.terms and np.max(standardised(target) ** 2) > _OUTLIER_SHARE * len(target):
        return on_ranks
    # Ranks distort the sizes of effects, so where the values fit fairly they must do far better.
    to_beat = fit.unexplained * (0.5 if fit.unexplained < 0.5 else 1.0)
    return on_ranks if on_ranks.unexplained < to_beat or not fit.terms else fit


def standardised(columns: Array) -> Array:
    spread = (columns - columns.mean(axis=0)) / np.ptp(columns, axis=0)  # squares could overflow
    return np.asarray(spread / spread.std(axis=0))


def _total_effects(fit: SparseFit, features: Features, first: Array, second: Array) -> Array:
    """Jansen's estimate: half the mean squared change when one parameter alone is drawn anew."""
    change = np.zeros((features.dim, len(first)))
    for term, coefficient in zip(fit.terms, fit.coefficients, strict=True):
        factors, owners = list(term), features.owner[list(term)]
        before = first[:, factors].prod(axis=1)
        for owner in set(owners.tolist()):
            after = np.where(owners == owner, second[:, factors], first[:, factors]).prod(axis=1)
            change[owner] += coefficient * (after - before)
    variance: Array = np.mean(change**2, axis=1) / 2
    return variance
