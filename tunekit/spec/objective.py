"""The `objective` section."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import SerializerFunctionWrapHandler, model_serializer, model_validator
from pydantic.json_schema import SkipJsonSchema

from tunekit.errors import SpecError
from tunekit.problem.goal import Goal, Objective, Reference
from tunekit.spec.base import Model, shown
from tunekit.spec.curves import curves_of
from tunekit.spec.faults import Fault
from tunekit.spec.references import ReferenceSpec

ONLY_OUTPUT = "value"
"""The name of the result when the spec names no outputs."""
DIRECTIONS = ("minimize", "maximize")
MOST_OBJECTIVES = 4


class ObjectiveSpec(Model):
    """What makes one setting better than another."""

    minimize: str | tuple[str, ...] | None = None
    """The output to make small, or a list of them."""
    maximize: str | tuple[str, ...] | None = None
    """The output to make large, or a list of them. Two to four outputs in all are a trade-off."""
    match: dict[str, ReferenceSpec] | None = None
    """Reference values or measured series, by output; squared scaled errors are minimised."""
    first: SkipJsonSchema[Literal["maximize"] | None] = None
    """Set where `maximize` was written before `minimize`."""

    @model_serializer(mode="wrap")
    def _as_in_format_1(self, dump: SerializerFunctionWrapHandler) -> Any:
        # The dump identifies a campaign's search, so it must not change for an older spec.
        return {key: value for key, value in dump(self).items() if value or key != "first"}

    @model_validator(mode="before")
    @classmethod
    def _from_word(cls, data: Any) -> Any:
        if isinstance(data, dict):
            written = [key for key in data if key in DIRECTIONS and data[key]]
            for key in written:
                if not all(isinstance(name, str) for name in _listed(data[key])):
                    raise ValueError(f"{key} takes the name of an output, or a list of names")
            return {**data, "first": "maximize"} if written == ["maximize", "minimize"] else data
        if isinstance(data, cls):
            return data
        if data in DIRECTIONS:
            return {data: ONLY_OUTPUT}
        forms = "minimize, maximize, {minimize: OUTPUT} or {match: {OUTPUT: VALUE}}"
        close = isinstance(data, str) and data.lower().startswith(("min", "max"))
        hint = f"; did you mean '{data[:3].lower()}imize'?" if close and " " not in data else ""
        raise ValueError(f"expected {forms}, got {shown(data)}{hint}")

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        names = [name for name, _ in self.directed]
        if self.match and names:
            raise ValueError(
                "match cannot be combined with minimize or maximize; keep one, and hold the "
                "other output with a constraint"
            )
        if not self.match and not names:
            raise ValueError("name an output, as in {minimize: drag} or {match: {drag: 0.03}}")
        if len(names) > MOST_OBJECTIVES:
            raise ValueError(
                f"the limit is {MOST_OBJECTIVES} objectives, got {len(names)}; turn the others "
                "into constraints"
            )
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the output {twice[0]!r} is named twice; keep one")
        return self

    @property
    def directed(self) -> list[tuple[str, bool]]:
        """The outputs in the order written, each with whether it is to be large."""
        keys = DIRECTIONS[::-1] if self.first else DIRECTIONS
        return [(name, key == "maximize") for key in keys for name in _listed(getattr(self, key))]

    def goal(self, binary: bool) -> Goal:
        """Without the constraints. `binary` is of the first objective."""
        references = tuple(
            Reference(name, ref.value, ref.scale or abs(ref.value), ref.weight)
            for name, ref in (self.match or {}).items()
            if ref.value is not None
        )
        curves = tuple(c for name, ref in self.series.items() for c in curves_of(name, ref))
        (output, maximize), *rivals = self.directed or [("", False)]
        first = Objective(output, maximize, binary)
        return Goal(first, references, tuple(Objective(*rival) for rival in rivals), curves=curves)

    @property
    def series(self) -> dict[str, ReferenceSpec]:
        """The entries of `match` that are measured series."""
        return {name: ref for name, ref in (self.match or {}).items() if ref.value is None}

    def series_faults(self) -> Iterator[Fault]:
        for name, ref in self.series.items():
            try:
                curves_of(name, ref)
            except (SpecError, ValueError) as error:
                yield Fault(("objective", "match", name), str(error))

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs that the objective needs."""
        return list(self.match or [name for name, _ in self.directed])

    @property
    def bare(self) -> bool:
        """Whether the objective names no output of its own."""
        return not self.match and self.outputs == [ONLY_OUTPUT]


def _listed(names: Any) -> tuple[Any, ...]:
    return tuple(names) if isinstance(names, list | tuple) else (names,) if names else ()
