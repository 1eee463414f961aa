"""From a trial to a running job, and from the job's end to a record in the journal."""

import secrets
import time
from dataclasses import dataclass

from tunekit.campaign.campaign import Campaign
from tunekit.campaign.diagnosis import disk_is_full
from tunekit.campaign.results import result_of
from tunekit.errors import StorageError, TunekitError
from tunekit.executors import make_executor
from tunekit.executors.base import (
    EXIT_STATUS,
    Ending,
    Executor,
    Interrupted,
    Job,
    write_script,
)
from tunekit.record.ledger import Entry
from tunekit.simulator.inputs import Inputs
from tunekit.simulator.outputs import clear_stale
from tunekit.simulator.run import Run


def prepare(inputs: Inputs, run: Run) -> None:
    """Fill a run's empty folder, ready for an executor."""
    launch = inputs.prepare(run)
    clear_stale(run)
    write_script(run.folder, run.workdir, launch.env, launch.command)


@dataclass
class Attempt:
    entry: Entry
    job: Job
    executor: Executor
    ending: Ending | None = None
    read_until: float = 0.0
    """Until then a missing output may just be late."""
    read_after: float = 0.0


class Attempts:
    """The runs in flight of one campaign."""

    def __init__(self, campaign: Campaign) -> None:
        self.live: dict[Job, Attempt] = {}
        self._campaign = campaign
        self._executors: dict[str, Executor] = {}
        self._cancelled = False

    def adopt_all(self) -> None:
        for entry in self._campaign.ledger.unfinished:
            if entry.launch:
                job, executor = (
                    self._campaign.job(entry, entry.launch),
                    self._executor(entry.launch["executor"]),
                )
                executor.adopt(job)
                self.live[job] = Attempt(entry, job, executor)

    def prepare(self, entry: Entry, slot: int) -> None:
        self._campaign.folder.clean_trial(entry.number, entry.origin)
        prepare(self._campaign.inputs, self._campaign.run_of(entry, slot))

    def launch(self, entry: Entry, slot: int) -> None:
        campaign = self._campaign
        name = campaign.spec.executor.name
        executor = self._executor(name)
        launch = {
            "token": secrets.token_hex(8),
            "time": time.time(),
            "slot": slot,
            "executor": name,
        }
        # The intent comes first. Only a run that can outlive this machine needs it synced.
        campaign.record({"event": "launch", **entry.address, **launch}, sync=executor.remote)
        job = campaign.job(entry, launch)
        try:
            executor.start(job)
        except (TunekitError, OSError):
            self._interrupt(entry, "it could not be started")
            raise
        self.live[job] = Attempt(entry, job, executor)

    def wakers(self) -> list[int]:
        return [waker for executor in self._executors.values() for waker in executor.wakers()]

    def cancel_all(self) -> None:
        if not self._cancelled:
            self._cancelled = True
            for attempt in self.live.values():
                if attempt.ending is None:
                    attempt.executor.cancel(attempt.job)

    def withdraw_queued(self) -> None:
        for attempt in self.live.values():
            if attempt.ending is None:
                attempt.executor.withdraw(attempt.job)

    def ended(self) -> list[tuple[Attempt, Ending]]:
        now = time.monotonic()
        for executor in self._executors.values():
            for job, ending in executor.poll():
                self.live[job].ending, self.live[job].read_until = ending, now + executor.file_delay
        return [
            (a, a.ending)
            for a in self.live.values()
            if a.ending is not None and now >= a.read_after
        ]

    def settle(self, attempt: Attempt, ending: Ending) -> str | None:
        """Record what became of an ended attempt. Returns why it must run again, if it must."""
        campaign, entry = self._campaign, attempt.entry
        del self.live[attempt.job]
        if isinstance(ending, Interrupted):
            if ending.disk_full:
                self._blame_the_disk(attempt)
            again = self._interrupt(entry, ending.reason)
            if ending.fatal:
                raise TunekitError(ending.reason)
            return again
        patient = time.monotonic() < attempt.read_until
        result = result_of(campaign.run_of(entry), ending, campaign.problem.goal, patient)
        if result is None:
            attempt.read_after = time.monotonic() + 1.0
            self.live[attempt.job] = attempt
            return None
        error = result["error"]
        if disk_is_full(attempt.job.folder, crashed=error is not None):
            self._blame_the_disk(attempt)
        if error is not None and entry.origin != "probe":
            if entry.met_outage:
                return self._interrupt(entry, f"{error}, during an outage")
            if entry.retries < campaign.spec.retries:
                campaign.record({"event": "retry", **entry.address, "error": error})
                pause = f" in {campaign.spec.retry_pause:g} s" * bool(campaign.spec.retry_pause)
                return f"{error}; retry {entry.retries} of {campaign.spec.retries}{pause}"
        campaign.finish(entry, result, ending.started, round(ending.runtime, 4))
        return None

    def _blame_the_disk(self, attempt: Attempt) -> None:
        # Without its exit status the run counts as lost, even if the journal has no room to say so.
        (attempt.job.folder / EXIT_STATUS).unlink(missing_ok=True)
        self._interrupt(attempt.entry, "the disk was full")
        raise StorageError(
            f"the disk is full: trial {attempt.entry.number} had no space left to write"
        )

    def _interrupt(self, entry: Entry, reason: str) -> str:
        self._campaign.record({"event": "interrupt", **entry.address, "reason": reason})
        return f"interrupted: {reason}"

    def _executor(self, name: str) -> Executor:
        if name not in self._executors:
            self._executors[name] = make_executor(name, self._campaign.spec, self._campaign.say)
        return self._executors[name]
