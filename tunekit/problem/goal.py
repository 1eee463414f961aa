"""What a run is worth, and which of two is better. It needs no NumPy, so `status` can ask it."""

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tunekit.errors import ReadError
from tunekit.problem.constraint import Combine, Limit, limits_of, outputs_of
from tunekit.problem.formula import Formula, Value, Values

if TYPE_CHECKING:
    from tunekit.problem.series import Curve, Series

LARGEST_MODELLED = 1e150
"""A larger result is a simulator's sign of failure, and its square would overflow."""

Outputs = Mapping[str, float]
Simulated = Mapping[str, "Series"]
"""The series outputs of a run."""


@dataclass(frozen=True)
class Objective:
    """An output to make small or large."""

    output: str
    maximize: bool = False
    binary: bool = False
    combine: Combine = "mean"

    def flip(self, number: float) -> float:
        """The loss for a value, and equally the value for a loss."""
        if not self.maximize:
            return number
        return (1.0 if self.binary else 0.0) - number


@dataclass(frozen=True)
class Reference:
    """A value that an output should come close to."""

    output: str
    value: float
    scale: float
    weight: float = 1.0

    def residual(self, outputs: Outputs) -> float:
        return math.sqrt(self.weight) * (outputs[self.output] - self.value) / self.scale


@dataclass(frozen=True)
class Goal:
    """Turns a run's outputs into its value, in the user's units and sign, and into a loss.

    With `references` or `curves`, the value is the sum of the squared residuals, and `objective`
    only says that it is to be small.
    """

    objective: Objective
    references: tuple[Reference, ...] = ()
    rivals: tuple[Objective, ...] = ()
    """The other objectives of a trade-off."""
    limits: tuple[Limit, ...] = ()
    inputs: frozenset[str] = frozenset()
    """The names that a limit may read besides outputs: parameters, and the values of a case."""
    curves: tuple["Curve", ...] = ()

    @classmethod
    def of_setup(cls, setup: Mapping[str, Any]) -> "Goal":
        """From a journal's setup record: enough to compare the runs that are on record."""
        maximize = setup.get("goal") == "maximize"
        objective = Objective(setup.get("objective") or "", maximize, setup.get("binary", False))
        inputs = frozenset([*setup.get("parameters", ()), *setup.get("case_values", ())])
        written = map(Formula, setup.get("constraints", ()))
        limits = tuple(limit for formula in written for limit in limits_of(formula, inputs))
        return cls(objective, limits=limits, inputs=inputs)

    @property
    def objectives(self) -> tuple[Objective, ...]:
        return (self.objective, *self.rivals)

    @property
    def matches(self) -> bool:
        return bool(self.references or self.curves)

    @cached_property
    def outputs(self) -> list[str]:
        """The names of the numbers without which a run cannot be judged, the objective's first."""
        limited = [name for limit in self.limits for name in outputs_of(limit, self.inputs)]
        return list(dict.fromkeys(self._objective_outputs + limited))

    def can_judge(self, outputs: Outputs) -> bool:
        """A run from before a limit or an objective was added may lack its output."""
        return all(name in outputs for name in self.outputs)

    @property
    def _objective_outputs(self) -> list[str]:
        return [item.output for item in (self.references if self.matches else self.objectives)]

    @cached_property
    def series_outputs(self) -> list[str]:
        """The names of the series without which a run cannot be judged."""
        return list(dict.fromkeys(curve.output for curve in self.curves))

    def curves_of(self, case: Value | None) -> list["Curve"]:
        """One for each of `series_outputs`."""
        return [curve for curve in self.curves if curve.case in (None, case)]

    @cached_property
    def summaries(self) -> dict[str, tuple[Combine, float]]:
        """By output: how its results combine, and the sign that makes larger worse.

        Any other output is averaged, and so is one with two bounds, as it has two worst cases.
        """
        found: dict[str, set[tuple[Combine, float]]] = {}
        for limit in self.limits:
            found.setdefault(limit.output or "", set()).add((limit.combine, limit.upper * 2.0 - 1))
        found |= {o.output: {(o.combine, -1.0 if o.maximize else 1.0)} for o in self.objectives}
        return {name: ways.pop() for name, ways in found.items() if len(ways) == 1}

    def residuals(self, outputs: Outputs) -> list[float]:
        return [reference.residual(outputs) for reference in self.references]

    def value(
        self,
        outputs: Outputs,
        inputs: Values | None = None,
        series: Simulated | None = None,
        case: Value | None = None,
    ) -> float:
        """Of the first objective. Raises `ReadError` if the run cannot be judged.

        Given the run's `inputs`, that includes a limit whose formula has no value.
        """
        values = self.values(outputs, series, case)
        if inputs is not None:
            self.margins(outputs, inputs)
        return values[0]

    def values(
        self, outputs: Outputs, series: Simulated | None = None, case: Value | None = None
    ) -> list[float]:
        """One for each objective. Raises `ReadError`."""
        series = series or {}
        if missing := [name for name in self.outputs if name not in outputs]:
            user = "the objective" if missing[0] in self._objective_outputs else "a constraint"
            raise ReadError(f"{user} needs the output {missing[0]!r}")
        if missing := [name for name in self.series_outputs if name not in series]:
            raise ReadError(f"the objective needs the series {missing[0]!r}")
        if self.matches:
            singles = sum(residual * residual for residual in self.residuals(outputs))
            values = [singles + sum(c.misfit(series[c.output]) for c in self.curves_of(case))]
        else:
            values = [outputs[objective.output] for objective in self.objectives]
        for objective, value in zip(self.objectives, values, strict=True):
            if not math.isfinite(value):
                raise ReadError(f"the objective is {value}, not a finite number")
            if objective.binary and value not in (0, 1):
                raise ReadError(f"a binary result must be 0 or 1, got {value}")
        return values

    def margins(self, outputs: Outputs, inputs: Values) -> list[float]:
        """One for each limit; negative where it is broken. Raises `ReadError`."""
        values = {**outputs, **inputs} if self.limits else {}
        return [limit.margin(limit.measure(values)) for limit in self.limits]

    def violation(self, outputs: Outputs, inputs: Values) -> float:
        """0 for a feasible run; else its shortfalls added up, each as a share of its bound."""
        try:
            pairs = zip(self.limits, self.margins(outputs, inputs), strict=True)
        except ReadError:
            return math.inf
        shares = [-margin / limit.scale for limit, margin in pairs if margin < 0]
        return max(sum(shares), sys.float_info.min) if shares else 0.0

    def rank(self, value: float, outputs: Outputs, inputs: Values) -> tuple[float, float]:
        """Lower is better: feasible runs by their value, and then the others by their violation."""
        return self.violation(outputs, inputs), self.flip(value)

    def flip(self, number: float) -> float:
        """The loss for a value, and equally the value for a loss."""
        return self.objective.flip(number)

    def can_model(self, value: float) -> bool:
        """Whether the search learns this value. If not, it takes the run for a crash."""
        return abs(value) <= LARGEST_MODELLED

    def better(self, value: float, than: float | None) -> bool:
        return than is None or self.flip(value) < self.flip(than)
