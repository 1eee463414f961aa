"""From a run's outputs to the objective's value, and between that value and the loss."""

import math
from collections.abc import Mapping

from tunekit.errors import ReadError
from tunekit.spec.objective import ObjectiveSpec


class Objective:
    def __init__(self, spec: ObjectiveSpec, binary: bool) -> None:
        self.spec = spec
        self.binary = binary

    def residuals(self, outputs: Mapping[str, float]) -> list[float]:
        return [
            math.sqrt(ref.weight) * (outputs[name] - ref.value) / (ref.scale or abs(ref.value))
            for name, ref in (self.spec.match or {}).items()
        ]

    def value(self, outputs: Mapping[str, float]) -> float:
        """The objective in the user's units and sign. Raises `ReadError` if there is none."""
        if missing := [name for name in self.spec.outputs if name not in outputs]:
            raise ReadError(f"the objective needs the output {missing[0]!r}")
        if self.spec.match:
            value = sum(residual * residual for residual in self.residuals(outputs))
        else:
            value = outputs[self.spec.outputs[0]]
        if not math.isfinite(value):
            raise ReadError(f"the objective is {value}, not a finite number")
        if self.binary and value not in (0, 1):
            raise ReadError(f"a binary result must be 0 or 1, got {value}")
        return value

    def flip(self, number: float) -> float:
        """The loss for a value, and equally the value for a loss."""
        if self.spec.maximize is None:
            return number
        return (1.0 if self.binary else 0.0) - number
