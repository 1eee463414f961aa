"""What Slurm knows of our jobs: one `squeue` for all of them, and `scancel` for those unwanted."""

import math
import os
import re
import time
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field

from tunekit.executors.slurm.commands import Call, Reply

PREFIX = "tunekit-"
SHORTEST_PAUSE, LONGEST_PAUSE = 1.0, 30.0
_PAUSE_PER_JOB, _LONGEST_BUSY_PAUSE = 0.02, 10.0
_SECONDS_FOR_IDS = 2.0
# scancel takes one name at a time.
_CANCEL_BY_NAME = 'for name; do scancel --quiet --user="$0" --name="$name" || exit; done'
# --sibling adds the other clusters of a federation, and changes nothing outside one.
_SQUEUE = ("squeue", "--noheader", "--all", "--sibling", "--states=all", "--format=%j|%i|%T|%r")
_ROW = re.compile(rf"^({PREFIX}\w+)\|([0-9]+)\|(\w+)\|(.*)$", re.MULTILINE)
# Any other state, also one that a later Slurm adds, counts as not over yet.
_FINAL = {
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
}
_WAITING = {"PENDING", "REQUEUE_HOLD", "RESV_DEL_HOLD", "SPECIAL_EXIT"}


@dataclass(frozen=True)
class Row:
    id: str
    state: str
    reason: str

    @property
    def over(self) -> bool:
        return self.state in _FINAL

    @property
    def waiting(self) -> bool:
        return self.state in _WAITING

    @property
    def elsewhere(self) -> bool:
        """Another cluster of the federation took the job. It may be running there, or over."""
        return self.state == "REVOKED"

    @property
    def weight(self) -> int:
        """A federation lists a job once for each cluster that had it. The heaviest row counts."""
        return 0 if self.elsewhere else 1 if self.over else 2 if self.waiting else 3


@dataclass(frozen=True)
class Listing:
    asked: float = -math.inf
    """A job that Slurm had before this moment is listed, unless Slurm has forgotten it."""
    rows: Mapping[str, Row] = field(default_factory=dict)
    """By job name."""


class Queue:
    """Asks soon after news, and ever more rarely while there is none."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        self.listing = Listing()
        self.complaint: str | None = None
        """Why the last call gave no listing."""
        self.watched: set[str] = set()
        self._environment = environment
        self._unwanted: set[str] = set()
        self._squeue: Call | None = None
        self._scancel: Call | None = None
        self._by_name: Call | None = None
        self._awaiting_ids: dict[str, float] = {}
        """Since when each job has been unwanted, until a listing has told its id."""
        self._last_news = self._last_reply = -math.inf
        self._urgent = False

    def __del__(self) -> None:
        if self._squeue:
            self._squeue.abandon()

    @property
    def shortest_pause(self) -> float:
        """The more jobs there are, the more a listing costs the controller."""
        return min(SHORTEST_PAUSE + _PAUSE_PER_JOB * len(self.watched), _LONGEST_BUSY_PAUSE)

    def expect_news(self) -> None:
        self._last_news = time.monotonic()

    def cancel(self, name: str) -> None:
        """End the job of this name whenever it is listed, also if it shows up only later."""
        if name in self.watched and name not in self._unwanted:
            self._urgent, self._awaiting_ids[name] = True, time.monotonic()
        self._unwanted.add(name)

    def advance(self) -> None:
        if self._scancel and self._scancel.reply():
            self._scancel = None
            self.expect_news()
        if self._squeue and (reply := self._squeue.reply()):
            self._take(reply, self._squeue.began)
            self._squeue = None
        if self._squeue is None and self.watched and self._is_due():
            self._urgent = False
            self._squeue = Call([*_SQUEUE, f"--user={os.getuid()}"], self._environment)
        self._cancel_without_ids()

    def _cancel_without_ids(self) -> None:
        """This costs a call for each job, but goes on after our end, however slow squeue is."""
        since = min(self._awaiting_ids.values(), default=math.inf)
        busy = self._by_name is not None and self._by_name.reply() is None
        if time.monotonic() > since + _SECONDS_FOR_IDS and not busy:
            words = ["/bin/sh", "-c", _CANCEL_BY_NAME, str(os.getuid()), *self._awaiting_ids]
            self._by_name = Call(words, self._environment)
            self._awaiting_ids.clear()

    def _is_due(self) -> bool:
        quiet = self._last_reply - self._last_news
        shortest = SHORTEST_PAUSE if self.watched <= self._unwanted else self.shortest_pause
        pause = max(shortest, min(quiet / 2, LONGEST_PAUSE))
        return self._urgent or time.monotonic() >= self._last_reply + pause

    def _take(self, reply: Reply, asked: float) -> None:
        self._last_reply = time.monotonic()
        self.complaint = reply.complaint if reply.code else None
        if reply.code:
            return
        rows: dict[str, Row] = {}
        for name, *fields in _ROW.findall(reply.output):
            row = Row(*fields)
            if name not in rows or row.weight > rows[name].weight:
                rows[name] = row
        self.listing = Listing(asked, rows)
        # Ids are reused, so only those just listed under our names are safe to cancel.
        doomed = {name: row for name, row in rows.items() if name in self._unwanted}
        ids = [row.id for row in doomed.values() if _is_live(row)]
        if self._scancel is None:
            # Such a row stays for minutes after its job has ended.
            self._unwanted -= {n for n, row in doomed.items() if row.elsewhere} - self.watched
            self._scancel = Call(["scancel", "--quiet", *ids], self._environment) if ids else None
            self._awaiting_ids.clear()


def _is_live(row: Row) -> bool:
    return not row.over and row.state != "COMPLETING"


_shared: weakref.WeakValueDictionary[frozenset[tuple[str, str]], Queue] = (
    weakref.WeakValueDictionary()
)


def shared_queue(environment: Mapping[str, str]) -> Queue:
    """Campaigns that run together share their calls."""
    return _shared.setdefault(frozenset(environment.items()), Queue(environment))
