"""A campaign's runs as they stand, and the calls that they have meant for its search."""

import math
from collections import Counter

from tunekit.errors import ReadError
from tunekit.problem.goal import Goal
from tunekit.record.cases import CaseTally
from tunekit.record.crashes import Crashes
from tunekit.record.doubts import Doubts
from tunekit.record.entry import Confirmation, Entry, Former, Outage, Status, Step
from tunekit.record.journal import Record


class Runs:
    """Every change keeps the counts, the best run and the steps in agreement."""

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

    def _begin_search(self) -> None:
        """From here on, the search takes all earlier results for another's."""
        self.search_began = len(self.steps)
        self.crashes.close()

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
        entry.series = result.get("series")
        entry.former = tuple(Former(*former) for former in result.get("former", ()))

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
