"""Whether a format suits a formula, judged at sample settings as its range is not known."""

import random
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice, product

from tunekit.errors import ReadError
from tunekit.problem.formula import in_order
from tunekit.problem.space import Choice, Derived, Fixed, Parameter, Params, Range, Value
from tunekit.spec.formats import FEW_VALUES, format_fault, samples
from tunekit.spec.placeholders import Calculation, Placeholder, as_text

_MOST_CORNERS = 16
_SPREAD = 200
_NEIGHBOURS = (0.412345678, 0.427456789, 0.442567891)
"""If places this close are all written apart, the format is fine enough."""


class Sampler:
    """Settings are shared by all formulas that read the same names, so thousands are quick."""

    def __init__(self, known: Mapping[str, Parameter]) -> None:
        self._known = known
        self._settings: dict[tuple[tuple[str, ...], bool], list[Params]] = {}

    def values(self, found: Calculation, spread: bool = False) -> list[Value]:
        """Its values at the corners and then at neighbours, or else all over the ranges."""
        values = []
        for setting in self._settings_for(found, spread):
            with suppress(ReadError):
                values.append(found.value(setting))
        return values

    def never_has_a_value(self, found: Calculation) -> str | None:
        """The reason, if it has no value at any of the settings."""
        reason = None
        for spread in (False, True):
            for setting in self._settings_for(found, spread):
                try:
                    found.value(setting)
                except ReadError as error:
                    reason = str(error)
                else:
                    return None
        return reason

    def _settings_for(self, found: Calculation, spread: bool) -> list[Params]:
        key = (found.names, spread)
        if key not in self._settings:
            self._settings[key] = list(self._draw(found.names, spread))
        return self._settings[key]

    def _draw(self, names: tuple[str, ...], spread: bool) -> Iterator[Params]:
        read, waiting = {}, list(names)
        while waiting:
            if (name := waiting.pop()) in self._known and name not in read:
                read[name] = parameter = self._known[name]
                waiting += parameter.formula.names if isinstance(parameter, Derived) else ()
        axes = {n: p for n, p in read.items() if isinstance(p, Range | Choice)}
        fixed = {n: p.value for n, p in read.items() if isinstance(p, Fixed)}
        derived = {n: p for n, p in read.items() if isinstance(p, Derived)}
        order = in_order({name: p.formula for name, p in derived.items()})
        for places in _places(list(axes.values()), spread):
            setting = fixed | {n: axes[n].decode(x) for n, x in zip(axes, places, strict=True)}
            for name in order:
                setting[name] = derived[name].value(setting)
            yield setting


def _places(axes: list[Range | Choice], spread: bool) -> list[tuple[float, ...]]:
    if spread:
        draw = random.Random(0).random
        return [tuple(draw() for _ in axes) for _ in range(_SPREAD)]
    ends = [
        [(i + 0.5) / a.levels for i in range(a.levels)] if isinstance(a, Choice) else [0.0, 1.0]
        for a in axes
    ]
    corners = dict.fromkeys([*islice(product(*ends), _MOST_CORNERS), (1.0,) * len(axes)])
    return [*corners, *((place,) * len(axes) for place in _NEIGHBOURS)]


def calculation_fault(shown: Placeholder, values: list[Value]) -> str | None:
    """Why the format cannot write these values of a formula."""
    if shown.format.endswith("d") and any(isinstance(v, float) and v % 1 for v in values):
        return f"{shown} needs whole numbers; use round(...), or write .0f"
    return format_fault(shown, Choice(tuple(values)))


def coarseness(found: Calculation, values: list[Value], sampler: Sampler) -> str | None:
    """A warning if the format leaves few of the formula's values apart."""
    neighbours = {as_text(value, found.format) for value in values[-len(_NEIGHBOURS) :]}
    if len(neighbours) == len(_NEIGHBOURS) or (len(set(values)) == 1 and values[0] == 0):
        return None
    spread, written = set(values + sampler.values(found, spread=True)), set()
    for value in spread:
        with suppress(ValueError, OverflowError):
            written.add(as_text(value, found.format).strip())
    if len(written) >= min(FEW_VALUES, len(spread)):
        return None
    left = f"only {len(written)} distinct values" if len(written) > 1 else f"only {min(written)}"
    return f"can write {left}; write more digits, or use round(...) if that is meant"


def overflow(found: Calculation, values: list[Value]) -> str | None:
    """A warning if a number between two of the formula's values is too wide for the field."""
    if not found.width or found.format[-1] in "defEFs":
        return None
    numbers = {value for value in values if isinstance(value, float)}
    if len(numbers) <= len(_NEIGHBOURS):
        return None
    between = samples(Range(min(numbers), max(numbers)), found)
    widest = max((as_text(value, found.format) for value in between), key=len)
    if len(widest) <= found.width:
        return None
    return f"is too narrow for a value such as {widest}, which would crash its run; widen the field"
