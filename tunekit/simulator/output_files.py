"""Where a run's output files are, and how one left from before is told from a new one."""

import errno
import json
import os
import shutil
import stat
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

from tunekit.errors import ReadError, StorageError
from tunekit.simulator.run import STDERR, STDOUT, Run
from tunekit.spec.outputs import OutputSpec
from tunekit.spec.placeholders import fill

COLLECTED = "outputs"
"""The subfolder of a trial that takes the output files of a run in the spec's folder."""

_BEFORE = ".before.json"
_LONG_AGO = 946684800
_TAIL = 1 << 16


class MissingOutput(ReadError):
    """An output file does not exist or is empty. On a shared file system it may yet appear."""


class NotKept(ReadError):
    """A trial folder lacks the run's own copy of an output file, so it cannot be read again."""


class Earlier(NamedTuple):
    """An output file as it was before the run."""

    size: int
    modified: int
    checksum: int
    """Of its last bytes."""


class OpenFile(NamedTuple):
    descriptor: int
    size: int
    old_bytes: int = 0
    """How much of the file was there before the run, if the run only appended to it."""


def source_name(run: Run, output: OutputSpec) -> str:
    return output.source if output.file is None else fill(output.file, run.values)


def clear_stale(run: Run) -> None:
    """Make sure that no file from before the launch is read as its result.

    A file in the spec's folder is moved out of the way. One that the run may need as input, or
    that lies behind a link, stays; the trial folder then records it, to be compared afterwards.
    """
    try:
        earlier = {}
        for name in _file_names(run):
            path = run.workdir / name
            if _is_collected(run, name):
                _kept(run, name).unlink(missing_ok=True)
                if path.is_file():
                    shutil.move(path, _unused(_replaced(run, name)))
            elif path.is_file():
                _prepare_for_rewriting(run, name)
                earlier[name] = _describe(path)
        if earlier:
            (run.folder / _BEFORE).write_text(json.dumps(earlier))
    except OSError as error:
        raise StorageError(f"cannot set an earlier output file aside: {error}") from None


def collect(run: Run) -> None:
    """Move what a run wrote in the spec's folder to its trial folder, before the next one comes."""
    if run.source.spec.runs_in == "trial":
        return
    for name in _file_names(run):
        path, kept = run.workdir / name, _kept(run, name)
        # A file that cannot be moved stays, and the next run sets it aside.
        with suppress(OSError):
            if _is_collected(run, name) and path.is_file() and not kept.exists():
                kept.parent.mkdir(parents=True, exist_ok=True)
                _move_whole(path, kept)


@contextmanager
def open_source(run: Run, output: OutputSpec, kept: bool = False) -> Iterator[OpenFile]:
    """The text of an output. Raises `ReadError` unless this run wrote it."""
    name = source_name(run, output)
    if output.file is None:
        path = run.folder / (STDOUT if output.source == "stdout" else STDERR)
    elif run.source.spec.runs_in == "trial" or not (path := _kept(run, name)).is_file():
        path = run.workdir / name
    if kept:
        _require_own(run, name, path)
    try:
        # Without O_NONBLOCK, opening a named pipe would wait for ever.
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except (FileNotFoundError, NotADirectoryError):
        raise MissingOutput(f"{name} was not written") from None
    try:
        status = os.fstat(descriptor)
        if not stat.S_ISREG(status.st_mode):
            raise ReadError(f"{name} is not a regular file")
        old_bytes = _old_bytes(run, name, descriptor, status) if output.file else 0
        yield OpenFile(descriptor, status.st_size, old_bytes)
    finally:
        os.close(descriptor)


def _require_own(run: Run, name: str, path: Path) -> None:
    """Long after a run, a file outside its folder may be any later run's."""
    if not path.is_file() or not path.resolve().is_relative_to(run.folder.resolve()):
        raise NotKept(f"the trial folder does not keep {name}")


def _prepare_for_rewriting(run: Run, name: str) -> None:
    path = run.workdir / name
    if _is_plainly_inside(path, run.folder):
        # Clocks are coarse: a quick run could rewrite a new copy and leave its time as it is.
        if path.stat().st_nlink == 1:
            os.utime(path, (_LONG_AGO, _LONG_AGO))
    elif _is_plainly_inside(path, run.workdir) and not _replaced(run, name).exists():
        shutil.copy2(path, _unused(_replaced(run, name)))


def _old_bytes(run: Run, name: str, descriptor: int, status: os.stat_result) -> int:
    try:
        before = Earlier(*json.loads((run.folder / _BEFORE).read_bytes())[name])
    except (FileNotFoundError, KeyError):
        return 0
    except (ValueError, TypeError):
        raise ReadError(f"the run damaged {_BEFORE}, so {name} may be an old file") from None
    if (status.st_size, status.st_mtime_ns) == (before.size, before.modified):
        raise MissingOutput(f"{name} was not written: it is the file from before the run")
    # A template's text is new for each run, so it is never stale.
    grew = status.st_size > before.size and name not in run.source.spec.templates
    return before.size if grew and _checksum(descriptor, before.size) == before.checksum else 0


def _describe(path: Path) -> Earlier:
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
        return Earlier(status.st_size, status.st_mtime_ns, _checksum(file.fileno(), status.st_size))


def _checksum(descriptor: int, size: int) -> int:
    return zlib.crc32(os.pread(descriptor, min(size, _TAIL), max(0, size - _TAIL)))


def _file_names(run: Run) -> set[str]:
    return {source_name(run, o) for o in run.source.spec.outputs.values() if o.file is not None}


def _is_plainly_inside(path: Path, folder: Path) -> bool:
    """Whether the path lies in the folder, with no link or `..` on the way."""
    return path.is_relative_to(folder) and (
        Path(os.path.realpath(path)) == folder.resolve() / path.relative_to(folder)
    )


def _is_collected(run: Run, name: str) -> bool:
    """Whether the file is in the spec's folder, and nothing but an output."""
    spec, path = run.source.spec, run.workdir / name
    if spec.runs_in == "trial" or path.is_relative_to(run.folder) or path == run.source.path:
        return False
    inputs = (*spec.files, *spec.links, *spec.templates, *spec.templates.values())
    is_input = any(path.is_relative_to(run.workdir / entry) for entry in inputs)
    return not is_input and _is_plainly_inside(path, run.workdir)


def _relative(run: Run, name: str) -> Path:
    path = run.workdir / name
    return path.relative_to(run.workdir) if path.is_relative_to(run.workdir) else path


def _kept(run: Run, name: str) -> Path:
    return run.folder / COLLECTED / _relative(run, name)


def _replaced(run: Run, name: str) -> Path:
    # Not in the trial folder, which a retry or `keep` may empty.
    return run.source.path.with_suffix(".replaced") / _relative(run, name)


def _unused(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    numbered = (path.with_name(f"{path.name}.{n}") if n else path for n in count())
    return next(candidate for candidate in numbered if not os.path.lexists(candidate))


def _move_whole(path: Path, target: Path) -> None:
    """Move a file so that a kill halfway leaves no part of it under the new name."""
    try:
        path.rename(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        Path(shutil.copy2(path, f"{target}.part")).rename(target)
        path.unlink()
