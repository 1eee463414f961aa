"""From the text that a selector found to the one number that `pick` makes of it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from tunekit.errors import ReadError
from tunekit.problem.series import MOST_POINTS, AxisKind, Series
from tunekit.problem.space import Array
from tunekit.reading.blocks import Found
from tunekit.reading.json_values import Number
from tunekit.reading.numbers import (
    AmbiguousNumber,
    Mark,
    NotFinite,
    needs_mark,
    parse_binary,
    parse_number,
)
from tunekit.spec.outputs import OutputSpec


@dataclass(frozen=True)
class Selected:
    value: float
    found: Found | None
    """Where the value is; for a mean or a sum, where its last term is."""
    count: int = 1
    """0 for the default."""
    series: Series | None = None
    """With `pick: all`; `value` is then its last."""


class BadValue(ReadError):
    """The value was found, but cannot be used."""

    def __init__(self, message: str, found: Found) -> None:
        super().__init__(message)
        self.found = found


def value_of(found: Found, output: OutputSpec, proven_mark: Callable[[], Mark | None]) -> float:
    """Raises `BadValue`. `proven_mark` is asked only if the decimal mark matters."""
    token = found.token
    try:
        if output.type == "binary" or (output.json_path and token in ("true", "false")):
            value = parse_binary(token)
        elif isinstance(token, Number):
            value = parse_number(token, "point")
        else:
            value = parse_number(
                token, output.decimal or (proven_mark() if needs_mark(token) else None)
            )
    except NotFinite as error:
        raise BadValue(str(error), found) from None
    except ReadError as error:
        raise BadValue(found.fault or f"{error}{_mend(error, token, output)}", found) from None
    if found.fault:
        raise BadValue(found.fault, found)
    return value


def _mend(error: ReadError, token: str, output: OutputSpec) -> str:
    if isinstance(error, AmbiguousNumber):
        return "; set `decimal: comma` or `decimal: point` on the output"
    if not (output.regex or output.json_path or output.column) and len(token.split()) > 1:
        return "; to read a part of a line, give the output a `regex`"
    return ""


class Tally:
    """Takes an output's values in order, any number at a time, and keeps what `pick` needs."""

    def __init__(self, output: OutputSpec) -> None:
        self._output = output
        self.count = 0
        self._terms: list[float] = []
        self._found: Found | None = None

    def add(self, values: Sequence[float], found: Callable[[int], Found]) -> None:
        """`found` gives the place of each value."""
        pick, index = self._output.pick, len(values) - 1
        first = not self.count
        self.count += len(values)
        if pick == "all":
            if self.count > MOST_POINTS:
                raise ReadError(f"a series may have {MOST_POINTS:,} values; have fewer written")
            self._terms += values
        elif pick in ("mean", "sum"):
            self._terms.append(values[0] if not index else _sum(values))
            if len(self._terms) > 64:
                self._terms = [_sum(self._terms)]
        else:
            if pick in ("min", "max"):
                extreme = min if pick == "min" else max
                index = values.index(extreme(values))
                if not first and extreme(self._terms[0], values[index]) == self._terms[0]:
                    return
            elif pick == "first":
                if not first:
                    return
                index = 0
            self._terms = [values[index]]
        self._found = found(index)

    def result(self, at: Array | None = None, kind: AxisKind = "number") -> Selected:
        wanted = self._output.count
        if wanted is not None and self.count != wanted:
            there = "there is 1 value" if self.count == 1 else f"there are {self.count} values"
            raise ReadError(f"{there}, but `count` is {wanted}")
        if self._output.is_series:
            series = Series(np.array(self._terms), at, kind)
            return Selected(self._terms[-1], self._found, self.count, series)
        value = _sum(self._terms) / (self.count if self._output.pick == "mean" else 1)
        return Selected(value, self._found, self.count)


def _sum(terms: Sequence[float]) -> float:
    try:
        return math.fsum(terms)
    except OverflowError:
        raise ReadError("the sum is too large to be a finite number") from None
