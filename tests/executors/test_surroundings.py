"""Runs on machines that are unlike the developer's: other shells, limits, clocks and systems."""

import errno
import os
import resource
import signal
import subprocess
import threading
import time
from types import SimpleNamespace

import psutil
import pytest

from tests.project import PATIENCE, until
from tunekit.executors.base import Exited, Interrupted, Job, Killed, write_script
from tunekit.executors.local import LocalExecutor
from tunekit.executors.slurm.script import write_job_script
from tunekit.executors.stopwatch import run_time
from tunekit.spec.executor import ExecutorSpec


def job_for(folder, command, timeout=None):
    folder.mkdir(exist_ok=True)
    write_script(folder, folder, {"TUNEKIT_SPEC_DIR": str(folder)}, command)
    return Job(folder, "a", time.time(), timeout)


def executor():
    return LocalExecutor(SimpleNamespace(), print)


@pytest.mark.parametrize("exported", [True, False])
def test_setup_has_module_even_if_the_driver_has_not(tmp_path, modules, monkeypatch, exported):
    monkeypatch.setenv("BASH_FUNC_own%%", '() { export OWN="it\'s $1"\n}')
    if not exported:
        monkeypatch.delenv("BASH_FUNC_module%%")
    job = job_for(tmp_path / "trial", "echo $SOLVER $OWN")
    setup = ["module load solver", "own mine"]
    write_job_script(job, "tunekit-a", ExecutorSpec(name="slurm", setup=setup))
    assert subprocess.call(["sh", job.folder / "job.sh"], start_new_session=True) == 0
    assert (job.folder / "stdout.txt").read_text() == "loaded it's mine\n"


def test_a_bash_script_that_the_command_calls_has_module(tmp_path, modules):
    job, runs = (
        job_for(tmp_path / "$a `b`", "bash -c 'module load solver; echo $SOLVER'"),
        executor(),
    )
    runs.start(job)
    until(runs.poll)
    assert (job.folder / "stdout.txt").read_text() == "loaded\n"


@pytest.mark.parametrize("keeper_too", [False, True])
def test_sigterm_that_reaches_a_run_before_its_driver_is_an_interruption(project, keeper_too):
    project.write(command="echo start 0 >>log; exec sleep 99 # {{x}}", budget=1)
    driver = project.start()
    simulator = until(lambda: [p for p in project.processes() if p.name() == "sleep"])[0]
    keeper = simulator.parent()
    for process in [keeper] * keeper_too + [simulator]:
        process.terminate()
    until(lambda: not keeper.is_running())
    driver.terminate()
    assert driver.wait(PATIENCE) == 128 + signal.SIGTERM
    assert project.statuses() == ["interrupted"]


def test_sigterm_while_no_driver_watches_is_an_interruption(tmp_path):
    job, later = job_for(tmp_path, "true"), executor()
    (tmp_path / "exit_status").write_text("143\n")
    later.adopt(job)
    assert isinstance(until(later.poll)[0][1], Interrupted)


def test_run_time_does_not_rest_on_file_times_in_whole_seconds(tmp_path):
    job, runs = job_for(tmp_path, "sleep 0.1"), executor()
    os.utime(tmp_path / "command.sh", (1000, 1000))
    runs.start(job)
    runs._watched[job].stopwatch.join()
    at_most = time.time() - job.launched
    os.utime(tmp_path / "exit_status", (1000, 1000))
    time.sleep(0.05)
    assert 0.1 <= until(runs.poll)[0][1].runtime <= at_most


@pytest.mark.parametrize(
    ("by_files", "at_least", "at_most", "meant"),
    [(0, 0.7, 0.8, 0.7), (1, 0.2, 0.3, 0.3), (5, 0, 99, 5)],
)
def test_what_was_seen_of_an_adopted_run_bounds_its_time(
    tmp_path, by_files, at_least, at_most, meant
):
    first, last = tmp_path / "first", tmp_path / "last"
    for file, moment in ((first, 1000), (last, 1000 + by_files)):
        file.touch()
        os.utime(file, (moment, moment))
    assert run_time(first, last, at_least, at_most) == meant


def test_the_limit_on_open_files_is_named_and_blames_no_trial(project):
    project.write(budget=40, parallel=40)
    hold = project.hold()
    driver = project.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (24, 24)))
    until(lambda: "files are open" in project.said())
    hold.unlink()
    assert driver.wait(PATIENCE) == 1
    assert "`ulimit -n` is 24" in project.said() and "Traceback" not in project.said()
    assert set(project.statuses()) == {"ok", "interrupted"}


def test_a_fork_that_fails_blames_no_trial(project, monkeypatch):
    def refuse(*args, **options):
        raise OSError(errno.EAGAIN, "Resource temporarily unavailable")

    with monkeypatch.context() as patch:
        patch.setattr(subprocess, "Popen", refuse)
        assert "no more processes" in project.call("run", expect=1).stderr
    project.write(command="echo 'sh: 1: Cannot fork' >&2; exit 2 # {{x}}")
    assert "lower `parallel`" in project.call("run", "--keep-results", expect=1).stderr
    assert project.statuses() == ["interrupted"]


def test_a_timeout_holds_when_no_thread_can_be_started(tmp_path, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    job, runs = job_for(tmp_path, "sleep 99", timeout=0.1), executor()
    runs.start(job)
    ending = until(runs.poll)[0][1]
    assert isinstance(ending, Killed) and ending.timed_out


def test_an_adopted_run_that_hides_its_environment_still_times_out(tmp_path, monkeypatch):
    """macOS shows none for its own binaries."""
    job, first, second = job_for(tmp_path, "sleep 99 & echo $! >pid; wait"), executor(), executor()
    first.start(job)
    pid = until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
    simulator = psutil.Process(int(pid))
    monkeypatch.setattr(psutil.Process, "environ", lambda process: {})
    second.adopt(Job(tmp_path, job.token, job.launched, timeout=0.1))
    assert until(second.poll)[0][1].timed_out
    assert not simulator.is_running() or simulator.status() == psutil.STATUS_ZOMBIE
    first.cancel(job)
    assert not isinstance(until(first.poll)[0][1], Exited)


def test_the_driver_starts_no_thread_for_each_core_and_runs_do_not_inherit_that(project):
    """Threads count towards `ulimit -u`, and OpenBLAS ends a process that cannot have its own."""
    project.write(command="echo $OPENBLAS_NUM_THREADS >seen; exec sleep 99 # {{x}}", budget=1)
    driver = project.start(env={k: v for k, v in os.environ.items() if "NUM_THREADS" not in k})
    until(lambda: [p for p in project.processes() if p.name() == "sleep"])
    assert psutil.Process(driver.pid).num_threads() == 1
    assert (project.path / "seen").read_text() == "\n"
