"""Follows each job from `sbatch` to its end.

A job is known by its name, which the journal determines before `sbatch` is called. Its folder tells
when it is worth asking Slurm, and how the command ended. Slurm tells whether it cut the job short.
"""

import math
import shutil
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from tunekit.errors import TunekitError
from tunekit.executors.base import (
    EXIT_STATUS,
    Ending,
    Executor,
    Interrupted,
    Job,
    Killed,
    read_command,
)
from tunekit.executors.slurm.commands import slurm_environment
from tunekit.executors.slurm.endings import ending_of
from tunekit.executors.slurm.queue import PREFIX, Row, shared_queue
from tunekit.executors.slurm.script import (
    JOB_SCRIPT,
    Record,
    is_revoked,
    read_record,
    revoke,
    was_submitted_as,
    write_job_script,
)
from tunekit.executors.slurm.submission import Outcome, Submitter, lacks_tasks, sbatch_words
from tunekit.spec.model import Spec

SECONDS_FOR_LAST_WORD = 10.0
"""How long a finished run waits for a controller that is silent, or slow to close the job."""
SECONDS_FOR_SCANCEL = 5.0
"""How long a job that can no longer run is waited for to leave the queue."""
_MOST_FALSE_STARTS = 3
_ON_REQUEST = Interrupted("ended on request")


@dataclass
class _Watched:
    """Its moments are on the monotonic clock, and infinite until they have come."""

    job: Job
    name: str
    accepted: bool = False
    """Whether `sbatch` told this driver so."""
    record: Record = field(default_factory=Record)
    handed_over: float = math.inf
    seen_started: float = math.inf
    seen_complete: float = math.inf
    seen_over: float = math.inf
    last_state: str | None = None
    revoked: float = math.inf
    cancelled: bool = False
    ending: Ending | None = None

    def read(self) -> None:
        self.record = read_record(self.job.folder)
        if self.record.started:
            self.seen_started = min(self.seen_started, time.monotonic())
        if self.record.complete:
            self.seen_complete = min(self.seen_complete, time.monotonic())

    def judged(self) -> Ending | None:
        return ending_of(self.record, self.last_state, self.job.launched)


