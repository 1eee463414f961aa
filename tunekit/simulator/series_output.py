"""An output with an axis: a series, or one number made of a window of it."""

from collections.abc import Callable
from contextlib import suppress
from typing import get_args

import numpy as np

from tunekit.errors import NothingFound, ReadError
from tunekit.problem.series import AxisKind, Series
from tunekit.problem.space import Array
from tunekit.reading.columns import Columns, TableReader
from tunekit.reading.dates import AmbiguousDates, Order
from tunekit.reading.part import Part
from tunekit.simulator.values import Selected, Tally, value_of
from tunekit.spec.axis import places
from tunekit.spec.outputs import OutputSpec
from tunekit.spec.table_axis import axis_columns, read_axis, require_places

Measured = Callable[[], list[Series]]
"""The measurements that an output is matched to."""


def along_axis(reader: TableReader, part: Part, output: OutputSpec, measured: Measured) -> Selected:
    """Raises `ReadError`. A value outside the window may be bad."""
    names = axis_columns(output.at)
    table = reader.read([output.column or 1, *names], part)
    at, kind = _axis(table, range(1, 1 + len(names)), output, measured)
    require_places(table, at)
    values = np.array(table.numbers(0, output.decimal, gaps=True))
    rows = np.arange(len(at))
    if output.between:
        (begin, end), window_kind = places(output.between)
        span = Series(values, at, kind).span
        if window_kind != kind:
            raise ReadError(f"`between` is in {window_kind}s, but the axis runs from {span}")
        if not len(rows := rows[(at >= begin) & (at < end)]):
            raise NothingFound(f"no row is in the window `between`; the axis runs from {span}")
    for row in rows[np.isnan(values[rows])][:1]:
        value_of(table.found(0, int(row)), output, lambda: None)  # It raises, with the cause.
    tally = Tally(output)
    tally.add(values[rows].tolist(), lambda index: table.found(0, int(rows[index])))
    return tally.result(at[rows], kind)


def _axis(
    table: Columns, columns: range, output: OutputSpec, measured: Measured
) -> tuple[Array, AxisKind]:
    """Where 03/11/2021 may be two days, it is the only one that meets the window or the data."""
    try:
        return read_axis(table, columns, output.dates, output.decimal)
    except AmbiguousDates:
        known = [places(output.between)[0]] if output.between else [s.at for s in measured()]
        spans = [(at.min(), at.max()) for at in known if at is not None and len(at)]
        meeting = []
        for order in get_args(Order):
            with suppress(ReadError):
                at, kind = read_axis(table, columns, order)
                if any(np.nanmin(at) <= end and begin <= np.nanmax(at) for begin, end in spans):
                    meeting.append((at, kind))
        # Read the wrong way round, days in a row lie a month apart and may span the data too.
        meeting = [(at, kind) for at, kind in meeting if len(meeting) == 1 or _has_no_leap(at)]
        if len(meeting) != 1:
            raise
        return meeting[0]


def _has_no_leap(at: Array) -> bool:
    steps = np.abs(np.diff(at))
    return bool(len(steps) > 2 and steps.max() < 27 * 86400)
