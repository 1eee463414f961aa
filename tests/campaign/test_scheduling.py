"""Slots, batches, budgets, retries and crashes."""

from dataclasses import replace

import pytest

import tunekit
from tests.project import LOGGING_SIMULATOR, PATIENCE, Project, until
from tunekit.algorithms.baselines.random_search import RandomSearch
from tunekit.campaign.check import check
from tunekit.record.journal import Journal
from tunekit.record.locate import find_spec
from tunekit.report.one_run import check_lines


def sibling(project, name, **settings):
    other = Project(project.path)
    other.spec = project.path / f"{name}.yaml"
    return other.write(**settings)


def most_at_once(project, name=""):
    running = most = 0
    for line in (project.path / "log").read_text().splitlines():
        if line.endswith(name):
            running += 1 if line.startswith("start") else -1
            most = max(most, running)
    return most


def test_a_slot_is_refilled_while_another_run_is_slow(project):
    project.write(budget=10, parallel=2)
    slow, driver = project.hold(0), project.start()
    until(lambda: len(project.log("end")) == 9)
    slow.unlink()
    assert driver.wait(PATIENCE) == 0
    assert most_at_once(project) == 2


def test_three_campaigns_share_four_slots_and_resume_together(project):
    def named(name):
        return LOGGING_SIMULATOR.replace("$TUNEKIT_SLOT", f"$TUNEKIT_SLOT {name}") + "sleep 0.02"

    project.write(command=named("a"), budget=10)
    others = [
        sibling(project, "b", command=named("b"), budget=10, parallel=1),
        sibling(project, "c", command=named("c"), budget=10),
    ]
    arguments = [*(other.spec for other in others), "-j", 4]
    hold = project.kill_driver_during(4, *arguments)
    first = project.log("start")
    assert {start[-1] for start in first} == {"a", "b", "c"}
    assert {start[-2] for start in first} == {"0", "1", "2", "3"}
    driver = project.start(*arguments)
    until(lambda: project.said().count("taking over") == 3)
    hold.unlink()
    assert driver.wait(PATIENCE) == 0
    assert most_at_once(project) == 4 and most_at_once(project, "b") == 1
    assert project.started() == sorted([*range(10)] * 3)
    assert all(campaign.statuses() == ["ok"] * 10 for campaign in [project, *others])


def test_a_batch_validates_all_first_and_survives_an_abort(project):
    bad = [sibling(project, name, budget="lots").spec for name in ("b", "c")]
    message = project.call("run", *bad, expect=2).stderr
    assert "b.yaml" in message and "c.yaml" in message and not project.folder.exists()
    result = project.call("run", sibling(project, "b", command="exit 3 # {{x}}").spec, expect=1)
    assert "aborted" in result.stdout and "finished" in result.stdout
    assert project.statuses() == ["ok"] * 4


def test_slots_never_share_an_output_file(project):
    settings = {"command": "echo {{x}} > out", "workdir": "spec", "outputs": {"y": {"file": "out"}}}
    assert "share" in project.write(**settings).call("run", "-j", 2, expect=2).stderr
    other = sibling(project, "b", **settings)
    assert "share" in project.call("run", other.spec, "-j", 2, expect=2).stderr
    assert "share" in project.call("run", project.spec, expect=2).stderr


def test_retries_use_the_same_setting_and_no_budget(project):
    flaky = 'test -e "tried{{trial}}" || { touch "tried{{trial}}"; exit 1; }; test {{trial}} != 2'
    project.write(command=f"{LOGGING_SIMULATOR}{flaky}", retries=1).call("run")
    assert project.statuses() == ["ok", "ok", "crashed", "ok"]
    assert project.log("start")[::2] == project.log("start")[1::2]
    assert project.trials()[2]["value"] is None and project.trials()[2]["error"] == "exit code 1"


@pytest.mark.parametrize(("keep", "kept"), [("crashed", [1]), ("best", [1, 2])])
def test_keep_removes_folders_but_never_through_a_link(project, keep, kept):
    (project.path / "precious").mkdir()
    (project.path / "precious/file").touch()
    command = "ln -s '{{spec_dir}}/precious' p; test {{trial}} != 1 && echo $(({{trial}} != 2))"
    project.write(command=command, workdir="trial", keep=keep).call("run")
    assert sorted(int(path.name) for path in project.folder.glob("trials/*")) == kept
    assert (project.path / "precious/file").exists()


def test_time_adds_up_over_resumes(project):
    project.write(budget={"time": 0.3}, command="sleep 0.1; echo {{x}}")
    assert "time budget" in project.call("run").stdout
    count = len(project.trials())
    project.call("run")
    assert len(project.trials()) == count <= 3
    project.write(budget={"time": project.json("status")["seconds"] + 1}).call("run")
    assert len(project.trials()) > count


