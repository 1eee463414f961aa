"""A series that `tell` or `import` gives: the name of a file, or a list of numbers."""

import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from tunekit.errors import ReadError
from tunekit.problem.series import MOST_POINTS, Series
from tunekit.reading.text import quote
from tunekit.record.series_store import SUFFIX, decoded
from tunekit.spec.measurements import read_measurements
from tunekit.spec.model import Spec
from tunekit.spec.references import ReferenceSpec

_TABLE_KEYS = ("column", "at", "after", "before", "dates", "decimal")
_LARGEST_ARRAY = 16 * MOST_POINTS + 1024


def series_names(spec: Spec) -> set[str]:
    """Without a command, only the objective says that an output is one."""
    read = [name for name, output in spec.outputs.items() if output.is_series]
    return {*read, *spec.objective.series}


def given_series(
    spec: Spec, texts: Mapping[str, str], folders: Sequence[Path]
) -> dict[str, Series]:
    """By output. A file is looked for in each of the folders. Raises `ReadError`."""
    found = {}
    for name, text in texts.items():
        try:
            found[name] = (
                _listed(text) if text.startswith("[") else _read(spec, name, text, folders)
            )
        except ReadError as error:
            raise ReadError(f"the series {name}: {error}") from None
    return found


def _listed(text: str) -> Series:
    with suppress(ValueError, OverflowError, RecursionError):
        values = json.loads(text)
        if values and all(type(value) in (int, float) and math.isfinite(value) for value in values):
            return Series(np.array(values, dtype=float))
    raise ReadError(f"expected a list of numbers, as in [0.1, 0.25], got {quote(text)}")


def _read(spec: Spec, name: str, written: str, folders: Sequence[Path]) -> Series:
    path = None
    with suppress(OSError, ValueError):
        path = next((f / written for f in folders if (f / written).is_file()), None)
    if path is None:
        raise ReadError(
            f"there is no file {quote(written)}; name a table, or give a list, as in [0.1, 0.25]"
        )
    if path.suffix == SUFFIX:
        with path.open("rb") as file:
            return decoded(file.read(_LARGEST_ARRAY))
    series, _ = read_measurements(path, written, _layout(spec, name, written), name)
    if gaps := int(np.isnan(series.values).sum()):
        raise ReadError(f"{written} lacks {gaps} of its values; only measurements may have gaps")
    return series


def _layout(spec: Spec, name: str, file: str) -> ReferenceSpec:
    """The table has the output's columns, or if that names none, those of its measurements."""
    output, measured = spec.outputs[name], spec.objective.series.get(name)
    like = measured if output.column is None and measured and measured.file else output
    return ReferenceSpec(file=file, gaps=(), **{key: getattr(like, key) for key in _TABLE_KEYS})
