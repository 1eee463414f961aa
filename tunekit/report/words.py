"""Numbers, times and settings as people read them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from tunekit.reading.tail import printable

_UNITS = ((86400, "d"), (3600, "h"), (60, "min"), (1, "s"))
_MOST_TELLING_DIGITS = 12


@dataclass(frozen=True)
class Table:
    headers: list[str]
    rows: list[list[str]]


def number(value: Any, digits: int = 6) -> str:
    if value is None:
        return "-"
    if isinstance(value, float):
        text = f"{value:.{digits}g}"
        # 16300 is easier to read than 1.63e+04.
        return f"{float(text):.0f}" if 1 <= abs(value) < 1e7 and "e" in text else text
    return str(value).lower() if isinstance(value, bool) else printable(str(value)) or "''"


def apart(values: Iterable[float | None], least: int = 6) -> int:
    """The digits at which values that differ look different, unless only rounding parts them."""
    distinct = {float(value) for value in values if value is not None}
    for digits in range(least, _MOST_TELLING_DIGITS + 1):
        if len({f"{value:.{digits}g}" for value in distinct}) == len(distinct):
            # One more, or the gap shown could be all rounding.
            return digits + (digits > least)
    return least


def estimate(value: float | None, interval: Sequence[float] | None, digits: int = 6) -> str:
    """A value with its interval, to no more digits than the interval supports."""
    if value is None or not interval or interval[0] == interval[1]:
        return number(value, digits)
    low, high = interval
    digits = 3 + max(0, math.floor(math.log10(max(abs(low), abs(high)) / (high - low))))
    return f"{number(value, digits)} (95% interval {number(low, digits)} to {number(high, digits)})"


def duration(seconds: float) -> str:
    if seconds < 10:
        return f"{seconds:.2g} s" if seconds < 9.95 else "10 s"
    left = round(seconds)
    parts: list[str] = []
    for size, unit in _UNITS:
        amount, left = divmod(left, size)
        if amount or parts:
            parts.append(f"{amount} {unit}" if amount else "")
    return " ".join(parts[:2]).strip()


def setting(params: Mapping[str, Any], most: int = 6) -> str:
    shown = [f"{name}={number(value, 5)}" for name, value in list(params.items())[:most]]
    return " ".join(shown) + (f" and {len(params) - most} more" if len(params) > most else "")


def case_name(case: Any) -> str:
    """Files share their folder, and the end of a path is what tells them apart."""
    path = PurePath(str(case))
    return number(str(PurePath(*path.parts[-2:])) if path.is_absolute() else case)


def counted(amount: int, thing: str) -> str:
    return f"{amount} {thing}{'s' * (amount != 1)}"


def quantity(setup: Mapping[str, Any]) -> str:
    """What a campaign's `value` is."""
    if setup["goal"] == "match":
        return "sum of squared errors"
    name = str(setup["objective"])
    if setup["binary"]:
        return "success rate" if name == "value" else f"rate of {name}"
    return name


def aims(setup: Mapping[str, Any]) -> dict[str, str]:
    """By output, what a trade-off wants of it. Empty for one objective."""
    directed = setup.get("objectives", ())
    directions = {name: "maximize" if larger else "minimize" for name, larger in directed}
    return directions if len(directions) > 1 else {}


def listed_aims(directions: Mapping[str, str]) -> str:
    return ", ".join(f"{direction} {printable(name)}" for name, direction in directions.items())
