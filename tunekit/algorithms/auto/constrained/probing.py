"""The first runs round a setting, which measure its slopes."""

import numpy as np

from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.bends import bend_inputs, natural_bends
from tunekit.problem.space import Array

FIRST_PROBE = 0.1
"""As a share of the range, or of its logarithm where it is positive."""
_SAME = 1e-9


def probe(situation: Situation, centre: Array, others: Array, length: float) -> Array | None:
    """A move along axes on which all `others` (n, dim) agree with `centre`, if there are any.

    Moving one axis at a time shows which outputs it leaves alone. A short budget moves several.
    """
    space, history = situation.space, situation.history
    differs = (np.abs(others - centre) > _SAME) & space.active(others)
    due = np.flatnonzero(~space.unordered & space.active(centre) & ~differs.any(axis=0))
    if not len(due) or length < _SAME:
        return None
    together = int(np.ceil(3 * space.dim / (situation.budget or np.inf))) or 1
    stretch = np.ones(space.dim)
    stretch[space.feature_axes] = bend_inputs(space.features(centre), natural_bends(space))[1]
    lengths = np.maximum(np.minimum(length / stretch, 0.3), space.level_width)
    crashed = history.x[~history.ok]
    for first in range(len(due)):
        axes, moves = np.roll(due, -first)[:together], np.zeros(space.dim)
        moves[axes] = lengths[axes] * np.where(centre[axes] < 0.5, 1, -1)
        # After a crash on one side, the other is tried.
        alone = crashed[((np.abs(crashed - centre) > _SAME) == (moves != 0)).all(axis=1)]
        if len(alone) and (alone[-1] - centre) @ moves > 0:
            moves = -moves
        points = space.snap(space.step(centre, np.array([moves, -moves])))
        moved = np.abs(points - centre)[:, axes].max(axis=1) > _SAME
        if (point := situation.first_new(points[moved])) is not None:
            return point
    return None
