"""What one real node cannot show, or only slowly. These tests need no Slurm."""

import os
import subprocess
import time
from itertools import pairwise
from types import SimpleNamespace

import pytest

from tests.project import PATIENCE, until
from tunekit.errors import TunekitError
from tunekit.executors.base import Exited, Interrupted, Job, Killed, write_script
from tunekit.executors.queued import running_since
from tunekit.executors.slurm import SlurmExecutor, commands, queue
from tunekit.executors.slurm.commands import Call, Reply, slurm_environment
from tunekit.executors.slurm.endings import ending_of
from tunekit.executors.slurm.script import read_record, revoke, write_job_script
from tunekit.executors.slurm.submission import Outcome, outcome_of
from tunekit.spec.executor import ExecutorSpec

POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
SPEC = SimpleNamespace(executor=ExecutorSpec(name="slurm"))
RUNS = "tunekit: started at 10.N 7 n1\ntunekit: running at 11.5\n"
SIGNALLED, ENDED = "tunekit: signalled at 13 \n", "tunekit: ended at 14.0 \n"
NOTICE = "slurmstepd: error: *** JOB {} ON n1 CANCELLED AT 2026-01-02T03:04:05{} ***\n"
OOM = (
    "slurmstepd: error: Detected 1 {} in StepId=7.batch. Some of the step tasks have been killed\n"
)


@pytest.mark.parametrize(
    ("complaint", "outcome"),
    [
        (f"QOSMaxSubmitJobPerUserLimit; {POLICY}", Outcome.LATER),
        (f"MaxSubmitJobsPerAccount; {POLICY}", Outcome.LATER),
        (POLICY, Outcome.LATER),
        (f"QOSMaxWallDurationPerJobLimit; {POLICY}", Outcome.REFUSED),
        ("Unable to create job record, try again", Outcome.LATER),
        ("Batch job submission failed: MaxJobCount limit reached", Outcome.LATER),
        ("Resource temporarily unavailable", Outcome.LATER),
        ("Slurm backup controller in standby mode", Outcome.LATER),
        ("Unable to contact slurm controller (connect failure)", Outcome.LATER),
        ("Unable to contact slurm controller (receive failure)", Outcome.UNKNOWN),
        ("Zero Bytes were transmitted or received", Outcome.UNKNOWN),
        ("Invalid account or account/partition combination specified", Outcome.REFUSED),
        ("Requested node configuration is not available", Outcome.REFUSED),
    ],
)
def test_what_sbatchs_complaints_mean(complaint, outcome):
    assert outcome_of(Reply(1, "", complaint)) is outcome


@pytest.mark.parametrize(
    ("log", "code", "state", "kind", "words"),
    [
        (RUNS + ENDED, 0, "OUT_OF_MEMORY", Killed, "memory"),
        (RUNS + ENDED + OOM.format("oom-kill event(s)"), 0, None, Killed, "memory"),
        (RUNS + ENDED + OOM.format("oom_kill event"), 137, None, Killed, "memory"),
        (RUNS + NOTICE.format(7, " DUE TO TIME LIMIT") + ENDED, 0, None, Killed, "time limit"),
        (RUNS + NOTICE.format(7, " DUE TO PREEMPTION"), None, None, Interrupted, "pre-empted"),
        (RUNS + NOTICE.format(7, "") + ENDED, 0, None, Interrupted, "cancelled"),
        (RUNS + SIGNALLED + ENDED, 143, None, Interrupted, "signal"),
        (RUNS + ENDED, 0, "PREEMPTED", Interrupted, "pre-empted"),
        ("", None, "BOOT_FAIL", Interrupted, "boot"),
        (RUNS + ENDED + NOTICE.format(7, "") + SIGNALLED, 0, "CANCELLED", Exited, "runtime=2.5"),
        (RUNS + NOTICE.format(6, "") + ENDED, 0, None, Exited, "code=0"),
        (RUNS + ENDED, 3, None, Exited, "code=3"),
        (RUNS + ENDED, 3, "REQUEUED", Exited, "code=3"),
        (RUNS + ENDED, None, "COMPLETED", type(None), ""),
    ],
)
def test_how_a_job_is_judged(tmp_path, log, code, state, kind, words):
    (tmp_path / "slurm.txt").write_text(log)
    (tmp_path / "exit_status").write_text("" if code is None else f"{code}\n")
    ending = ending_of(read_record(tmp_path), state, launched=0.0)
    assert type(ending) is kind and words in repr(ending)


def scripted(folder, name="tunekit-a"):
    folder.mkdir()
    write_script(folder, folder.parent, {}, "echo ran >>runs")
    job = Job(folder, "a", time.time(), timeout=PATIENCE)
    write_job_script(job, name, ExecutorSpec(name="slurm", file_delay=1))
    return (folder / "job.sh").read_text()


