"""The files of measurements that `match` names, read as the spec is loaded."""

import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tunekit.errors import NothingFound, ReadError, TunekitError
from tunekit.problem.formula_arrays import evaluate_rows
from tunekit.problem.series import MOST_POINTS, Series, axis_text
from tunekit.problem.space import Array, Value
from tunekit.reading.blocks import MEGABYTE, Log
from tunekit.reading.columns import Columns, TableReader
from tunekit.reading.part import Part
from tunekit.reading.table_choice import Column
from tunekit.reading.text import is_workbook
from tunekit.spec.faults import Fault
from tunekit.spec.files import similar_file
from tunekit.spec.formulas import formula
from tunekit.spec.model import Spec
from tunekit.spec.placeholders import Placeholder, fill, parse
from tunekit.spec.references import Conversion, Measurements, ReferenceSpec
from tunekit.spec.table_axis import axis_columns, read_axis, require_places

_SPARE_LINES = 1000
_NINES = re.compile(r"-9+\.(?:0|9+)")
_TOO_MANY = f"the limit is {MOST_POINTS:,} measurements; thin them out, or cut the file"


def with_measurements(spec: Spec, folder: Path) -> tuple[Spec, list[Fault]]:
    """The spec with what its files of measurements hold. `folder` is the spec's."""
    match, faults = dict(spec.objective.match or {}), []
    for name, entry in spec.objective.series.items():
        key = ("objective", "match", name)
        if entry.read:
            faults.append(Fault((*key, "read"), "unknown key; remove it"))
        elif entry.file is not None:
            try:
                read = tuple(
                    Measurements.of(*read_measurements(folder / file, file, entry, name), case)
                    for file, case in _files(spec, entry.file, folder)
                )
                match[name] = entry.model_copy(update={"read": read})
            except TunekitError as error:
                faults.append(Fault((*key, "file"), str(error)))
    if not spec.objective.series:
        return spec, faults
    objective = spec.objective.model_copy(update={"match": match})
    return spec.model_copy(update={"objective": objective}), faults


def _files(spec: Spec, written: str, folder: Path) -> Iterator[tuple[str, Value | None]]:
    names = {n for part in parse(written) if isinstance(part, Placeholder) for n in part.names}
    of_a_case = {"case", *spec.case_values} if spec.cases is not None else set()
    if unknown := sorted(names - of_a_case - {"spec_dir"}):
        raise ReadError(
            f"{{{{{unknown[0]}}}}} is not known before the runs; "
            "only a case, or one of its values, can pick a file of measurements"
        )
    if not names & of_a_case:
        yield os.path.expanduser(fill(written, {"spec_dir": str(folder)})), None  # noqa: PTH111
        return
    for case in (*spec.tuning_cases, *spec.testing_cases):
        values = {"spec_dir": str(folder), "case": spec.case_text(case, folder), **case.values}
        yield fill(written, values), case.name


def read_measurements(
    path: Path, shown: str, entry: ReferenceSpec, output: str
) -> tuple[Series, Array | None]:
    """In the order of the axis, with NaN for a gap, and with the file's scales if it has any."""
    texts = (entry.column or output, *axis_columns(entry.at), entry.after, entry.before)
    try:
        # Without O_NONBLOCK, opening a named pipe would wait for ever.
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            size = _checked_size(descriptor, whole=not (entry.after or entry.before))
            log = Log(descriptor, size, " ".join(map(str, filter(None, texts))), finished=True)
            return _series(log, entry, output)
        finally:
            os.close(descriptor)
    except FileNotFoundError:
        raise ReadError(f"there is no file {shown}{similar_file(path)}") from None
    except OSError as error:
        raise ReadError(f"cannot read {shown}: {error.strerror}") from None
    except ReadError as error:
        raise ReadError(f"in {shown}, {error}") from None


def _checked_size(descriptor: int, whole: bool) -> int:
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode) or not status.st_size:
        raise ReadError("there is nothing to read: it is empty, or not a regular file")
    if is_workbook(os.pread(descriptor, 4, 0)):
        raise ReadError("there is a workbook or an archive; save the sheet as CSV")
    line_ends = [0, 0]
    for offset in range(0, status.st_size if whole else 0, MEGABYTE):
        data = os.pread(descriptor, MEGABYTE, offset)
        line_ends = [line_ends[0] + data.count(b"\n"), line_ends[1] + data.count(b"\r")]
        if max(line_ends) > MOST_POINTS + _SPARE_LINES:
            raise ReadError(_TOO_MANY)
    return status.st_size