class SlurmExecutor(Executor):
    remote = True

    def __init__(self, spec: Spec, say: Callable[[str], None]) -> None:
        super().__init__(spec, say)
        self.file_delay = spec.executor.file_delay
        environment = slurm_environment()
        self._queue, self._submitter = shared_queue(environment), Submitter(environment)
        self._watched: dict[str, _Watched] = {}
        self._names: dict[Job, str] = {}
        self._false_starts: Counter[Path] = Counter()
        self._said: set[str] = set()
        self._listing = self._queue.listing
        self._next_reading = 0.0
        self._last_end = -math.inf

    def start(self, job: Job) -> None:
        for program in ("sbatch", "squeue", "scancel"):
            if not shutil.which(program):
                raise TunekitError(
                    f"`executor: slurm` needs {program}, which is not on PATH; "
                    "start tunekit on the cluster, or use `executor: local`"
                )
        if lacks_tasks(self.spec.executor, read_command(job.folder) or ""):
            self._say_once(
                "warning: MPI gets one slot, as the executor's `cpus` are those of one task; "
                f"for {self.spec.executor.cpus} ranks write `tasks: {self.spec.executor.cpus}`"
            )
        name = PREFIX + job.identity()
        write_job_script(job, name, self.spec.executor)
        self._watch(job, name)
        self._submitter.add(name, sbatch_words(self.spec.executor, name, job.folder))

    def adopt(self, job: Job) -> None:
        watched = self._watch(job, PREFIX + (job.identity() if job.folder.is_dir() else job.token))
        watched.read()
        if not was_submitted_as(job.folder, watched.name):
            watched.ending = watched.judged() or Interrupted("the run was lost")
            return
        self._hand_over(watched)
        if self.spec.executor.name != "slurm" or is_revoked(job.folder):
            self.withdraw(job)

    def withdraw(self, job: Job) -> None:
        watched = self._watched[self._names[job]]
        may_be_queued = not (watched.ending or watched.cancelled or watched.record.started)
        if may_be_queued and revoke(job.folder):
            self.cancel(job)

    def cancel(self, job: Job) -> None:
        watched = self._watched[self._names[job]]
        if watched.ending or watched.cancelled:
            return
        watched.cancelled = True
        if revoke(job.folder):
            watched.revoked = time.monotonic()
        if self._submitter.drop(watched.name):
            watched.ending = _ON_REQUEST
        else:
            self._hand_over(watched)
            self._queue.cancel(watched.name)

    def poll(self) -> list[tuple[Job, Ending]]:
        self._follow_submissions()
        self._queue.advance()
        if self._queue.complaint and self._watched:
            self._say_once(f"Slurm does not answer; trying on: {self._queue.complaint}")
        if self._listing is not self._queue.listing or time.monotonic() >= self._next_reading:
            self._listing = self._queue.listing
            self._next_reading = time.monotonic() + self._queue.shortest_pause / 4
            for watched in self._watched.values():
                if watched.ending is None and watched.handed_over < math.inf:
                    watched.ending = self._look_at(watched)
        endings = [(w.job, w.ending) for w in self._watched.values() if w.ending]
        for job, _ in endings:
            name = self._names.pop(job)
            self._queue.watched.discard(name)
            if self._watched.pop(name).accepted:
                self._last_end = time.monotonic()
                self._submitter.hurry()
        return endings

    def remark(self, job: Job) -> str | None:
        watched = self._watched.get(self._names.get(job, ""))
        if watched is None or watched.seen_over < math.inf:
            return "awaiting its output"
        if started := watched.record.started:
            age = timedelta(seconds=round(max(0.0, time.time() - started)))
            return f"{age} on {watched.record.node}"
        if watched.handed_over == math.inf:
            return "not yet submitted"
        row = self._listing.rows.get(watched.name)
        if row and row.elsewhere:
            return "on another cluster"
        return f"queued ({row.reason})" if row and row.reason != "None" else "queued"

    def _watch(self, job: Job, name: str) -> _Watched:
        self._names[job], self._watched[name] = name, _Watched(job, name)
        return self._watched[name]

    def _hand_over(self, watched: _Watched) -> None:
        """From now on, Slurm lists the job if it has it."""
        watched.handed_over = min(watched.handed_over, time.monotonic())
        self._queue.watched.add(watched.name)
        self._queue.expect_news()

    def _follow_submissions(self) -> None:
        for name, asked, outcome, complaint in self._submitter.replies():
            watched = self._watched[name]
            watched.accepted = outcome is Outcome.ACCEPTED
            if outcome in (Outcome.ACCEPTED, Outcome.UNKNOWN):
                self._hand_over(watched)
            elif outcome is Outcome.REFUSED and not self._may_be_a_limit(asked):
                self._refuse_all(complaint)
                return
            if not watched.accepted:
                self._say_once(f"Slurm takes no job for now; trying on: {complaint}")
        self._submitter.send()

    def _may_be_a_limit(self, asked: float) -> bool:
        """Sites word their own limits freely. One that took these jobs may take more after them."""
        return self._last_end > asked or any(w.accepted for w in self._watched.values())

    def _refuse_all(self, complaint: str) -> None:
        for watched in self._watched.values():
            if watched.handed_over == math.inf and watched.ending is None:
                self._submitter.drop(watched.name)
                revoke(watched.job.folder)
                self._queue.cancel(watched.name)
                watched.ending = Interrupted(f"Slurm refused the job: {complaint}", fatal=True)

    def _look_at(self, watched: _Watched) -> Ending | None:
        was_complete = watched.record.complete
        watched.read()
        if watched.record.complete and not was_complete:
            self._queue.expect_news()
        now, row = time.monotonic(), self._listing.rows.get(watched.name)
        if watched.seen_over == math.inf and self._listing.asked > watched.handed_over:
            self._take_row(watched, row)
        if watched.seen_over < math.inf:
            return self._after_the_end(watched)
        if now > watched.revoked + SECONDS_FOR_SCANCEL:
            self._say_once("Slurm is slow to cancel the queued jobs; any that starts runs nothing")
            return _ON_REQUEST
        if now > watched.seen_complete + SECONDS_FOR_LAST_WORD + self._queue.shortest_pause:
            self._queue.cancel(watched.name)
            return watched.judged()
        return None

    def _take_row(self, watched: _Watched, row: Row | None) -> None:
        if row and row.elsewhere:
            # The cluster that has the job does not answer, or is not asked. The folder decides.
            if not watched.record.complete:
                return
            row = None
        requeued = row is not None and row.waiting and self._listing.asked > watched.seen_started
        if row is None or row.over or requeued:
            watched.seen_over = time.monotonic()
            watched.last_state = "REQUEUED" if requeued else row.state if row else None
            if row is None or requeued:
                self._queue.cancel(watched.name)
        elif row.waiting and row.reason != "None":
            self._say_once(f"a job waits in Slurm's queue: {row.reason}")

    def _after_the_end(self, watched: _Watched) -> Ending | None:
        """Slurm is done with the job, or does not know it. None while its record may be late."""
        folder, state, record = watched.job.folder, watched.last_state, watched.record
        if watched.revoked < math.inf:
            return _ON_REQUEST
        ending = watched.judged()
        if watched.cancelled and (ending is None or isinstance(ending, Interrupted)):
            return _ON_REQUEST
        if ending:
            self._false_starts.pop(folder, None)
            return ending
        began = record.started or watched.job.launched
        if state and not (folder / JOB_SCRIPT).exists():
            return Killed(f"the command removed its folder's {JOB_SCRIPT}", began, 0.0)
        if not record.started and revoke(folder):
            return self._false_start(watched)
        if time.monotonic() < watched.seen_over + self.file_delay:
            return None
        if state == "FAILED" and record.started:
            return Killed(f"the Slurm job failed, and left no {EXIT_STATUS}", began, 0.0)
        return Interrupted("the Slurm job was lost")

    def _false_start(self, watched: _Watched) -> Interrupted:
        folder, state = watched.job.folder, watched.last_state
        if not (watched.accepted or state):
            return Interrupted("Slurm does not have its job")
        self._false_starts[folder] += 1
        reason = f"the Slurm job ended ({state or 'forgotten'}) before it ran anything"
        if self._false_starts[folder] < _MOST_FALSE_STARTS:
            return Interrupted(reason)
        return Interrupted(
            f"{reason}, {_MOST_FALSE_STARTS} times over. Can the nodes write to {folder}?",
            fatal=True,
        )

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self.say(text)