def start(script, shell="sh"):
    return subprocess.Popen([shell, "-c", script], start_new_session=True)


@pytest.mark.parametrize("shell", ["sh", "bash"])
def test_of_many_copies_of_a_job_one_runs(tmp_path, shell):
    script = scripted(tmp_path / "trial")
    copies = [start(script, shell) for _ in range(5)]
    assert sorted(copy.wait(PATIENCE) for copy in copies) == [0, 1, 1, 1, 1]
    assert (tmp_path / "runs").read_text() == "ran\n"
    assert read_record(tmp_path / "trial").code == 0 and not revoke(tmp_path / "trial")


def test_a_job_does_not_run_in_the_folder_of_a_later_attempt(tmp_path):
    earlier = scripted(tmp_path / "trial")
    (tmp_path / "trial").rename(tmp_path / "attempt-1")
    scripted(tmp_path / "trial", "tunekit-b")
    assert start(earlier).wait(PATIENCE) == 1
    assert not (tmp_path / "runs").exists() and revoke(tmp_path / "trial")


@pytest.fixture
def stand_ins(tmp_path, monkeypatch):
    """Commands that take any job and list what the file `listing` holds."""
    listing = tmp_path / "listing"
    listing.touch()
    squeue = f"echo squeue >>'{tmp_path}/calls'; cat '{listing}'"
    for name, text in {"sbatch": "", "scancel": "", "squeue": squeue}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return listing


def test_a_record_that_shows_up_late_is_awaited(tmp_path, stand_ins):
    job = Job(tmp_path / "trial", "a", time.time(), None)
    job.folder.mkdir()
    row = f"tunekit-{job.identity()}|7|{{}}\n"
    stand_ins.write_text(row.format("PENDING|Priority"))
    executor = SlurmExecutor(SPEC, print)
    executor.start(job)
    assert executor.remark(job) == "not yet submitted"
    until(lambda: not executor.poll() and executor.remark(job) == "queued (Priority)")
    (job.folder / "exit_status").touch()
    (tmp_path / "next").write_text(row.format("COMPLETED|None"))
    (tmp_path / "next").replace(stand_ins)
    until(lambda: not executor.poll() and executor.remark(job) == "awaiting its output")
    (job.folder / "exit_status").write_text("0\n")
    (job.folder / "slurm.txt").write_text(RUNS + ENDED)
    assert until(executor.poll) == [(job, Exited(0, 11.5, 2.5))]


@pytest.mark.parametrize("sibling", ["", "{name}|7|PENDING|None\n{name}|7|RUNNING|None\n"])
def test_a_job_on_another_cluster_of_a_federation_is_awaited_and_can_be_cancelled(
    tmp_path, stand_ins, sibling
):
    """The origin keeps only a REVOKED row. A sibling that does not answer lists none."""
    job = Job(tmp_path / "trial", "a", time.time(), None)
    job.folder.mkdir()
    name = f"tunekit-{job.identity()}"
    stand_ins.write_text(sibling.format(name=name))
    listing = f"case $* in *--sibling*) cat '{stand_ins}';; esac; echo '{name}|7|REVOKED|None'"
    (tmp_path / "squeue").write_text(f"#!/bin/sh\necho >>'{tmp_path}/calls'; {listing}\n")
    (tmp_path / "scancel").write_text(f"#!/bin/sh\necho $* >>'{tmp_path}/cancelled'\n")
    executor = SlurmExecutor(SPEC, print)
    executor.start(job)
    expected = "queued" if sibling else "on another cluster"
    until(lambda: not executor.poll() and executor._listing.rows)
    assert executor.remark(job) == expected
    assert executor._listing.rows[name].state == ("RUNNING" if sibling else "REVOKED")
    (job.folder / "exit_status").touch()
    (job.folder / "slurm.txt").write_text(RUNS)
    executor.cancel(job)
    cancelled = tmp_path / "cancelled"
    until(
        lambda: not executor.poll() and cancelled.exists() and "7" in cancelled.read_text().split()
    )
    stand_ins.write_text("")
    (job.folder / "exit_status").write_text("143\n")
    (job.folder / "slurm.txt").write_text(RUNS + SIGNALLED + ENDED)
    assert until(executor.poll) == [(job, Interrupted("ended on request"))]


