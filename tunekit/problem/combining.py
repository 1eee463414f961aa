"""A setting's value out of its results, over cases and over seeds."""

import numpy as np
from numpy.typing import NDArray

from tunekit.problem.constraint import Combine
from tunekit.problem.formula_arrays import Array


def combined(losses: Array, cases: NDArray[np.int64], combine: Combine) -> float:
    """Of one setting's `losses` (n,), where larger is worse. Each case that has run counts once."""
    if (losses == losses[0]).all():
        return float(losses[0])
    _, group, runs = np.unique(cases, return_inverse=True, return_counts=True)
    if combine == "median":
        weights = 1 / runs[group] / len(runs)
        order = np.argsort(losses, kind="stable")
        below = np.cumsum(weights[order])
        middle = np.searchsorted(below, [0.5 - 1e-9, 0.5 + 1e-9])
        return float((losses[order[middle]] / 2).sum())
    means = np.bincount(group, losses / runs[group])  # Dividing first, nothing overflows.
    return float(means.max() if combine == "worst" else (means / len(means)).sum())
