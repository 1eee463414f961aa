"""Shares the generations between the best attempt so far and a new one."""

from collections.abc import Iterable

from numpy.random import Generator

from tunekit.algorithms.ce_cv.attempt import Attempt
from tunekit.algorithms.ce_cv.options import CeCvOptions
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

_LEADER_RUNS = 0.5  # for each run of the newest attempt


class Generations(Saved):
    """Draw from `active` and `record` the results until none is missing, then `advance`.

    The basin in which an attempt settles may be only a local minimum. So a new attempt begins,
    while the leader, the best of the settled ones, goes on refining with a part of the runs.
    """

    def __init__(self, space: Space) -> None:
        self.newest = Attempt(0, space)
        self.leader: Attempt | None = None
        self.choices: list[tuple[int, float, int]] = []
        """For each fitted generation: the results before it, its percentile and its components."""
        self._owed = 0.0  # runs, to the leader

    @property
    def attempts(self) -> list[Attempt]:
        return [self.leader, self.newest] if self.leader else [self.newest]

    @property
    def active(self) -> Attempt:
        return self.leader if self.leader and self._owed > 0 else self.newest

    def record(self, number: int, rows: Iterable[int]) -> None:
        """Give results to the attempt of this number, unless it has been dropped."""
        for attempt in self.attempts:
            if attempt.number == number:
                attempt.rows.extend(rows)

    def advance(
        self, space: Space, x: Array, loss: Array, options: CeCvOptions, rng: Generator
    ) -> None:
        """Start the next generation, given all results: `loss` (n,) at `x` (n, dim)."""
        attempt = self.active
        runs = len(attempt.rows) - attempt.fitted
        if choice := attempt.advance(space, x, loss, options, rng):
            self.choices.append((len(loss), *choice))
        if attempt is self.leader:
            self._owed -= runs
        elif self.leader:
            self._owed += _LEADER_RUNS * runs
        if self.newest.settled and options.restarts:
            self.leader = min(self.attempts, key=lambda each: each.lowest)
            self.newest = Attempt(self.newest.number + 1, space)
        if self.leader and self.leader.sampler.collapsed:
            self._owed = 0.0
