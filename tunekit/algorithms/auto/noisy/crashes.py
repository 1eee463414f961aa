"""Retries that the model of crashes would not ask for."""

import numpy as np
from scipy.special import bdtrc

from tunekit.algorithms.auto.noisy.objective import ExpectedLoss
from tunekit.problem.space import Array

_UNLUCKY_RATE, _MOST_RETRIES = 0.25, 12
"""A choice is in doubt while its crashes could be chance at this rate, for up to so many runs."""


def second_chance(objective: ExpectedLoss, best: Array) -> Array | None:
    """`best` with another choice, which may be better and is barred by crashes that may be chance.

    One that has always crashed is tried again each time that the campaign has grown fourfold.
    """
    situation = objective.situation
    space, history = situation.space, situation.history
    if history.ok.all() or not space.unordered.any():
        return None
    active, points, doubts = space.active(situation.taken), [], []
    crashed = np.r_[~history.ok, np.ones(len(situation.pending), dtype=bool)]
    for axis in np.flatnonzero(space.unordered & space.active(best)):
        column = np.where(active[:, axis], situation.taken[:, axis], -1)
        for value in np.setdiff1d(column[: len(history)][~history.ok], [-1, best[axis]]):
            runs, crashes = (column == value).sum(), crashed[column == value].sum()
            doubt = bdtrc(crashes - 1, runs, _UNLUCKY_RATE)
            if runs < _MOST_RETRIES and doubt * len(history) > 1:
                points.append(np.where(np.arange(space.dim) == axis, value, best))
                doubts.append(doubt)
    if not points:
        return None
    swapped = space.snap(np.array(points))
    mean, variance = objective.marginal(swapped)
    promising = mean - 2 * np.sqrt(variance) < objective.mean(best[None])
    wanted = promising & situation.crashes.might_crash(swapped)
    return np.array(swapped[np.argmax(wanted * doubts)]) if wanted.any() else None
