"""What `auto` asks of a strategy, and what it tells one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.algorithms.auto.outwards import between_results, origin, reach, step_out
from tunekit.algorithms.base import Finished, OnCase, Recommendation
from tunekit.models.feasibility import Feasibility
from tunekit.problem.design import next_point, next_untried
from tunekit.problem.observations import Observations, Result
from tunekit.problem.problem import Problem
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space, is_new

_LONG_STREAK = 8  # leaves a batch of slots time to answer before the usual limit of 20


@dataclass(frozen=True)
class Situation:
    """The campaign at one moment. It is made anew for each call, so do not keep it."""

    problem: Problem
    history: Observations
    pending: Array
    """Rows of the points that have no result yet."""
    budget: int | None
    """The expected final length of `history`, if known."""
    slots: int
    noisy: bool | None
    """Whether one setting gives varying results; None until a repeat has come back."""
    crashes: Feasibility
    pending_cases: NDArray[np.int64]
    """For each row of `pending`."""

    @property
    def space(self) -> Space:
        return self.problem.space

    @property
    def started(self) -> int:
        return len(self.history) + len(self.pending)

    @cached_property
    def taken(self) -> Array:
        """The points (started, dim) of all runs, finished or pending."""
        return np.vstack([self.history.x, self.pending])

    def first_new(self, ranked: Array) -> Array | None:
        """The first of the points (n, dim) that, once snapped, is no run's setting."""
        return next((x for x in map(self.space.snap, ranked) if is_new(x, self.taken)), None)

    @cached_property
    def reach(self) -> float | None:
        """Where most of the box crashes, how far from the first result a run is likely to work."""
        return reach(self.space, self.history, self.pending, self.noisy is False)

    def refuge(self, rng: Generator) -> Array | None:
        """After many crashes in a row, now and then a new setting that very likely works.

        A search that only feels its way along an edge is then not aborted.
        """
        ok = self.history.ok
        if self.problem.cases or self.started % 3 or ok[-_LONG_STREAK:].any() or not ok.any():
            return None
        return self.first_new(between_results(self.space, self.history, rng)[None])

    def design_point(self, rng: Generator) -> Array:
        """Away from all runs and from crashes, or else within `reach`. It may be a repeat."""
        if self.reach is None:
            return next_point(self.space, self.taken, rng, self.crashes.survival)
        return step_out(self.space, origin(self.space, self.history), self.reach, rng)

    def space_filling(self, rng: Generator) -> Array | Finished:
        """As `design_point`, but a new setting."""
        if self.reach is not None and is_new(near := self.design_point(rng), self.taken):
            return near
        point = next_untried(self.space, self.taken, rng, self.crashes.survival)
        return Finished("every setting has been tried") if point is None else point


class Strategy(Saved, ABC):
    """One way to search. Its attributes are its state, under the rules of `Algorithm`.

    It is made when the rule first picks it, so the history may already be long. The user's start
    and the repeats that test for noise are proposed for it, and arrive as results like any other.
    """

    name: ClassVar[str]

    def __init__(self, situation: Situation, rng: Generator) -> None:
        """Keep no reference to the situation or its parts."""

    @abstractmethod
    def propose(
        self, situation: Situation, trial: int, rng: Generator
    ) -> Array | OnCase | Finished:
        """The point for this trial. A strategy never waits: a free slot is always filled."""

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        """Learn from a result that arrived after the strategy was made. It is in the history."""

    def extend(self) -> None:
        """The user raised the budget: a strategy that had finished must go on."""

    @abstractmethod
    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        """The answer so far, once some trial has a result. It must not change the state."""

    def predict(self, situation: Situation, x: Array) -> Array | None:
        """The model's loss for rows of points, if there is a model."""
        return None

    def details(self, situation: Situation) -> dict[str, Any]:
        return {}
