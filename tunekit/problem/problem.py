"""All that is known before the first run."""

import math
from dataclasses import dataclass

import numpy as np

from tunekit.problem.goal import Goal, Outputs
from tunekit.problem.observations import Result
from tunekit.problem.space import Array, Space


@dataclass(frozen=True)
class Problem:
    """The `space` says what may be run, and the `goal` what a run is worth."""

    space: Space
    goal: Goal
    noise: bool | None = None
    """Whether one setting gives varying results; None if the user did not say."""

    @property
    def binary(self) -> bool:
        return self.goal.objective.binary

    @property
    def residual_count(self) -> int:
        """The number of reference values of a `match` objective; else 0."""
        return len(self.goal.references)

    def result(self, trial: int, x: Array, outputs: Outputs | None, own: bool = False) -> Result:
        """A run as the search sees it. Without `outputs` it crashed."""
        goal = self.goal
        if outputs is None or not goal.can_model(value := goal.value(outputs)):
            unknown = np.full(self.residual_count, math.nan)
            return Result(trial, x, math.nan, unknown, dict(outputs or {}), own)
        residuals = np.array(goal.residuals(outputs))
        return Result(trial, x, goal.flip(value), residuals, dict(outputs), own)
