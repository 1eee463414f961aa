"""Runs on this machine.

A small shell, the keeper, runs the script and writes its exit status. It holds a lock on that file,
so any later driver can tell whether the run is alive without trusting a process id.
"""

import fcntl
import os
import select
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import psutil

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
from tunekit.executors.processes import end_all, members
from tunekit.simulator.run import STDERR, STDOUT
from tunekit.spec.model import Spec

# The keeper's input is the locked status file. Its output is a pipe that wakes us by closing.
_KEEPER = '(set --; . "$0") </dev/null >"$1"; echo $? >&0'
_SHUTDOWN_CODES = {128 + number for number in (signal.SIGHUP, signal.SIGKILL, signal.SIGTERM)}
_GROUP_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM)
_CLOCK_TICK = 0.01
_SECONDS_WITHOUT_ID_REUSE = 2.0


@dataclass
class _Watched:
    job: Job
    mark: str
    keeper: subprocess.Popen[bytes] | None = None
    """None for an adopted run."""
    pipe: int | None = None
    timer: threading.Timer | None = None
    ender: threading.Thread | None = None
    ended: float | None = None
    timed_out: bool = False
    cancelled: bool = False
    guard: threading.Lock = field(default_factory=threading.Lock)

    @property
    def session(self) -> int | None:
        return self.keeper.pid if self.keeper else None

    def end_processes(self) -> None:
        # In a thread, so that neither the scheduler nor a long model fit waits for the other.
        if self.ender is None:
            self.ender = threading.Thread(
                target=end_all, args=(self.mark, self.session), daemon=True
            )
            self.ender.start()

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
        with (
            (job.folder / EXIT_STATUS).open("wb", buffering=0) as status,
            (job.folder / STDERR).open("ab", buffering=0) as stderr,
        ):
            fcntl.flock(status, fcntl.LOCK_EX)
            watched.pipe, keeper_end = os.pipe()
            try:
                watched.keeper = subprocess.Popen(
                    ["/bin/sh", "-c", _KEEPER, job.folder / SCRIPT, job.folder / STDOUT],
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
        self._watch(watched)

    def adopt(self, job: Job) -> None:
        self._watch(_Watched(job, _mark(job) if job.folder.is_dir() else job.token))

    def cancel(self, job: Job) -> None:
        watched = self._watched[job]
        with watched.guard:
            watched.cancelled = True
            watched.end_processes()

    def wakers(self) -> list[int]:
        return [watched.pipe for watched in self._watched.values() if watched.pipe is not None]

    def poll(self) -> list[tuple[Job, Ending]]:
        closed = wait_for(self.wakers(), 0)
        endings = []
        for job, watched in list(self._watched.items()):
            if watched.ended is None:
                if not (watched.pipe in closed if watched.keeper else not _is_kept(job)):
                    continue
                _close(watched)
            if watched.ender is None or not watched.ender.is_alive():
                endings.append((job, _ending(self._watched.pop(job))))
        return endings

    def _watch(self, watched: _Watched) -> None:
        job = watched.job
        self._watched[job] = watched
        if job.timeout is not None:
            left = min(job.launched + job.timeout - time.time(), threading.TIMEOUT_MAX)
            watched.timer = threading.Timer(left, watched.time_out)
            watched.timer.daemon = True
            watched.timer.start()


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
        with (job.folder / EXIT_STATUS).open("rb") as status:
            fcntl.flock(status, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except FileNotFoundError:
        pass
    return False


def _close(watched: _Watched) -> None:
    """The keeper has gone: end whatever the command left behind."""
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
    runtime = (watched.ended or time.time()) - job.launched
    try:
        code = int((job.folder / EXIT_STATUS).read_bytes())
        # We may have looked long after the end. Both file times come from one clock.
        written, begun = ((job.folder / name).stat().st_mtime for name in (EXIT_STATUS, SCRIPT))
        runtime = max(0.0, min(runtime, written - begun + _CLOCK_TICK))
    except (FileNotFoundError, ValueError):
        code = None
    if watched.timed_out and (code is None or code in _SHUTDOWN_CODES):
        return Killed(f"timeout after {job.timeout:g} s", job.launched, runtime, timed_out=True)
    if watched.cancelled and code != 0:
        return Interrupted("ended on request")
    if code in _SHUTDOWN_CODES and keeper_code is None and psutil.boot_time() > job.launched:
        return Interrupted("the machine was restarted")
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
