"""Limits folded into a loss by an exact penalty (Nocedal and Wright, section 17.2)."""

import numpy as np

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_FIRST_STRENGTH, _STRENGTHENING, _GREATEST_STRENGTH = 2.0, 4.0, 1e4
_CLEAR_BREACH = 0.05  # of a limit's spread
_GROWTH_BEFORE_REVIEW = 1.5


def spreads(scores: Array) -> Array:
    """A scale (columns,) of `scores` (n, columns) that a few wild ones do not set. Never 0."""
    middle = np.subtract(*np.quantile(scores, [0.75, 0.25], axis=0))
    options = np.array([middle, np.ptp(scores, axis=0), np.abs(scores[0]), np.ones(len(middle))])
    return np.asarray(options[(options > 0).argmax(axis=0), np.arange(len(middle))])


class Penalty(Saved):
    """Fixed between reviews, since a method cannot follow a loss that shifts under it.

    Scores are (..., columns): the loss, and then how far each limit is broken.
    """

    def __init__(self, scores: Array) -> None:
        self._spreads, self._count = spreads(scores), len(scores)
        self._strength = _FIRST_STRENGTH

    def __call__(self, scores: Array) -> Array:
        return np.asarray(self._strength * self._spreads[0] * self._breach(scores))

    def strengthen(self, scores: Array) -> bool:
        """Whether it was too weak, as the lowest penalised loss lies outside the limits."""
        if len(scores) < _GROWTH_BEFORE_REVIEW * self._count or self._strength > _GREATEST_STRENGTH:
            return False
        self._count, breach = len(scores), self._breach(scores)
        leader = np.argmin(scores[:, 0] + self(scores))
        weak = bool(breach[leader] > breach.min() + _CLEAR_BREACH)
        self._strength *= _STRENGTHENING if weak else 1
        return weak

    def _breach(self, scores: Array) -> Array:
        return np.asarray((np.maximum(scores, 0) / self._spreads)[..., 1:].sum(axis=-1))
