"""The `parameters` section."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator
from pydantic.json_schema import SkipJsonSchema

from tunekit.errors import did_you_mean
from tunekit.problem.space import Choice, Derived, Fixed, Parameter, Range, Value
from tunekit.spec.base import Model, Number, Plain, Positive, canonical, number, shown
from tunekit.spec.formulas import FormulaText, formula
from tunekit.spec.placeholders import as_number, as_text

_RANGE_KEYS = ("low", "high", "log", "type", "step")
# Values are kept to 13 digits, so a finer grid or a narrower range would collapse.
_RESOLUTION = 1e-12


def _in_exponent_form(value: Any) -> bool:
    is_number = isinstance(value, Plain) and "e" in value.lower() and as_number(value) is not None
    return is_number and 0 < abs(float(value)) < math.inf


def scalar(value: Any) -> Value:
    if _in_exponent_form(value):
        value = float(value)
    value = canonical(value)
    if not isinstance(value, str | int | float):
        raise ValueError(f"expected a number or text, got {shown(value)}")
    if isinstance(value, str) and "\0" in value:
        raise ValueError("text cannot hold a NUL character")
    return number(value) if isinstance(value, float) else value


Scalar = Annotated[Any, PlainValidator(scalar, str | float | bool)]


@dataclass(frozen=True)
class _FormattedDerived(Derived):
    """Like any parameter, it is recorded as the simulator is given it."""

    formats: tuple[str, ...]

    def value(self, params: Mapping[str, Value]) -> Any:
        value = super().value(params)
        try:
            return None if value is None else _rounded(value, self.formats)
        except (ValueError, OverflowError):
            return value  # Writing it fails too, and that is the crash's reason.


class ParameterSpec(Model):
    """A range, a list of choices, a fixed value, or a formula."""

    low: Number | None = None
    """The lower end of the range."""
    high: Number | None = None
    """The upper end of the range."""
    log: bool = False
    """Search on a logarithmic scale."""
    type: Literal["float", "int"] = "float"
    """`int` allows whole numbers only."""
    step: Positive | None = None
    """Allow only low, low + step, low + 2 step and so on."""
    choices: tuple[Scalar, ...] | None = None
    """The values to choose from, in no order."""
    value: Scalar | None = None
    """A fixed value, passed on but not tuned."""
    formula: FormulaText | None = None
    """A value that follows from other parameters, passed on but not tuned."""
    start: Scalar | None = None
    """The setting in use today, or your best guess."""
    when: FormulaText | None = None
    """The parameter has an effect only where this formula of other parameters is true."""
    spelled: SkipJsonSchema[tuple[str, ...]] = ()
    """Choices or a value that were typed like `1e-3`: numbers, which are passed on as typed."""

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, data: Any) -> Any:
        if isinstance(data, list | tuple):
            if len(data) != 2 or not any(_is_number(end) for end in data):
                raise ValueError(
                    "a list here is a range of two numbers, [low, high], with decimal points; "
                    "for a list of values write {choices: [...]}"
                )
            return {"low": data[0], "high": data[1]}
        if not isinstance(data, dict | cls):
            computes = isinstance(data, str) and any(sign in data for sign in "*/+^(")
            hint = "; for a derived one write {formula: ...}" if computes else ""
            raise ValueError(
                "expected [low, high], {choices: [...]} or, for a fixed value, {value: ...}, "
                f"got {shown(data)}{hint}"
            )
        return _with_spellings(data) if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _usable(self) -> Self:
        given = self.model_dump(exclude_defaults=True)
        if any(
            as_number(text) not in (*(self.choices or ()), self.value or 0) for text in self.spelled
        ):
            raise ValueError("`spelled` is not a key of a parameter; remove it")
        if self.formula is not None:
            _refuse_beside("a formula", ("choices", "value", *_RANGE_KEYS, "start"), given)
        elif self.value is not None:
            _refuse_beside("a fixed value", ("choices", *_RANGE_KEYS, "start"), given)
        elif self.choices is not None:
            _refuse_beside("choices", _RANGE_KEYS, given)
            _check_choices(self.choices, self.start)
        elif isinstance(found := self.parameter(), Range):
            _check_ends(found)
            _check_grid(found)
            _check_start(found)
        return self

    @property
    def tuned(self) -> bool:
        return self.value is None and self.formula is None

    def parameter(self, formats: tuple[str, ...] = ()) -> Parameter:
        """The values as the simulator is given them through these formats."""
        if self.formula is not None:
            found = formula(self.formula)
            return _FormattedDerived(found, formats) if formats else Derived(found)
        if self.value is not None:
            return Fixed(_rounded(self.value, formats))
        if self.choices is not None:
            start = None if self.start is None else _rounded(self.start, formats)
            return Choice(tuple(_rounded(choice, formats) for choice in self.choices), start)
        if self.low is None and self.high is None:
            raise ValueError("give low and high, or choices, or a value")
        if self.low is None or self.high is None:
            raise ValueError(f"a range needs {'low' if self.low is None else 'high'} too")
        start = None if self.start is None else float(number(self.start, "a number as start"))
        return Range(self.low, self.high, self.log, self.step, self.type == "int", start, formats)


def _is_number(value: Any) -> bool:
    return isinstance(value, str | int | float) and as_number(value) is not None


def _with_spellings(data: dict[str, Any]) -> dict[str, Any]:
    values = data["choices"] if isinstance(data.get("choices"), list) else [data.get("value")]
    spelled = [str(value) for value in values if _in_exponent_form(value)]
    return {**data, "spelled": spelled} if spelled else data


def _rounded(value: Value, formats: tuple[str, ...]) -> Value:
    for spec in formats * 2:
        written = as_number(as_text(value, spec).strip())
        if written is not None and as_number(value) not in (None, written):
            value = written
    return value


def _refuse_beside(kind: str, keys: tuple[str, ...], given: dict[str, Any]) -> None:
    if extra := [key for key in keys if key in given]:
        raise ValueError(f"{kind} cannot be combined with {' or '.join(extra)}; keep only one kind")


def _check_choices(choices: tuple[Value, ...], start: Value | None) -> None:
    if len(choices) < 2:
        raise ValueError("give at least two choices; for a fixed value write {value: ...}")
    texts = [as_text(choice) for choice in choices]
    for counts in (Counter[Value](texts), Counter(choices)):
        choice, count = counts.most_common(1)[0]
        if count > 1:
            raise ValueError(f"the choice {as_text(choice)} is listed twice; remove one")
    if start is not None and start not in choices:
        hint = did_you_mean(as_text(start), texts)
        raise ValueError(f"start {shown(start)} is not one of the choices; {hint}")


def _check_ends(axis: Range) -> None:
    low, high = shown(axis.low), shown(axis.high)
    if axis.low == axis.high:
        raise ValueError(f"low and high are both {low}; for a fixed value write {{value: {low}}}")
    if axis.low > axis.high:
        raise ValueError(f"low must be less than high, got {low} and {high}; swap them")
    if axis.log and axis.low <= 0:
        raise ValueError(f"a log range needs low > 0, got {low}")
    if axis.high - axis.low < _finest(axis):
        raise ValueError(f"{low} and {high} are too close to tell apart; tune an offset instead")


def _finest(axis: Range) -> float:
    return _RESOLUTION * max(abs(axis.low), abs(axis.high))


def _check_grid(axis: Range) -> None:
    for key in ("low", "high", "step") if axis.integer else ():
        if (value := getattr(axis, key)) is not None and value != int(value):
            raise ValueError(f"type int needs a whole number as {key}, got {shown(value)}")
    if axis.levels == 1:
        raise ValueError(f"step {shown(axis.step)} is wider than the range; use a smaller one")
    if axis.step is not None and axis.step < _finest(axis):
        raise ValueError(f"step {shown(axis.step)} is too fine for this range; leave it out")


def _check_start(axis: Range) -> None:
    if axis.start is None:
        return
    start = shown(axis.start)
    if not axis.low <= axis.start <= axis.high:
        raise ValueError(
            f"start {start} is outside the range from {shown(axis.low)} to {shown(axis.high)}"
        )
    if axis.levels and (nearest := axis.nearest_level(axis.start)) != axis.start:
        grid = "a whole number" if axis.step is None else f"on the steps of {shown(axis.step)}"
        raise ValueError(f"start {start} is not {grid}; the nearest value is {shown(nearest)}")
