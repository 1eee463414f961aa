"""The first runs of a calibration: from the start, one along each axis."""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.strategy import Situation
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_STEPS = 0.05, 0.07
_SHRINK, _LEAST_REACH = 0.3, 1e-3
_RUNS_AN_AXIS, _RUNS_TO_DESCEND = 1.1, 7
"""With a smaller budget, steps must begin before every slope is known."""


class Opening(Saved):
    """They show which parameters have no effect, and steps then leave those where they are.

    A run that crashes is tried on the other side, and after that ever nearer to the start.
    """

    def __init__(self, situation: Situation, origin: Array) -> None:
        space = situation.space
        self._origin, self.reach = origin, 1.0
        """The share of the usual steps that has been found to work."""
        fresh = len(np.unique(situation.history.x[situation.history.ok], axis=0)) < 2
        axes = np.flatnonzero(~space.unordered & space.active(origin) & fresh)
        self._due = [(axis, 0) for axis in axes.tolist()]
        """Each axis, with its crashes so far."""
        self._running: dict[int, tuple[int, int]] = {}

    @property
    def under_way(self) -> bool:
        return bool(self._due or self._running)

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        space, left = situation.space, (situation.budget or np.inf) - situation.started
        if left < _RUNS_AN_AXIS * len(self._due) + min(_RUNS_TO_DESCEND, space.dim):
            self._due = []
        while self._due:
            axis, crashes = self._due.pop(0)
            move = np.zeros(space.dim)
            length = min(rng.uniform(*_STEPS) * self.reach, situation.reach or np.inf)
            move[axis] = max(length, space.level_width[axis]) * (-1) ** crashes
            move *= 1 if self._origin[axis] <= 0.5 else -1
            points = space.step(self._origin, np.array([move, -move]))
            if (point := situation.first_new(points)) is not None:
                self._running[trial] = axis, crashes
                return point
        return None

    def observe(self, result: Result) -> bool:
        """Whether the run was one of these."""
        if result.trial not in self._running:
            return False
        axis, crashes = self._running.pop(result.trial)
        if result.crashed and self.reach > _LEAST_REACH:
            self.reach *= _SHRINK if crashes % 2 else 1
            self._due.insert(0, (axis, crashes + 1))
        return True
