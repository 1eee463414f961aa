"""What the journal's records add up to. Writers and readers build it in the same way."""

import zlib

from tunekit.problem.goal import Goal
from tunekit.record.entry import Confirmation, Entry, Outage, Step
from tunekit.record.journal import Record, lasting_checksum
from tunekit.record.runs import Runs

__all__ = ["Confirmation", "Entry", "Ledger", "Outage", "Step"]


class Ledger(Runs):
    """It has one handler for each kind of record."""

    def apply(self, record: Record) -> None:
        self._digest = zlib.crc32(lasting_checksum(record), self._digest)
        self.seconds = record.get("clock", self.seconds)
        self.last_written = record.get("time", self.last_written)
        if handler := getattr(self, f"_on_{record['event']}", None):
            handler(record)

    def _on_setup(self, record: Record) -> None:
        if self.setup.get("search") != record["search"]:
            self._begin_search()
        if record["spec"]["objective"] is None:
            self._inherit_measurements(record)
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

    def _inherit_measurements(self, record: Record) -> None:
        """They can be megabytes, so a record leaves them out if they have not changed."""
        if self.setup.get("measurements") == record["measurements"]:
            record["spec"] = {**record["spec"], "objective": self.setup["spec"]["objective"]}
        else:  # The record that had them was lost to damage.
            record["measurements"] = None

    def _revise(self, results: list[Record]) -> None:
        for result in results:
            if entry := self._find(result):
                before = entry.status, entry.value
                self._set_result(entry, result)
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
