"""Trials as JSON, and as CSV that is safe to open in a spreadsheet."""

import csv
import io
import json
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from tunekit.reading.headers import guard_formula
from tunekit.reading.text import fold

Row = Mapping[str, Any]

_LEADING = ("trial", "status", "seed")
_TRAILING = ("value", "error")
_GROUPS = ("params", "outputs")


def to_json(rows: Iterable[Row]) -> str:
    """A list with one trial on each line."""
    lines = ",\n".join(f"  {json.dumps(_finite(row))}" for row in rows)
    return f"[\n{lines}\n]\n" if lines else "[]\n"


def to_csv(rows: Iterable[Row], parameter_names: Sequence[str], output_names: Sequence[str]) -> str:
    """One row for each trial. A name that clashes is written `params.NAME` or `outputs.NAME`."""
    rows = [_with_series_as_outputs(row) for row in rows]
    trailing = [
        key
        for key in dict.fromkeys([*_TRAILING, *(key for row in rows for key in row)])
        if key not in (*_LEADING, *_GROUPS)
    ]
    # Trials from before an edit of the spec may hold names that it no longer has.
    nested = {
        group: list(dict.fromkeys([*names, *(n for row in rows for n in row.get(group) or ())]))
        for group, names in zip(_GROUPS, (parameter_names, output_names), strict=True)
    }
    lines = [_line([*_LEADING, *_headings(nested, [*_LEADING, *trailing]), *trailing])]
    for row in rows:
        inner = [(row.get(group) or {}).get(name) for group in _GROUPS for name in nested[group]]
        lines.append(_line([*map(row.get, _LEADING), *inner, *map(row.get, trailing)]))
    return "".join(lines)


def _with_series_as_outputs(row: Row) -> Row:
    """A series' column holds the path of its file."""
    if "series" not in row:
        return row
    others = {key: value for key, value in row.items() if key != "series"}
    return others | {"outputs": row["outputs"] | row["series"]}


def _headings(nested: dict[str, list[str]], fields: list[str]) -> list[str]:
    uses = Counter(name for names in (fields, *nested.values()) for name in {*map(fold, names)})
    return [
        f"{group}.{name}" if uses[fold(name)] > 1 or name.startswith(_GROUPS) else name
        for group, names in nested.items()
        for name in names
    ]


def _line(values: list[Any]) -> str:
    buffer = io.StringIO()
    # The default line end makes the writer quote a cell with either of its two characters.
    csv.writer(buffer).writerow(map(_cell, values))
    return buffer.getvalue().removesuffix("\r\n") + "\n"


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return guard_formula(value) if isinstance(value, str) else _finite(value)


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
