"""The table of runs that a search has been told."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from tunekit.problem.constraint import Limit
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_FIRST_ROOM = 16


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
    rival_losses: Array = field(default_factory=lambda: np.zeros(0))
    """Of the other objectives of a trade-off."""
    margins: Array = field(default_factory=lambda: np.zeros(0))
    """One for each limit, in its own units; negative where it is broken."""
    case: int = 0
    """Its place in `Problem.cases`."""

    @property
    def crashed(self) -> bool:
        return math.isnan(self.loss)


def violations(limits: Sequence[Limit], margins: Array) -> Array:
    """`Goal.violation` of each row of `margins` (..., limits)."""
    shares = (np.maximum(-margins, 0) / [limit.scale for limit in limits]).sum(axis=-1)
    return np.asarray(np.maximum(shares, 1e-300 * (margins < 0).any(axis=-1)))


class Observations(Saved):
    """All runs in order of arrival, as arrays that must not be written to.

    Every output of every run is kept. `losses`, `residuals` and `margins` are what the problem
    made of them, and are NaN for a crash.
    """

    def __init__(self, dim: int, residual_count: int, rivals: int = 0, limits: int = 0) -> None:
        self._count = 0
        self._x = np.zeros((_FIRST_ROOM, dim))
        self._case = np.zeros(_FIRST_ROOM, dtype=np.int64)
        self._losses = np.zeros((_FIRST_ROOM, 1 + rivals))
        self._residuals = np.zeros((_FIRST_ROOM, residual_count))
        self._margins = np.zeros((_FIRST_ROOM, limits))
        self._columns: dict[str, int] = {}
        self._outputs = np.zeros((_FIRST_ROOM, 0))

    def add(self, result: Result) -> None:
        row = self._count
        if row == len(self._x):
            self._case = np.tile(self._case, 2)
            self._x, self._losses, self._residuals, self._margins, self._outputs = (
                np.concatenate([rows, np.full_like(rows, np.nan)])
                for rows in (self._x, self._losses, self._residuals, self._margins, self._outputs)
            )
        columns = [self._columns.setdefault(name, len(self._columns)) for name in result.outputs]
        if new := len(self._columns) - self._outputs.shape[1]:
            self._outputs = np.pad(self._outputs, [(0, 0), (0, new)], constant_values=np.nan)
        self._x[row] = result.x
        self._case[row] = result.case
        self._losses[row] = result.loss, *result.rival_losses
        self._margins[row] = result.margins
        self._residuals[row] = result.residuals
        self._outputs[row, columns] = list(result.outputs.values())
        self._count += 1

    def with_crashes(self, rows: NDArray[np.bool_]) -> "Observations":
        """A copy to read, in which these rows have no result."""
        twin = copy(self)
        twin._losses, twin._margins, twin._residuals = (
            np.where(rows[:, None], np.nan, part)
            for part in (self.losses, self.margins, self.residuals)
        )
        return twin

    def part(self, rows: NDArray[np.bool_], axes: NDArray[np.bool_]) -> "Observations":
        """A copy to read, of these rows and these columns of `x`."""
        twin, kept = copy(self), np.flatnonzero(rows)
        twin._count, twin._x, twin._case = len(kept), self._x[kept][:, axes], self._case[kept]
        twin._losses, twin._margins, twin._residuals, twin._outputs = (
            part[kept] for part in (self._losses, self._margins, self._residuals, self._outputs)
        )
        return twin

    def __len__(self) -> int:
        return self._count

    @property
    def x(self) -> Array:
        """Shape (runs, dim)."""
        return self._x[: self._count]

    @property
    def loss(self) -> Array:
        """Of the first objective; shape (runs,)."""
        return self._losses[: self._count, 0]

    @property
    def losses(self) -> Array:
        """Shape (runs, objectives)."""
        return self._losses[: self._count]

    @property
    def margins(self) -> Array:
        """Shape (runs, limits)."""
        return self._margins[: self._count]

    @property
    def case(self) -> NDArray[np.int64]:
        """Shape (runs,)."""
        return self._case[: self._count]

    @property
    def feasible(self) -> NDArray[np.bool_]:
        """Which rows have a result that meets every limit."""
        return np.asarray(self.ok & (self.margins >= 0).all(axis=1))

    @property
    def residuals(self) -> Array:
        """Shape (runs, references)."""
        return self._residuals[: self._count]

    @property
    def output_names(self) -> list[str]:
        return list(self._columns)

    def output(self, name: str) -> Array:
        """Shape (runs,); NaN where a run did not give this output."""
        if name not in self._columns:
            return np.full(self._count, np.nan)
        return self._outputs[: self._count, self._columns[name]]

    def at(self, x: Array) -> NDArray[np.bool_]:
        """Which rows are results of this very setting."""
        return np.asarray((self.x == x).all(axis=1) & self.ok)

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Which rows have a result."""
        return np.asarray(~np.isnan(self.loss))
