"""The `objective` section."""

from typing import Any, Self

from pydantic import model_validator

from tunekit.problem.goal import Goal, Objective, Reference
from tunekit.spec.base import Model, Number, Positive, number, shown

ONLY_OUTPUT = "value"
"""The name of the result when the spec names no outputs."""
DIRECTIONS = ("minimize", "maximize")


class ReferenceSpec(Model):
    """What an output should come close to."""

    value: Number
    """The reference value."""
    weight: Positive = 1.0
    """Multiplies this output's squared error."""
    scale: Positive | None = None
    """Divides this output's error; by default the size of the reference value does."""

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, data: Any) -> Any:
        return data if isinstance(data, dict | cls) else {"value": number(data)}

    @model_validator(mode="after")
    def _has_a_scale(self) -> Self:
        if self.value == 0 and self.scale is None:
            raise ValueError(
                "a reference of 0 has no relative error; give it a scale, as in "
                "{value: 0, scale: 0.01}"
            )
        return self


class ObjectiveSpec(Model):
    """What makes one setting better than another."""

    minimize: str | None = None
    """The output to make small."""
    maximize: str | None = None
    """The output to make large."""
    match: dict[str, ReferenceSpec] | None = None
    """Reference values by output; the sum of squared relative errors is minimised."""

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, data: Any) -> Any:
        if isinstance(data, dict | cls):
            return data
        if data in DIRECTIONS:
            return {data: ONLY_OUTPUT}
        forms = "minimize, maximize, {minimize: OUTPUT} or {match: {OUTPUT: VALUE}}"
        close = isinstance(data, str) and data.lower().startswith(("min", "max"))
        hint = f"; did you mean '{data[:3].lower()}imize'?" if close and " " not in data else ""
        raise ValueError(f"expected {forms}, got {shown(data)}{hint}")

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        goals = [key for key in (*DIRECTIONS, "match") if getattr(self, key)]
        if len(goals) > 1:
            raise ValueError(f"there can be one objective, got {' and '.join(goals)}; keep one")
        if not goals:
            raise ValueError("name an output, as in {minimize: drag} or {match: {drag: 0.03}}")
        return self

    def goal(self, binary: bool) -> Goal:
        references = tuple(
            Reference(name, ref.value, ref.scale or abs(ref.value), ref.weight)
            for name, ref in (self.match or {}).items()
        )
        output = self.minimize or self.maximize or ""
        return Goal(Objective(output, self.maximize is not None, binary), references)

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs that the objective needs."""
        return list(self.match or [self.minimize or self.maximize or ONLY_OUTPUT])

    @property
    def bare(self) -> bool:
        """Whether the objective names no output of its own."""
        return not self.match and self.outputs == [ONLY_OUTPUT]
