"""Two tests of whether points lie where runs crash, for methods that model only the results."""

import numpy as np
from numpy.typing import NDArray

from tunekit.models.crashes import CrashModel
from tunekit.models.radial_basis import squared_distances
from tunekit.problem.observations import Observations
from tunekit.problem.space import Array, Space

_LATEST_RUNS = 2000


def likely_to_crash(points: Array, space: Space, history: Observations) -> NDArray[np.bool_]:
    """Which points are not worth a run."""
    return CrashModel(space, history).survival(points) < 0.5


def might_crash(points: Array, space: Space, history: Observations) -> NDArray[np.bool_]:
    """Which points are unfit to recommend: they never gave a result, and a run nearby crashed."""
    x, ok = history.x[-_LATEST_RUNS:], history.ok[-_LATEST_RUNS:]
    if ok.all():
        return np.zeros(len(points), dtype=bool)
    squared = squared_distances(points, x, space.unordered)
    proven = (squared[:, ok] == 0).any(axis=1)
    nearest_crash = squared[:, ~ok].min(axis=1, keepdims=True)
    results_nearer = (squared < nearest_crash).sum(axis=1)
    return np.asarray(~proven & (results_nearer < 4 * space.dim + 4))
