"""Some simulators answer a bad setting with a huge penalty, which would swamp a regression."""

import numpy as np
from numpy.typing import NDArray

from tunekit.problem.observations import Observations
from tunekit.problem.space import Array

_CLIFF = 1000.0
_FIRST_RESULTS, _FIRST_BELOW = 10, 3


def loss_ceiling(history: Observations) -> float:
    return _ceiling(history.loss[history.ok])


def penalised(history: Observations) -> NDArray[np.bool_]:
    """Which runs lie above the ceiling of an objective, or of a limit that they break."""
    columns = np.hstack([history.losses, -history.margins])
    tops = np.array([_ceiling(column) for column in columns[history.ok].T])
    objectives = history.losses.shape[1]
    tops[objectives:] = np.maximum(tops[objectives:], 0)
    return np.asarray((columns > tops).any(axis=1))


def _ceiling(losses: Array) -> float:
    """The top of the losses under a gap far wider than their own span; infinite if none is.

    Several of the first results must be among them: later ones may be close only by converging.
    """
    first = np.unique(losses[:_FIRST_RESULTS])
    if len(first) < _FIRST_BELOW:
        return np.inf
    tops = np.unique(losses[losses >= first[_FIRST_BELOW - 1]])
    cliffs = np.diff(tops / _CLIFF) > tops[:-1] - losses.min()
    return float(tops[cliffs.argmax()]) if cliffs.any() else np.inf
