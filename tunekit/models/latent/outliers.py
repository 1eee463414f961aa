"""Noise as a mixture of normals: the usual one, and rare ones that are much wider.

All arrays are (n,). An `error` is a result less what the others predict, with this `variance`.
"""

import numpy as np

from tunekit.problem.space import Array

_MULTIPLES = np.array([[1.0], [9.0], [100.0], [1e4], [1e7]])
"""Of the usual variance."""
_PRIOR_COUNTS = np.array([[20.0], [0.4], [0.05], [0.005], [0.0005]])
"""A Dirichlet prior on their shares: about one result in 45 is an outlier."""
_QUANTILE_OF_SQUARES = 0.94
"""Two thirds of the squares of standard normal numbers are under this."""
_ABOUT_RIGHT, _FEWEST_RESULTS, _LARGEST_FACTORS = (0.2, 2.5), 8, (0.03, 100)
"""Chance seldom takes that quantile out of this range of multiples, given so many results."""


def inflation(error: Array, variance: Array, noise: Array) -> Array:
    """The multiple of `noise` with which a normal result pulls as hard as one from the mixture."""
    totals = variance + _MULTIPLES * noise
    log_density = -(error**2 / totals + np.log(totals)) / 2
    density = np.exp(log_density - log_density.max(axis=0))
    counts = _PRIOR_COUNTS
    for _ in range(4):  # expectation maximisation of the shares
        belief = counts * density
        belief /= belief.sum(axis=0)
        counts = _PRIOR_COUNTS + belief.sum(axis=1, keepdims=True)
    return np.asarray(np.maximum((1 / (belief / totals).sum(axis=0) - variance) / noise, 1.0))


def correction(error: Array, variance: Array, noise: Array) -> float:
    """The factor by which `noise` is wrong for ordinary results, or 1 if it is about right.

    A fit can miss this either way. Too little noise makes outliers of the results that would show
    it, and too much hides the outliers that caused it.
    """
    ratio = np.sort(error**2 / (variance + noise))[2 * len(error) // 3] / _QUANTILE_OF_SQUARES
    too_loud = ratio < _ABOUT_RIGHT[0] and np.median(noise / variance) > 1
    wrong = len(error) >= _FEWEST_RESULTS and (too_loud or ratio > _ABOUT_RIGHT[1])
    return float(np.clip(ratio, *_LARGEST_FACTORS)) if wrong else 1.0


def skewness(error: Array, variance: Array, noise: Array) -> float:
    """That of the ordinary results, in its standard errors under normal noise."""
    z = np.clip(error / np.sqrt(variance + noise), -3, 3)
    z = z - z.mean()
    return float((z**3).mean() / (z.std() ** 3 + 1e-12) * np.sqrt(len(z) / 6))
