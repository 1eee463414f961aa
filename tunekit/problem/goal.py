"""What a run is worth, and which of two is better. It needs no NumPy, so `status` can ask it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tunekit.errors import ReadError

LARGEST_MODELLED = 1e150
"""A larger result is a simulator's sign of failure, and its square would overflow."""

Outputs = Mapping[str, float]


@dataclass(frozen=True)
class Objective:
    """An output to make small or large."""

    output: str
    maximize: bool = False
    binary: bool = False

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

    With `references`, the value is the sum of their squared residuals, and `objective` only says
    that it is to be small.
    """

    objective: Objective
    references: tuple[Reference, ...] = ()

    @classmethod
    def of_setup(cls, setup: Mapping[str, Any]) -> "Goal":
        """From a journal's setup record: enough to compare the values that are on record."""
        maximize = setup.get("goal") == "maximize"
        return cls(Objective(setup.get("objective") or "", maximize, setup.get("binary", False)))

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs without which a run has no value."""
        return [reference.output for reference in self.references] or [self.objective.output]

    def residuals(self, outputs: Outputs) -> list[float]:
        return [reference.residual(outputs) for reference in self.references]

    def value(self, outputs: Outputs) -> float:
        """Raises `ReadError` if the run has none."""
        if missing := [name for name in self.outputs if name not in outputs]:
            raise ReadError(f"the objective needs the output {missing[0]!r}")
        if self.references:
            value = sum(residual * residual for residual in self.residuals(outputs))
        else:
            value = outputs[self.objective.output]
        if not math.isfinite(value):
            raise ReadError(f"the objective is {value}, not a finite number")
        if self.objective.binary and value not in (0, 1):
            raise ReadError(f"a binary result must be 0 or 1, got {value}")
        return value

    def flip(self, number: float) -> float:
        """The loss for a value, and equally the value for a loss."""
        return self.objective.flip(number)

    def can_model(self, value: float) -> bool:
        """Whether the search learns this value. If not, it takes the run for a crash."""
        return abs(value) <= LARGEST_MODELLED

    def better(self, value: float, than: float | None) -> bool:
        return than is None or self.flip(value) < self.flip(than)
