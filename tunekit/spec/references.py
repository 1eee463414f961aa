"""An entry of `match`: one reference value, or a series of measurements."""

import base64
import math
import zlib
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    PlainValidator,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from tunekit.problem.series import MOST_POINTS, AxisKind, Series, Transform
from tunekit.problem.space import Array, Value
from tunekit.spec.axis import places
from tunekit.spec.base import Model, Number, Positive, Text, canonical, number, shown
from tunekit.spec.formulas import FormulaText, formula

_OF_ONE_VALUE = ("value", "weight", "scale")
_OF_A_FILE = ("file", "column", "after", "before", "dates", "decimal", "repeats", "gaps", "convert")
_GAPS = ("", "na", "n/a", "#n/a", "nan", ".nan", "null", "~")


def _is_gap(value: Any) -> bool:
    return value is None or value != value or (isinstance(value, str) and value.lower() in _GAPS)


def _values(data: Any) -> tuple[float | None, ...]:
    if not isinstance(data, list | tuple):
        raise ValueError(f"expected a list of numbers, got {shown(data)}; for one, write `value`")
    if len(data) > MOST_POINTS:
        raise ValueError(f"the limit is {MOST_POINTS:,} points, got {len(data):,}; thin them out")
    return tuple(None if _is_gap(value) else float(number(value)) for value in data)


def _scalars(data: Any) -> Any:
    data = canonical(data)
    for item in data if isinstance(data, list | tuple) else [data]:
        if not isinstance(item, str | int | float):
            raise ValueError(f"expected a number or text, got {shown(item)}")
    return tuple(data) if isinstance(data, list) else data


def _window(data: Any) -> tuple[Any, ...]:
    if not isinstance(data, list | tuple) or len(data) != 2:
        raise ValueError(f"expected [beginning, end], got {shown(data)}")
    (begin, end), _ = places(data := _scalars(data))
    if begin >= end:
        raise ValueError(f"it must begin before it ends, got {data[0]} and {data[1]}")
    return tuple(data)


def _scale(data: Any) -> float | dict[str, Any]:
    if not isinstance(data, dict):
        if (found := number(data)) <= 0:
            raise ValueError(f"expected more than 0, got {shown(data)}")
        return float(found)
    if set(data) == {"column"}:
        return {"column": _scalars(data["column"])}
    if not data or not set(data) <= {"absolute", "relative"}:
        raise ValueError("expected a number, {absolute: 0.03, relative: 0.04} or {column: sd}")
    parts = {str(key): float(number(part)) for key, part in data.items()}
    if min(parts.values()) < 0 or not max(parts.values()):
        raise ValueError("absolute and relative cannot be negative, and one must be more than 0")
    return parts


def check_columns(key: str, columns: Any, several: bool = True) -> None:
    """Raises `ValueError` unless these are names, or numbers from 1."""
    listed = columns if several and isinstance(columns, tuple) and columns else [columns]
    for column in listed:
        if not (column.strip() if isinstance(column, str) else type(column) is int and column > 0):
            raise ValueError(f"`{key}` takes a column's name or number from 1, got {shown(column)}")


Window = Annotated[Any, PlainValidator(_window, list[str | float])]
Columns = Annotated[Any, PlainValidator(_scalars, str | int | list[str | float])]


class Measurements(Model):
    """What a file held when the spec was loaded, so that the journal alone can rebuild a search."""

    case: Value | None = None
    kind: AxisKind = "number"
    arrays: dict[str, str]
    """`values`, and `at` and `scale` where the file gave them."""

    @classmethod
    def of(cls, series: Series, scale: Array | None = None, case: Value | None = None) -> Self:
        """A gap is NaN."""
        given = {"values": series.values, "at": series.at, "scale": scale}
        arrays = {
            name: base64.b64encode(zlib.compress(array.astype("<f8").tobytes(), 1)).decode()
            for name, array in given.items()
            if array is not None
        }
        return cls(case=case, kind=series.kind, arrays=arrays)

    def unpacked(self) -> tuple[Series, Array | None]:
        found = {
            name: np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8")
            for name, text in self.arrays.items()
        }
        return Series(found["values"], found.get("at"), self.kind), found.get("scale")


class Conversion(Model):
    at: FormulaText | None = None
    """A formula of `at`, as in at / 1000."""
    value: FormulaText | None = None
    """A formula of `value`, as in value + 273.15."""

    @model_validator(mode="after")
    def _each_of_its_own_name(self) -> Self:
        for name, text in self:
            if text is not None and formula(text).unknown(()) != [name]:
                raise ValueError(f"its formula must read `{name}`, as in {name} / 1000")
        return self


