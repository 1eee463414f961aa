"""Watches the spec's folder for a file that parallel runs overwrite for each other.

The spec shows only what its command writes. This also sees what a script or a program does.
"""

import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tunekit.record.folder import SUFFIX
from tunekit.spec.model import SpecFile

_MOST_ENTRIES = 2000
_TAIL = 4096
_COST_FACTOR = 20
_FEWEST_RUNS_WATCHED, _ROUNDS_WATCHED = 12, 3
_NUMBER = re.compile(r"\d+")

Stamp = tuple[int, int]
"""A file's size, and the time of its last change."""


@dataclass
class _Written:
    size: int
    tail: bytes
    suspects: set[int]
    """The runs that were under way at every change."""
    rewritten: bool = False


class SharedFolder:
    """Call `look` whenever runs start or end. It rests after a few rounds of them."""

    def __init__(self, source: SpecFile, slots: int, own: Path) -> None:
        self._source, self._slots, self._own = source, slots, own
        self._stamps = dict(self._scan())
        self.written: dict[str, _Written] = {}
        self._under_way: set[int] = set()
        self._ended = 0
        self._next_look = 0.0

    @property
    def resting(self) -> bool:
        return self._ended >= max(_FEWEST_RUNS_WATCHED, _ROUNDS_WATCHED * self._slots)

    def look(self, under_way: set[int]) -> list[str]:
        """The files that more than one run has overwritten, given the trials that now run."""
        began = time.monotonic()
        if under_way == self._under_way and began < self._next_look:
            return []
        writers = under_way | self._under_way
        self._ended += len(self._under_way - under_way)
        self._under_way = under_way
        for name, stamp in self._scan():
            if self._stamps.get(name) != stamp and writers:
                with suppress(OSError):
                    self._note(name, writers)
            self._stamps[name] = stamp
        self._next_look = time.monotonic() + _COST_FACTOR * (time.monotonic() - began)
        # If each run had a file of its own, there would be as many files as runs.
        too_few = len(self.written) < self._ended
        return [
            name
            for name, file in self.written.items()
            if file.rewritten and (too_few or not file.suspects) and not self._is_a_slots(name)
        ]

    def _note(self, name: str, writers: set[int]) -> None:
        with (self._source.path.parent / name).open("rb") as file:
            size = os.fstat(file.fileno()).st_size

            def tail(end: int) -> bytes:
                return os.pread(file.fileno(), min(end, _TAIL), max(0, end - _TAIL))

            known = self.written.setdefault(name, _Written(size, tail(size), set(writers)))
            # A log only grows, and the same text again misleads no run.
            same = tail(known.size) == known.tail
            unseen = known.size == size > _TAIL and known.suspects != writers
            known.rewritten |= not same or unseen
            known.size, known.tail = size, tail(size)
            known.suspects &= writers

    def _is_a_slots(self, name: str) -> bool:
        """Whether it is one of a set of files named by `{{slot}}`."""
        shape = _NUMBER.sub("0", name)
        return any(int(number) < self._slots for number in _NUMBER.findall(name)) and any(
            other != name and _NUMBER.sub("0", other) == shape for other in self.written
        )

    def _scan(self) -> Iterator[tuple[str, Stamp]]:
        """The nearest files first, as the folder may be a huge one."""
        root, room = self._source.path.parent, _MOST_ENTRIES
        folders = [str(root)]
        for folder in folders:
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    if (room := room - 1) < 0:
                        return
                    if self._is_passed_over(entry):
                        continue
                    with suppress(OSError):
                        if entry.is_dir(follow_symlinks=False):
                            folders.append(entry.path)
                        elif entry.is_file():
                            status = entry.stat()
                            name = os.path.relpath(entry.path, root)
                            yield name, (status.st_size, status.st_mtime_ns)

    def _is_passed_over(self, entry: os.DirEntry[str]) -> bool:
        name = entry.name
        ours = SUFFIX in name or entry.path in (str(self._own), str(self._source.path))
        return ours or name.startswith(".") or name == "__pycache__"


def overwritten(name: str, source: SpecFile) -> str:
    """The warning about a file of the spec's folder."""
    mend = (
        "set `workdir: trial` and list what a run needs in `files`"
        if source.spec.runs_in == "spec"
        else "have it written in the trial folder"
    )
    return (
        f"parallel runs all rewrite {name} in the spec's folder, so a result may be another "
        f"run's; {mend}, or set `parallel: 1`"
    )
