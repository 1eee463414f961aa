"""The contract between the search and an algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.random import Generator
from pydantic import BaseModel, ConfigDict

from tunekit.models.intervals import Interval, clearly_lower
from tunekit.problem.observations import Observations, Result
from tunekit.problem.problem import Problem
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

MODELLED_MEAN = "a model's estimate of the mean"

_BUDGET_IF_UNKNOWN = 100


@dataclass(frozen=True)
class Wait:
    """Nothing can be proposed until a pending result arrives."""


@dataclass(frozen=True)
class Finished:
    """The algorithm sees no use in more runs."""

    reason: str


@dataclass(frozen=True)
class OnCase:
    """A proposal of the point `x` (dim,) on one of `Problem.cases`."""

    x: Array
    case: int


@dataclass(frozen=True)
class Margin:
    """What is known of one limit at a point, in the limit's own units."""

    estimate: float
    met: bool
    """Under noise, with the confidence that the answer promises."""
    error: float = 0.0
    """The standard error of the estimate."""


@dataclass(frozen=True)
class FrontPoint:
    """A point `x` (dim,) that no other beats, with its estimated `losses` (objectives,)."""

    x: Array
    losses: Array


@dataclass(frozen=True)
class Estimate:
    """The expected loss at a point, with a 95% interval where the method has one."""

    loss: float
    interval: Interval | None = None


@dataclass(frozen=True)
class Recommendation:
    """A method's answer: the point `x` (dim,), which need not have been run."""

    x: Array
    estimate: Estimate
    single_run: bool = False
    """Whether the estimate is only one run's result, which under noise may be luck."""
    start: Estimate | None = None
    """The estimate at the user's start, where there is one."""
    beats_start: bool | None = None
    """Whether the data show a gain over that start; None if the method cannot tell."""
    margins: tuple[Margin, ...] = ()
    """One for each of `Goal.limits`."""
    front: tuple[FrontPoint, ...] = ()
    """For several objectives. `x` is one of them."""
    basis: str | None = None
    """What the estimate is, as a phrase for people, such as "the mean of 12 runs"."""
    notes: tuple[str, ...] = ()
    """What a reader should know before trusting it, in whole sentences."""

    @classmethod
    def of(cls, x: Array, estimate: Callable[[Array], Estimate], space: Space) -> "Recommendation":
        """With a model's estimates at `x` and at the start, compared by their intervals."""
        if not space.has_start:
            return cls(x, estimate(x), basis=MODELLED_MEAN)
        best, start = estimate(x), estimate(space.start)
        return cls(x, best, False, start, clearly_lower(best, start), basis=MODELLED_MEAN)

    @classmethod
    def of_run(cls, row: int, history: Observations, space: Space) -> "Recommendation":
        """A run whose results are exact, beside the start's if that has one."""
        margins = tuple(Margin(margin, margin >= 0) for margin in history.margins[row].tolist())
        estimate, at_start = Estimate(float(history.loss[row])), history.at(space.start)
        if not space.has_start or not at_start.any():
            return cls(history.x[row], estimate, margins=margins)
        start = Estimate(float(history.loss[at_start][0]))
        return cls(history.x[row], estimate, False, start, estimate.loss < start.loss, margins)


def best_mean(x: Array, loss: Array) -> Recommendation:
    """The row of `x` (n, dim) with the lowest mean of `loss` (n,) over its repeats."""
    points, group, runs = np.unique(x, axis=0, return_inverse=True, return_counts=True)
    means = np.bincount(group.ravel(), loss) / runs
    tied = np.flatnonzero(means == means.min())
    tied = tied[runs[tied] == runs[tied].max()]
    # Among equals, such as single successes, take the one in the middle of the others.
    best = tied[np.argmin(np.sum((points[tied] - points[tied].mean(axis=0)) ** 2, axis=1))]
    single = bool(runs[best] == 1)
    basis = "one run" if single else f"the mean of {runs[best]} runs"
    return Recommendation(points[best], Estimate(float(means[best])), single, basis=basis)


class Options(BaseModel):
    """An algorithm's keys in the spec. A field's docstring is its description in the schema."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


OptionsT = TypeVar("OptionsT", bound=Options)


class Algorithm(Saved, ABC, Generic[OptionsT]):
    """Minimises a loss on the unit cube.

    Its attributes are its state (see `Saved`). A resume repeats the calls of `propose` that gave a
    point, and those of `observe` and `extend`, with the same generators. So no other call may
    change what happens later, and that includes a `propose` that answers `Wait` or `Finished`.
    """

    options_type: ClassVar[type[Options]] = Options
    unsaved: ClassVar[tuple[str, ...]] = ("problem", "options")
    weighs_objectives: ClassVar[bool] = False
    """Whether it can search a trade-off."""

    def __init__(self, problem: Problem, options: OptionsT, rng: Generator) -> None:
        self.problem = problem
        self.options = options
        # The search keeps these five up to date.
        self.history = problem.table()
        self.pending: dict[int, Array] = {}
        """The points of the trials that have no result yet."""
        self.pending_cases: dict[int, int] = {}
        self.budget: int | None = None
        """The expected final length of `history`, if known. It can change at any time."""
        self.slots = 1

    @property
    def space(self) -> Space:
        return self.problem.space

    @property
    def planned(self) -> int:
        """The budget, or a usual one to plan for while it is unknown."""
        return self.budget or _BUDGET_IF_UNKNOWN

    @property
    def taken(self) -> Array:
        """The points (n, dim) of all runs: the finished ones, and then the pending."""
        return np.vstack([self.history.x, *self.pending.values()])

    @classmethod
    def objection(cls, problem: Problem, options: OptionsT) -> str | None:
        """Why this method or these options do not suit the problem, and what would."""
        return None

    @classmethod
    def caveat(cls, problem: Problem) -> str | None:
        """A warning that this method, though it runs, may do no better than random search here."""
        return None

    @classmethod
    def knows_limits(cls, problem: Problem) -> bool:
        """Whether it heeds `Goal.limits` itself. If not, an adapter folds them into its loss."""
        return False

    @classmethod
    def knows_cases(cls, problem: Problem) -> bool:
        """Whether it proposes `OnCase` itself. If not, an adapter runs its points on cases."""
        return False

    def bind(self, problem: Problem, options: OptionsT) -> None:
        """Give a restored algorithm what was not saved."""
        self.problem, self.options = problem, options

    @abstractmethod
    def propose(self, trial: int, rng: Generator) -> Array | OnCase | Wait | Finished:
        """The point for this trial. `Wait` is allowed only while results are pending."""

    def observe(self, result: Result, rng: Generator) -> None:
        """Learn from a result, which is already in `history` and no longer in `pending`.

        Results come in any order, and include crashes and points that were never proposed.
        """

    def extend(self) -> None:
        """The user raised the budget: an algorithm that had finished must go on."""

    def recommend(self, rng: Generator) -> Recommendation:
        """The answer so far. Called only once some trial has a result.

        The default is the setting with the best mean result.
        """
        ok = self.history.ok
        return best_mean(self.history.x[ok], self.history.loss[ok])

    def predict(self, x: Array) -> Array | None:
        """The surrogate's loss for rows of points, or None if there is no surrogate (yet)."""
        return None

    def details(self) -> dict[str, Any]:
        """What the method is doing, for people, as JSON data that is cheap to make.

        `status` prints the numbers and texts; the report also draws each list of like dicts.
        """
        return {}
