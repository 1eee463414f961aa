"""Runs on this machine.

A small shell, the keeper, runs the script and writes its exit status. It holds a lock on that file,
so any later driver can tell whether the run is alive without trusting a process id.
"""

import fcntl
import math
import os
import select
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import psutil

from tunekit.errors import TunekitError
from tunekit.executors.base import (
    EXIT_STATUS,
    SCRIPT,
    Ending,
    Executor,
    Exited,
    Interrupted,
    Job,
    Killed,
)
from tunekit.executors.limits import explain, no_more_processes, shell_could_not_fork
from tunekit.executors.processes import end_all, members
from tunekit.executors.stopwatch import has_whole_seconds, run_time
from tunekit.simulator.run import STDERR, STDOUT
from tunekit.spec.model import Spec

# The keeper's input is the locked status file. Its output is a pipe that wakes us by closing.
_KEEPER = '(set --; . "$0") </dev/null >"$1"; echo $? >&0'
_SHUTDOWN_CODES = {128 + number for number in (signal.SIGHUP, signal.SIGKILL, signal.SIGTERM)}
_GROUP_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM)
_SECONDS_WITHOUT_ID_REUSE = 2.0
_TERMINATED = 128 + signal.SIGTERM
_ON_REQUEST = Interrupted("ended on request")
_NO_BLAME = "No trial is blamed: run the same command again"

SECONDS_FOR_OUR_SIGTERM = 3.0
"""When the job or service that holds the driver ends, its processes get SIGTERM in no set order.
A run that dies of it has crashed only if the driver is not told to stop within this time."""
_SECONDS_AFTER_FAILURE_IN_JOB = 0.5
"""Inside a Slurm job any failure waits a little, as mpirun and others exit with 1 on SIGTERM."""


@dataclass
class _Watched:
    job: Job
    mark: str
    keeper: subprocess.Popen[bytes] | None = None
    """None for an adopted run."""
    pipe: int | None = None
    timer: threading.Timer | None = None
    ender: threading.Thread | None = None
    stopwatch: threading.Thread | None = None
    seen_alive: float | None = None
    ended: float | None = None
    ending: Ending | None = None
    hold_until: float = -math.inf
    timed_out: bool = False
    cancelled: bool = False
    guard: threading.Lock = field(default_factory=threading.Lock)

    @property
    def session(self) -> int | None:
        return self.keeper.pid if self.keeper else None

    @property
    def was_over(self) -> bool:
        """Whether the run had ended before this driver adopted it."""
        return self.keeper is None and self.seen_alive is None

    def end_processes(self) -> None:
        # In a thread, so that neither the scheduler nor a long model fit waits for the other.
        if self.ender is None:
            self.ender = threading.Thread(
                target=end_all, args=(self.mark, self.session), daemon=True
            )
            if not _started(self.ender):
                self.ender.run()

    def note_alive(self, now: float) -> None:
        if self.stopwatch is None:
            self.seen_alive = now
        if self.timer is None and now > self.job.launched + (self.job.timeout or math.inf):
            self.time_out()

    def await_end(self, pipe: int) -> None:
        wait_for([pipe], -1)
        self.seen_alive = time.time()

    def time_out(self) -> None:
        with self.guard:
            if self.ended is None and not self.cancelled and _is_kept(self.job):
                self.timed_out = True
                self.end_processes()


class LocalExecutor(Executor):
    def __init__(self, spec: Spec, say: Callable[[str], None]) -> None:
        super().__init__(spec, say)
        self._watched: dict[Job, _Watched] = {}
        self._environment = dict(os.environb)

    def start(self, job: Job) -> None:
        watched = _Watched(job, _mark(job))
        # Before the command can remove it.
        coarse = has_whole_seconds(job.script.stat())
        try:
            pipe = self._start_keeper(watched)
        except OSError as error:
            reason = no_more_processes() if isinstance(error, BlockingIOError) else explain(error)
            if reason is None:
                raise
            raise TunekitError(f"{reason}. {_NO_BLAME}") from None
        if coarse:
            # File times will not tell when the run ended, and the scheduler may be busy then.
            stopwatch = threading.Thread(target=watched.await_end, args=(pipe,), daemon=True)
            watched.stopwatch = stopwatch if _started(stopwatch) else None
        self._watch(watched)

    def _start_keeper(self, watched: _Watched) -> int:
        job = watched.job
        arguments = (job.script, job.folder / STDOUT, watched.mark)
        with (
            job.exit_status.open("wb", buffering=0) as status,
            (job.folder / STDERR).open("ab", buffering=0) as stderr,
        ):
            fcntl.flock(status, fcntl.LOCK_EX)
            watched.pipe, keeper_end = os.pipe()
            try:
                watched.keeper = subprocess.Popen(
                    ["/bin/sh", "-c", _KEEPER, *arguments],
                    stdin=status,
                    stdout=keeper_end,
                    stderr=stderr,
                    env=self._environment | {watched.mark.encode(): b"1"},
                    start_new_session=True,
                )
            except OSError:
                os.close(watched.pipe)
                raise
            finally:
                os.close(keeper_end)
        return watched.pipe

    def adopt(self, job: Job) -> None:
        self._watch(_Watched(job, _mark(job) if job.folder.is_dir() else job.token))

    def cancel(self, job: Job) -> None:
        watched = self._watched[job]
        if watched.ending:
            watched.ending, watched.hold_until = _ON_REQUEST, -math.inf
            return
        with watched.guard:
            watched.cancelled = True
            watched.end_processes()

    def wakers(self) -> list[int]:
        return [watched.pipe for watched in self._watched.values() if watched.pipe is not None]

    def poll(self) -> list[tuple[Job, Ending]]:
        now, closed = time.time(), wait_for(self.wakers(), 0)
        endings: list[tuple[Job, Ending]] = []
        for job, watched in list(self._watched.items()):
            if watched.ended is None:
                if not (watched.pipe in closed if watched.keeper else not _is_kept(job)):
                    watched.note_alive(now)
                    continue
                _close(watched)
            if watched.ending is None and not (watched.ender and watched.ender.is_alive()):
                watched.ending = _ending(watched)
                watched.hold_until = time.monotonic() + self._seconds_to_hold(watched)
            if watched.ending and time.monotonic() >= watched.hold_until:
                endings.append((job, watched.ending))
                del self._watched[job]
        return endings

    def _seconds_to_hold(self, watched: _Watched) -> float:
        ending = watched.ending
        if not isinstance(ending, Exited) or ending.code == 0 or watched.was_over:
            return 0.0
        if ending.code == _TERMINATED:
            return SECONDS_FOR_OUR_SIGTERM
        return _SECONDS_AFTER_FAILURE_IN_JOB if b"SLURM_JOB_ID" in self._environment else 0.0

    def _watch(self, watched: _Watched) -> None:
        job = watched.job
        self._watched[job] = watched
        if job.timeout is not None:
            left = min(job.launched + job.timeout - time.time(), threading.TIMEOUT_MAX)
            timer = threading.Timer(left, watched.time_out)
            timer.daemon = True
            watched.timer = timer if _started(timer) else None


