"""Handing jobs to `sbatch`, and what its refusals mean."""

import math
import re
import time
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from pathlib import Path

from tunekit.executors.slurm.commands import Call, Reply
from tunekit.executors.slurm.queue import LONGEST_PAUSE, SHORTEST_PAUSE
from tunekit.executors.slurm.script import JOB_SCRIPT, LOG
from tunekit.spec.executor import ExecutorSpec

_MOST_AT_ONCE = 4
_REPLY_LOST = re.compile(
    r"Socket timed out|Zero Bytes were transmitted|Unexpected message received"
    r"|\((send|receive|shutdown) failure\)|Message (send|receive) failure"
    r"|Communication \w+ failure|Connection (reset|timed out)|Unexpected missing socket"
)
_NOT_NOW = re.compile(
    r"Unable to contact slurm controller|Connection refused|standby mode|try again|temporarily"
    r"|submissions disabled|rate limit|SubmitJob|MaxJobCount",
    re.IGNORECASE,
)
# One sentence serves every limit. The line before it names the limit, as in QOSMaxCpuPerJobLimit.
_SOME_LIMIT, _NAMED_LIMIT = "job submit limit", re.compile(r"\b(QOS|Assoc|Max|Min)[A-Z]\w+")
_MPI = re.compile(r"\bmpi(run|exec)\b")
_TASK_OPTION = re.compile(r"-[nN]|--(ntasks|nodes|tasks-per)")


class Outcome(Enum):
    ACCEPTED = auto()
    UNKNOWN = auto()
    """Slurm may have the job, so it must not be submitted again."""
    LATER = auto()
    REFUSED = auto()


def outcome_of(reply: Reply) -> Outcome:
    words = reply.complaint
    if reply.code == 0:
        return Outcome.ACCEPTED
    if reply.code < 0 or reply.code > 128 or _REPLY_LOST.search(words):
        return Outcome.UNKNOWN
    if _NOT_NOW.search(words) or (_SOME_LIMIT in words and not _NAMED_LIMIT.search(words)):
        return Outcome.LATER
    return Outcome.REFUSED


def sbatch_words(settings: ExecutorSpec, name: str, folder: Path) -> list[str]:
    wanted = {
        "partition": settings.partition,
        "account": settings.account,
        "time": settings.time and math.ceil(settings.time / 60),
        "nodes": settings.nodes,
        "ntasks": settings.tasks,
        "cpus-per-task": settings.cpus,
        "mem": settings.memory,
        # Unlike --gpus, this works with every select plugin.
        "gres": settings.gpus not in (None, "0") and f"gpu:{settings.gpus}",
    }
    return [
        "sbatch",
        "--export=ALL",
        *(f"--{option}={value}" for option, value in wanted.items() if value),
        *settings.sbatch_words,
        "--no-requeue",
        f"--job-name={name}",
        f"--chdir={folder}",
        f"--output={_literal(folder / LOG)}",
        "--open-mode=append",
        str(folder / JOB_SCRIPT),
    ]


def lacks_tasks(settings: ExecutorSpec, command: str) -> bool:
    """Whether the command starts MPI in a job that has CPUs for it but only one slot."""
    asked = settings.tasks or settings.nodes or any(map(_TASK_OPTION.match, settings.sbatch_words))
    return (settings.cpus or 1) > 1 and not asked and _MPI.search(command) is not None


def _literal(path: Path) -> str:
    """As a file name pattern. A backslash anywhere in one turns off its % symbols."""
    text = str(path)
    return text.replace("\\", "\\\\") if "\\" in text else text.replace("%", "%%")


class Submitter:
    """Submits in order, a few at a time; after a failure one at a time, and ever more rarely."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self._has_worked = False
        self._environment = environment
        self._unsent: dict[str, list[str]] = {}
        self._calls: dict[str, Call] = {}
        self._pause = self._next_try = 0.0

    def add(self, name: str, words: list[str]) -> None:
        self._unsent[name] = words
        self.send()

    def drop(self, name: str) -> bool:
        """Give up on a job. Returns whether it is certain that Slurm does not have it."""
        if call := self._calls.pop(name, None):
            call.abandon()
        return self._unsent.pop(name, None) is not None and call is None

    def send(self) -> None:
        at_once = _MOST_AT_ONCE if self._has_worked and not self._pause else 1
        for name, words in self._unsent.items():
            if len(self._calls) >= at_once or time.monotonic() < self._next_try:
                return
            if name not in self._calls:
                self._calls[name] = Call(words, self._environment)

    def replies(self) -> Iterator[tuple[str, float, Outcome, str]]:
        """Name, moment of the call, outcome and complaint. A job not taken stays in line."""
        for name, call in list(self._calls.items()):
            if (reply := call.reply()) is None:
                continue
            del self._calls[name]
            outcome = outcome_of(reply)
            if outcome is Outcome.ACCEPTED:
                self._has_worked, self._pause = True, 0.0
            else:
                self._pause = min(max(2 * self._pause, SHORTEST_PAUSE), LONGEST_PAUSE)
            self._next_try = time.monotonic() + self._pause
            if outcome in (Outcome.ACCEPTED, Outcome.UNKNOWN):
                del self._unsent[name]
            yield name, call.began, outcome, reply.complaint

    def hurry(self) -> None:
        """One of our jobs has ended, so a limit may have room again."""
        self._next_try = min(self._next_try, time.monotonic() + SHORTEST_PAUSE)
