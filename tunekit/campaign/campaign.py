"""A campaign opened for writing."""

import json
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

from tunekit.algorithms.base import Finished, Wait
from tunekit.campaign.reread import rereading_if_due
from tunekit.campaign.results import crash, run_of
from tunekit.errors import TunekitError
from tunekit.executors import make_executor
from tunekit.executors.base import Job
from tunekit.problem.problem import Problem
from tunekit.problem.space import Params, Value
from tunekit.record import lock
from tunekit.record.edits import changes_of_meaning
from tunekit.record.folder import Folder
from tunekit.record.journal import Record
from tunekit.record.learner import Learner
from tunekit.record.ledger import Entry
from tunekit.record.setup import (
    added_parameters,
    assumed_parameters,
    breaks_a_rule,
    consequences,
    only_failed_before,
    setup_record,
    without_known_measurements,
)
from tunekit.record.view import NotStartedError, View
from tunekit.search.budget import reason_to_stop, trials_left
from tunekit.search.search import Search
from tunekit.search.seeds import trial_seed
from tunekit.simulator.inputs import Inputs
from tunekit.simulator.meaning import changes
from tunekit.simulator.run import Run
from tunekit.spec.model import SpecFile

CANCEL_PATIENCE_SECONDS = 30.0


@dataclass(frozen=True)
class Opening:
    """What the user asked for, should the folder hold a campaign already, or none."""

    fresh: bool = False
    keep_results: bool = False
    must_exist: bool = False
    searching: bool = True
    """False for a writer that adds no trial, and so leaves the budget on record as it is."""


def checked_problem(source: SpecFile) -> Problem:
    """Raises `SpecError` if the method cannot be adapted to its limits or cases."""
    spec = source.spec
    problem = spec.problem(spec.binary, source.formats)
    if problem.goal.limits or problem.cases:
        Search(spec, spec.binary, source.formats, seed=0)
    return problem


