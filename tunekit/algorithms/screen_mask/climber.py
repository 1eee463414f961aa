"""The stochastic hill climbing that `hill-climb` and `screen-mask` share.

From Hessel, Borgatelli and Ortalli, "A Novel Approach to Model Design and Tuning through Automatic
Parameter Screening and Optimization", sections 5.2 and 5.3.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from pydantic import Field

from tunekit.algorithms.base import Estimate, Options, Recommendation
from tunekit.models.intervals import mean_of
from tunekit.models.step_shape import StepShape
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

_LARGEST_STEP = 0.5
_SMALLEST_STEP = 1e-13
_SMALLEST_NOISY_STEP = 0.03
_RUNS_TO_CONFIRM = 3
_SHARE_OF_REPEATS = 0.15
_REDRAWS = 20
_SHARE_REDRAWN = 0.8
_SHARE_OF_HOPS = 0.4


class ClimbOptions(Options):
    step: float = Field(1 / 6, gt=0, le=1)
    """The first standard deviation of a step, as a share of each range."""
    growth: float | None = Field(None, gt=1, le=2)
    """A success multiplies the step by this, and four failures undo that. By default up to 2."""


@dataclass
class Point(Saved):
    """A setting, with the mean of its results."""

    x: Array
    loss: float = math.inf
    runs: int = 0

    def add(self, loss: float) -> None:
        self.runs += 1
        self.loss = loss if self.runs == 1 else self.loss + (loss - self.loss) / self.runs


@dataclass(frozen=True)
class _Move(Saved):
    """A step whose result will adapt the next ones."""

    direction: Array
    loss_to_beat: float


class Climber(Saved):
    """Tries random steps from the best setting, along the `free` axes only."""

    def __init__(
        self, problem: Problem, options: ClimbOptions, adaptive: bool, shaped: bool = False
    ) -> None:
        self.best = Point(problem.space.start)
        self.start = Point(problem.space.start)
        self.free = np.ones(problem.space.dim, dtype=bool)
        self.step = self._first_step = options.step
        self._given_growth = options.growth if adaptive else 1.0
        self._noisy = bool(problem.noise or (problem.binary and problem.noise is None))
        self._shaped = shaped and not self._noisy
        self._scales = np.ones(problem.space.dim)
        self._shape = StepShape(self._scales, self._shaped)
        self._challenger: Point | None = None
        self._moves: dict[int, _Move] = {}

    def restrict(self, free: NDArray[np.bool_], step: float, scales: Array | None = None) -> None:
        """Begin afresh on these axes, with steps in proportion to `scales` if they are given."""
        self.free, self.step = free, step
        self._scales = self._scales if scales is None else scales
        self._shape = StepShape(self._scales[free], self._shaped)
        self._moves = {}

    def move_to(self, point: Point) -> None:
        self.best, self._challenger = point, None

    def propose(self, trial: int, space: Space, rng: Generator) -> Array:
        if self._challenger:
            return self._challenger.x
        if self._noisy and self.best.runs and rng.random() < _SHARE_OF_REPEATS:
            return self.best.x
        direction, x = self._draw(space, rng)
        if (hop := self._hop(x, space, rng)) is not None:
            return hop
        self._moves[trial] = _Move(direction, self.best.loss)
        return x

    def observe(self, result: Result, slots: int, eligible: bool = True) -> None:
        """Learn from any result; only an `eligible` one can become the best."""
        move = self._moves.pop(result.trial, None)
        if move and math.isfinite(move.loss_to_beat):
            self._adapt(move, result.loss, slots)
        elif move and result.crashed:
            self._scale(self._growth**0.25)  # Nothing has worked yet: look further out.
        if result.crashed:
            if self._challenger and np.array_equal(result.x, self._challenger.x):
                self._challenger = None
            return
        if np.array_equal(result.x, self.start.x):
            self.start.add(result.loss)
        if eligible:
            self._consider(result)

    def recommendation(self, problem: Problem) -> Recommendation:
        best, known = self.best, problem.space.has_start and self.start.runs > 0
        return Recommendation(
            best.x,
            Estimate(best.loss),
            single_run=best.runs == 1,
            basis=mean_of(best.runs),
            start=Estimate(self.start.loss) if known else None,
            beats_start=best.loss < self.start.loss if known and problem.noise is False else None,
        )

    @property
    def _growth(self) -> float:
        """Section 5.3's alpha. Among many parameters, one success says less about the step."""
        return self._given_growth or float(2 ** min(1.0, 3 / np.sqrt(self.free.sum())))

    def _draw(self, space: Space, rng: Generator) -> tuple[Array, Array]:
        """A normal draw (free axes,), and the point (dim,) to which its step leads.

        Clipping spoils a step along a learned valley, so most of those are drawn again. Some are
        not, since the best setting may lie on the bound.
        """
        redraws = _REDRAWS if self._shaped and rng.random() < _SHARE_REDRAWN else 0
        offsets = np.zeros(space.dim)
        for _ in range(1 + redraws):
            direction = rng.standard_normal(int(self.free.sum()))
            offsets[self.free] = self.step * self._shape.stretch(direction)
            if space.contains(self.best.x + offsets):
                break
        return direction, space.step(self.best.x, offsets)

    def _hop(self, x: Array, space: Space, rng: Generator) -> Array | None:
        """Now and then, `x` with another choice or level on an axis that its step did not move."""
        if not (discrete := self.free & (space.levels > 0)).any():
            return None
        x = space.snap(x)
        stuck = discrete & (np.abs(x - self.best.x) < 1e-12)
        share = stuck.sum() / self.free.sum()
        if share < 1 and rng.random() >= _SHARE_OF_HOPS * share:
            return None
        return next((y for y in space.neighbours(x, rng) if (y != x)[stuck].any()), None)

    def _adapt(self, move: _Move, loss: float, slots: int) -> None:
        # Results of many slots all speak of the same step size, so each counts for less.
        damping = max(1.0, slots / 4)
        if loss == move.loss_to_beat:
            self._scale(self._growth ** (0.25 / damping))  # A plateau: smaller steps cannot help.
            return
        success = loss < move.loss_to_beat
        self._scale(self._growth ** ((1.0 if success else -0.25) / damping))  # The 1/5 rule
        self._shape.learn(move.direction, loss, move.loss_to_beat)

    def _scale(self, factor: float) -> None:
        floor = min(_SMALLEST_NOISY_STEP, self._first_step) if self._noisy else 0.0
        self.step = min(max(self.step * factor, floor), max(_LARGEST_STEP, self._first_step))
        if self.step < _SMALLEST_STEP:
            self.restrict(self.free, self._first_step)

    def _consider(self, result: Result) -> None:
        if np.array_equal(result.x, self.best.x):
            self.best.add(result.loss)
        elif self._challenger and np.array_equal(result.x, self._challenger.x):
            self._challenger.add(result.loss)
            if self._challenger.loss >= self.best.loss:
                self._challenger = None
            elif self._challenger.runs >= _RUNS_TO_CONFIRM:
                self.move_to(self._challenger)
        elif result.loss < self.best.loss:
            point = Point(result.x, result.loss, 1)
            if not self._noisy or not self.best.runs:
                self.move_to(point)
            elif not self._challenger or point.loss < self._challenger.loss:
                self._challenger = point
