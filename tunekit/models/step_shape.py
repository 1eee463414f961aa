"""The covariance of a hill climber's steps, learned from which of them succeed.

A rank-one update with active learning from failures, as in the (1+1)-CMA-ES. Failures count for
more than is usual: with fewer metrics than parameters, successes drift where nothing changes.
"""

import numpy as np

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_ANCESTORS = 5


class StepShape(Saved):
    def __init__(self, scales: Array, learns: bool) -> None:
        self._factor = np.diag(scales / np.sqrt(np.mean(scales**2)))
        self._learns = learns
        self._path = np.zeros(len(scales))
        self._ancestors: list[float] = []

    def stretch(self, direction: Array) -> Array:
        """The step for a standard normal draw."""
        step: Array = self._factor @ direction
        return step

    def learn(self, direction: Array, loss: float, loss_to_beat: float) -> None:
        if not self._learns:
            return
        dim = len(direction)
        if loss < loss_to_beat:
            self._ancestors = [*self._ancestors, loss_to_beat][-_ANCESTORS:]
            fade = 2 / (dim + 2)
            self._path = (1 - fade) * self._path + np.sqrt(fade * (2 - fade)) * direction
            self._update(self._path, 1.5 / (dim**2 + 6))
        elif len(self._ancestors) == _ANCESTORS and not loss <= self._ancestors[0]:
            rate = min(1.6 / (dim**1.6 + 1), 1 / (2 * float(direction @ direction) + 1))
            self._update(direction, -rate)

    def _update(self, direction: Array, rate: float) -> None:
        """C <- (1 - rate) C + rate s s', for s = A direction and C = A A'."""
        length = direction @ direction
        gain = (np.sqrt(1 + rate * length / (1 - rate)) - 1) / length
        self._factor += gain * np.outer(self._factor @ direction, direction)
        # The size of a step is the climber's business.
        self._factor *= np.sqrt(len(direction)) / np.linalg.norm(self._factor)
