"""Series: what a run gives over an axis, and the measurements that it should match."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from tunekit.errors import ReadError
from tunekit.problem.formula import Value
from tunekit.problem.formula_arrays import Array

AxisKind = Literal["number", "date", "time"]
"""A date is in seconds since `EPOCH`, and a time of day or duration in seconds."""
Transform = Literal["log", "sqrt"]

EPOCH = datetime(1970, 1, 1)
MOST_POINTS = 1_000_000
MOST_RESIDUALS = 2000
"""A longer series is modelled in bins, so that its length costs the search no time or memory."""

_OTHER_UNITS = 20
"""Measurements that span this many times as much as a run are probably in other units."""
_END_TOLERANCE = 1e-9
"""A time that was summed up step by step falls short of the end by about this share."""


def axis_text(place: float, kind: AxisKind) -> str:
    if kind == "date":
        return (EPOCH + timedelta(seconds=place)).isoformat(" ").removesuffix(":00")
    if kind == "time":
        return f"{place // 3600:.0f}:{place % 3600 // 60:02.0f}:{place % 60:02g}"
    return f"{place:.10g}"


@dataclass(frozen=True, eq=False)
class Series:
    """Values (n,) in the order given, at places (n,) on an axis if there is one."""

    values: Array
    at: Array | None = None
    kind: AxisKind = "number"

    @property
    def span(self) -> str:
        """As a message shows it."""
        if self.at is None or not len(self.at):
            return f"{len(self.values):,} values"
        first, last = (axis_text(float(end), self.kind) for end in (self.at.min(), self.at.max()))
        return f"{first} to {last}"


def axis_mend(wanted: str, measured: str) -> str:
    """The end of a refusal over two kinds of axis; empty where no key would reconcile them."""
    if (wanted, measured) != ("date", "number"):
        return ""
    return "; if the measured numbers are dates, add `dates: spreadsheet` or `dates: unix`"


def transformed(values: Array, transform: Transform | None) -> Array:
    """Not finite where the transform has no value."""
    with np.errstate(all="ignore"):
        return values if transform is None else np.asarray(getattr(np, transform)(values))


@dataclass(frozen=True, eq=False)
class Curve:
    """The measurements for one series output. Arrays have shape (points,), along the axis.

    The points are those that are fitted or tested: gaps, and what no window holds, are left out.
    """

    output: str
    measured: Series
    fitted: NDArray[np.bool_]
    """The other points are the test."""
    scale: Array
    """Divides each error, after the transform."""
    scale_given: bool
    rows: NDArray[np.intp]
    """Each point's place among the `row_count` that were given, to pair values in order."""
    row_count: int
    gaps: int = 0
    transform: Transform | None = None
    case: Value | None = None
    """The only case to which it applies, if each has its own."""

    def simulated(self, series: Series) -> Array:
        """A run's values at the points. Raises `ReadError` if it lacks any."""
        if series.at is None or self.measured.at is None:
            if len(series.values) != self.row_count:
                raise ReadError(
                    f"{self.output} has {len(series.values):,} values for {self.row_count:,} "
                    "measurements; to pair them along an axis, give both an `at`"
                )
            values = series.values[self.rows]
        else:
            values = self._interpolated(series, series.at, self.measured.at)
        needed = np.where(self.fitted, transformed(values, self.transform), values)
        if not np.isfinite(needed).all():
            row = int(np.argmin(np.isfinite(needed)))
            cause = f", which has no {self.transform}" if math.isfinite(values[row]) else ""
            raise ReadError(f"{self.output} is {values[row]:g} at {self.place(row)}{cause}")
        return values

    def place(self, row: int) -> str:
        if self.measured.at is None:
            return f"value {self.rows[row] + 1}"
        return axis_text(float(self.measured.at[row]), self.measured.kind)

    def errors(self, simulated: Array) -> Array:
        """In scales, at the fitted points."""
        with np.errstate(over="ignore"):
            errors = transformed(simulated[self.fitted], self.transform) - self._targets
            return np.asarray(errors / self.scale[self.fitted])

    def misfit(self, series: Series) -> float:
        """The sum of the squared errors. Raises `ReadError`."""
        with np.errstate(over="ignore"):
            return float((self.errors(self.simulated(series)) ** 2).sum())

    def residuals(self, simulated: Array) -> Array:
        """Shape (residual_count,). Their squares add up to those of `errors`.

        For a long series they are the errors' parts along each bin, and then the size of the rest.
        """
        errors = self.errors(simulated)
        if self.bins == len(errors):
            return errors
        edges = np.linspace(0, len(errors), self.bins + 1).astype(int)
        sizes = np.diff(edges)
        with np.errstate(all="ignore"):
            means = np.add.reduceat(errors, edges[:-1]) / sizes
            return np.append(means * np.sqrt(sizes), np.linalg.norm(errors - means.repeat(sizes)))

    @property
    def bins(self) -> int:
        return min(len(self._targets), MOST_RESIDUALS)

    @property
    def residual_count(self) -> int:
        return self.bins + (self.bins < len(self._targets))

    @cached_property
    def _targets(self) -> Array:
        return transformed(self.measured.values[self.fitted], self.transform)

    def _interpolated(self, series: Series, at: Array, wanted: Array) -> Array:
        spans = f"it covers {series.span}, and the measurements {self.measured.span}"
        if series.kind != self.measured.kind:
            raise ReadError(
                f"the axis of {self.output} is a {series.kind}, but that of its measurements a "
                f"{self.measured.kind}: {spans}{axis_mend(series.kind, self.measured.kind)}"
            )
        if not len(at) or not np.isfinite(at).all():
            raise ReadError(
                f"the axis of {self.output} is empty, or has a value that is not finite"
            )
        values = series.values
        if at[0] > at[-1]:
            at, values = at[::-1], values[::-1]
        if len(back := np.flatnonzero(np.diff(at) < 0)):
            raise ReadError(
                f"the axis of {self.output} turns back at {axis_text(at[back[0]], series.kind)}; "
                "read one pass, with `after` and `before`"
            )
        if series.kind == "number" and np.ptp(wanted) > _OTHER_UNITS * (at[-1] - at[0]):
            spans += "; if their units differ, add `convert: {at: at / 1000}` or the like"
        slack = _END_TOLERANCE * (at[-1] - at[0])
        if wanted[-1] < at[0] - slack or wanted[0] > at[-1] + slack:
            raise ReadError(f"{self.output} and its measurements do not overlap: {spans}")
        if wanted[-1] > at[-1] + slack:
            raise ReadError(f"{self.output} ends before its measurements do: {spans}")
        if wanted[0] < at[0] - slack:
            raise ReadError(
                f"{self.output} begins after its measurements do: {spans}; a `fit` window can "
                "leave the first ones out"
            )
        return np.asarray(np.interp(wanted, at, values))
