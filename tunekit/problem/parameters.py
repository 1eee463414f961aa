"""The kinds of parameter, and how a tuned one maps to its axis of the unit cube."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from tunekit.errors import ReadError
from tunekit.problem.formula import Formula, Value, tidy
from tunekit.problem.formula_arrays import Array, as_float

# Few enough digits that a value survives the trip to the cube and back.
_DIGITS = 13


@dataclass(frozen=True)
class Range:
    """Numbers between two ends. With a step, each level owns an equal share of the axis."""

    low: float
    high: float
    log: bool = False
    step: float | None = None
    integer: bool = False
    start: float | None = None
    formats: tuple[str, ...] = ()
    """The format specs with which the simulator is given this value."""

    @cached_property
    def _spacing(self) -> float:
        return self.step or (1.0 if self.integer else 0.0)

    @cached_property
    def levels(self) -> int:
        """How many values there are; 0 for a continuous range."""
        if not self._spacing:
            return 0
        return int((_decimal(self.high) - _decimal(self.low)) / _decimal(self._spacing)) + 1

    @cached_property
    def _ends(self) -> tuple[float, float]:
        low, high, half = self.low, self.high, self._spacing / 2
        if self.levels:
            high = low + (self.levels - 1) * self._spacing + half
            low = max(low - half, low / 2) if self.log else low - half
        return (math.log(low), math.log(high)) if self.log else (low, high)

    def encode(self, value: Value) -> float | None:
        """The place of `value` on the axis, or None if it lies outside the range."""
        if isinstance(value, str) or not self.low <= value <= self.high:
            return None
        low, high = self._ends
        return min(1.0, ((math.log(value) if self.log else value) - low) / (high - low))

    def decode(self, place: float) -> float:
        """The value that the simulator is given for this place on the axis."""
        value = self._unformatted(place)
        if not self.formats:
            return value
        # A format can round past an end: look inwards for the nearest value that it keeps inside.
        inwards = 1.0 if place < 0.5 else -1.0
        for shift in (0.0, *(inwards * 1.5**power for power in range(-80, 0))):
            value = self._formatted(self._unformatted(place + shift))
            if self.low <= value <= self.high:
                return value
        raise ValueError(f"no value from {self.low:g} to {self.high:g} survives the format")

    def snap(self, places: Array) -> Array:
        if self.levels and not self.log and not self.formats:
            return _centres(places, self.levels)
        if not self.levels and not self.formats:
            return places
        return np.array([self.encode(self.decode(place)) for place in places.tolist()])

    def column(self, places: Array, relaxed: bool = False) -> Array:
        """`decode` for many places, to about 13 digits. `relaxed` ignores steps and formats."""
        low, high = self._ends
        values = low + places * (high - low)
        values = np.exp(values) if self.log else values
        if relaxed:
            return values
        if self.levels:
            steps = np.round((values - self.low) / self._spacing)
            level = steps if self.log else np.floor(places * self.levels)
            values = self.low + np.clip(level, 0, self.levels - 1) * self._spacing
        else:
            values = np.where(places <= 0, self.low, np.where(places >= 1, self.high, values))
        if self.start is not None:
            values = np.where(places == self.encode(self.start), self.start, values)
        if self.formats:
            values = np.array([self._formatted(value) for value in values.tolist()])
            outside = (values < self.low) | (values > self.high)
            values[outside] = [self.decode(place) for place in places[outside].tolist()]
        return values

    def adjacent(self, place: float) -> list[float]:
        """The places one level down and up, as far as the range has them."""
        value = self.decode(place)
        places = (self.encode(round(value + sign * self._spacing, 12)) for sign in (-1, 1))
        return [place for place in places if place is not None]

    @property
    def places(self) -> list[float]:
        """Of all levels."""
        places = (self.encode(self._level(number)) for number in range(self.levels))
        return [place for place in places if place is not None]

    def nearest_level(self, value: float) -> float:
        return self._level(round((value - self.low) / self._spacing))

    def _level(self, number: int) -> float:
        level = min(max(number, 0), self.levels - 1)
        exact = _decimal(self.low) + level * _decimal(self._spacing)
        return int(exact) if self.integer else float(exact)

    def _unformatted(self, place: float) -> float:
        if self.start is not None and place == self.encode(self.start):
            return int(self.start) if self.integer else self.start
        if self.levels and not self.log:
            # As `snap` does: on the border between two levels, as at the centre, both must agree.
            return self._level(math.floor(place * self.levels))
        low, high = self._ends
        value = low + place * (high - low)
        value = math.exp(value) if self.log else value
        if self.levels:
            return self.nearest_level(value)
        if not 0 < place < 1:
            return self.low if place <= 0 else self.high
        size = value if self.log else max(abs(self.low), abs(self.high))
        value = round(value, _DIGITS - math.floor(math.log10(size))) + 0.0
        return min(max(value, self.low), self.high)

    def _formatted(self, value: float) -> float:
        # Twice, so that with several formats the coarsest decides and all print the same number.
        for spec in self.formats * 2:
            value = float(format(int(value) if self.integer else value, spec)) + 0.0
        return int(value) if self.integer else value


@dataclass(frozen=True)
class Choice:
    """One of several values, in no order."""

    choices: tuple[Value, ...]
    start: Value | None = None

    @property
    def levels(self) -> int:
        return len(self.choices)

    def encode(self, value: Value) -> float | None:
        return (self.choices.index(value) + 0.5) / self.levels if value in self.choices else None

    def decode(self, place: float) -> Value:
        return self.choices[min(max(int(place * self.levels), 0), self.levels - 1)]

    def snap(self, places: Array) -> Array:
        return _centres(places, self.levels)

    def column(self, places: Array, relaxed: bool = False) -> Array:
        """`decode` for many places, with a number standing for each text."""
        level = np.clip(places * self.levels, 0, self.levels - 1).astype(int)
        return np.asarray(self._numbers[level])

    @cached_property
    def _numbers(self) -> Array:
        return np.array([as_float(choice) for choice in self.choices])

    def adjacent(self, place: float) -> list[float]:
        """Every value is next to every other."""
        return self.places

    @property
    def places(self) -> list[float]:
        return [(level + 0.5) / self.levels for level in range(self.levels)]


@dataclass(frozen=True)
class Fixed:
    """A value that is passed on but not tuned."""

    value: Value


@dataclass(frozen=True)
class Derived:
    """A value that follows from other parameters. It is passed on but not tuned."""

    formula: Formula

    def value(self, params: Mapping[str, Value]) -> Any:
        """None if it has no finite one, so that the trial is on record before it crashes."""
        try:
            return tidy(self.formula.evaluate(params))
        except ReadError:
            return None


Axis = Range | Choice
Parameter = Axis | Fixed | Derived


def _decimal(number: float) -> Decimal:
    return Decimal(repr(number))


def _centres(places: Array, levels: int) -> Array:
    centres: Array = (np.minimum(np.floor(places * levels), levels - 1) + 0.5) / levels
    return centres


def start_place(axis: Axis) -> float:
    """The centre if there is no start. A format may round one: the value that is run counts."""
    place = None if axis.start is None else axis.encode(axis.start)
    run = None if place is None else axis.encode(axis.decode(place))
    return 0.5 if run is None else run


def resting_place(axis: Axis) -> float:
    """Where an inactive parameter stays: at its start, else its centre or first choice."""
    first = isinstance(axis, Choice) and axis.start is None
    return float(axis.snap(np.array([0.0 if first else start_place(axis)]))[0])
