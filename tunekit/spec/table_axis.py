"""The axis of a series, from the columns of a table that `at` names."""

from collections.abc import Sequence

import numpy as np

from tunekit.errors import ReadError
from tunekit.problem.series import AxisKind
from tunekit.problem.space import Array
from tunekit.reading.columns import Columns
from tunekit.reading.dates import BadMoment, Order, joined, read_moments
from tunekit.reading.headers import ungroup
from tunekit.reading.numbers import Mark, is_gap, is_number
from tunekit.reading.table_choice import Column


def axis_columns(at: Column | Sequence[Column] | None) -> list[Column]:
    return [] if at is None else [at] if isinstance(at, str | int) else list(at)


def read_axis(
    table: Columns, columns: range, order: Order | None, decimal: Mark | None = None
) -> tuple[Array, AxisKind]:
    """NaN where a row has no place. Raises `ReadError` with the line of a bad cell."""
    texts = joined([table.text(column) for column in columns])
    first = next((text for text in texts if not is_gap(text)), "0")
    if len(columns) == 1 and is_number(ungroup(first)):
        return np.array(table.numbers(columns[0], decimal, gaps=True)), "number"
    rows = [row for row, text in enumerate(texts) if text[:1].isdigit() or not is_gap(text)]
    at = np.full(len(texts), np.nan)
    try:
        at[rows], kind = read_moments([texts[row] for row in rows], order)
    except BadMoment as error:
        error.args = (f"line {table.line(rows[error.row])}: {error}",)
        raise
    return at, kind


def require_places(table: Columns, at: Array, needed: Array | bool = True) -> None:
    if len(blank := np.flatnonzero(np.isnan(at) & needed)):
        raise ReadError(f"line {table.line(int(blank[0]))}: the row has no place on the axis")
