"""The series of a campaign's runs, one file each, beside the journal that names them."""

import hashlib
import io
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from tunekit.errors import ReadError, StorageError, TunekitError
from tunekit.record.journal import write_durably

if TYPE_CHECKING:
    from tunekit.problem.series import Series

# NumPy is imported where it is used: `status` opens a campaign without it.

SUFFIX = ".npy"
_VALUES = "value"


class LostSeries(TunekitError):
    """A stored series is missing or damaged."""


class SeriesStore:
    """A file's name is the hash of its contents, so no damage or mix-up can pass for a series."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.writable = False
        """Until it is, as for any reader, what is put stays in memory."""
        self._held: dict[str, bytes] = {}

    def put(self, series: "Series") -> str:
        """Returns its name, once it is on the disk."""
        data = _encoded(series)
        name = _name(data)
        if not self.writable:
            self._held[name] = data
            return name
        self._held.pop(name, None)
        try:
            write_durably(self.folder / name, data)
        except OSError as error:
            raise StorageError(f"cannot write {self.folder / name}: {error.strerror}") from None
        return name

    def get(self, name: str) -> "Series":
        return decoded(self._checked(name))

    def get_all(self, names: Mapping[str, str], outputs: list[str]) -> "dict[str, Series]":
        """Of one run, those of these outputs that it has."""
        return {output: self.get(names[output]) for output in outputs if output in names}

    def fault(self, name: str) -> str | None:
        try:
            self._checked(name)
        except LostSeries as error:
            return str(error)
        return None

    def _checked(self, name: str) -> bytes:
        if name in self._held:
            return self._held[name]
        path = self.folder / name
        try:
            data = path.read_bytes()
        except FileNotFoundError:
            raise LostSeries(f"the stored series {path} is missing") from None
        except OSError as error:
            raise LostSeries(f"the stored series {path} is unreadable: {error.strerror}") from None
        if _name(data) != name:
            raise LostSeries(f"the stored series {path} is damaged")
        return data


def decoded(data: bytes) -> "Series":
    """Raises `ReadError` for any other array than a stored series, or a plain one of numbers."""
    import numpy as np

    from tunekit.problem.series import AxisKind, Series

    with suppress(ValueError, TypeError, EOFError, MemoryError):
        table = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
        listed = table.ndim == 1 and len(table) > 0
        if listed and table.dtype.kind in "iuf":
            return Series(table.astype(float))
        for kind in get_args(AxisKind):
            if listed and table.dtype.names == (kind, _VALUES):
                return Series(table[_VALUES].astype(float), table[kind].astype(float), kind)
    raise ReadError("expected an array of numbers in one dimension")


def _encoded(series: "Series") -> bytes:
    import numpy as np

    table: Any = series.values.astype("<f8")
    if series.at is not None:
        table = np.empty(len(series.values), [(series.kind, "<f8"), (_VALUES, "<f8")])
        table[series.kind], table[_VALUES] = series.at, series.values
    buffer = io.BytesIO()
    np.save(buffer, table)
    return buffer.getvalue()


def _name(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:20] + SUFFIX