def _started(thread: threading.Thread) -> bool:
    """Threads count towards `ulimit -u`. Where there is none to be had, `poll` does its work."""
    try:
        thread.start()
    except RuntimeError:
        return False
    return True


def wait_for(descriptors: list[int], seconds: float) -> set[int]:
    """Those of the descriptors that are readable or closed, within the time given."""
    poller = select.poll()
    for descriptor in descriptors:
        poller.register(descriptor, select.POLLIN)
    return {descriptor for descriptor, _ in poller.poll(seconds * 1000)}


def _mark(job: Job) -> str:
    # The name is unique, not the value, so that a run inside a run carries both marks.
    return f"TUNEKIT_RUN_{job.identity()}"


def _is_kept(job: Job) -> bool:
    try:
        with job.exit_status.open("rb") as status:
            fcntl.flock(status, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def _exit_code(job: Job) -> int | None:
    try:
        with job.exit_status.open("rb", buffering=0) as status:
            return int(status.readall())
    except (FileNotFoundError, ValueError):
        return None


def _close(watched: _Watched) -> None:
    """The keeper has gone: end whatever the command left behind."""
    if watched.stopwatch:
        watched.stopwatch.join()
    if watched.pipe is not None:
        os.close(watched.pipe)
        watched.pipe = None
    if watched.timer:
        watched.timer.cancel()
    with watched.guard:
        watched.ended = time.time()
        young = watched.ended - watched.job.launched < _SECONDS_WITHOUT_ID_REUSE
        if members(watched.mark, watched.session, young):
            watched.end_processes()


def _ending(watched: _Watched) -> Ending:
    job = watched.job
    keeper_code = watched.keeper.wait() if watched.keeper else None
    code = _exit_code(job)
    alive = (watched.seen_alive or job.launched) - job.launched
    runtime = alive if watched.stopwatch else (watched.ended or time.time()) - job.launched
    try:
        if code is not None:
            runtime = run_time(job.script, job.exit_status, alive, runtime)
    except FileNotFoundError:
        code = None
    if watched.timed_out and (code is None or code in _SHUTDOWN_CODES):
        return Killed(f"timeout after {job.timeout:g} s", job.launched, runtime, timed_out=True)
    if watched.cancelled and code != 0:
        return _ON_REQUEST
    if code in _SHUTDOWN_CODES and keeper_code is None and psutil.boot_time() > job.launched:
        return Interrupted("the machine was restarted")
    if code == _TERMINATED and watched.was_over:
        return Interrupted("SIGTERM ended it while no driver was watching")
    if code != 0 and shell_could_not_fork(job.folder / STDERR):
        return Interrupted(f"{no_more_processes()}. {_NO_BLAME}", fatal=True)
    if code is not None:
        return Exited(code, job.launched, runtime)
    if keeper_code is None:
        return Interrupted("the run was lost")
    if -keeper_code in _GROUP_SIGNALS and not (job.folder / STDOUT).exists():
        # Between its fork and its own session, the keeper still gets the signals meant for us.
        return Interrupted("a signal came as it was starting")
    if keeper_code < 0:
        return Exited(128 - keeper_code, job.launched, runtime)
    if keeper_code == 0:
        return Killed(
            f"the command removed its folder's {EXIT_STATUS} or {SCRIPT}", job.launched, runtime
        )
    return Interrupted("its exit status could not be written", disk_full=True)
