"""Noise as a mixture of normals: the usual one, and rare ones that are much wider.

Each `error` is a result less what the others predict for it, a prediction with this `variance`.
"""

import numpy as np

from tunekit.problem.space import Array

_MULTIPLES = np.array([[1.0], [9.0], [100.0], [1e4], [1e7]])
"""Of the usual variance."""
_PRIOR_COUNTS = np.array([[20.0], [0.4], [0.05], [0.005], [0.0005]])


def inflation(error: Array, variance: Array, noise: Array) -> Array:
    """The multiple of `noise` with which a normal result pulls as hard as one from the mixture."""
    totals = variance + _MULTIPLES * noise
    log_density = -(error**2 / totals + np.log(totals)) / 2
    density = np.exp(log_density - log_density.max(axis=0))
    counts = _PRIOR_COUNTS
    for _ in range(4):
        belief = counts * density
        belief /= belief.sum(axis=0)
        counts = _PRIOR_COUNTS + belief.sum(axis=1, keepdims=True)
    return np.asarray(np.maximum((1 / (belief / totals).sum(axis=0) - variance) / noise, 1.0))


def correction(error: Array, variance: Array, noise: Array) -> float:
    """The factor by which `noise` is wrong for ordinary results, or 1 if it is about right.

    A fit can miss this either way. Too little noise makes outliers of the results that would show
    it, and too much hides the outliers that caused it.
    """
    # Two thirds of the squares of standard normal numbers are under 0.94.
    ratio = float(np.sort(error**2 / (variance + noise))[2 * len(error) // 3]) / 0.94
    too_loud = ratio < 0.2 and np.median(noise / variance) > 1
    wrong = len(error) >= 8 and (too_loud or ratio > 2.5)
    return float(np.clip(ratio, 0.03, 100)) if wrong else 1.0
