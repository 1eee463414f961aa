"""Campaigns that earlier releases stored."""

import fcntl
import json
import shutil

import pytest

from tests.project import PATIENCE, until
from tests.support import ROOT
from tunekit.record.journal import FORMAT


def unpack(project, name):
    shutil.copytree(ROOT / "tests" / "fixtures" / name, project.path, dirs_exist_ok=True)


@pytest.mark.parametrize("version", [*range(1, FORMAT + 1), "2-series"])
def test_a_campaign_of_each_format_opens_whole_and_goes_on(project, version):
    unpack(project, f"format-{version}")
    before = project.journal.read_bytes().splitlines()
    stored = json.loads((project.path / "trials.json").read_text())
    assert [{key: trial[key] for key in stored[0]} for trial in project.trials()] == stored
    best = project.json("best")
    assert best["confirmation"]["recommendation"]["runs"] == 2
    assert best["best_observed"]["value"] == min(t["value"] for t in stored if t["status"] == "ok")
    assert bool(best["fit"]) == ("series" in stored[0])
    assert project.journal.read_bytes().splitlines() == before
    project.call("run", "--budget", 12)
    assert project.json("status")["budget_used"] == 12
    assert [t["value"] for t in project.trials()[: len(stored)]] == [t["value"] for t in stored]
    header, *records = project.journal.read_bytes().splitlines()
    assert json.loads(header)["format"] == FORMAT and records[: len(before) - 1] == before[1:]


def test_runs_that_format_1_left_in_flight_are_adopted_and_finished(project):
    """Its driver was killed. Trial 2 has ended since, trial 3 still runs, and trial 4 is lost."""
    unpack(project, "format-1-in-flight")
    live = project.folder / "trials/000003"
    with (live / "exit_status").open("w") as status:
        # As that release's keeper does.
        fcntl.flock(status, fcntl.LOCK_EX)
        driver = project.start()
        until(lambda: "[6/7]" in project.said())
        (live / "stdout.txt").write_text("0.125\n")
        status.write("0\n")
    assert driver.wait(PATIENCE) == 0
    assert sorted((project.path / "started").read_text().split()) == ["4", "5", "6"]
    trials = project.trials()
    assert [t["value"] for t in trials] == [
        0.125 if t["trial"] == 3 else t["params"]["x"] for t in trials
    ]
