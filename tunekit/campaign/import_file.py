"""Results from elsewhere, in a CSV or JSON file to import."""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

from tunekit.campaign.given_outputs import needed_outputs, number_mend, output_value
from tunekit.campaign.given_series import series_names
from tunekit.campaign.import_headings import Headings, count_known, match_headings, missing_column
from tunekit.errors import ReadError, did_you_mean
from tunekit.problem.cases import Case
from tunekit.problem.space import Choice, Derived, Fixed, Params, Range, Value
from tunekit.reading.blocks import MEGABYTE
from tunekit.reading.headers import ungroup
from tunekit.reading.json_values import Number
from tunekit.reading.numbers import (
    Mark,
    decimal_mark,
    is_binary_word,
    is_missing,
    is_number,
    looks_numeric,
    needs_mark,
    parse_number,
)
from tunekit.reading.records import Record, is_json, json_records, table_records
from tunekit.reading.text import decode, fold, is_workbook, quote, tidy
from tunekit.record.progress import Say, with_progress
from tunekit.simulator.derived import complete, lacking
from tunekit.simulator.run import formula_inputs
from tunekit.spec.model import Spec
from tunekit.spec.outputs import OutputSpec
from tunekit.spec.placeholders import as_number, as_text

SIZE_LIMIT = 128 * MEGABYTE

_ROUNDING = 1e-3
_OK = ("", "ok", "complete", "completed", "done", "finished", "success", "pass", "converged")
_CRASHED = ("crashed", "crash", "error", "timeout", "broken")
_FAILED = ("fail", "failed", "failure")
_UNFINISHED = ("pending", "running", "interrupted", "waiting", "pruned")


@dataclass(frozen=True)
class ImportedRow:
    params: Params
    """Every parameter of the spec, the fixed and derived ones too."""
    outputs: dict[str, float] | None
    """None for a crash."""
    error: str | None
    seed: int | None
    case: Value | None = None
    series: dict[str, str] = field(default_factory=dict)
    """By output, as written: a file's name, or a list."""
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class Imported:
    rows: list[ImportedRow]
    notes: list[str]


def read_import(path: Path, spec: Spec, say: Say | None = None) -> Imported:
    """All rows of a file, or a `ReadError` that names the first bad one."""
    notes: list[str] = []
    try:
        text, score = _text(path, spec), partial(count_known, spec=spec)
        records = json_records(text, score) if is_json(text) else table_records(text, score, notes)
        importer = _Importer(spec, records)
        rows = importer.rows(say)
    except ReadError as error:
        raise ReadError(f"{path}: {error}") from None
    return Imported(rows, notes + importer.notes())


def _text(path: Path, spec: Spec) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(SIZE_LIMIT + 1)
    except OSError as error:
        raise ReadError(f"cannot be read: {error.strerror}") from None
    if len(data) > SIZE_LIMIT:
        raise ReadError(f"the file is larger than {SIZE_LIMIT // MEGABYTE} MB; split it")
    if is_workbook(data):
        raise ReadError("this is a workbook or an archive; save the sheet as CSV")
    choices = (as_text(c) for p in spec.parameters.values() for c in p.choices or ())
    return tidy(decode(data, " ".join([*spec.parameters, *spec.outputs, *choices])).text)