@pytest.mark.parametrize(
    ("log", "state", "timed_out"),
    [
        (RUNS + "tunekit: timeout at 14 3\n", None, True),
        (RUNS, "TIMEOUT", True),
        (RUNS.splitlines()[0], "TIMEOUT", False),
        (RUNS, "OUT_OF_MEMORY", False),
    ],
)
def test_only_the_commands_own_time_is_a_timeout(tmp_path, log, state, timed_out):
    (tmp_path / "slurm.txt").write_text(log)
    assert ending_of(read_record(tmp_path), state, launched=0.0).timed_out is timed_out


def test_the_folder_tells_a_queued_job_from_a_running_one(tmp_path):
    launch = {"executor": "slurm", "time": 5.0}
    assert running_since(tmp_path, launch) is None
    (tmp_path / "slurm.txt").write_text(RUNS)
    assert running_since(tmp_path, launch) == 10
    assert running_since(tmp_path, {**launch, "executor": "local"}) == 5


def test_only_a_driver_inside_a_job_drops_the_variables_of_srun(monkeypatch):
    for name in ("SRUN_CPUS_PER_TASK", "PMI_RANK", "PMIX_RANK", "PMIX_MCA_gds", "SLURM_CONF"):
        monkeypatch.setenv(name, "1")
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    outside = slurm_environment().keys()
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    assert outside - slurm_environment().keys() == {"SRUN_CPUS_PER_TASK", "PMI_RANK", "PMIX_RANK"}


@pytest.mark.parametrize(
    ("settings", "command", "warned"),
    [
        ({"cpus": 4}, "mpirun ./solve", True),
        ({"cpus": 4}, "./solve", False),
        ({"cpus": 4, "tasks": 2}, "mpiexec ./solve", False),
        ({"cpus": 4, "sbatch_args": "--ntasks-per-node=2"}, "mpirun ./solve", False),
    ],
)
def test_mpi_with_cpus_but_no_tasks_gets_a_warning(tmp_path, stand_ins, settings, command, warned):
    said, spec = [], SimpleNamespace(executor=ExecutorSpec(name="slurm", **settings))
    write_script(tmp_path, tmp_path, {}, command)
    SlurmExecutor(spec, said.append).start(Job(tmp_path, "a", time.time(), None))
    assert any("`tasks: 4`" in line for line in said) is warned


def test_one_call_serves_200_jobs_of_two_campaigns(tmp_path, stand_ins):
    executors, jobs = [SlurmExecutor(SPEC, print) for _ in range(2)], {}
    for number in range(200):
        job = Job(tmp_path / str(number), "a", time.time(), None)
        job.folder.mkdir()
        write_job_script(job, f"tunekit-{job.identity()}", SPEC.executor)
        jobs[job] = executors[number % 2]
        jobs[job].adopt(job)
    stand_ins.write_text("".join(f"tunekit-{job.identity()}|1|PENDING|Priority\n" for job in jobs))

    def remarks():
        assert [executor.poll() for executor in executors] == [[], []]
        return {executor.remark(job) for job, executor in jobs.items()}

    until(lambda: remarks() == {"queued (Priority)"})
    assert (tmp_path / "calls").read_text() == "squeue\n"


def test_polls_back_off_until_there_is_news(monkeypatch):
    clock, calls = SimpleNamespace(now=0.0), []

    def call(words, environment):
        calls.append(clock.now)
        return SimpleNamespace(began=clock.now, reply=lambda: Reply(0, "", ""), abandon=list)

    monkeypatch.setattr(queue, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(queue, "Call", call)
    jobs = queue.Queue({})
    jobs.watched.update(map(str, range(200)))
    for clock.now in range(600):
        if clock.now in (0, 400):
            jobs.expect_news()
        jobs.advance()
    pauses = [later - earlier - 1 for earlier, later in pairwise(calls) if later < 400]
    assert pauses == sorted(pauses) and (pauses[0], pauses[-1]) == (5, 30)
    assert sum(400 <= moment < 415 for moment in calls) >= 2


def test_a_command_that_never_returns_may_have_had_its_effect(monkeypatch):
    monkeypatch.setattr(commands, "PATIENCE_SECONDS", 0.05)
    assert outcome_of(until(Call(["sleep", "99"], os.environ).reply)) is Outcome.UNKNOWN


def test_all_commands_go_to_one_cluster(monkeypatch):
    monkeypatch.setenv("SBATCH_CLUSTERS", "east")
    assert slurm_environment()["SLURM_CLUSTERS"] == "east"
    monkeypatch.setenv("SBATCH_CLUSTERS", "east,west")
    with pytest.raises(TunekitError, match="name one cluster"):
        slurm_environment()


def test_without_slurm_the_message_says_so(project, monkeypatch):
    monkeypatch.setenv("PATH", str(project.path))
    said = project.write(executor="slurm").call("run", expect=1).stderr
    assert "needs sbatch, which is not on PATH" in said
    assert project.statuses() == ["interrupted"]
