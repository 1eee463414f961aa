"""Why runs fail, and whose fault it is."""

import os
import re
import shlex
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tunekit.executors.base import SCRIPT, read_command
from tunekit.reading.tail import last_lines
from tunekit.simulator.run import STDERR, STDOUT, Run
from tunekit.simulator.steps import as_written

_LOW_ON_SPACE_BYTES = 64 * 1024
_FULL_DISK_WORDS = ("No space left on device", "Disk quota exceeded")


def disk_is_full(folder: Path, crashed: bool) -> bool:
    """Whether a run that has just ended may have lacked room for its output."""
    with suppress(OSError):
        disk = os.statvfs(folder)
        if disk.f_blocks and disk.f_bavail * disk.f_frsize < (
            _LOW_ON_SPACE_BYTES if crashed else 1
        ):
            return True
    stderr = "\n".join(last_lines(folder / STDERR, 20)) if crashed else ""
    return any(words in stderr for words in _FULL_DISK_WORDS)


def describe_crash(run: Run, error: str, hints: bool = True) -> str:
    """What a user needs to mend a run that fails: the command, its folder, stderr and a hint."""
    command = as_written(read_command(run.folder) or run.source.spec.command or "")
    lines = [f"  reason:  {error}", f"  command: {command}", f"  folder:  {run.folder}"]
    if run.workdir != run.folder:
        lines.append(f"  runs in: {run.workdir}")
    stderr = last_lines(run.folder / STDERR, 10)
    for name, tail in (("stderr", stderr), ("stdout", last_lines(run.folder / STDOUT, 5))):
        if tail:
            lines += [f"  end of {name}:", *(f"    {line}" for line in tail)]
    found = dict.fromkeys(_hints(run, command, error, "\n".join(stderr)) if hints else ())
    return "\n".join([*lines, *(f"  hint: {hint}" for hint in list(found)[:3])])


def _hints(run: Run, command: str, error: str, stderr: str) -> Iterator[str]:
    specific = list(_file_hints(run, command, stderr))
    yield from specific
    if specific:
        return
    if error.startswith("exit code 127"):
        yield "a program was not found: check its name and PATH; one beside the spec needs ./"
    elif error.startswith("exit code 126"):
        yield "a program is not executable: use chmod +x, or name its interpreter"
    elif error.startswith("timeout"):
        yield "raise `timeout` if the simulator needs longer"
    elif empty := [name for name, value in run.params.items() if value == "" and " ''" in command]:
        yield (
            f"the empty value of {empty[0]} is passed as an empty argument; "
            f"for an optional flag write $TUNEKIT_PARAM_{empty[0]}, without quotes"
        )
    elif error.startswith("exit code") and "killed by" not in error:
        yield "if the simulator ends with this code when it works, list the code in `exit_codes`"
    yield f"to repeat the run by hand: sh {shlex.quote(str(run.folder / SCRIPT))}"


def _file_hints(run: Run, command: str, stderr: str) -> Iterator[str]:
    try:
        words = shlex.split(command)
    except ValueError:
        words = command.split()
    for word in dict.fromkeys([*words, *re.findall(r"[\w./-]+\.\w+", stderr)]):
        with suppress(OSError, ValueError):
            here, beside = run.workdir / word, run.source.path.parent / word
            if beside.is_file() and not here.exists() and beside != run.source.path:
                yield f"{word} is beside the spec but not in the trial folder: add it to `files`"
            elif here.is_file() and _is_shell_script_with_crlf(here):
                yield f"{word} has Windows (CRLF) line ends: save it with LF, or use dos2unix"
            elif here.is_file() and word == words[0] and not os.access(here, os.X_OK):
                yield f"{word} is not executable: use chmod +x {word}, or name its interpreter"
            elif here.is_file() and word == words[0] and "/" not in word and "not found" in stderr:
                yield f"{word} was not found because its folder is not on PATH: write ./{word}"


def _is_shell_script_with_crlf(path: Path) -> bool:
    with path.open("rb") as file:
        first = file.readline(4096)
    return first.endswith(b"\r\n") and (first.startswith(b"#!") or path.suffix in (".sh", ".bash"))
