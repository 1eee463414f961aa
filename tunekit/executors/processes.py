"""Find and end the processes of one run, and no others.

A process belongs to a run if its environment has the run's mark, if it shares a session with one
that does, or if it descends from one. macOS hides the environment of its own binaries, /bin/sh
among them, so the shell that leads the run also has the mark as its last argument.
A process id alone identifies nothing: ids are reused.
"""

import io
import os
import signal
import time
from collections.abc import Iterable
from contextlib import suppress

import psutil

GRACE_SECONDS = 5.0
_MOST_IDS_TO_TRY = 200


def members(
    mark: str, session: int | None, young: bool = False, known: Iterable[psutil.Process] = ()
) -> list[psutil.Process]:
    """The run's live processes, session leaders first. A `young` run began seconds ago at most.

    Give `session` only while its leader is our own unreaped child, so that the id is still ours.
    Those `known` to be the run's vouch for their sessions while they live.
    """
    seen = {session}
    sessions = {session}
    for process in _alive(known):
        with suppress(OSError):
            sessions.add(os.getsid(process.pid))
    candidates: list[tuple[int, psutil.Process]] = []
    # A process can fork and exit between the listing and our look at it, so list again.
    for _ in range(4):
        fresh = [pid for pid in _ids(session if young else None) if pid not in seen]
        if not fresh:
            break
        seen.update(fresh)
        for pid in fresh:
            with suppress(psutil.Error, OSError):
                its_session, process = os.getsid(pid), psutil.Process(pid)
                if its_session not in sessions and (
                    (its_session == pid and _is_keeper(process, mark)) or _is_marked(process, mark)
                ):
                    sessions.add(its_session)
                candidates.append((its_session, process))
    sessions.discard(os.getsid(0))
    ours = sorted((p.pid != sid, p.pid, p) for sid, p in candidates if sid in sessions)
    return _alive(_with_descendants([process for *_, process in ours]))


def end_all(mark: str, session: int | None) -> None:
    """SIGTERM to the run's processes, then SIGKILL to those that outlast the grace period."""
    found = members(mark, session)
    if session is not None:
        os.kill(session, signal.SIGTERM)
    _send(found, signal.SIGTERM)
    deadline = time.monotonic() + GRACE_SECONDS
    while time.monotonic() < deadline + GRACE_SECONDS:
        if not (found := _alive(found)):
            if not (found := members(mark, session)):
                return
            _send(found, signal.SIGTERM)
        if time.monotonic() > deadline:
            found += members(mark, session, known=found)
            _send(found, signal.SIGKILL)
        time.sleep(0.02)


def _ids(after: int | None) -> Iterable[int]:
    """Every process id, or only those handed out since `after`, where Linux can say which."""
    if after is not None:
        with suppress(OSError), io.FileIO("/proc/loadavg") as load:
            newest = int(load.read(200).split()[-1])
            if 0 <= newest - after < _MOST_IDS_TO_TRY:
                return range(after + 1, newest + 1)
    return psutil.pids()


def _is_keeper(process: psutil.Process, mark: str) -> bool:
    with suppress(psutil.AccessDenied):
        words = process.cmdline()
        return words[:2] == ["/bin/sh", "-c"] and words[5:] == [mark]
    return False


def _is_marked(process: psutil.Process, mark: str) -> bool:
    if not psutil.LINUX:
        return mark in process.environ()
    for _ in range(20):
        # In the middle of an exec, the environment reads as empty.
        if environment := process.environ():
            return mark in environment
        if process.status() not in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP):
            return mark in process.environ()
        time.sleep(0.002)
    return False


def _with_descendants(processes: list[psutil.Process]) -> list[psutil.Process]:
    found = dict.fromkeys(processes)
    covered: set[psutil.Process] = set()
    for process in processes:
        if process not in covered:
            with suppress(psutil.Error, OSError):
                children = process.children(recursive=True)
                covered.update(children)
                found.update(dict.fromkeys(children))
    return list(found)


def _alive(processes: Iterable[psutil.Process]) -> list[psutil.Process]:
    alive = []
    for process in processes:
        with suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


def _send(processes: Iterable[psutil.Process], number: signal.Signals) -> None:
    for process in processes:
        # psutil refuses to signal an id that has been reused since we found it.
        with suppress(psutil.Error):
            process.send_signal(number)
