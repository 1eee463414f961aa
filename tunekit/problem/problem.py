"""All that is known before the first run."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tunekit.errors import ReadError
from tunekit.problem.cases import Case
from tunekit.problem.goal import Goal, Outputs
from tunekit.problem.observations import Observations, Result
from tunekit.problem.space import Array, Params, Space, Value


@dataclass(frozen=True)
class Problem:
    """The `space` says what may be run, and the `goal` what a run is worth."""

    space: Space
    goal: Goal
    noise: bool | None = None
    """Whether one setting gives varying results on one case; None if the user did not say."""
    cases: tuple[Case, ...] = ()
    """Those that the search may run. It never sees the test cases."""

    @property
    def binary(self) -> bool:
        return self.goal.objective.binary

    @property
    def residual_count(self) -> int:
        """The number of reference values of a `match` objective; else 0."""
        return len(self.goal.references)

    @cached_property
    def case_numbers(self) -> dict[Value | None, int]:
        """Each case's place in `cases`, by name. Without cases, every run is on case 0, None."""
        return {case.name: number for number, case in enumerate(self.cases)} or {None: 0}

    def table(self) -> Observations:
        """An empty one."""
        goal = self.goal
        return Observations(self.space.dim, self.residual_count, len(goal.rivals), len(goal.limits))

    def inputs(self, params: Params, case: int = 0) -> Params:
        """What a run's formulas read besides its outputs."""
        return {**self.cases[case].values, **params} if self.cases else params

    def result(
        self, trial: int, x: Array, outputs: Outputs | None, own: bool = False, case: int = 0
    ) -> Result:
        """A run as the search sees it. Without `outputs` it crashed."""
        goal, kept = self.goal, dict(outputs or {})
        if outputs is not None:
            goal.value(outputs)
            losses = [o.flip(v) for o, v in zip(goal.objectives, goal.values(outputs), strict=True)]
            with suppress(ReadError):
                inputs = self.inputs(self.space.decode(x), case) if goal.limits else {}
                margins = goal.margins(outputs, inputs)
                if all(map(goal.can_model, losses + margins)):
                    residuals = np.array(goal.residuals(outputs))
                    rest = np.array(losses[1:]), np.array(margins), case
                    return Result(trial, x, losses[0], residuals, kept, own, *rest)
        residuals, rivals, unknown = (
            np.full(count, math.nan)
            for count in (self.residual_count, len(goal.rivals), len(goal.limits))
        )
        return Result(trial, x, math.nan, residuals, kept, own, rivals, unknown, case)
