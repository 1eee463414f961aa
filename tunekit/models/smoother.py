"""A quick estimate of many outputs at one point, for outputs that the search does not model."""

from itertools import product

import numpy as np

from tunekit.models.kernel import matern52, squared_distances
from tunekit.models.solve import Solve
from tunekit.problem.space import Array

_NEAREST_RUNS = 150
_LENGTHS = (0.5, 2.0, 8.0)
"""In median distances of the runs from the point."""
_NOISES = (1e-6, 1e-3, 1e-1, 3.0)
"""Variances, as shares of the signal's."""


def smoothed(at: Array, x: Array, y: Array) -> Array:
    """The outputs at the point `at` (features,), from `y` (n, outputs) at `x` (n, features).

    All outputs share a few factorisations, and each takes the one under which it is likeliest.
    """
    distances = squared_distances(at[None], x)[0]
    rows = np.argsort(distances, kind="stable")[:_NEAREST_RUNS]
    x, y, distances = x[rows], y[rows], distances[rows]
    low, high = y.min(axis=0), y.max(axis=0)
    size = np.maximum(np.abs(y).max(axis=0), np.finfo(float).tiny)
    centre = (y / size).mean(axis=0)
    y, between = y / size - centre, squared_distances(x, x)
    unit = float(np.median(distances)) or 1.0
    misfits, estimates = [], []
    for length, noise in product(_LENGTHS, _NOISES):
        solve = Solve(matern52(between / unit / length**2)[0], noise)
        misfits.append(solve.scaled_misfit(y))
        estimates.append(matern52(distances / unit / length**2)[0] @ solve.weights(y))
    likeliest = np.array(estimates)[np.argmin(misfits, axis=0), np.arange(y.shape[1])]
    return np.asarray(np.clip((centre + likeliest) * size, low, high))
