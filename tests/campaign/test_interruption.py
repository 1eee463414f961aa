"""Drivers that are killed, stopped or doubled."""

import os
import pty
import resource
import shutil
import signal
import subprocess
import time

import pytest

from tests.project import PATIENCE, TUNEKIT, Project, until
from tests.support import need


def test_resume_adopts_live_runs_and_collects_finished_ones(project):
    project.write(parallel=2)
    slow = project.hold(1)
    project.kill_driver_during(2).unlink()
    until(lambda: project.log("end"))
    assert project.json("status")["state"] == "stopped"
    driver = project.start()
    until(lambda: len(project.log("end")) == 3)
    slow.unlink()
    assert driver.wait(PATIENCE) == 0
    assert project.started() == [0, 1, 2, 3]
    assert [t["value"] for t in project.trials()] == [t["params"]["x"] for t in project.trials()]
    slots = {trial: slot for trial, _, _, slot in project.log("start")}
    assert slots[2] == slots[3] != slots[1]


def test_a_lost_run_runs_again_the_same_in_a_clean_folder(project):
    project.write(
        workdir="trial",
        command="test ! -e junk || exit 9; touch junk\n" + project.settings["command"],
    )
    hold = project.kill_driver_during(1)
    project.kill_runs()
    hold.unlink()
    project.call("run")
    first, again = project.log("start")[:2]
    assert first == again
    assert project.statuses() == ["ok"] * 4
    assert (project.folder / "attempts/trials/000000/attempt-1/junk").exists()


def test_a_run_that_outlived_its_keeper_is_ended_before_it_runs_again(project):
    project.write(budget=1)
    hold = project.kill_driver_during(1)
    earlier = project.processes()
    next(p for p in earlier if os.getsid(p.pid) == p.pid).kill()
    driver = project.start()
    until(lambda: len(project.started()) == 2)
    assert not set(earlier) & set(project.processes())
    hold.unlink()
    assert driver.wait(PATIENCE) == 0
    assert len(project.log("end")) == 1


def test_a_timeout_counts_from_the_first_start(project):
    project.write(budget=1, timeout="1h")
    project.kill_driver_during(1)
    time.sleep(0.5)
    project.write(timeout=0.4).call("run", expect=1)
    assert project.started() == [0]
    assert project.trials()[0]["error"] == "timeout after 0.4 s"
    assert not project.processes()


def test_a_run_ended_by_a_shutdown_is_not_a_crash(project, monkeypatch):
    hold = project.kill_driver_during(1)
    project.kill_runs()
    (project.folder / "trials/000000/exit_status").write_text("143\n")
    hold.unlink()
    monkeypatch.setattr("psutil.boot_time", time.time)
    project.call("run")
    assert project.statuses() == ["ok"] * 4


@pytest.mark.parametrize(("budget", "state"), [(4, "stopped"), (2, "finished")])
def test_first_ctrl_c_lets_runs_finish(project, budget, state):
    project.write(parallel=2, budget=budget)
    hold, driver = project.hold(), project.start()
    until(lambda: len(project.started()) == 2)
    driver.send_signal(signal.SIGINT)
    until(lambda: "may finish" in project.said())
    hold.unlink()
    assert driver.wait(PATIENCE) == 130
    assert project.statuses() == ["ok", "ok"]
    assert project.json("status")["state"] == state


@pytest.mark.parametrize("signals", [[signal.SIGINT, signal.SIGINT], [signal.SIGTERM]])
def test_second_ctrl_c_or_sigterm_ends_runs_which_run_again(project, signals):
    # A simulator that prints a number and exits cleanly when it is ended has given no result.
    project.write(parallel=2, command="trap 'echo 99; exit 0' TERM\n" + project.settings["command"])
    hold, driver = project.hold(), project.start()
    until(lambda: len(project.started()) == 2)
    for number in signals:
        driver.send_signal(number)
        until(lambda: "stopping" in project.said())
    assert driver.wait(PATIENCE) == 128 + signals[-1]
    assert "ending the running trials" in project.said()
    assert project.statuses() == ["interrupted"] * 2
    assert not project.processes()
    hold.unlink()
    project.call("resume")
    assert [trial["value"] < 1 for trial in project.trials()] == [True] * 4
    assert project.started() == [0, 0, 1, 1, 2, 3]


def on_hangup(action):
    """Set in the child, which would otherwise inherit how the tests were started."""
    return {"preexec_fn": lambda: signal.signal(signal.SIGHUP, action)}


def test_under_nohup_a_hangup_stops_nothing(project):
    hold = project.hold()
    driver = project.start(**on_hangup(signal.SIG_IGN))
    until(project.started)
    driver.send_signal(signal.SIGHUP)
    hold.unlink()
    assert driver.wait(PATIENCE) == 0
    assert project.started() == [0, 1, 2, 3]


