"""Whether a placeholder's format suits the values that it will be given."""

import math
from collections.abc import Iterator

from tunekit.problem.space import Choice, Derived, Fixed, Parameter, Range, Value
from tunekit.spec.base import shown
from tunekit.spec.placeholders import FORMAT, Placeholder, as_number, as_text

FEW_VALUES = 20
"""A format that leaves fewer than this of a range hinders the search."""

_WIDEST = 1000
_MORE_DIGITS = "write more digits, or use an e format"
_LEVELS_TRIED = 200


def samples(parameter: Parameter, placeholder: Placeholder | None = None) -> list[Value]:
    """Values that stand for all: with the ends, the widest and the narrowest are among them."""
    if isinstance(parameter, Fixed):
        return [parameter.value]
    if isinstance(parameter, Choice):
        return list(parameter.choices)
    if isinstance(parameter, Derived):
        return []
    places = [0.0, 1.0, 0.1 / 7, 3 / 7, 5.9 / 7]
    if placeholder and placeholder.width and placeholder.format[-1] not in "dfF":
        places += _places_in_each_decade(parameter)
    return [parameter.decode(place) for place in places]


def _places_in_each_decade(axis: Range) -> Iterator[float]:
    """A g format is widest where a value has all its digits and is small, as -0.000123 is."""
    top = math.floor(math.log10(max(abs(axis.low), abs(axis.high))))
    for power in {*range(-6, 18), top, top - 1, -100}:
        for digits in (1.2345678912345, 9.1234567891234, -1.2345678912345, -9.1234567891234):
            if (place := axis.encode(digits * 10.0**power)) is not None:
                yield place


def few_values(plain: Parameter, formatted: Parameter) -> int | None:
    """How many values formats leave of a continuous range, if they are few."""
    if not isinstance(plain, Range) or not isinstance(formatted, Range) or plain.levels:
        return None
    seen = {formatted.decode(0.0), formatted.decode(1.0)}
    for index in range(_LEVELS_TRIED):
        # Steps of the golden ratio spread at once, so that a fine format is soon passed.
        seen.add(formatted.decode(index * 0.6180339887 % 1))
        if len(seen) >= FEW_VALUES:
            return None
    return len(seen)


def format_fault(placeholder: Placeholder, parameter: Parameter) -> str | None:
    """Why the format cannot write this parameter at all."""
    parts = FORMAT.fullmatch(placeholder.format)
    if parts is None or parts["type"] not in ("", *"defgsEFG"):
        return f"{placeholder} has no usable format; examples are .3f, 10.4e, 5d and <8s"
    if any(
        len(digits or "") > 4 or int(digits or 0) > _WIDEST
        for digits in parts.group("width", "precision")
    ):
        return f"the limit for the width and the digits of {placeholder} is {_WIDEST}"
    if isinstance(parameter, Range) and parts["type"] == "d" and not parameter.integer:
        return f"{placeholder} needs whole numbers; give the parameter `type: int`, or write .0f"
    if isinstance(parameter, Range) and parts["type"] == "s":
        return f"{placeholder} is a format for text; use one for numbers, such as 10.4g"
    for value in samples(parameter):
        try:
            text = as_text(value, placeholder.format)
        except (ValueError, OverflowError):
            return f"the format of {placeholder} does not suit the value {shown(value)}"
        if not _readable(
            text, value, parts["fill"] or "", parts["align"] or "", bool(parts["zero"])
        ):
            return f"{placeholder} writes {shown(value)} as {text!r}, which is another value"
    return None


def _readable(text: str, value: Value, fill: str, align: str, zero: bool) -> bool:
    if as_number(value) is None:
        return as_text(value) in text
    pads_with = fill or ("0" if zero else " ")
    harmless = align != "=" if pads_with == " " else pads_with == "0" and align in ("", "=", ">")
    return harmless and as_number(text.strip()) is not None


def range_fault(plain: Parameter, formatted: Parameter) -> str | None:
    """Why the formats together cannot express the parameter, which each of them can write."""
    if isinstance(formatted, Choice) and len(set(formatted.choices)) < formatted.levels:
        return f"two choices are written alike; {_MORE_DIGITS}"
    if isinstance(plain, Fixed) and isinstance(formatted, Fixed):
        lost = as_number(formatted.value) == 0 != as_number(plain.value)
        return f"{shown(plain.value)} is written as 0; {_MORE_DIGITS}" if lost else None
    if not isinstance(plain, Range) or not isinstance(formatted, Range):
        return None
    ends = f"{shown(plain.low)} to {shown(plain.high)}"
    try:
        lowest, highest = formatted.decode(0.0), formatted.decode(1.0)
    except ValueError:
        return f"no value from {ends} can be written; {_MORE_DIGITS}"
    if lowest == highest:
        return f"every value from {ends} is written as {shown(lowest)}; {_MORE_DIGITS}"
    if plain.log and lowest > 2 * plain.low:
        return (
            f"no value from {shown(plain.low)} up to {shown(lowest)} can be written; {_MORE_DIGITS}"
        )
    return _lost_step(plain, formatted) if plain.step else None


def _lost_step(plain: Range, formatted: Range) -> str | None:
    count = min(plain.levels, _LEVELS_TRIED)
    for level in (*range(count), *range(plain.levels - count, plain.levels)):
        value = plain.nearest_level(plain.low + level * (plain.step or 0))
        if formatted.decode(plain.encode(value) or 0.0) != value:
            return f"the step to {shown(value)} cannot be written; write more digits"
    return None
