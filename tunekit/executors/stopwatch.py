"""How long a local run took, when the driver may have looked only long after its end."""

from os import stat_result
from pathlib import Path

_CLOCK_TICK = 0.01
_NANOSECONDS = 10**9


def has_whole_seconds(file: stat_result) -> bool:
    """Lustre, HFS+, FAT and some NFS servers keep no finer times."""
    return file.st_mtime_ns % _NANOSECONDS == 0


def run_time(first: Path, last: Path, at_least: float, at_most: float) -> float:
    """From files written at the run's start and end, and the ages at which it was last seen alive
    and first seen over. Both file times come from one clock, which need not be ours.
    """
    began, ended = first.stat(), last.stat()
    by_files = ended.st_mtime - began.st_mtime
    if not (has_whole_seconds(began) or has_whole_seconds(ended)):
        return max(0.0, min(at_most, by_files + _CLOCK_TICK))
    return max(0.0, min(at_most, max(at_least, by_files)))
