"""All that is known before the first run."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tunekit.errors import ReadError
from tunekit.problem.cases import Case
from tunekit.problem.goal import Goal, Outputs, Simulated
from tunekit.problem.observations import Observations, Result
from tunekit.problem.series import Curve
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

    @cached_property
    def residual_count(self) -> int:
        """For a `match`, the same on every case; else 0. First come the single references."""
        return len(self.goal.references) + sum(self._curve_room.values())

    @cached_property
    def _curve_room(self) -> dict[str, int]:
        room = dict.fromkeys(self.goal.series_outputs, 0)
        for curve in self.goal.curves:
            room[curve.output] = max(room[curve.output], curve.residual_count)
        return room

    def curve_residuals(self, case: int = 0) -> list[tuple[Curve, slice]]:
        """Where each curve's errors lie among the residuals, in the order of its axis.

        What is in no slice, after the references, is no measurement: padding, or a binned rest.
        """
        found, first = [], len(self.goal.references)
        for curve in self.goal.curves_of(self.case_name(case)):
            found.append((curve, slice(first, first + curve.bins)))
            first += self._curve_room[curve.output]
        return found

    def case_name(self, case: int) -> Value | None:
        return self.cases[case].name if self.cases else None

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
        self,
        trial: int,
        x: Array,
        outputs: Outputs | None,
        own: bool = False,
        case: int = 0,
        series: Simulated | None = None,
    ) -> Result:
        """A run as the search sees it. Without `outputs` it crashed."""
        goal, kept = self.goal, dict(outputs or {})
        if outputs is not None:
            values = goal.values(outputs, series, self.case_name(case))
            losses = [o.flip(v) for o, v in zip(goal.objectives, values, strict=True)]
            with suppress(ReadError):
                inputs = self.inputs(self.space.decode(x), case) if goal.limits else {}
                margins = goal.margins(outputs, inputs)
                if all(map(goal.can_model, losses + margins)):
                    residuals = self._residuals(outputs, series or {}, case)
                    rest = np.array(losses[1:]), np.array(margins), case
                    return Result(trial, x, losses[0], residuals, kept, own, *rest)
        residuals, rivals, unknown = (
            np.full(count, math.nan)
            for count in (self.residual_count, len(goal.rivals), len(goal.limits))
        )
        return Result(trial, x, math.nan, residuals, kept, own, rivals, unknown, case)

    def _residuals(self, outputs: Outputs, series: Simulated, case: int) -> Array:
        residuals = np.zeros(self.residual_count)
        residuals[: len(self.goal.references)] = self.goal.residuals(outputs)
        for curve, place in self.curve_residuals(case):
            found = curve.residuals(curve.simulated(series[curve.output]))
            residuals[place.start : place.start + len(found)] = found
        return residuals