def test_a_target_ends_the_campaign_but_not_by_luck(project):
    project.write(budget={"trials": 30, "target": 0.3})
    assert "target" in project.call("run").stdout
    assert [trial["value"] <= 0.3 for trial in project.trials()].count(True) == 1
    project.write(noise=True).call("run")
    assert len(project.trials()) == 30


@pytest.mark.parametrize(
    ("script", "mode", "settings", "hint"),
    [
        (None, 0, {}, "not found"),
        ("#!/bin/sh\necho 1\n", 0o644, {}, "not executable"),
        ("#!/bin/sh\necho 1\n", 0o755, {"workdir": "trial"}, "add it to `files`"),
        ("#!/bin/sh\r\necho 1\r\n", 0o755, {}, "CRLF"),
    ],
)
def test_five_first_crashes_stop_it_with_a_hint(project, script, mode, settings, hint):
    if script:
        (project.path / "sim.sh").write_bytes(script.encode())
        (project.path / "sim.sh").chmod(mode)
    message = (
        project.write(command="./sim.sh {{x}}", budget=50, **settings).call("run", expect=1).stderr
    )
    assert hint in message.partition("hint:")[2]
    assert (
        "command: ./sim.sh 0." in message
        and "trials/000004" in message
        and "end of stderr" in message
    )
    assert project.statuses() == ["crashed"] * 5
    assert project.json("status")["state"] == "aborted"


def test_later_crashes_in_a_row_stop_it_and_a_resume_tries_again(project):
    # Only new settings crash, so this is no outage.
    command = "test {{trial}} -lt 2 -o -e mended -o -e ok{{x}} && touch ok{{x}} && echo {{x}}"
    project.write(command=command, budget=30).call("run", expect=1)
    assert project.statuses() == ["ok"] * 2 + ["crashed"] * 20
    project.write(stop_after_crashes={"in_a_row": 3}).call("run", expect=1)
    (project.path / "mended").touch()
    project.call("run")
    assert project.statuses()[22:] == ["crashed"] * 3 + ["ok"] * 5


def test_fast_crashes_do_not_stop_a_campaign_whose_slow_run_is_healthy(project):
    command = "test {{trial}} = 0 -o {{trial}} -gt 5 || exit 1\n" + LOGGING_SIMULATOR
    project.write(command=command, budget=8, parallel=2)
    slow, driver = project.hold(0), project.start()
    until(lambda: project.said().count("crashed") == 5)
    assert len(project.trials()) == 6
    slow.unlink()
    assert driver.wait(PATIENCE) == 0
    assert project.statuses().count("ok") == 3


def test_a_failing_algorithm_aborts_cleanly(project, monkeypatch):
    monkeypatch.setattr(
        RandomSearch, "propose", lambda self, trial, rng: rng.random(1) + 0 % (2 - trial)
    )
    assert "name another algorithm" in project.call("run", expect=1).stderr
    assert "ZeroDivisionError" in (project.folder / "failure.txt").read_text()
    project.write(algorithm="hill-climb").call("run")
    assert project.started() == [0, 1, 2, 3]


def test_run_from_python(project):
    best = tunekit.run(project.spec, budget=6)
    assert best.params == project.json("best")["params"]
    assert best.value == best.best_observed.value == min(t["value"] for t in project.trials())
    with pytest.raises(tunekit.TunekitError, match="exit code 3"):
        tunekit.run(project.write(command="exit 3 # {{x}}").spec, fresh=True)


def test_status_tells_a_queued_job_from_a_running_one(project):
    project.call("ask")
    journal = Journal(project.journal)
    list(journal.read())
    journal.open()
    launch = {"trial": 0, "token": "t", "time": 1.0, "slot": 0, "executor": "slurm"}
    journal.append({"event": "launch", **launch})
    journal.close()
    status = project.json("status")
    assert (status["trials"]["running"], status["trials"]["queued"]) == (0, 1)
    (project.folder / "trials/000000").mkdir(parents=True)
    (project.folder / "trials/000000/slurm.txt").write_text("tunekit: started at 5\n")
    status = project.json("status")
    assert status["trials"]["running"] == 1 and not status["running"][0]["queued"]


def test_the_forecast_counts_reading_which_slots_do_not_share(project):
    source, folder = find_spec(project.write(budget=100, parallel=10).spec, None)
    checked = replace(check(source, folder, print), runtime=10.0, reading_time=3.0)
    assert [*check_lines(checked)][-1].endswith("100 trials will take about 5 min")