class _Importer:
    def __init__(self, spec: Spec, records: Iterable[Record]) -> None:
        self._spec = spec
        self._parameters = {name: p.parameter() for name, p in spec.parameters.items()}
        self._space, self._needed = spec.space({}), needed_outputs(spec)
        self._series = series_names(spec)
        cases = spec.tuning_cases + spec.testing_cases
        self._cases: dict[Value | None, Case] = {case.name: case for case in cases}
        self._case_names = {as_text(case.name): case.name for case in cases}
        self._tuning_names = [as_text(case.name) for case in spec.tuning_cases]
        self._headings: dict[tuple[str, ...], Headings] = {}
        self._places: dict[str, list[str]] = defaultdict(list)
        """For each thing to note, the rows where it was seen."""
        self._mark = cache(self._find_mark)
        self._records = []
        for record in records:
            if record.header not in self._headings:
                self._learn(record)
            if any(record.cells):
                self._records.append(record)

    def rows(self, say: Say | None) -> list[ImportedRow]:
        if not self._records:
            raise ReadError("there are no rows to import")
        self._check_results_exist()
        rows = []
        for record in with_progress(self._records, "reading rows", say):
            try:
                if record is self._records[0] and self._is_units(record):
                    self._places["passed over as a row of units"].append(record.place)
                elif row := self._row(record):
                    rows.append(row)
            except ReadError as error:
                raise ReadError(f"{record.place}: {error}") from None
        return rows

    def notes(self) -> list[str]:
        notes = [
            f"{what}: {places[0]}" + (f" and {len(places) - 1} more" if places[1:] else "")
            for what, places in self._places.items()
        ]
        ignored = dict.fromkeys(name for h in self._headings.values() for name in h.ignored)
        return notes + [f"columns not used: {', '.join(map(quote, ignored))}"] * bool(ignored)

    def _learn(self, record: Record) -> None:
        try:
            headings = self._headings[record.header] = match_headings(record.header, self._spec)
            for name in self._space.axes:
                if name not in headings.params and name not in self._space.conditions:
                    raise missing_column("parameter", name, headings, record.header)
        except ReadError as error:
            raise ReadError(f"{record.place}: {error}") from None

    def _check_results_exist(self) -> None:
        """A result that no row has is a misnamed column, not a file of crashes."""
        given = {name for headings in self._headings.values() for name in headings.outputs}
        for name in lacking(self._spec, given, self._needed):
            for record in self._records:
                if self._field(record, "status").lower() in _OK:
                    headings = self._headings[record.header]
                    raise missing_column("output", name, headings, record.header)

    def _is_units(self, record: Record) -> bool:
        params = self._headings[record.header].params
        ranges = [i for name, i in params.items() if isinstance(self._parameters[name], Range)]
        values = (looks_numeric(cell) or is_binary_word(cell) for cell in record.cells)
        short = all(len(cell) < 4 or not cell.isalpha() for cell in record.cells)
        return bool(ranges) and short and not any(values) and len(self._records) > 1

    def _field(self, record: Record, name: str) -> str:
        index = self._headings[record.header].fields.get(name)
        return "" if index is None else record.cells[index].strip()

    def _row(self, record: Record) -> ImportedRow | None:
        status = self._field(record, "status").lower()
        if status in _UNFINISHED:
            self._places["passed over as unfinished"].append(record.place)
            return None
        if status not in (*_OK, *_CRASHED, *_FAILED):
            raise ReadError(
                f"unknown status {quote(status)}; write ok or crashed, or rename the column"
            )
        params, case = self._params(record), self._case(record)
        seed = self._field(record, "seed")
        known_seed = int(seed) if seed.isascii() and seed.isdigit() and len(seed) < 19 else None
        # For a binary objective, a failure is a result like any other.
        if status in _CRASHED or (status in _FAILED and not self._spec.binary):
            reason = "imported as a crash"
        else:
            outputs, series = self._outputs(record)
            if missing := lacking(self._spec, [*outputs, *series], self._needed):
                reason = f"imported with no value for {missing[0]!r}"
                self._places[f"a crash, as {missing[0]!r} has no value"].append(record.place)
            else:
                try:
                    inputs = formula_inputs(params, self._cases.get(case))
                    outputs = complete(self._spec, inputs, outputs)
                    return ImportedRow(
                        params, outputs, None, known_seed, case, series, record.place
                    )
                except ReadError as error:
                    reason = str(error)
                    self._places["a crash, by `crash_if` or a formula"].append(record.place)
        return ImportedRow(params, None, self._field(record, "error") or reason, known_seed, case)

    def _outputs(self, record: Record) -> tuple[dict[str, float], dict[str, str]]:
        outputs, series = {}, {}
        for name, index in self._headings[record.header].outputs.items():
            if is_missing(record.cells[index]):
                continue
            if name in self._series:
                series[name] = record.cells[index].strip()
            else:
                outputs[name] = self._number(name, record, index, self._spec.outputs[name])
        return outputs, series

    def _case(self, record: Record) -> Value | None:
        if not self._tuning_names:
            return None
        if (cell := self._field(record, "case")) in self._case_names:
            return self._case_names[cell]
        if (name := _match_choice(cell, tuple(self._case_names.values()))) is None:
            fault = f"there is no case {quote(cell)}" if cell else "the column `case` is needed"
            raise ReadError(f"{fault}; {did_you_mean(cell, self._tuning_names)}")
        return name

    def _params(self, record: Record) -> Params:
        given = {n: p for n, p in self._parameters.items() if not isinstance(p, Derived)}
        columns = self._headings[record.header].params
        blank = [
            name
            for name in self._space.conditions
            if name not in columns or not record.cells[columns[name]].strip()
        ]
        resting = self._space.decode(self._space.start) if blank else {}
        params = self._space.complete(
            {
                n: resting[n] if n in blank else self._parameter(n, p, record)
                for n, p in given.items()
            }
        )
        inactive = self._space.inactive(params)
        if active := [name for name in blank if name not in inactive]:
            raise ReadError(f"{active[0]} has no value, though its `when` holds")
        params = self._space.complete(self._space.at_rest(params))
        for rule in self._space.broken(params):
            self._places[f"kept, though it breaks `{rule}`"].append(record.place)
        for name, index in self._headings[record.header].params.items():
            if name in given or is_missing(cell := record.cells[index]):
                continue
            value = params[name]
            if isinstance(value, int | float) and is_number(ungroup(cell)):
                agrees = math.isclose(self._number(name, record, index), value, rel_tol=_ROUNDING)
            else:
                agrees = _match_choice(cell, (value,)) is not None
            if not agrees:
                raise ReadError(
                    f"{name} is {quote(cell)}, but its formula gives {value!r}; "
                    "mend the formula, or remove the column if it is only rounded"
                )
        return params

    def _parameter(self, name: str, parameter: Range | Choice | Fixed, record: Record) -> Value:
        headings = self._headings[record.header]
        index = headings.params.get(name, -1)
        cell = record.cells[index] if index >= 0 else ""
        value: Value | None
        if isinstance(parameter, Fixed):
            if cell.strip() and _match_choice(cell, (parameter.value,)) is None:
                raise ReadError(f"{name} is {quote(cell)}, but is fixed at {parameter.value!r}")
            return parameter.value
        if isinstance(parameter, Choice):
            value = _match_choice(cell, parameter.choices)
            if value is None and not (headings.exported and cell):
                known = map(as_text, parameter.choices)
                raise ReadError(f"{name}: {quote(cell)} is no choice; {did_you_mean(cell, known)}")
            value = str(cell) if value is None else value
        else:
            value = self._number(name, record, index)
            # An export may hold runs from before the parameter became whole.
            if parameter.integer and not value.is_integer() and not headings.exported:
                raise ReadError(f"{name}: {quote(cell)} is not a whole number")
            value = int(value) if parameter.integer and value.is_integer() else value
        if parameter.encode(value) is None:
            self._places[f"kept, though {name} is outside its present range"].append(record.place)
        return value

    def _number(
        self, name: str, record: Record, index: int, output: OutputSpec | None = None
    ) -> float:
        token = ungroup(record.cells[index].strip())
        mark = None
        if needs_mark(token) and not isinstance(record.cells[index], Number):
            heading = record.header[index]
            mark = self._mark(heading) or self._mark(None) or (output.decimal if output else None)
        try:
            return output_value(token, output, mark) if output else parse_number(token, mark)
        except ReadError as error:
            raise ReadError(f"{name}: {error}{number_mend(error)}") from None

    def _find_mark(self, heading: str | None) -> Mark | None:
        """The decimal mark that one column proves, or all that hold numbers."""
        numeric = {
            header: [
                index
                for name, index in (*headings.params.items(), *headings.outputs.items())
                if heading in (None, header[index])
                and not isinstance(self._parameters.get(name), Choice)
                and name not in self._series
            ]
            for header, headings in self._headings.items()
        }
        cells = (record.cells[i] for record in self._records for i in numeric[record.header])
        return decimal_mark(ungroup(cell) for cell in cells if not isinstance(cell, Number))


def _match_choice(text: str, choices: tuple[Value, ...]) -> Value | None:
    """The choice that a cell spells, or the only one that a spreadsheet could have made it from."""
    if exact := [choice for choice in choices if as_text(choice) == text]:
        return exact[0]
    alike = [choice for choice in choices if fold(as_text(choice)) == fold(text)]
    if not alike and is_number(text := text.strip()):
        values = set()
        for mark in ("point", "comma") if "," in text else ("point",):
            with suppress(ReadError):
                values.add(parse_number(text, mark))
        alike = [choice for choice in choices if as_number(choice) in values]
    return alike[0] if len(alike) == 1 else None
