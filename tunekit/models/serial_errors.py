"""The errors of measurements taken in a row, each of which may resemble its neighbours.

They are taken as white noise plus a first-order autoregression. Such a covariance is nearly
diagonal after a cosine transform, which makes its restricted likelihood cheap (Whittle).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.linalg import matmul_toeplitz

from tunekit.problem.space import Array

_FEWEST_FREE = 8
"""With fewer errors than this beyond what the fit absorbs, their order shows nothing."""
_SUSPECTED, _SHOWN = 0.5, 2.0
"""Log Bayes factors against independence. Chance gives the first in about one fit in 12."""
_WHITE_SHARES = {0.0: 0.84, 0.2: 0.05, 0.5: 0.06, 0.85: 0.05}  # with their priors
_MEMORIES = 16
_SHORTEST_MEMORY, _LONGEST_MEMORY = 0.6, 12.0  # in points
_LONGEST_SHARE = 0.28  # of a series, if that is more
_DOUBT = 0.3
"""The weight of doubt about the memory in Student's t. Satterthwaite's 0.5 gives intervals that
hold in 96% of fits, but are 1.35 times as wide as they need be."""
_ABSORBED = 0.2
"""A direction that lies this much in these rows is fitted to them, rather than to others."""


class Scatter(NamedTuple):
    """The covariance (k, k) of some errors' parts along k directions, and how sure its size is."""

    covariance: Array
    freedom: float
    """As for Student's t."""
    suspected: Array | None = None
    """The covariance for intervals, if errors may be correlated but are not shown to be."""


def serial_scatter(errors: Array, directions: Array, lengths: Sequence[int]) -> Scatter | None:
    """None if the `errors` (n,) of the fit look independent.

    They are several series of these `lengths`, end to end. The fit has taken their parts along
    `directions` (n, k) out of them; those are some rows of orthonormal columns.
    """
    left, shares, _ = np.linalg.svd(directions, full_matrices=False)
    fitted = left[:, shares > _ABSORBED]
    free, size = len(errors) - fitted.shape[1], np.abs(errors).max()
    if free < _FEWEST_FREE or not directions.size or max(lengths) < 3 or not size:
        return None
    splits = np.cumsum(lengths)[:-1]
    longest = max(_LONGEST_MEMORY, _LONGEST_SHARE * max(lengths))
    memories = np.geomspace(_SHORTEST_MEMORY, longest, _MEMORIES)
    memory, white = (grid.reshape(-1, 1) for grid in np.meshgrid(memories, [*_WHITE_SHARES]))
    rho = np.exp(-1 / memory)
    cosines = np.concatenate([np.cos(np.pi * np.arange(n) / n) for n in lengths])
    spectra = white + (1 - white) * (1 - rho**2) / (1 - 2 * rho * cosines + rho**2)
    system = np.split(np.column_stack([fitted, errors / size]), splits)
    waves = np.vstack([dct(part, norm="ortho", axis=0) for part in system])
    likelihoods, variances = _restricted_fits(waves, np.vstack([np.ones(len(errors)), spectra]))
    gains, independent, variances = likelihoods[1:] - likelihoods[0], variances[0], variances[1:]
    priors = np.outer([*_WHITE_SHARES.values()], 1 / memories).ravel()  # flat in rho
    weights = np.exp(gains - gains.max()) * priors / priors.sum()
    if (evidence := gains.max() + np.log(weights.sum())) < _SUSPECTED:
        return None
    weights /= weights.sum()

    lags, parts = np.arange(max(lengths)), np.split(directions, splits)
    covariances = variances[:, None] * np.where(lags == 0, 1.0, (1 - white) * rho**lags)
    sizes = covariances @ sum(_lagged_products(part, len(lags)) for part in parts) + 1e-300
    # The size is averaged as a logarithm, whose spread then says how much is known of it.
    typical = weights @ np.log(sizes)
    mean = (weights * np.exp(typical) / sizes) @ covariances
    total = np.sum([part.T @ matmul_toeplitz(mean[: len(part)], part) for part in parts], axis=0)
    freedom = 1 / (1 / free + _DOUBT * weights @ (np.log(sizes) - typical) ** 2)
    if evidence > _SHOWN:
        return Scatter(size**2 * total, float(freedom))
    plain = independent * directions.T @ directions
    return Scatter(size**2 * plain, float(freedom), size**2 * total)


def _restricted_fits(waves: Array, spectra: Array) -> tuple[Array, Array]:
    """For each spectrum the log likelihood and the variance of the last column, given the rest."""
    free = len(waves) - waves.shape[1] + 1
    grams = np.array([waves.T / spectrum @ waves for spectrum in spectra])
    volumes = np.linalg.slogdet(grams[:, :-1, :-1])[1]
    logs = np.maximum(np.linalg.slogdet(grams)[1] - volumes, -600)
    return -(free * logs + volumes + np.log(spectra).sum(axis=1)) / 2, np.exp(logs) / free


def _lagged_products(columns: Array, count: int) -> Array:
    """By lag, the sum of the products of all pairs of rows that lie so far apart."""
    power = (np.abs(np.fft.rfft(columns, 2 * count, axis=0)) ** 2).sum(axis=1)
    return np.asarray(np.fft.irfft(power)[:count] * np.minimum(np.arange(1, count + 1), 2))