class ReferenceSpec(Model):
    """What an output should come close to: a `value`, or measurements from `file` or `values`."""

    value: Number | None = None
    """The reference value."""
    weight: Positive = 1.0
    """Multiplies this output's squared errors."""
    scale: Annotated[Any, PlainValidator(_scale, float | dict[str, float | str])] | None = None
    """Divides each error; by default the size of the value, or the spread of the measurements.
    For a series also {absolute, relative}, which add up, or a {column} of the file."""
    values: Annotated[Any, PlainValidator(_values, list[float | str | None])] | None = None
    """The measurements of a series."""
    file: Text | None = None
    """The file of measurements, beside the spec. A placeholder gives each case its own."""
    column: Columns | None = None
    """The file's column of measurements: its header, or its number from 1. By default, the
    output's name."""
    at: Columns | None = None
    """The axis: a column of the file or several that join to a date, or a list beside `values`."""
    after: Text | None = None
    """Read the file from the line after the first with this text."""
    before: Text | None = None
    """Read the file up to the next line with this text."""
    dates: Literal["day-first", "month-first", "spreadsheet", "unix"] | None = None
    """How to read dates with slashes, where the column's own values do not tell; or that its
    numbers are dates, as a spreadsheet or Unix counts them."""
    gaps: tuple[Number, ...] | None = None
    """Numbers that mean no reading; by default -999 and its like, if far below the rest."""
    decimal: Literal["point", "comma", "spice"] | None = None
    """The decimal mark, where a number such as 1,234 is in doubt; `spice` also reads 4.7u."""
    repeats: Literal["keep", "mean"] | None = None
    """What to do with different measurements at one place on the axis."""
    convert: Conversion | None = None
    """Formulas that bring the file's numbers into the simulator's units."""
    transform: Transform | None = None
    """Compare the logarithms or square roots."""
    fit: Window | None = None
    """The part of the axis to fit, without its end; by default all that is not in `test`."""
    test: Window | None = None
    """A part of the axis that is scored, but never fitted."""
    read: SkipJsonSchema[tuple[Measurements, ...]] = ()

    @model_serializer(mode="wrap")
    def _as_in_format_1(self, dump: SerializerFunctionWrapHandler) -> Any:
        # The dump identifies a campaign's search, so it must not change for an older spec.
        return {key: value for key, value in dump(self).items() if value or key in _OF_ONE_VALUE}

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, data: Any) -> Any:
        if isinstance(data, list | tuple):
            return {"values": data}
        return data if isinstance(data, dict | cls) else {"value": number(data)}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = [key for key in type(self).model_fields if getattr(self, key) not in (None, ())]
        sources = [key for key in ("value", "values", "file") if key in given]
        if len(sources) != 1:
            raise ValueError("give one of `value`, `values` and `file`")
        if self.value is not None:
            if extra := [key for key in given if key not in _OF_ONE_VALUE]:
                raise ValueError(f"{extra[0]} is for a series; give `values` or `file` with it")
            if isinstance(self.scale, dict):
                raise ValueError("the scale of a single value is a number")
            if self.value == 0 and self.scale is None:
                raise ValueError(
                    "a reference of 0 has no relative error; give it a scale, as in "
                    "{value: 0, scale: 0.01}"
                )
        elif self.values is not None:
            extra = [key for key in _OF_A_FILE if key in given]
            if extra or (isinstance(self.scale, dict) and "column" in self.scale):
                raise ValueError(f"{(extra or ['a column'])[0]} is for a `file`, not for `values`")
            if self.at is not None and (
                not isinstance(self.at, tuple) or len(self.at) != len(self.values)
            ):
                raise ValueError(
                    f"`at` must list a place for each of the {len(self.values)} values"
                )
        else:
            scale = self.scale.get("column") if isinstance(self.scale, dict) else None
            for key, columns in (("column", self.column), ("at", self.at), ("scale", scale)):
                if columns is not None:
                    check_columns(key, columns, several=key == "at")
        if self.convert and self.convert.at and self.at is None:
            raise ValueError("there is no axis to convert; add `at`")
        if (self.fit or self.test) and self.at is None:
            raise ValueError("a window needs an axis; add `at`")
        return self

    def measurements(self) -> list[tuple[Series, Array | None, Value | None]]:
        """Each with its scales if a file gave them, and its case. A file has none until read."""
        if self.values is None:
            return [(*found.unpacked(), found.case) for found in self.read]
        values = np.array([math.nan if value is None else value for value in self.values])
        return [(Series(values, *places(self.at)) if self.at else Series(values), None, None)]
