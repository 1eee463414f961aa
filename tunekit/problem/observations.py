"""The results that an algorithm has been told."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array


@dataclass(frozen=True)
class Result(Saved):
    """One finished trial."""

    trial: int
    x: Array
    """Where it ran. Rounding can move this away from the point that was proposed."""
    loss: float
    """Lower is better; NaN for a crash. A binary result is 0 (as wanted) or 1."""
    residuals: Array
    """For `match`, the weighted relative errors, whose squares sum to the loss; else empty."""
    outputs: dict[str, float]
    own: bool
    """Whether this algorithm proposed it."""

    @property
    def crashed(self) -> bool:
        return math.isnan(self.loss)


class History(Saved):
    """All results in order of arrival, as arrays. Crashes are rows of NaN. Do not write to them."""

    def __init__(self, dim: int, residual_count: int) -> None:
        self._count = 0
        self._x = np.zeros((16, dim))
        self._loss = np.zeros(16)
        self._residuals = np.zeros((16, residual_count))

    def add(self, result: Result) -> None:
        if self._count == len(self._loss):
            self._x, self._loss, self._residuals = (
                np.concatenate([rows, np.zeros_like(rows)])
                for rows in (self._x, self._loss, self._residuals)
            )
        self._x[self._count] = result.x
        self._loss[self._count] = result.loss
        self._residuals[self._count] = result.residuals
        self._count += 1

    def __len__(self) -> int:
        return self._count

    @property
    def x(self) -> Array:
        return self._x[: self._count]

    @property
    def loss(self) -> Array:
        return self._loss[: self._count]

    @property
    def residuals(self) -> Array:
        return self._residuals[: self._count]

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Which rows have a result."""
        return np.asarray(~np.isnan(self.loss))
