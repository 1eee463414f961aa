"""Places on the axis of a series, as they are typed in a spec or given from Python."""

import math
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import numpy as np

from tunekit.problem.series import EPOCH, AxisKind
from tunekit.problem.space import Array
from tunekit.spec.base import shown
from tunekit.spec.placeholders import as_number

_DEEPEST = 3
_CLOCK = re.compile(r"([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]*)?))?")


def as_typed(value: Any) -> Any:
    """Python's dates and times as the text that a spec would have; anything else as it is."""
    if isinstance(value, timedelta):
        seconds = value.total_seconds()
        return f"{seconds // 3600:.0f}:{seconds % 3600 // 60:02.0f}:{seconds % 60:09.6f}"
    return value.isoformat() if isinstance(value, date | time) else value


def place(value: Any) -> tuple[float, AxisKind]:
    """Raises `ValueError`."""
    value = as_typed(value)
    if isinstance(value, str | int | float) and (found := as_number(value)) is not None:
        if math.isfinite(found):
            return float(found), "number"
    elif isinstance(value, str) and (clock := _CLOCK.fullmatch(value)):
        return 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3] or 0), "time"
    try:
        moment = datetime.fromisoformat(re.sub(r"(?<=[ T])(?=[0-9]:)", "0", str(value), count=1))
    except ValueError:
        forms = "a number, a time such as 6:00, or a date such as 2021-03-11 06:00"
        raise ValueError(f"expected {forms}, got {shown(value)}") from None
    if moment.tzinfo:
        moment = moment.astimezone(UTC).replace(tzinfo=None)
    return (moment - EPOCH).total_seconds(), "date"


def places(values: Sequence[Any]) -> tuple[Array, AxisKind]:
    """Raises `ValueError`, also if they are not all of one kind."""
    found = [place(value) for value in values]
    kinds = list(dict.fromkeys(kind for _, kind in found))
    if len(kinds) > 1:
        raise ValueError(f"it has both a {kinds[0]} and a {kinds[1]}; write all in one way")
    return np.array([number for number, _ in found]), kinds[0] if kinds else "number"


def with_typed_axes(data: Any, depth: int = 0) -> Any:
    """An objective from Python, with its arrays as lists and its dates as text."""
    if depth > _DEEPEST:
        return data
    if isinstance(data, Mapping):
        return {key: with_typed_axes(item, depth + 1) for key, item in data.items()}
    if hasattr(data, "__array__"):
        array = np.asarray(data)
        # In nanoseconds, NumPy would give whole numbers in place of dates.
        data = (
            array.astype(f"{array.dtype.kind}8[us]") if array.dtype.kind in "mM" else array
        ).tolist()
    return [as_typed(item) for item in data] if isinstance(data, list | tuple) else as_typed(data)