def test_a_closed_terminal_leaves_runs_going(project):
    terminal, inside = pty.openpty()
    hold = project.hold()
    environment = {**os.environ, "TERM": "xterm"}
    streams = {"stdin": inside, "stdout": inside, "stderr": inside}
    driver = project.start(**streams, env=environment, **on_hangup(signal.SIG_DFL))
    os.close(inside)
    shown = b""
    while b"trial 0" not in shown:
        shown += os.read(terminal, 4096)
    until(project.started)
    os.close(terminal)
    driver.send_signal(signal.SIGHUP)
    assert driver.wait(PATIENCE) == 129
    assert b"progress" in shown and project.processes()
    hold.unlink()
    project.call("run")
    assert project.started() == [0, 1, 2, 3]


def test_stop_a_second_driver_and_readers(project):
    hold, driver = project.hold(), project.start()
    until(project.started)
    for command, *args in (["run"], ["ask"], ["run", "--fresh"]):
        assert f"process {driver.pid}" in project.call(command, *args, expect=2).stderr
    status = project.json("status")
    assert (status["state"], status["trials"]["running"]) == ("running", 1)
    project.call("stop")
    until(lambda: "stopping" in project.said())
    hold.unlink()
    assert driver.wait(PATIENCE) == 0
    assert project.statuses() == ["ok"]
    assert "not running" in project.call("stop").stderr
    project.call("run")
    assert project.started() == [0, 1, 2, 3]


def test_a_moved_folder_keeps_its_live_run_and_a_copy_leaves_it_alone(project):
    hold = project.kill_driver_during(1)
    original = project.processes()
    (project.path / "copy").mkdir()
    copy = Project(project.path / "copy").write()
    shutil.copytree(project.folder, copy.folder)
    copy.call("run")
    assert copy.started() == [0, 1, 2, 3]
    assert any(p.is_running() and os.getsid(p.pid) == p.pid for p in original)

    moved = project.folder.rename(project.path / "elsewhere")
    hold.unlink()
    project.spec = moved
    project.call("resume")
    assert project.started() == [0, 1, 2, 3]
    assert project.trials() == copy.trials()


def test_a_journal_that_cannot_grow_stops_cleanly_and_loses_nothing(project):
    project.write(budget=30)
    limited = subprocess.run(
        [*TUNEKIT, "run", project.spec],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (6000, 6000)),
    )
    assert limited.returncode == 1
    assert "No trial is blamed" in limited.stderr and "Traceback" not in limited.stderr
    project.call("run")
    assert project.statuses() == ["ok"] * 30
    assert project.started() == list(range(30))


def test_a_full_disk_blames_no_trial(project):
    can_mount = shutil.which("unshare") and not subprocess.call(["unshare", "-rm", "true"])
    need(can_mount, "a mount namespace, for a small disk of its own")
    project.write(budget=12, command="head -c 30000 /dev/zero | tr '\\0' '\\n'; echo {{x}}")
    script = """
        mkdir disk && mount -t tmpfs -o size=300k tmpfs disk || exit
        "$@" run tune.yaml --dir disk/c; echo "first $?"
        mount -o remount,size=9m disk
        "$@" run tune.yaml --dir disk/c; echo "second $?"
        cp -r disk/c tune.tunekit
    """
    ran = subprocess.run(
        ["unshare", "-rm", "sh", "-c", script, "sh", *TUNEKIT],
        cwd=project.path,
        capture_output=True,
        text=True,
    )
    assert "first 1" in ran.stdout and "second 0" in ran.stdout, ran.stderr
    assert "No trial is blamed" in ran.stderr and "Traceback" not in ran.stderr
    assert [t["value"] == t["params"]["x"] for t in project.trials()] == [True] * 12


def test_a_long_fit_delays_neither_a_timeout_nor_sigterm(project):
    project.write(parallel=2, timeout=0.3)
    project.hold()
    endless_second_proposal = (
        "import sys; from tunekit.algorithms.baselines.random_search import RandomSearch as R\n"
        "def propose(self, trial, rng):\n"
        "    while trial: pass\n"
        "    return rng.random(1)\n"
        "R.propose = propose\n"
        "from tunekit.cli import main; main(['run', sys.argv[1]])"
    )
    with subprocess.Popen([TUNEKIT[0], "-c", endless_second_proposal, project.spec]) as driver:
        try:
            until(project.started)
            until(lambda: not project.processes())
        finally:
            driver.terminate()
    assert driver.returncode == 143
    assert project.trials()[0]["error"] == "timeout after 0.3 s"
