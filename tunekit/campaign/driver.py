"""One campaign's part in a run: what to launch next, and when to stop."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, ClassVar, Protocol

from tunekit.algorithms.base import Finished, Wait
from tunekit.campaign.attempts import Attempts
from tunekit.campaign.campaign import Campaign
from tunekit.campaign.diagnosis import describe_crash
from tunekit.campaign.lookout import Lookout
from tunekit.campaign.outages import Outages
from tunekit.campaign.results import crash
from tunekit.campaign.signals import Abandoned, Signals
from tunekit.errors import ReadError, StorageError, TunekitError
from tunekit.executors.limits import explain
from tunekit.record.learner import AlgorithmError
from tunekit.record.ledger import Entry

_SAVE_EVERY_SECONDS = 2.0
_SAVE_COST_FACTOR = 20
_TICK_SECONDS = 60.0


class Listener(Protocol):
    """Whoever shows a run to the user."""

    def say(self, text: str, campaign: str | None = None) -> None: ...

    def trial_finished(self, driver: "Driver", entry: Entry) -> None: ...

    def refresh(self, drivers: list["Driver"]) -> None: ...


class Driver:
    watches_for_outages: ClassVar[bool] = True

    def __init__(
        self, campaign: Campaign, slots: int, signals: Signals, listener: Listener
    ) -> None:
        self.campaign, self.ledger, self.slots = campaign, campaign.ledger, slots
        self.attempts = Attempts(campaign)
        self.summary: dict[str, Any] = campaign.view.summary()
        self.state = "running"
        self.reason = ""
        self._signals, self._listener = signals, listener
        self._halt: tuple[str, str] | None = None
        """The state and the reason to end with, once the runs in flight are over."""
        self._nothing_to_launch: Wait | Finished | None = None
        self._saved = self._progress() if campaign.folder.state.exists() else (0, 0)
        self._next_save = self._next_look = 0.0
        self._best = self.ledger.best
        self._outages = Outages(campaign)
        self._pausing: set[Entry] = set()
        """The runs that wait out `retry_pause`. Each keeps its slot, so that a resume is exact."""
        self._lookout = Lookout(campaign, slots)
        campaign.start_clock()
        campaign.learner.long_work = signals.long_work
        with self._faults():
            self.attempts.adopt_all()
        if self.attempts.live:
            campaign.say(f"taking over {len(self.attempts.live)} runs that an earlier driver left")

    @property
    def wants_slot(self) -> bool:
        taken = len(self.attempts.live) + len(self._pausing)
        if self.state != "running" or self._halt or taken >= self.slots:
            return False
        if self.watches_for_outages and self._outages.probe_is_due():
            return True
        return not (self._is_down or self._nothing_to_launch or self.crash_limit())

    @property
    def _is_down(self) -> bool:
        return self.watches_for_outages and self._outages.down

    def may_start(self, entry: Entry) -> bool:
        return entry.status in ("pending", "interrupted") and entry not in self._pausing

    def halt(self, state: str, reason: str) -> None:
        self._halt = self._halt or (state, reason)

    def launch(self, slot: int, share: int) -> None:
        """Start a run, if there is one to start. `share` is how many slots to plan for."""
        with self._faults():
            entry = self.next_entry(share)
            if not isinstance(entry, Entry):
                self._nothing_to_launch = entry
                if isinstance(entry, Finished) and self.campaign.reason_to_run_nothing():
                    self.withdraw_queued_runs()
                return
            try:
                with self._signals.long_work():
                    self.attempts.prepare(entry, slot)
            except ReadError as error:
                self.campaign.finish(entry, crash(str(error)))
                self._finished(entry)
                return
            # Proposing and copying can take long.
            self._look_for_stop_request()
            if not self._halt and not self._signals.urgency:
                self.attempts.launch(entry, slot)

    def collect(self) -> None:
        """Record the runs that have ended."""
        self._look_for_stop_request()
        for attempt, ending in self.attempts.ended():
            self._nothing_to_launch = None
            with self._faults():
                if again := self.attempts.settle(attempt, ending):
                    kind = "probe" if attempt.entry.origin == "probe" else "trial"
                    self.campaign.say(f"{kind} {attempt.entry.number}: {again}")
                elif attempt.entry.status != "running":
                    self._finished(attempt.entry)
        self._note_pauses()
        with self._faults():
            self._lookout.look(attempt.entry for attempt in self.attempts.live.values())

    def _note_pauses(self) -> None:
        if pause := self.campaign.spec.retry_pause:
            before, now = self._pausing, time.time()
            waiting = (entry for entry in self.ledger.unfinished if entry.status == "pending")
            self._pausing = {e for e in waiting if abs(now - (e.last_crashed or 0)) < pause}
            if before - self._pausing:
                self._nothing_to_launch = None

    def keep_house(self) -> None:
        """Save the state now and then, and end the campaign when nothing is left to do."""
        if self.state != "running":
            return
        waits = not self._halt and (self._is_down or (self._pausing and not self.crash_limit()))
        if not self.attempts.live and not self.wants_slot and not waits:
            self.conclude()
            return
        with self._faults():
            limit = self.campaign.spec.budget.time
            if limit and self.campaign.seconds >= limit:
                self.withdraw_queued_runs()
            if limit and self.campaign.seconds > self.ledger.seconds + _TICK_SECONDS:
                # So that a killed driver's time is not forgotten.
                self.campaign.record({"event": "tick"})
            if self._progress() != self._saved and time.monotonic() > self._next_save:
                self._save()

    def conclude(self) -> None:
        saved = False
        with self._faults():
            self._save()
            saved = True
            if self._halt and self._halt[0] == "stopped" and (end := self.natural_end()):
                self._halt, self._nothing_to_launch = None, end
        self.state, self.reason = self._halt or self.verdict()
        with self._faults():
            self.record_end(saved)
        self._lookout.speak()

    def natural_end(self) -> Finished | None:
        """A stop that came during the last runs leaves nothing to resume."""
        if self.ledger.waiting or self._last_crashes_are_in_doubt():
            return None
        reason = self.campaign.reason_to_stop(self.ledger.used)
        return Finished(reason) if reason else None

    def record_end(self, saved: bool) -> None:
        self.campaign.end(self.state, self.reason, self.summary if saved else None)

    def next_entry(self, share: int) -> Entry | Wait | Finished:
        campaign = self.campaign
        if self._outages.probe_is_due():
            reason = campaign.reason_to_run_nothing()
            if reason is None:
                return self._outages.new_probe()
            self.halt("finished", reason)
            return Finished(reason)
        unstarted = campaign.unstarted()
        if ready := [entry for entry in unstarted if self.may_start(entry)]:
            reason = campaign.reason_to_stop(self.ledger.used - len(unstarted))
            return Finished(reason) if reason else ready[0]
        entry = campaign.next_trial(share)
        if isinstance(entry, Finished) and self._last_crashes_are_in_doubt():
            return self._outages.new_probe()
        return entry

    def _last_crashes_are_in_doubt(self) -> bool:
        return (
            not self.ledger.waiting
            and self._outages.probe_is_due(at_the_end=True)
            and not self.campaign.reason_to_run_nothing()
        )

    def withdraw_queued_runs(self) -> None:
        """No run may begin once the time is used or the target is reached."""
        self.attempts.withdraw_queued()

    def _finished(self, entry: Entry) -> None:
        if entry.origin == "probe":
            self._probe_finished(entry)
            return
        self._listener.trial_finished(self, entry)
        self._lookout.examine(self.campaign.run_of(entry), entry.error)
        keep, best = self.campaign.spec.keep, self.ledger.best
        if keep != "all":
            for other in {entry, self._best} - {best if keep == "best" else None}:
                if other and other.status == "ok":
                    self.campaign.folder.remove_trial(other.number, other.origin)
            self._best = best if keep == "best" else None

    def _probe_finished(self, probe: Entry) -> None:
        if probe.status == "ok" and self.campaign.spec.keep != "all":
            self.campaign.folder.remove_trial(probe.number, probe.origin)
        if not self._outages.note(probe):
            details = describe_crash(self.campaign.run_of(probe), probe.error or "", hints=False)
            self.halt(
                "aborted",
                "the simulator is down: a setting that worked now crashes too. "
                f"Those crashes cost no budget.\n{details}\nOnce that is mended, the same command "
                "goes on. To keep trying for longer, set `outage_wait`.",
            )

    def crash_limit(self) -> str | None:
        """Why nothing more should be launched, unless a run in flight gives a result."""
        limits, crashes = self.campaign.spec.stop_after_crashes, self.ledger.crashes_in_a_row
        if any(e.status == "interrupted" and e.is_trial for e in self.ledger.unfinished):
            return None
        finished = self.ledger.used - self.ledger.waiting
        if 0 < limits.first <= crashes and crashes + self.ledger.excused == finished:
            return f"the first {finished} trials all crashed"
        return f"{crashes} trials in a row crashed" if 0 < limits.in_a_row <= crashes else None

    def verdict(self) -> tuple[str, str]:
        """The state and the reason with which a campaign ends by itself."""
        ending = self._nothing_to_launch
        failure = self.crash_limit()
        if not self.ledger.counts["ok"]:
            failure = failure or "no trial gave a result"
        if failure:
            return "aborted", self.with_crash(failure, self.ledger.last_crash)
        reason = ending.reason if isinstance(ending, Finished) else "nothing is left to try"
        return "finished", reason

    def with_crash(self, failure: str, last: Entry | None) -> str:
        if last is None or last.origin == "import":
            return failure
        details = describe_crash(self.campaign.run_of(last), last.error or "")
        return (
            f"{failure}. The last was trial {last.number}:\n{details}\n"
            "Mend it and run again; if such crashes are normal, raise `stop_after_crashes`."
        )

    def _progress(self) -> tuple[int, int]:
        return self.ledger.revision, len(self.ledger.steps)

    def _save(self) -> None:
        began = time.monotonic()
        self._saved = self._progress()
        self.summary = self.campaign.learner.save()
        cost = time.monotonic() - began
        self._next_save = time.monotonic() + max(_SAVE_EVERY_SECONDS, _SAVE_COST_FACTOR * cost)

    def _look_for_stop_request(self) -> None:
        if not self._halt and time.monotonic() > self._next_look:
            self._next_look = time.monotonic() + 0.05
            if self.campaign.folder.stop_request.exists():
                self.halt("stopped", "asked to stop")
                self.attempts.withdraw_queued()
                self.campaign.say(
                    "stopping: nothing more is launched, and running trials may finish"
                )

    @contextmanager
    def _faults(self) -> Iterator[None]:
        """A fault aborts this campaign, after its runs in flight, and no other."""
        try:
            yield
        except Abandoned:
            pass
        except (TunekitError, OSError) as error:
            reason = (isinstance(error, OSError) and explain(error)) or str(error)
            if isinstance(error, StorageError | OSError):
                reason += ". No trial is blamed: mend that, then run the same command again"
            if isinstance(error, AlgorithmError):
                with suppress(OSError):
                    self.campaign.folder.failure.write_text(error.traceback)
            if not self._halt and self.attempts.live:
                self.campaign.say(f"{error}; waiting for the running trials")
            if not self._halt or self._halt[0] != "aborted":
                self._halt = ("aborted", reason)
