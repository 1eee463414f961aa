"""Some simulators answer a bad setting with a huge penalty, which would swamp a regression."""

import numpy as np

from tunekit.problem.observations import Observations

_CLIFF = 1000.0
_FIRST_RESULTS, _FIRST_BELOW = 10, 3


def loss_ceiling(history: Observations) -> float:
    """The top of the losses under a gap far wider than their own span; infinite if none is.

    Several of the first results must be among them: later ones may be close only by converging.
    """
    losses = history.loss[history.ok]
    first = np.unique(losses[:_FIRST_RESULTS])
    if len(first) < _FIRST_BELOW:
        return np.inf
    tops = np.unique(losses[losses >= first[_FIRST_BELOW - 1]])
    cliffs = np.diff(tops / _CLIFF) > tops[:-1] - losses.min()
    return float(tops[cliffs.argmax()]) if cliffs.any() else np.inf