def _series(log: Log, entry: ReferenceSpec, output: str) -> tuple[Series, Array | None]:
    scale = entry.scale.get("column") if isinstance(entry.scale, dict) else None
    wanted = [entry.column or output, *axis_columns(scale)]
    table, axis = _table(log, entry, wanted)
    if len(table) > MOST_POINTS:
        raise ReadError(_TOO_MANY)
    values, *scales = (
        np.array(table.numbers(column, entry.decimal, gaps=True)) for column in range(len(wanted))
    )
    values[np.isin(values, _fill_values(values) if entry.gaps is None else entry.gaps)] = np.nan
    convert = entry.convert or Conversion()
    if convert.value:
        ends = [_converted(table, convert.value, "value", values + sd) for sd in (0.0, *scales)]
        values, scales = ends[0], [np.abs(end - ends[0]) for end in ends[1:]]
    if not axis:
        return Series(values), next(iter(scales), None)
    at, kind = read_axis(table, axis, entry.dates, entry.decimal)
    require_places(table, at, ~np.isnan(values))
    if convert.at:
        # Plain numbers meet a simulator's seconds; a date has no unit to change.
        if kind == "date":
            raise ReadError("the axis holds dates, which `convert` does not take")
        at, kind = _converted(table, convert.at, "at", at), "number"
    # By place, and at one place by value, with gaps last.
    rows = np.lexsort((*scales, values, at))[: np.count_nonzero(~np.isnan(at))]
    at, cells = at[rows], np.stack([values, *scales])[:, rows]
    new_place = np.r_[True, at[1:] != at[:-1]][: len(at)]
    kept = new_place | ~np.isnan(cells[0])
    if entry.repeats is None:
        differs = np.r_[True, cells[0, 1:] != cells[0, :-1]][: len(at)]
        if len(clashes := np.flatnonzero(kept & ~new_place & differs)):
            one, other = sorted(int(row) for row in rows[clashes[0] - 1 : clashes[0] + 1])
            raise ReadError(
                f"lines {table.line(one)} and {table.line(other)} have different values at "
                f"{axis_text(float(at[clashes[0]]), kind)}: {values[one]:g} and {values[other]:g}; "
                "mend the file, or add `repeats: keep` or `repeats: mean`"
            )
        kept = new_place
    at, cells, starts = at[kept], cells[:, kept], np.flatnonzero(new_place[kept])
    if entry.repeats == "mean" and len(at):
        at, cells = at[starts], np.add.reduceat(cells, starts, 1) / np.diff([*starts, len(at)])
    return Series(cells[0], at, kind), cells[1] if scales else None


def _converted(table: Columns, text: str, name: str, numbers: Array) -> Array:
    """Gaps stay gaps."""
    found = np.where(np.isnan(numbers), np.nan, evaluate_rows(formula(text).tree, {name: numbers}))
    if len(bad := np.flatnonzero(np.isnan(found) & ~np.isnan(numbers))):
        raise ReadError(f"line {table.line(int(bad[0]))}: `{text}` has no value")
    return found


def _fill_values(values: Array) -> list[float]:
    """What loggers write for no reading, such as -9999, unless real readings come near it."""
    low = [
        value
        for value in np.unique(values[values <= -999]).tolist()
        if _NINES.fullmatch(str(value))
    ]
    others = values[~np.isin(values, low)]
    return [value for value in low if not (others < value / 2).any()]


def _table(log: Log, entry: ReferenceSpec, wanted: list[Column]) -> tuple[Columns, range]:
    """The columns, and which of them are the axis."""
    reader, part = TableReader(log), Part(log, entry.after, entry.before)
    at = axis_columns(entry.at)
    try:
        table = reader.read([*wanted, *at], part)
    except ReadError as error:
        if entry.column is None and not at and isinstance(error, NothingFound):
            raise ReadError(f"{error}; name it with `column`, or by number") from None
        # `at: Date Time` may be two columns.
        if not isinstance(entry.at, str) or len(at := [*entry.at.split()]) < 2:
            raise
        try:
            table = reader.read([*wanted, *at], part)
        except ReadError:
            raise error from None
    return table, range(len(wanted), len(wanted) + len(at))
