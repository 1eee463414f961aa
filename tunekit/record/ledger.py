"""What the journal's records add up to. Writers and readers build it in the same way."""

import zlib
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from tunekit.problem.goal import Goal
from tunekit.record.journal import Record

Status = Literal["pending", "running", "interrupted", "ok", "crashed"]


@dataclass(slots=True, eq=False)
class Entry:
    """One trial, of the search or of a confirmation."""

    number: int
    params: dict[str, Any]
    seed: int | None
    origin: Literal["search", "import", "confirm"] = "search"
    status: Status = "pending"
    outputs: dict[str, float] = field(default_factory=dict)
    value: float | None = None
    """None for a crash, and for a kept result that lacks what the present objective needs."""
    error: str | None = None
    started: float | None = None
    runtime: float | None = None
    slot: int | None = None
    retries: int = 0
    launch: Record | None = None
    """The record of the attempt that is under way."""

    @property
    def confirming(self) -> bool:
        return self.origin == "confirm"

    @property
    def address(self) -> Record:
        """The fields by which a record names this trial."""
        return (
            {"trial": self.number, "confirm": True} if self.confirming else {"trial": self.number}
        )


class Step(NamedTuple):
    """One call that the search has had, or is due."""

    call: Literal["propose", "observe", "extend"]
    digest: int
    """Of the journal up to here: it ties a state file to this very history."""
    entry: Entry | None = None
    left: int | None = None
    slots: int = 1


@dataclass
class Confirmation:
    """One round of `tunekit confirm`: for each setting, its runs in the order of the seeds."""

    recommendation: list[Entry]
    start: list[Entry]

    @property
    def entries(self) -> list[Entry]:
        return sorted(self.recommendation + self.start, key=lambda entry: entry.number)


class Ledger:
    def __init__(self) -> None:
        self.setup: Record = {}
        """The settings of the latest writer."""
        self.goal = Goal.of_setup(self.setup)
        self.end: Record = {}
        """How the latest driver ended; empty if anything has happened since."""
        self.trials: dict[int, Entry] = {}
        self.confirm_runs: dict[int, Entry] = {}
        self.confirmations: list[Confirmation] = []
        self.unfinished: dict[Entry, None] = {}
        """An ordered set of the entries that still need a result."""
        self.counts: Counter[str] = Counter()
        """The trials by status, imports included."""
        self.used = 0
        """The trials that count against the budget, finished or not."""
        self.next_number = 0
        self.seconds = 0.0
        self.last_written = 0.0
        self.steps: list[Step] = []
        self.search_began = 0
        """The steps before this one were proposed under other settings."""
        self.best: Entry | None = None
        self.last_crash: Entry | None = None
        self.crashes_in_a_row = 0
        self.timed_runs = 0
        self.run_seconds = 0.0
        self._digest = 0

    def apply(self, record: Record) -> None:
        self._digest = zlib.crc32(record["crc"].encode(), self._digest)
        self.seconds = record.get("clock", self.seconds)
        self.last_written = record.get("time", self.last_written)
        if handler := getattr(self, f"_on_{record['event']}", None):
            handler(record)

    @property
    def waiting(self) -> int:
        """How many of the search's trials have no result yet."""
        return sum(not entry.confirming for entry in self.unfinished)

    def pace(self, slots: int) -> float | None:
        """The seconds of campaign time that a trial has taken so far."""
        return self.run_seconds / self.timed_runs / slots if self.timed_runs else None

    def _on_setup(self, record: Record) -> None:
        if self.setup.get("search") != record["search"]:
            self.search_began = len(self.steps)
        if record["budget_raised"]:
            self.steps.append(Step("extend", self._digest))
        self.setup, self.end, self.goal = record, {}, Goal.of_setup(record)
        for number, outputs, value in record.pop("revised"):
            if entry := self.trials.get(number):
                entry.outputs, entry.value = outputs, value
        self.best = None
        for entry in self.trials.values():
            if record.get("assumed"):
                entry.params = record["assumed"] | entry.params
            self._rank(entry)

    def _on_trial(self, record: Record) -> None:
        entry = self._add(Entry(record["trial"], record["params"], record["seed"]))
        self.steps.append(Step("propose", self._digest, entry, record["left"], record["slots"]))

    def _on_confirm(self, record: Record) -> None:
        for entry in [entry for entry in self.unfinished if entry.confirming]:
            if entry.status != "running":
                del self.unfinished[entry]
        confirmation = Confirmation([], [])
        number = record["first"]
        for seed in record["seeds"]:
            for role, params in record["settings"].items():
                getattr(confirmation, role).append(
                    self._add(Entry(number, params, seed, "confirm"))
                )
                number += 1
        self.confirmations.append(confirmation)

    def _on_launch(self, record: Record) -> None:
        if entry := self._find(record):
            self._move(entry, "running")
            entry.launch, entry.started, entry.slot = record, record["time"], record["slot"]

    def _on_retry(self, record: Record) -> None:
        if entry := self._find(record):
            self._move(entry, "pending")
            entry.retries += 1

    def _on_interrupt(self, record: Record) -> None:
        if entry := self._find(record):
            self._move(entry, "interrupted")

    def _on_withdraw(self, record: Record) -> None:
        if entry := self._find(record):
            self._move(entry, "interrupted")
            entry.error = record["reason"]
            del self.unfinished[entry]
            self.used -= 1

    def _on_result(self, record: Record) -> None:
        entry = self._find(record)
        if entry is None and not record.get("confirm"):
            # A result repeats its setting, so that it can be salvaged without the trial's record.
            entry = self._add(Entry(record["trial"], record["params"], record["seed"]))
        if entry is None:
            return
        self._finish(entry, record)
        entry.started, entry.runtime = record["started"], record["runtime"]
        if entry.runtime is not None:
            self.timed_runs += 1
            self.run_seconds += entry.runtime
        if not entry.confirming:
            self.crashes_in_a_row = 0 if entry.status == "ok" else self.crashes_in_a_row + 1

    def _on_import(self, record: Record) -> None:
        for number, row in enumerate(record["rows"], record["first"]):
            self._finish(self._add(Entry(number, row["params"], row["seed"], "import")), row)

    def _on_end(self, record: Record) -> None:
        self.end = record
        if record["state"] == "aborted":
            self.crashes_in_a_row = 0

    def _find(self, record: Record) -> Entry | None:
        return (self.confirm_runs if record.get("confirm") else self.trials).get(record["trial"])

    def _add(self, entry: Entry) -> Entry:
        self.unfinished[entry] = None
        if entry.confirming:
            self.confirm_runs[entry.number] = entry
            return entry
        self.trials[entry.number] = entry
        self.next_number = max(self.next_number, entry.number + 1)
        self.counts[entry.status] += 1
        self.used += entry.origin == "search"
        self.end = {}
        return entry

    def _move(self, entry: Entry, status: Status) -> None:
        if not entry.confirming:
            self.counts[entry.status] -= 1
            self.counts[status] += 1
            self.end = {}
        entry.status, entry.launch = status, None

    def _finish(self, entry: Entry, result: Record) -> None:
        self._move(entry, "ok" if result["error"] is None else "crashed")
        entry.outputs, entry.value, entry.error = (
            result["outputs"],
            result["value"],
            result["error"],
        )
        self.unfinished.pop(entry, None)
        if not entry.confirming:
            self.steps.append(Step("observe", self._digest, entry))
            self._rank(entry)
            if entry.status == "crashed":
                self.last_crash = entry

    def _rank(self, entry: Entry) -> None:
        best = self.best.value if self.best else None
        if entry.value is not None and self.goal.better(entry.value, best):
            self.best = entry
