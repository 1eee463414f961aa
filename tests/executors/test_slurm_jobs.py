"""Campaigns on a real Slurm: what jobs are given, and the ways in which they end."""

import pytest
from benchmarks.one_node_slurm import CPUS, find

from tests.executors.slurm_support import (
    HELD,
    assert_each_ended_once,
    hook,
    interruptions,
    job_of,
    jobs_by_trial,
)
from tests.project import PATIENCE, until
from tests.support import need_program


def test_settings_reach_the_job_whatever_the_environment_says(project, slurm, monkeypatch):
    misleading = {
        "SBATCH_ARRAY_INX": "0-3",
        "SBATCH_WAIT": "1",
        "SBATCH_EXPORT": "NONE",
        "SBATCH_JOB_NAME": "other",
        "SBATCH_ERROR": "/no/such/file",
        "SBATCH_PARTITION": "none",
        "SQUEUE_PARTITION": "main",
        "SQUEUE_FORMAT2": "jobid",
        "SLURM_JOB_ID": "77",
        "SLURM_MEM_PER_CPU": "5",
    }
    for name, value in {**misleading, "INHERITED": "yes"}.items():
        monkeypatch.setenv(name, value)
    (project.path / "modules").write_text("export LOADED=$TUNEKIT_TRIAL; echo 99")
    executor = {"name": "slurm", "partition": "urgent", "account": "lab", "time": "1:30:01"}
    executor |= {"cpus": 2, "memory": "1.5GB", "gpus": 1, "setup": "source ./modules"}
    executor |= {"sbatch_args": "--comment 'a b'"}
    test = 'test "$INHERITED $LOADED $SLURM_MEM_PER_CPU" = "yes {{trial}} " || exit 9\n'
    project.write(executor=executor, command=test + project.settings["command"], workdir="trial")
    place = project.path / "100%j"
    project.write(budget=2, parallel=2).call("run", "--dir", place)
    place.rename(project.folder)
    assert_each_ended_once(project)
    assert len((project.folder / "trials/000000/stdout.txt").read_text().split()) == 1
    job = slurm("scontrol", "show", "job", job_of(project, 0))
    expected = ["Partition=urgent", "Account=lab", "TimeLimit=01:31:00", "CPUs/Task=2", "Requeue=0"]
    expected += ["MinMemoryNode=1.50G", "gpu:1", "Comment=a b"]
    assert [setting for setting in expected if setting not in job] == []


def test_modules_load_and_every_task_runs(project, slurm, modules, monkeypatch):
    need_program("mpirun")
    # As if the driver ran in a job of its own, with more CPUs a task than it asks for.
    monkeypatch.setenv("SLURM_JOB_ID", "77")
    monkeypatch.setenv("SRUN_CPUS_PER_TASK", "9")
    # The test's cluster has no network but its own loopback.
    mpirun = "mpirun --allow-run-as-root --bind-to none --mca oob_tcp_if_include lo"
    rank = "'echo $SOLVER $OMPI_COMM_WORLD_RANK of $OMPI_COMM_WORLD_SIZE'"
    task = "'echo $SOLVER $SLURM_PROCID with $SLURM_CPUS_PER_TASK'"
    command = (
        f"{mpirun} sh -c {rank} >ranks && {find('srun')} sh -c {task} >tasks && echo {{{{x}}}}"
    )
    executor = {"name": "slurm", "tasks": 3, "nodes": 1, "cpus": 2, "setup": "module load solver"}
    project.write(command=command, executor=executor, budget=1).call("run")
    for file, ending in {"ranks": "of 3", "tasks": "with 2"}.items():
        lines = sorted((project.path / file).read_text().splitlines())
        assert lines == [f"loaded {rank} {ending}" for rank in range(3)]


def test_check_and_confirm(project, slurm):
    late = "setsid sh -c 'sleep 3; echo {{x}} >new; mv new out' & sleep 0.5"
    project.write(command=late, outputs={"y": {"file": "out"}})
    shown = project.call("check").stdout
    assert "objective: 0.5" in shown and "slurm.txt" not in shown
    project.write(command="echo {{x}}", outputs=None, executor=None, budget={"time": 0.2})
    project.call("run", "--budget", 1)
    confirmed = project.write(executor="slurm", parallel=2).json("confirm", "--runs", 2)
    assert confirmed["recommendation"]["value"] == project.trials()[0]["value"]
    assert len(slurm.jobs("COMPLETED")) == 3


