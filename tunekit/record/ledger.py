"""What the journal's records add up to. Writers and readers build it in the same way."""

import math
import zlib
from collections import Counter

from tunekit.errors import ReadError
from tunekit.problem.goal import Goal
from tunekit.record.cases import CaseTally
from tunekit.record.crashes import Crashes
from tunekit.record.doubts import Doubts
from tunekit.record.entry import Confirmation, Entry, Former, Outage, Status, Step
from tunekit.record.journal import Record, lasting_checksum

__all__ = ["Confirmation", "Entry", "Ledger", "Outage", "Step"]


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
        self.probes: dict[int, Entry] = {}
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
        self.revision = 0
        """Goes up whenever earlier steps change, so that a search must be told them anew."""
        self.crashes = Crashes()
        self.doubts = Doubts()
        self.cases = CaseTally()
        self.best: Entry | None = None
        """The best single run: a feasible one if there is any."""
        self._best_rank = (math.inf, math.inf)
        self.infeasible = 0
        self.last_crash: Entry | None = None
        self.crashes_in_a_row = 0
        self.excused = 0
        """Crashes on a case that had only ever crashed. They are not among those in a row."""
        self.timed_runs = 0
        self.run_seconds = 0.0
        self._digest = 0

    def apply(self, record: Record) -> None:
        self._digest = zlib.crc32(lasting_checksum(record), self._digest)
        self.seconds = record.get("clock", self.seconds)
        self.last_written = record.get("time", self.last_written)
        if handler := getattr(self, f"_on_{record['event']}", None):
            handler(record)

    @property
    def waiting(self) -> int:
        """How many of the search's trials have no result yet."""
        return sum(entry.is_trial for entry in self.unfinished)

    @property
    def warnings(self) -> list[str]:
        return list(self.warnings_by_topic.values())

    @property
    def warnings_by_topic(self) -> dict[str, str]:
        return self.doubts.found | dict(self.cases.warnings(self.crashes.suspects))

    @property
    def outages(self) -> list[Outage]:
        return self.crashes.outages

    def pace(self, slots: int) -> float | None:
        """The seconds of campaign time that a trial has taken so far."""
        return self.run_seconds / self.timed_runs / slots if self.timed_runs else None

    def inputs(self, entry: Entry) -> Record:
        """What a run's formulas read besides its outputs."""
        if entry.case is None:
            return entry.params
        return {"case": entry.case, **self.cases.values.get(entry.case, {}), **entry.params}

    def broken(self, entry: Entry) -> list[str]:
        """The limits on outputs that a run breaks, as written."""
        try:
            margins = self.goal.margins(entry.outputs, self.inputs(entry))
        except ReadError:
            return []
        pairs = zip(self.goal.limits, margins, strict=True)
        return list(dict.fromkeys(limit.formula.text for limit, margin in pairs if margin < 0))

    def _on_setup(self, record: Record) -> None:
        if self.setup.get("search") != record["search"]:
            self._begin_search()
        for number, outputs, value in record.pop("revised", ()):  # Format 1
            if entry := self.trials.get(number):
                entry.outputs, entry.value = outputs, value
        self._revise(record.pop("reread", []))
        if record["budget_raised"]:
            self.steps.append(Step("extend", self._digest))
        self.setup, self.end, self.goal = record, {}, Goal.of_setup(record)
        self.cases.values = dict(record.get("cases", []) + record.get("test_cases", []))
        self.cases.tuning = {name for name, _ in record.get("cases", ())}
        self.best, self.infeasible = None, 0
        illegal = set(record.pop("illegal", ()))
        for entry in (*self.trials.values(), *self.confirm_runs.values()):
            if record.get("assumed") and entry.is_trial:
                entry.params = record["assumed"] | entry.params
            self._rank(entry, legal=not entry.is_trial or entry.number not in illegal)
        self.doubts.review(record, self.goal, self.trials.values())

    def _revise(self, results: list[Record]) -> None:
        for result in results:
            if entry := self._find(result):
                before = entry.status, entry.value
                self._set_result(entry, result)
                entry.former = tuple(Former(*former) for former in result["former"])
                if entry.is_trial and (entry.status, entry.value) != before:
                    self._begin_search()
        if results:
            self.revision += 1
            self._find_last_crash()
            self.confirmations = [
                confirmation
                for confirmation in self.confirmations
                if not any(e.status == "ok" and e.value is None for e in confirmation.entries)
            ]

    def _begin_search(self) -> None:
        """From here on, the search takes all earlier results for another's."""
        self.search_began = len(self.steps)
        self.crashes.close()

    def _on_warning(self, record: Record) -> None:
        self.doubts.record(record)

    def _on_trial(self, record: Record) -> None:
        if earlier := self.trials.get(record["trial"]):
            # The record of an outage was lost to damage.
            self._forget(earlier)
            self._drop_steps(earlier, "propose", "expect", "observe")
        entry = self._add(Entry.of(record["trial"], record))
        self.steps.append(Step("propose", self._digest, entry, record["left"], record["slots"]))

    def _on_confirm(self, record: Record) -> None:
        for entry in [entry for entry in self.unfinished if entry.confirming]:
            if entry.status != "running":
                del self.unfinished[entry]
        confirmation = Confirmation([], [], record.get("test", False), record.get("of_trial"))
        number, seeds = record["first"], record["seeds"]
        for seed, case in zip(seeds, record.get("cases") or [None] * len(seeds), strict=True):
            for role, params in record["settings"].items():
                getattr(confirmation, role).append(
                    self._add(Entry(number, params, seed, "confirm", case))
                )
                number += 1
        if record.get("is_start"):
            confirmation.start = confirmation.recommendation
        self.confirmations.append(confirmation)

    def _on_launch(self, record: Record) -> None:
        if entry := self._find(record):
            self._move(entry, "running")
            entry.launch, entry.started, entry.slot = record, record["time"], record["slot"]
            entry.launched_in, entry.met_outage = record["n"], False
            if entry.origin == "probe":
                self.unfinished[entry] = None

    def _on_retry(self, record: Record) -> None:
        if entry := self._find(record):
            self._move(entry, "pending")
            entry.retries, entry.last_crashed = entry.retries + 1, record["time"]

    def _on_reopen(self, record: Record) -> None:
        for entry in self._crashed(record["trials"]):
            self._reopen(entry, "pending")
            entry.reopened = True
        self.crashes.close()
        self.crashes_in_a_row = 0
        self._find_last_crash()

    def _on_probe(self, record: Record) -> None:
        # It is unfinished only while it runs: one that was interrupted is not taken up again.
        probe = self.probes[record["trial"]] = Entry.of(record["trial"], record, "probe")
        probe.runs_as = record["runs_as"]

    def _on_outage(self, record: Record) -> None:
        if probe := self._find(record):
            self._finish(probe, {"outputs": {}, "value": None, "error": record["error"]})
        taken_back = self._crashed(record["trials"])
        self.crashes.note_outage(record, taken_back)
        self.crashes_in_a_row = self.excused = 0
        if taken_back:
            self._rewind(taken_back)
        for entry in self.unfinished:
            entry.met_outage, entry.retries = True, 0

    def _rewind(self, crashes: list[Entry]) -> None:
        """Take the search back to just before the first of these crashes.

        Trials that it proposed later are dropped, and their numbers used again. Those that cannot
        be, as a run is under way, stay as if another had proposed them.
        """
        for entry in crashes:
            if entry.runtime is not None:
                self.timed_runs -= 1
                self.run_seconds -= entry.runtime
            self._reopen(entry, "interrupted")
        void = {("observe", entry) for entry in crashes}
        first = next(n for n, step in enumerate(self.steps) if (step.call, step.entry) in void)
        later = [step for step in self.steps[first:] if (step.call, step.entry) not in void]
        misled = {step.entry for step in later if step.call in ("propose", "expect")}
        while (last := self.trials.get(self.next_number - 1)) and last in misled:
            if last not in self.unfinished or last.status == "running":
                break
            self._forget(last)
            self.next_number -= 1
        self.steps[first:] = [
            step._replace(call="expect") if step.call == "propose" else step
            for step in later
            if step.entry is None or step.entry.number in self.trials
        ]
        self.revision += 1
        self._find_last_crash()

    def _on_interrupt(self, record: Record) -> None:
        if entry := self._find(record):
            self._move(entry, "interrupted")
            if entry.origin == "probe":
                self.unfinished.pop(entry, None)

    def _on_withdraw(self, record: Record) -> None:
        if entry := self._find(record):
            self._move(entry, "interrupted")
            entry.error = record["reason"]
            del self.unfinished[entry]
            self.used -= 1

    def _on_result(self, record: Record) -> None:
        entry = self._find(record)
        if entry is None and not record.get("confirm") and not record.get("probe"):
            # A result repeats its setting, so that it can be salvaged without the trial's record.
            entry = self._add(Entry.of(record["trial"], record))
        if entry is None:
            return
        again = entry.reopened
        self._finish(entry, record)
        entry.started, entry.runtime = record["started"], record["runtime"]
        if entry.runtime is not None and entry.origin != "probe":
            self.timed_runs += 1
            self.run_seconds += entry.runtime
        if not entry.confirming and not again:
            self.crashes.note(entry, record)
        if entry.is_trial and not again:
            if entry.status == "ok":
                self.crashes_in_a_row = self.excused = 0
            elif self.cases.excuses(entry):
                self.excused += 1
            else:
                self.crashes_in_a_row += 1

    def _on_import(self, record: Record) -> None:
        for number, row in enumerate(record["rows"], record["first"]):
            self._finish(self._add(Entry.of(number, row, "import")), row)

    def _on_end(self, record: Record) -> None:
        self.end, self.crashes.down = record, False
        if record["state"] != "stopped":
            self.crashes.close()
        if record["state"] == "aborted":
            self.crashes_in_a_row = 0

    def _find(self, record: Record) -> Entry | None:
        runs = self.probes if record.get("probe") else self.trials
        return (self.confirm_runs if record.get("confirm") else runs).get(record["trial"])

    def _crashed(self, numbers: list[int]) -> list[Entry]:
        return [e for n in numbers if (e := self.trials.get(n)) and e.status == "crashed"]

    def _find_last_crash(self) -> None:
        observed = (step.entry for step in reversed(self.steps) if step.call == "observe")
        self.last_crash = next((e for e in observed if e and e.status == "crashed"), None)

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

    def _forget(self, entry: Entry) -> None:
        del self.trials[entry.number]
        self.unfinished.pop(entry, None)
        self._count(entry, -1)
        self.used -= 1

    def _drop_steps(self, entry: Entry, *calls: str) -> None:
        self.steps[:] = [s for s in self.steps if s.entry is not entry or s.call not in calls]
        self.revision += 1
        self._begin_search()

    def _move(self, entry: Entry, status: Status) -> None:
        if entry.is_trial:
            self._count(entry, -1)
        entry.status, entry.launch = status, None
        if entry.is_trial:
            self._count(entry, 1)
        if not entry.confirming:
            self.end = {}

    def _count(self, entry: Entry, change: int) -> None:
        self.counts[entry.status] += change
        self.cases.count(entry, change)

    def _reopen(self, entry: Entry, status: Status) -> None:
        self._move(entry, status)
        entry.error = entry.runtime = entry.last_crashed = None
        entry.retries, entry.former = 0, ()
        self.unfinished[entry] = None

    def _set_result(self, entry: Entry, result: Record) -> None:
        self._move(entry, "ok" if result["error"] is None else "crashed")
        entry.outputs, entry.value = result["outputs"], result["value"]
        entry.error, entry.counts = result["error"], result.get("counts")

    def _finish(self, entry: Entry, result: Record) -> None:
        observed = entry.reopened or entry not in self.unfinished
        self._set_result(entry, result)
        # Format 1 has only the reason to tell a timeout by.
        entry.timed_out = result.get("timed_out", (entry.error or "").startswith("timeout"))
        entry.reopened = False
        self.unfinished.pop(entry, None)
        self._rank(entry, result.get("legal", True))
        if not entry.is_trial:
            return
        if entry.status == "crashed":
            self.last_crash = entry
            if observed:
                return
        elif observed:
            self._drop_steps(entry, "observe")
        self.steps.append(Step("observe", self._digest, entry))
        self.doubts.note(entry, self.goal)

    def _rank(self, entry: Entry, legal: bool) -> None:
        """`legal` is whether its setting meets the constraints among parameters."""
        entry.feasible = None
        if entry.value is None:
            return
        rank = self.goal.rank(entry.value, entry.outputs, self.inputs(entry))
        if self.setup.get("constraints"):
            entry.feasible = legal and rank[0] == 0
        if entry.is_trial:
            self.infeasible += entry.feasible is False
            better = self.best is None or rank < self._best_rank
            if better and legal and self.goal.can_model(entry.value):
                self.best, self._best_rank = entry, rank
