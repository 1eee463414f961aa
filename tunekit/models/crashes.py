"""Where runs crash."""

import numpy as np
from scipy.spatial.distance import cdist

from tunekit.problem.observations import Observations
from tunekit.problem.space import Array, Space


class CrashModel:
    """The chance that a run gives a result, from the outcomes of the runs nearest to it.

    It needs no fitting, so it suits methods that keep no state for it.
    """

    def __init__(self, space: Space, history: Observations) -> None:
        self._x, self._ok = history.x[-500:], history.ok[-500:]

    def survival(self, x: Array) -> Array:
        """For rows of points, the chance of a result. It is 1 while nothing has crashed."""
        if self._ok.all():
            return np.ones(len(x))
        squared = cdist(x, self._x, "sqeuclidean") + 1e-24
        weights = (squared.min(axis=1, keepdims=True) / squared) ** 2
        return np.asarray(weights @ self._ok / weights.sum(axis=1))