def test_a_crash_is_recorded_with_its_reason(project, slurm):
    cases = {
        "time limit": "echo start 0 >>log; trap 'echo 1; exit' TERM; sleep 99",
        "out of memory": "{{python}} -c 'import time; x = b\"x\" * 10**8; time.sleep(99)'; echo 1",
        "exit code 4": "echo 1; exit 4",
        "SIGSEGV": "echo 1; kill -SEGV $$",
        "SIGTERM": "echo 1; kill 0",
        "left no exit_status": "echo 1; kill -KILL 0",
        "stdout is empty": "true",
        "removed": "rm -r {{trial_dir}}",
        "`setup` ended with status 127": "echo 1",
    }
    branches = "".join(f"{n}) {command};;\n" for n, command in enumerate(cases.values()))
    executor = {"name": "slurm", "memory": 60, "file_delay": 1, "sbatch_args": "--acctg-freq=1"}
    executor["setup"] = ["[ $TUNEKIT_TRIAL != 8 ] || no-module load", "true"]
    project.write(command=f"case {{{{trial}}}} in\n{branches}esac # {{{{x}}}}", executor=executor)
    project.write(budget=len(cases), parallel=len(cases), stop_after_crashes={"first": 0})
    driver = project.start()
    # The shortest limit is a minute, but it can be cut later. Slurm looks twice a minute.
    slurm("scontrol", "update", f"JobId={job_of(project, 0)}", "EndTime=now+1")
    assert driver.wait(2 * PATIENCE) == 1
    errors = [trial["error"] for trial in project.trials()]
    assert [pair for pair in zip(cases, errors, strict=True) if pair[0] not in pair[1]] == []
    assert not interruptions(project)


def test_the_timeout_counts_run_time_only_and_needs_no_driver(project, slurm):
    endless = "(trap 'sleep 1; touch tidied; exit' TERM; sleep 99 & wait) & trap '' TERM; sleep 99"
    command = f"test {{{{trial}}}} = 1 || {{ {endless}; }}; echo {{{{x}}}}"
    driver = project.write(command=command, executor=HELD, timeout=3, budget=2, parallel=2).start()
    first, second = jobs_by_trial(slurm, 2)
    until(lambda: "waits in Slurm's queue: JobHeld" in project.said())
    driver.kill()
    slurm("scontrol", "release", first)
    until((project.path / "tidied").exists)
    slurm("scontrol", "release", second)
    project.call("run")
    assert [trial["error"] for trial in project.trials()] == ["timeout after 3 s", None]
    assert not slurm.jobs("RUNNING")


def test_scancel_pre_emption_requeue_and_node_failure_cost_no_trial(project, slurm):
    # A simulator that prints a number and exits cleanly when it is ended has given no result.
    project.write(command="trap 'echo 99; exit 0' TERM\n" + project.settings["command"], budget=1)
    hold, driver = project.hold(), project.start()

    def requeue(job):
        slurm("scontrol", "update", f"JobId={job}", "Requeue=1")
        slurm("scontrol", "requeuehold", job)

    def fail_node(_):
        slurm("scontrol", "update", "NodeName=node", "State=DOWN", "Reason=test")
        until(lambda: len(interruptions(project)) == 4)
        slurm("scontrol", "update", "NodeName=node", "State=RESUME")

    blows = {
        "was cancelled": lambda job: slurm("scancel", job),
        "was pre-empted": lambda _: slurm("sbatch", "-purgent", f"-c{CPUS}", "--wrap=true"),
        "was requeued": requeue,
        "node failed": fail_node,
    }
    for starts, blow in enumerate(blows.values(), 1):
        until(lambda starts=starts: len(project.started()) == starts)
        blow(job_of(project, 0))
    until(lambda: len(project.started()) == len(blows) + 1)
    hold.unlink()
    assert_each_ended_once(project, driver)
    reasons = [reason for _, reason in interruptions(project)]
    assert [pair for pair in zip(blows, reasons, strict=True) if pair[0] not in pair[1]] == []
    assert len(set(project.log("start"))) == 1
    assert not slurm.jobs("PENDING")


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_refusal_is_passed_on_and_blames_no_trial(project, slurm, command):
    project.write(executor={"name": "slurm", "partition": "mian"}, parallel=3)
    said = project.call(command, expect=1 if command == "run" else 2).stderr
    assert "Invalid partition name" in said and "mian" in said
    project.write(executor=None).call("run")
    assert_each_ended_once(project)


def test_a_folder_that_the_nodes_cannot_write_to_is_not_tried_for_ever(project, slurm):
    hook(slurm, "sbatch", 'real --input=/no/such/file "$@"; exit')
    assert "Can the nodes write to" in project.call("run", expect=1).stderr
    assert project.statuses() == ["interrupted"]


def test_queued_jobs_do_not_outlast_the_time_budget(project, slurm):
    project.write(executor=None, budget=1).call("run")
    spent = project.json("status")["seconds"]
    project.write(executor=HELD, budget={"time": spent + 2}).call("run")
    assert project.statuses() == ["ok", "interrupted"]
    assert not slurm.jobs()


def test_each_job_runs_the_case_that_the_search_chose(project, slurm):
    cases = {"light": {"load": 1}, "heavy": {"load": 3}}
    command = "awk 'BEGIN { print {{load}} + {{x}} }'"
    project.write(executor="slurm", cases=cases, combine="worst", command=command, noise=False)
    project.write(algorithm="auto", budget=6, parallel=3).call("run")
    for trial in project.trials():
        expected = cases[trial["case"]]["load"] + trial["params"]["x"]
        assert trial["value"] == pytest.approx(expected, abs=1e-4)
    best = project.json("best")
    assert best["value"] == pytest.approx(3 + best["params"]["x"], abs=1e-4)
