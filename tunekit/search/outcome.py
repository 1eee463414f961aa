"""A result as Python code gives it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, SupportsFloat

import numpy as np
from numpy.typing import ArrayLike

from tunekit.errors import ReadError
from tunekit.problem.goal import Goal
from tunekit.problem.series import Series
from tunekit.problem.space import Value
from tunekit.spec.axis import places, with_typed_axes

Outcome = SupportsFloat | ArrayLike | Mapping[str, Any] | None


class Run(NamedTuple):
    """Without `outputs` it crashed."""

    outputs: dict[str, float] | None
    series: dict[str, Series]


def run_of(result: Outcome, goal: Goal, bare: bool, case: Value | None) -> Run:
    """Raises `ReadError` for a result of the wrong shape. `bare`: the objective names no output."""
    crash, needed = Run(None, {}), goal.outputs
    if result is None:
        return crash
    named: Mapping[str, Any]
    named = result if isinstance(result, Mapping) else {(goal.series_outputs + needed)[0]: result}
    if bare and len(named) == 1 == len(needed):
        named = {needed[0]: next(iter(named.values()))}
    series = {name: _series(name, named[name]) for name in goal.series_outputs if name in named}
    try:
        outputs = {name: float(value) for name, value in named.items() if name not in series}
    except (TypeError, ValueError):
        raise ReadError(f"a result is a number or a dict of numbers, got {result!r:.200}") from None
    if not all(math.isfinite(outputs.get(name, 0.0)) for name in needed):
        return crash
    if len(series) < len(goal.series_outputs) or not series or set(needed) - set(outputs):
        goal.value(outputs, None, series, case)
    for curve in goal.curves_of(case):
        found = series[curve.output]
        if len(found.values) > curve.row_count and found.at is None:
            curve.simulated(found)  # Too many values are the caller's mistake, not a run cut short.
    try:
        goal.value(outputs, None, series, case)
    except ReadError:
        return crash
    return Run(outputs, series)


def _series(name: str, given: Any) -> Series:
    if isinstance(given, Mapping):
        at, given = given.get("at"), given.get("values")
    elif isinstance(given, tuple) and len(given) == 2 and np.ndim(given[0]):
        at, given = given
    else:
        at = None
    try:
        values = np.array(given, dtype=float)
        if values.ndim != 1 or (at is not None and len(at) != len(values)):
            raise ValueError("expected an array of numbers, or a pair (axis, values) of one length")
        if at is None or np.asarray(at).dtype.kind in "iuf":
            return Series(values, None if at is None else np.array(at, dtype=float))
        return Series(values, *places(with_typed_axes(at)))
    except (TypeError, ValueError) as error:
        raise ReadError(f"the series {name}: {error}") from None