class Campaign:
    """Making one checks everything and writes nothing; `begin` then records its settings."""

    learner: Learner

    def __init__(
        self, source: SpecFile, folder: Folder, how: Opening, say: Callable[[str], None]
    ) -> None:
        self.source, self.spec, self.folder, self.say = source, source.spec, folder, say
        self.inputs = Inputs(source)
        self.problem = checked_problem(source)
        self.space = self.problem.space
        self.cases = {case.name: case for case in self.spec.tuning_cases + self.spec.testing_cases}
        self.view = View(folder)
        self.ledger = self.view.ledger
        self._meaning = self.inputs.meaning()
        self._clock_zero: float | None = None
        try:
            self.view.read_journal()
        except TunekitError:
            if not how.fresh:
                raise
        self._searching = how.searching
        self._starts_over = self._must_start_over(how)

    @classmethod
    @contextmanager
    def open(
        cls, source: SpecFile, folder: Folder, how: Opening, say: Callable[[str], None]
    ) -> Iterator["Campaign"]:
        if how.must_exist and not folder.journal.exists() and not folder.has_trials():
            raise NotStartedError(folder)
        folder.path.mkdir(parents=True, exist_ok=True)
        with lock.acquire(folder):
            folder.stop_request.unlink(missing_ok=True)
            with closing(cls(source, folder, how, say)) as campaign:
                yield campaign

    def begin(self) -> None:
        if self._starts_over:
            self._end_leftover_runs()
            self.say(f"{self._starts_over}; the earlier campaign is now in {self.folder.archive()}")
            self.view = View(self.folder)
            self.ledger = self.view.ledger
        if aside := self.view.journal.open():
            self.say(f"the journal's last write was cut short; the fragment is in {aside.name}")
        if not self.ledger.trials and self.folder.has_trials():
            self.say(
                "warning: the journal has lost its trials; their folders are kept in attempts/"
            )
        # A case that was taken out is remembered, in case it comes back as another.
        earlier = self.ledger.setup.get("meaning", {})
        meaning = {k: v for k, v in earlier.items() if k.startswith("cases.")} | self._meaning
        setup = json.loads(json.dumps(setup_record(self.source, meaning, self.folder, self.ledger)))
        if not self._searching and self.ledger.setup:
            setup["budget"], setup["spec"]["budget"] = (
                self.ledger.setup["budget"],
                self.ledger.setup["spec"]["budget"],
            )
        self.view.series.writable = True
        assumed = assumed_parameters(self.spec, self.ledger)
        rereading = rereading_if_due(self.source, self.view, self._meaning, assumed, self.say)
        if rereading and (objection := rereading.objection()):
            raise TunekitError(
                f"{objection}. Nothing was changed. Mend the measurements or the windows, or use "
                "`tunekit run --fresh` to archive the results and start anew"
            )
        for line in [*self._fate_of_kept_results(), *(rereading.lines() if rereading else ())]:
            self.say(line)
        results = rereading.results if rereading else []
        if results or any(self.ledger.setup.get(key) != value for key, value in setup.items()):
            setup |= consequences(self.spec, self.ledger) | {"reread": results}
            self.record(without_known_measurements(setup, self.ledger), sync=True)
            self._mention_unused_results()
        self.learner = Learner(self.view, self.say)

    def close(self) -> None:
        self.view.journal.close()

    def start_clock(self) -> None:
        """Count the time from now on against the budget."""
        self._clock_zero = time.monotonic() - self.ledger.seconds

    @property
    def seconds(self) -> float:
        """The campaign's time. It stands still during an outage."""
        if self._clock_zero is None or self.ledger.crashes.down:
            return self.ledger.seconds
        return time.monotonic() - self._clock_zero

    def record(self, fields: Record, sync: bool = False) -> None:
        stamped = {**fields, "clock": round(self.seconds, 3)}
        stamped.setdefault("time", round(time.time(), 3))
        was_down = self.ledger.crashes.down
        self.ledger.apply(self.view.journal.append(stamped, sync))
        if was_down and self._clock_zero is not None:
            self.start_clock()

    def reason_to_stop(self, used: int) -> str | None:
        learner = self.learner
        return reason_to_stop(
            self.spec.budget, used, self.seconds, learner.reached, learner.stalled
        )

    def reason_to_run_nothing(self) -> str | None:
        """The time is used, or the target is reached."""
        return reason_to_stop(self.spec.budget, 0, self.seconds, self.learner.reached)

    def run_of(self, entry: Entry, slot: int | None = None) -> Run:
        return run_of(self.source, self.folder, entry, self.cases, slot)

    def next_trial(self, slots: int) -> Entry | Wait | Finished:
        """Have the algorithm propose a trial, and record it."""
        ledger, number = self.ledger, self.ledger.next_number
        if reason := self.reason_to_stop(ledger.used):
            return Finished(reason)
        left = trials_left(self.spec.budget, ledger.used, self.seconds, ledger.pace(slots))

        def record(params: Params, case: Value | None) -> None:
            entry = Entry(number, params, trial_seed(ledger.setup["seed"], number), case=case)
            plan = {"left": left, "slots": slots}
            self.record({"event": "trial", **entry.address, **entry.setting, **plan})

        return self.learner.propose(left, slots, record) or ledger.trials[number]

    def unstarted(self) -> list[Entry]:
        """The trials that wait for a run, interrupted ones first."""
        self.withdraw_misfits()
        entries = [e for e in self.ledger.unfinished if e.is_trial and e.status != "running"]
        return sorted(entries, key=lambda entry: entry.status != "interrupted")

    def withdraw_misfits(self) -> None:
        for entry in list(self.ledger.unfinished):
            if entry.is_trial and entry.status != "running" and not self.fits(entry):
                self.record(
                    {"event": "withdraw", **entry.address, "reason": "it no longer fits the spec"}
                )

    def fits(self, entry: Entry) -> bool:
        """Whether the spec as it now stands allows this setting to be run."""
        params = entry.params
        if params.keys() != self.spec.parameters.keys() or self.space.encode(params) is None:
            return False
        legal = self.space.on_grid(self.space.at_rest(params)) and not self.space.broken(params)
        return legal and entry.case in self.problem.case_numbers

    def finish(
        self,
        entry: Entry,
        result: Record,
        started: float | None = None,
        runtime: float | None = None,
    ) -> None:
        if entry.origin == "probe" and result["error"] is not None:
            suspects = [suspect.number for suspect in self.ledger.crashes.suspects]
            outage = {"error": result["error"], "trials": suspects}
            self.record({"event": "outage", **entry.address, **outage}, sync=True)
            return
        setting = {**entry.address, **entry.setting}
        if entry.is_trial and breaks_a_rule(self.space, entry.params):
            setting["legal"] = False  # It was launched before the rule was made.
        times = {"started": started, "runtime": runtime}
        self.record({"event": "result", **setting, **self.stored(result), **times}, sync=True)

    def stored(self, result: Record) -> Record:
        """A result as the journal has it, once its series are on the disk."""
        if "series" not in result:
            return result
        names = {output: self.view.series.put(found) for output, found in result["series"].items()}
        if result["error"] is None:
            return {**result, "series": names}
        read = {**result["outputs"], **names}
        former = [[name, self._meaning[f"outputs.{name}"], value] for name, value in read.items()]
        return {**crash(result["error"]), "former": former}

    def end(self, state: str, reason: str, summary: dict[str, Any] | None) -> None:
        fields = {"event": "end", "state": state, "reason": reason, "summary": summary}
        if any(self.ledger.end.get(key) != value for key, value in fields.items()):
            self.record(fields, sync=True)

    def job(self, entry: Entry, launch: Record) -> Job:
        folder = self.folder.trial(entry.number, entry.origin)
        return Job(folder, launch["token"], launch["time"], self.spec.timeout)

    def _must_start_over(self, how: Opening) -> str | None:
        ledger = self.ledger
        if how.fresh:
            return (
                "starting afresh"
                if self.folder.journal.exists() or self.folder.has_trials()
                else None
            )
        if not ledger.setup or not ledger.trials or how.keep_results:
            return None
        edits = changes_of_meaning(ledger.setup["meaning"], self._meaning)
        if edits and ledger.counts["ok"]:
            raise TunekitError(
                f"{self.source.path.name} has changed in what its results mean:\n"
                + "".join(f"  {change}\n" for change in edits)
                + f"Use `tunekit run` with --keep-results to go on with the {ledger.counts['ok']} "
                "results so far, or with --fresh to archive them and start anew."
                + "\nKept results are read again from their trial folders, with no new run."
                * self._reading_changed()
                + "".join(f"\n{line}" for line in self._fate_of_kept_results())
            )
        if not how.searching:
            return None
        setup = setup_record(self.source, self._meaning, self.folder, ledger)
        # Without a command, the crashes were told by hand and no edit can have mended them.
        failed = self.spec.command and only_failed_before(setup, ledger)
        if edits or (failed and not self._crashes_now_score()):
            return "no trial had a result, so the campaign starts over"
        return None

    def _crashes_now_score(self) -> bool:
        rereading = rereading_if_due(self.source, self.view, self._meaning, {}, self.say)
        return rereading is not None and any(r["value"] is not None for r in rereading.results)

    def _reading_changed(self) -> bool:
        return bool(changes(self.ledger.setup["meaning"], self._meaning).reading)

    def _fate_of_kept_results(self) -> Iterator[str]:
        for name, start in added_parameters(self.spec, self.ledger).items():
            if start is None:
                yield f"To use kept results, give {name} the value that they had as its `start`."
            else:
                yield f"Kept results count as run with {name} = {start}, its `start`."

    def _end_leftover_runs(self) -> None:
        launches = {entry: entry.launch for entry in self.ledger.unfinished if entry.launch}
        names = {launch["executor"] for launch in launches.values()}
        executors = {name: make_executor(name, self.spec, self.say) for name in names}
        for entry, launch in launches.items():
            job = self.job(entry, launch)
            executors[launch["executor"]].adopt(job)
            executors[launch["executor"]].cancel(job)
        left, deadline = len(launches), time.monotonic() + CANCEL_PATIENCE_SECONDS
        while left := left - sum(len(executor.poll()) for executor in executors.values()):
            if time.monotonic() > deadline:
                raise TunekitError(f"{left} runs of the earlier campaign cannot be ended from here")
            time.sleep(0.05)

    def _mention_unused_results(self) -> None:
        reasons = Counter(
            self._why_unused(entry)
            for entry in self.ledger.trials.values()
            if entry.value is not None
        )
        for reason, count in reasons.items():
            if reason:
                self.say(f"{count} results {reason}; they stay on record")

    def _why_unused(self, entry: Entry) -> str | None:
        if self.space.encode(entry.params) is None:
            return "do not fit the present ranges"
        if self.space.broken(entry.params):
            return "are of settings that a constraint now forbids"
        if entry.case not in self.problem.case_numbers:
            return "are on none of the present cases"
        lacking = [name for name in self.problem.goal.outputs if name not in entry.outputs]
        return f"lack the output {lacking[0]!r}, which is needed now" if lacking else None
