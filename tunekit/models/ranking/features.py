"""Functions of one parameter each, from which the sparse model is built."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.problem.space import Array

_POWERS = np.arange(1, 4)
_HALF_WAVES = np.arange(3, 9)


class Features:
    """Powers and cosines of each number, and an indicator for each value of a choice."""

    def __init__(self, x: Array, unordered: NDArray[np.bool_]) -> None:
        self.dim = x.shape[1]
        self._unordered = unordered
        self._values = [np.unique(column) for column in x.T]
        self._centre = x.mean(axis=0)
        blocks = [self._block(axis, x[:, axis]) for axis in range(self.dim)]
        self.owner = np.concatenate([np.full(b.shape[1], axis) for axis, b in enumerate(blocks)])
        """The parameter of each feature."""
        self.order = np.concatenate([np.arange(1, b.shape[1] + 1) for b in blocks])
        """1 for a slope or an indicator, 2 for a bowl, and more for what is less often needed."""
        self.order[unordered[self.owner]] = 1
        table = np.hstack(blocks)
        self._mean, self._spread = table.mean(axis=0), np.maximum(table.std(axis=0), 1e-12)

    def __call__(self, x: Array) -> Array:
        """A standardised column for each feature."""
        table = np.hstack([self._block(axis, x[:, axis]) for axis in range(self.dim)])
        return np.asfortranarray((table - self._mean) / self._spread)

    def sample(self, count: int, rng: Generator) -> Array:
        """Points spread evenly over what the runs cover, short of the few most extreme."""
        columns = []
        for values, unordered in zip(self._values, self._unordered, strict=True):
            if unordered or len(values) <= len(_POWERS) + len(_HALF_WAVES):
                columns.append(rng.choice(values, count))
            else:
                low, high = np.quantile(values, [0.01, 0.99])
                columns.append(rng.uniform(low, high, count))
        return np.column_stack(columns)

    def _block(self, axis: int, column: Array) -> Array:
        values = self._values[axis]
        if self._unordered[axis] and len(values) > 2:
            return np.asarray(column[:, None] == values, dtype=float)
        width = (values[-1] - values[0]) or 1.0
        powers = ((column[:, None] - self._centre[axis]) / width) ** _POWERS
        waves = np.cos(np.pi * _HALF_WAVES * (column[:, None] - values[0]) / width)
        return np.hstack([powers, waves])[:, : max(1, len(values) - 1)]
