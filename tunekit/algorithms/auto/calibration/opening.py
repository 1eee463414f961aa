"""The first runs of a calibration: from the start, one along each axis."""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.strategy import Situation
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_STEPS = 0.05, 0.07
_SHRINK, _LEAST_REACH = 0.3, 1e-3
_ROUNDS_TO_WAIT = 3  # after so many rounds of the slots, one more delays little
_RUNS_TO_DESCEND = 9
"""With fewer left over, steps must begin before every slope is known."""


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
        """Each axis, with its tries so far."""
        self._running: dict[int, tuple[int, int]] = {}
        self._doubled: list[int] = []

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | None:
        space, left = situation.space, (situation.budget or np.inf) - situation.started
        if left < len(self._due) + min(_RUNS_TO_DESCEND, space.dim):
            self._due = []
        elif not self._due and space.dim > _ROUNDS_TO_WAIT * situation.slots:
            # A step would lean on weak axes while strong ones are unmeasured: try the other sides.
            late = [axis for axis, _ in self._running.values() if axis not in self._doubled][:1]
            self._due, self._doubled = [(axis, 1) for axis in late], self._doubled + late
        while self._due:
            axis, tries = self._due.pop(0)
            move = np.zeros(space.dim)
            length = min(rng.uniform(*_STEPS) * self.reach, situation.reach or np.inf)
            move[axis] = max(length, space.level_width[axis]) * (-1) ** tries
            move *= 1 if self._origin[axis] <= 0.5 else -1
            points = space.step(self._origin, np.array([move, -move]))
            if (point := situation.first_new(points)) is not None:
                self._running[trial] = axis, tries
                return point
        return None

    def observe(self, result: Result) -> bool:
        """Whether the run was one of these."""
        if result.trial not in self._running:
            return False
        axis, tries = self._running.pop(result.trial)
        if result.crashed and self.reach > _LEAST_REACH:
            self.reach *= _SHRINK if tries % 2 else 1
            self._due.insert(0, (axis, tries + 1))
        return True
