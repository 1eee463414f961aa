"""Campaigns with constraints, several objectives and patience."""

import pytest

from tests.project import until

COMMAND = """echo {{trial}} >> calls; awk 'BEGIN { print "mass", {{x}}; print "sag", 1 - {{x}} }'"""
OUTPUTS = {name: {"regex": rf"{name} (\S+)"} for name in ("mass", "sag")}


@pytest.fixture
def beam(project):
    return project.write(command=COMMAND, outputs=OUTPUTS, objective={"minimize": "mass"}, budget=9)


def test_a_limit_added_or_moved_judges_every_result_anew(beam):
    beam.call("run")
    assert "feasible" not in beam.trials()[0]
    for bound in (0.4, 0.7):
        beam.write(constraints=[f"sag <= {bound}"]).call("run")
        trials, status = beam.trials(), beam.json("status")
        assert [t["feasible"] for t in trials] == [t["outputs"]["sag"] <= bound for t in trials]
        lightest = min(t["value"] for t in trials if t["feasible"])
        assert status["best_observed"]["value"] == beam.json("best")["value"] == lightest
        assert status["infeasible"] == sum(not t["feasible"] for t in trials)
    assert len((beam.path / "calls").read_text().split()) == 9


def test_check_and_run_say_which_limit_is_broken(beam):
    beam.write(constraints=["sag <= 0.2", "0 <= mass <= 0.75"])
    shown = beam.call("check").stdout
    assert "sag <= 0.2: broken by 0.3" in shown and "met, with a margin of 0.25" in shown
    assert beam.call("run").stderr.count("infeasible: breaks") == 9
    assert beam.json("status")["best_observed"]["feasible"] is False


def test_a_waiting_trial_that_a_new_rule_forbids_is_never_run(project):
    project.call("run", "--budget", 3)
    project.kill_driver_during(1).unlink()
    until(lambda: not project.processes())
    (project.folder / "trials/000003/exit_status").unlink()
    x = project.trials()[3]["params"]["x"]
    project.write(constraints=[f"abs(x - {x}) > 0.2"]).call("run")
    assert project.statuses()[3:] == ["interrupted", "ok"] and project.started().count(3) == 1
    for trial in project.trials()[:3]:
        assert trial["feasible"] == (abs(trial["params"]["x"] - x) > 0.2)


def test_tell_needs_every_output_that_is_named(beam):
    beam.write(command=None, outputs={"mass": {}, "sag": {}}, constraints="sag < 1").call("ask")
    assert "sag" in beam.call("tell", 0, "mass=2", expect=2).stderr
    assert "infeasible: breaks sag < 1" in beam.call("tell", 0, "mass=2", "sag=1").stdout


def test_a_result_without_the_output_of_a_new_limit_stays_on_record(beam):
    (beam.path / "old.csv").write_text("x,mass\n0.1,0.001\n")
    beam.call("import", beam.path / "old.csv")
    assert "lack the output 'sag'" in beam.write(constraints="sag < 2").call("run").stderr
    assert beam.json("best")["value"] == min(t["value"] for t in beam.trials()[1:])
    assert beam.json("screen")["results"] == 9
    beam.call("report")
    assert "1 result left out" in (beam.folder / "report.html").read_text(encoding="utf-8")


def test_a_result_without_the_output_of_a_new_objective_is_not_on_the_front(beam):
    (beam.path / "old.csv").write_text("x,mass\n0.1,0.001\n")
    beam.call("import", beam.path / "old.csv")
    beam.write(objective={"minimize": ["mass", "sag"]}, algorithm=None).call("run")
    assert 0 not in [design["trial"] for design in beam.json("best")["front"]]
    beam.call("report")


def test_an_imported_run_has_the_values_of_its_case(beam):
    outputs = {**OUTPUTS, "stress": {"formula": "load * sag"}}
    beam.write(outputs=outputs, cases={"calm": {"load": 2}, "storm": {"load": 5}})
    (beam.path / "old.csv").write_text("x,case,mass,sag\n0.1,calm,1,3\n0.1,storm,1,3\n")
    beam.call("import", beam.path / "old.csv")
    assert [trial["outputs"]["stress"] for trial in beam.trials()] == [6, 15]


def test_patience_ends_a_campaign_until_it_is_raised(project):
    project.write(command="echo 1 # {{x}}", noise=False, budget={"trials": 12, "patience": 3})
    assert "no real gain" in project.call("run").stdout
    assert "no real gain" in project.call("ask").stderr and len(project.trials()) == 4
    project.write(budget={"trials": 12, "patience": 6}).call("run")
    assert len(project.trials()) == 7
    project.write(budget=12).call("run")
    assert len(project.trials()) == 12


def test_confirm_takes_any_trial_and_runs_the_start_only_once(project):
    project.write(parameters={"x": {"low": 0, "high": 1, "start": 0}}, algorithm="hill-climb")
    project.call("run")
    result = project.json("confirm", "--runs", 2)
    assert result["start"] == result["recommendation"] and len(project.started()) == 4 + 2
    worst = max(project.trials(), key=lambda trial: trial["value"])
    result = project.json("confirm", "--runs", 2, "--trial", worst["trial"])
    assert result["recommendation"]["params"] == worst["params"]
    assert result["verdict"] == "worse" and len(project.started()) == 6 + 4
    assert "no trial 9" in project.call("confirm", "--trial", 9, expect=2).stderr


def test_a_method_that_cannot_heed_limits_is_refused_before_anything_runs(beam):
    outputs = {**OUTPUTS, "held": {"contains": "mass"}}
    beam.write(outputs=outputs, objective={"maximize": "held"}, constraints="sag < 1")
    for command in ("check", "run"):
        assert "auto" in beam.write(algorithm="ibr").call(command, expect=2).stderr
    assert not beam.journal.exists() and not (beam.path / "calls").exists()
