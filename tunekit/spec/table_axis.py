"""The axis of a series, from the columns of a table that `at` names."""

from collections.abc import Sequence

import numpy as np

from tunekit.errors import ReadError
from tunekit.problem.series import AxisKind
from tunekit.problem.space import Array
from tunekit.reading.columns import Columns
from tunekit.reading.dates import (
    BadMoment,
    Count,
    Order,
    counted_seconds,
    joined,
    read_moments,
    spelled_out,
)
from tunekit.reading.headers import ungroup
from tunekit.reading.numbers import Mark, is_gap, is_number
from tunekit.reading.table_choice import Column

_FARTHEST_SECONDS = 1e10
"""About 300 years from 1970."""


def axis_columns(at: Column | Sequence[Column] | None) -> list[Column]:
    return [] if at is None else [at] if isinstance(at, str | int) else list(at)


def read_axis(
    table: Columns, columns: range, dates: Order | Count | None, decimal: Mark | None = None
) -> tuple[Array, AxisKind]:
    """NaN where a row has no place. Raises `ReadError` with the line of a bad cell."""
    cells = [list(table.text(column)) for column in columns]
    carried = _carry_dates_down(*cells) if len(cells) == 2 else []
    texts = joined(cells)
    rows = [row for row, text in enumerate(texts) if text[:1].isdigit() or not is_gap(text)]
    written = [texts[row] for row in rows]
    written = spelled_out(written) or written
    if len(columns) == 1 and (not written or decimal == "spice" or is_number(ungroup(written[0]))):
        numbers = table.numbers(columns[0], decimal, gaps=True)
        if dates == "spreadsheet" or dates == "unix":
            return _counted(table, numbers, dates), "date"
        return np.array(numbers), "number"
    at = np.full(len(texts), np.nan)
    try:
        order = dates if dates == "day-first" or dates == "month-first" else None
        at[rows], kind = read_moments(written, order)
    except BadMoment as error:
        error.args = (f"line {table.line(rows[error.row])}: {error}",)
        raise
    if back := [row for row in carried if at[row] <= at[row - 1]]:
        raise ReadError(
            f"line {table.line(back[0])}: the row has no date, and its time does not follow that "
            "above it; write its date"
        )
    return at, kind


def _carry_dates_down(days: list[str], times: list[str]) -> list[int]:
    """A sheet may have the date on each day's first row only. Returns the rows that get one."""
    carried = []
    for row in range(1, len(days)):
        if not days[row] and times[row] and days[row - 1]:
            days[row] = days[row - 1]
            carried.append(row)
    return carried


def _counted(table: Columns, numbers: list[float], count: Count) -> Array:
    at = np.array([counted_seconds(count, number) for number in numbers])
    if len(far := np.flatnonzero(np.abs(at) > _FARTHEST_SECONDS)):
        row = int(far[0])
        raise ReadError(
            f"line {table.line(row)}: {numbers[row]:.15g} is no date by `dates: {count}`, which "
            "counts " + ("seconds since 1970" if count == "unix" else "days since 1900")
        )
    return at


def require_places(table: Columns, at: Array, needed: Array | bool = True) -> None:
    if len(blank := np.flatnonzero(np.isnan(at) & needed)):
        raise ReadError(f"line {table.line(int(blank[0]))}: the row has no place on the axis")
