"""The append-only record of a campaign: one numbered, checksummed JSON object a line."""

import fcntl
import json
import os
import shlex
import shutil
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tunekit.errors import StorageError, TunekitError
from tunekit.record.folder import unused

FORMAT = 2
Record = dict[str, Any]

_HEADER = {"event": "campaign", "format": FORMAT}
_PREFIX = b'{"crc":"%08x",'
_PREFIX_LENGTH = len(_PREFIX % 0)
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


def _sync(descriptor: int) -> None:
    # On macOS, fsync leaves the data in the drive's cache. Network file systems lack the call.
    if (full_sync := getattr(fcntl, "F_FULLFSYNC", None)) is not None:
        with suppress(OSError):
            fcntl.fcntl(descriptor, full_sync)
            return
    getattr(os, "fdatasync", os.fsync)(descriptor)


def _line(record: Record) -> bytes:
    body = _encode(record).encode()[1:]
    return _PREFIX % zlib.crc32(body) + body + b"\n"


def _header(version: int) -> bytes:
    return _line({"n": 0, **_HEADER, "format": version}).rstrip()


def lasting_checksum(record: Record) -> bytes:
    """A record's checksum; for the header, one that an upgrade of the format does not change."""
    return _header(1)[8:16] if record["event"] == "campaign" else str(record["crc"]).encode()


def _parse(line: bytes) -> Record | None:
    line = line.rstrip(b"\r\n")
    if line[:_PREFIX_LENGTH] != _PREFIX % zlib.crc32(line[_PREFIX_LENGTH:]):
        return None
    with suppress(ValueError):
        record: Record = json.loads(line)
        return record
    return None


def _check_format(path: Path, first_line: bytes) -> None:
    # Before the checksum, which a newer format may define otherwise.
    try:
        found = int(json.loads(first_line)["format"])
    except (ValueError, LookupError, TypeError):
        return
    if found > FORMAT:
        raise TunekitError(
            f"{path} has format version {found}, which is newer than this tunekit reads "
            f"({FORMAT}); upgrade tunekit to open it"
        )


class Journal:
    """Read it to the end with `read`; the holder of the lock may then `open` it and `append`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._records = self._lines = self._end = 0
        self._descriptor: int | None = None
        self._old_header_at: int | None = None

    def read(self) -> Iterator[Record]:
        """The records not read so far. A bad last line is a torn or unfinished write."""
        with self.path.open("rb") as file:
            file.seek(self._end)
            for line in file:
                if self._records == 0:
                    _check_format(self.path, line)
                if not line.strip():
                    self._pass(line)
                    continue
                record = _parse(line)
                if record is None:
                    whole = line.endswith(b"\n")
                    if whole and (self._records == 0 or file.read(4096).strip()):
                        raise self._damage("this record is damaged")
                    return
                if record["n"] != self._records:
                    raise self._damage("records are missing or out of order here")
                if self._records == 0 and record.get("format", FORMAT) < FORMAT:
                    self._old_header_at = self._end
                self._pass(line)
                self._records += 1
                yield record

    def open(self) -> Path | None:
        """Make ready to append. Returns where a torn tail was set aside, if there was one."""
        aside = None
        self._descriptor = os.open(self.path, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o666)
        if torn := os.fstat(self._descriptor).st_size - self._end:
            aside = unused(self.path.with_name("journal-torn.txt"))
            aside.write_bytes(os.pread(self._descriptor, torn, self._end))
            os.ftruncate(self._descriptor, self._end)
        if self._end and os.pread(self._descriptor, 1, self._end - 1) != b"\n":
            self._write(b"\n", sync=False)
        if self._records == 0:
            self.append(_HEADER, sync=True)
            _sync_folder(self.path.parent)
        return aside

    def append(self, fields: Record, sync: bool = False) -> Record:
        """Add a record, whole or not at all. With `sync` it is on the disk when this returns."""
        record = {"n": self._records, **fields}
        line = _line(record)
        self._write(line, sync)
        self._records += 1
        return {"crc": line[8:16].decode(), **record}

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def _write(self, data: bytes, sync: bool) -> None:
        if self._descriptor is None:
            raise StorageError(f"cannot write {self.path} after an earlier failure")
        try:
            self._upgrade()
            written = 0
            while written < len(data):
                written += os.write(self._descriptor, data[written:])
            if sync:
                _sync(self._descriptor)
        except OSError as error:
            try:
                os.ftruncate(self._descriptor, self._end)
            except OSError:
                # Another record would turn a torn tail into damage in the middle.
                self.close()
            raise StorageError(f"cannot write {self.path}: {error.strerror}") from None
        self._end += len(data)

    def _upgrade(self) -> None:
        """Before new kinds of record follow, make sure that an older release refuses them.

        The header keeps its length and lies within one sector, so it is never half written.
        """
        if self._old_header_at is not None:
            with self.path.open("r+b", buffering=0) as file:
                os.pwrite(file.fileno(), _header(FORMAT), self._old_header_at)
                _sync(file.fileno())
            self._old_header_at = None

    def _pass(self, line: bytes) -> None:
        self._end += len(line)
        self._lines += line.endswith(b"\n")

    def _damage(self, problem: str) -> TunekitError:
        return TunekitError(
            f"{self.path}, line {self._lines + 1}: {problem}. Nothing was changed. "
            f"`tunekit salvage {shlex.quote(str(self.path.parent))}` keeps every sound record"
        )


def salvage(path: Path) -> tuple[int, list[int], Path]:
    """Rewrite a journal from its sound records.

    Returns how many were kept, the numbers of the damaged lines, and where the original now is.
    """
    records: dict[int, Record] = {}
    damaged = []
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if number == 1:
                _check_format(path, line)
            # A damaged line end joins two records, of which one or both may be sound.
            pieces = [_PREFIX[:8] + piece for piece in line.split(_PREFIX[:8])[1:]]
            parsed = [_parse(piece[: piece.rfind(b"}") + 1]) for piece in pieces]
            records.update({record["n"]: record for record in parsed if record})
            if line.strip() and _parse(line) is None:
                damaged.append(number)
    records[0] = _HEADER
    original = unused(path.with_name("journal-damaged.jsonl"))
    shutil.copyfile(path, original)
    mended = path.with_suffix(".new")
    with mended.open("wb") as file:
        for position, (_, record) in enumerate(sorted(records.items())):
            fields = {key: value for key, value in record.items() if key not in ("crc", "n")}
            file.write(_line({"n": position, **fields}))
        file.flush()
        _sync(file.fileno())
    mended.replace(path)
    _sync_folder(path.parent)
    return len(records), damaged, original


def write_durably(path: Path, data: bytes) -> None:
    """When this returns, the whole file is on the disk. Until then its name shows no part of it."""
    if not path.parent.is_dir():
        path.parent.mkdir()
        _sync_folder(path.parent.parent)
    partial = path.with_name("unfinished")
    try:
        with partial.open("wb") as file:
            file.write(data)
            file.flush()
            _sync(file.fileno())
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
