"""Formulas, steps and the rules for crashes, through the command line."""

import pytest

HEATING = """\
awk -v x={{x}} 'BEGIN { print "t,heat"; last = x > 0.6 ? 1 : 10
for (t = 1; t <= last; t++) print t "," t * (1 + x); if (last == 10) print "done" > "/dev/stderr" }'
"""


def test_a_run_that_stops_halfway_cannot_win(project):
    project.write(
        parameters={"x": {"choices": [0.2, 0.5, 0.9]}},
        command=HEATING,
        outputs={
            "peak": {"column": "heat", "pick": "max"},
            "whole": {"from": "stderr", "contains": "done"},
        },
        objective={"minimize": "peak"},
        crash_if="not whole",
        budget=12,
    ).call("run")
    assert project.json("best")["params"] == {"x": 0.2}
    assert "crash_if: not whole" in project.call("export").stdout


def test_a_failure_behind_a_pipe_is_warned_of_and_as_a_step_is_a_crash(project):
    failing = "sh -c 'echo {{x}}; exit 1'"
    assert "is lost in a pipe" in project.write(command=f"{failing} | cat").call("check").output
    project.write(command=["true", failing, "echo 1"], stop_after_crashes={"first": 0}, budget=1)
    project.start().wait()
    assert project.statuses() == ["crashed"]
    assert "exit code 1 in step 2 of 3 (sh -c" in project.call("export").stdout


def test_a_step_that_leaves_the_shell_hides_no_later_one(project):
    project.write(command=["echo {{x}}; exit 0", "./solve"])
    assert "the later steps did not run" in project.call("check", expect=1).output


def test_a_timeout_can_be_a_result(project):
    project.write(
        command=["echo {{x}}", "sleep 60"],
        outputs={"work": {}, "cost": {"formula": "2 * work"}},
        objective={"minimize": "cost"},
        timeout=0.1,
        on_timeout={"work": 500},
        budget=1,
    ).call("run")
    assert (project.statuses(), project.json("best")["value"]) == (["ok"], 1000)


def test_a_formula_with_no_value_crashes_only_its_trial(project):
    parameters = {"x": {"choices": [0, 4]}, "y": {"formula": "1 / x"}}
    project.write(parameters=parameters, command="echo {{y}}", budget=6).call("run")
    assert set(project.statuses()) == {"ok", "crashed"}
    assert project.json("best")["params"] == {"x": 4, "y": 0.25}
    assert "1 / 0 is undefined" in project.call("export").stdout


def test_ask_and_tell(project):
    project.write(
        parameters={"x": [1, 2], "y": {"formula": "2 * x"}},
        command=None,
        outputs={"a": {}, "b": {}, "c": {"formula": "a * b + y"}},
        objective={"minimize": "c"},
        crash_if="a < 0",
    )
    params = project.json("ask")["params"]
    assert params["y"] == pytest.approx(2 * params["x"])
    assert "'b'" in project.call("tell", 0, "a=2", expect=2).output
    project.call("tell", 0, "a=2", "b=3")
    project.call("ask")
    project.call("tell", 1, "a=-2", "b=3")
    assert project.statuses() == ["ok", "crashed"]
    assert project.json("best")["value"] == pytest.approx(6 + params["y"])


def test_rendering_follows_the_template_and_overwrites_nothing(project):
    template = project.path / "deck"
    template.write_text("{{= 10 * x}}")
    parameters = {"x": {"choices": [2, 3]}}
    project.write(parameters=parameters, command="cat deck", templates={"deck": "deck"}).call("run")
    assert "exists already" in project.call("best", "--render", project.path, expect=2).output
    assert "not a folder" in project.call("best", "--render", template, expect=2).output
    assert template.read_text() == "{{= 10 * x}}"
    template.write_text("{{= 10 * x:6.1f}} {{half}}")
    project.write(parameters=parameters | {"half": {"formula": "x / 4"}})
    project.call("best", "--render", project.path / "tuned")
    assert (project.path / "tuned/deck").read_text() == "  20.0 0.5"
