"""The runs from which the parameters are ranked (section 4.1)."""

import numpy as np
from numpy.random import Generator

from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

_RUNS_PER_PARAMETER = 6
_SHARE_OF_BUDGET = 0.4
_BINS = 10


def default_size(dim: int, budget: int | None, slots: int) -> int:
    size = max(_RUNS_PER_PARAMETER * dim + 8, slots)
    return size if budget is None else max(3, min(size, int(_SHARE_OF_BUDGET * budget)))


def draw(space: Space, spread: float, rng: Generator) -> Array:
    """A normal draw around the start (equations 1 to 3), wide enough to reach other levels."""
    steps = np.maximum(spread, 0.8 * space.level_width) * rng.standard_normal(space.dim)
    # Clipping would leave a parameter that starts on a bound unmoved in half of the runs.
    return space.redraw(space.reflect(space.start + steps), space.unordered, rng)


class Database(Saved):
    """Counts the runs that are of use to a ranking."""

    def __init__(self, dim: int) -> None:
        self.pending: set[int] = set()
        self.crashes = 0
        self._own = 0
        self._foreign = np.zeros((dim, _BINS), dtype=int)

    def observe(self, result: Result) -> None:
        if result.trial in self.pending:
            self.pending.remove(result.trial)
            self.crashes += result.crashed
            self._own += not result.crashed
        elif not result.own and not result.crashed:
            bins = np.minimum(result.x * _BINS, _BINS - 1).astype(int)
            self._foreign[np.arange(len(bins)), bins] += 1

    @property
    def results(self) -> int:
        """Other people's runs count only as far as they moved every parameter."""
        moved = self._foreign.sum(axis=1) - self._foreign.max(axis=1)
        return self._own + int(moved.min())
