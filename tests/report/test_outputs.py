"""Every output at the recommendation, wherever the recommendation is shown."""

import json

import yaml

from tests.report.reporting import Page, awk, lines, reading
from tunekit.record.folder import Folder
from tunekit.record.view import View
from tunekit.report.findings import completed


def beam(project, **settings):
    return project.write(
        **{
            "parameters": {"ribs": {"low": 2, "high": 6, "type": "int", "start": 6}},
            "command": "echo mass {{ribs}} stiffness $(({{ribs}} * 1000001))",
            "outputs": reading("stiffness", "mass"),
            "objective": {"minimize": "mass"},
            "algorithm": "auto",
            "noise": False,
            "budget": 5,
            **settings,
        }
    )


def test_an_output_that_is_not_the_objective_is_shown_beside_the_starts(project):
    table = [
        "output recommended (measured) your start (measured)",
        "mass 2 6",
        "stiffness 2000002 6000006",
    ]
    beam(project)
    for command in ("run", "best"):
        shown = lines(project.call(command).stdout)
        assert [line for line in shown if line in table] == table
        assert "at your start 6" in shown
    assert " ".join(table) in Page(project).words("answer").lower()
    best = project.json("best")
    assert best["outputs"] == {"mass": 2, "stiffness": 2000002}
    assert best["start_outputs"] == {"mass": 6, "stiffness": 6000006}


def test_an_answer_that_was_stored_without_outputs_gains_them(project):
    beam(project).call("run")
    ledger = View.open(Folder(project.folder)).ledger
    best = ledger.end["summary"]["best"]
    stored = {
        key: best[key]
        for key in ("params", "value", "interval", "best_observed", "start", "beats_start")
    }
    assert completed(stored, ledger) == best | {"basis": None}


def test_outputs_at_a_setting_that_never_ran_are_called_estimates(project):
    program = 'print "y", ({{x}} - 0.4) ^ 2 + rand() / 100, "twice", 2 * {{x}}'
    settings = {"outputs": reading("y", "twice"), "objective": {"minimize": "y"}}
    project.write(command=awk(program), algorithm="done", budget=12, **settings)
    shown, best = lines(project.call("run").stdout), project.json("best")
    assert best["runs"] == 0
    assert "output recommended (estimated)" in shown
    assert f"twice {best['outputs']['twice']:.4g}" in shown


def test_repeated_runs_are_called_a_mean(project):
    command = awk('print "mass", {{ribs}}, "stiffness", 1 + rand()')
    ribs = {"ribs": {"choices": [1, 2]}}
    beam(project, parameters=ribs, command=command, algorithm="random", noise=True, budget=16)
    shown, best = lines(project.call("run").stdout), project.json("best")
    assert f"output recommended (mean of {best['runs']} runs)" in shown
    assert f"stiffness {best['outputs']['stiffness']:.4g}" in shown


def test_values_that_differ_look_different(project):
    beam(project, command="echo mass -1234.5678{{ribs}} stiffness 7.0000000{{ribs}}")
    project.write(objective={"maximize": "mass"})
    shown = lines(project.call("run").stdout)
    assert {"mass -1234.56782 -1234.56786", "stiffness 7.00000002 7.00000006"} <= set(shown)
    assert "at your start -1234.56786" in shown


def test_many_outputs_take_few_lines_and_none_is_lost(project):
    names = [f"probe{number}" for number in range(300)]
    command = "echo mass {{ribs}} " + " ".join(f"{name} 1" for name in names)
    beam(project, command=command, outputs=reading(*names, "mass"), budget=2)
    shown = lines(project.call("run").stdout)
    assert len(shown) < 25 and f"mass {project.json('best')['params']['ribs']} 6" in shown
    assert any(line.startswith("and 289 more") for line in shown)
    assert len(project.json("best")["outputs"]) == 301
    assert "probe299 1 1" in Page(project).words("answer")


def test_people_see_rounded_parameters_and_programs_every_digit(project):
    parameters = {"x": [0, 1], "narrow": [1000, 1000.01], "double": {"formula": "2 * x"}}
    project.write(parameters=parameters, command="echo {{double}} # {{narrow}}").call("run")
    params, shown = project.json("best")["params"], lines(project.call("best").stdout)
    assert params == min(project.trials(), key=lambda trial: trial["value"])["params"]
    assert params == yaml.safe_load(project.call("best", "--yaml").stdout)
    assert "--yaml" in shown[0] and f"x {params['x']:.6g}" in shown
    assert f"narrow {params['narrow']:.11g}" in shown
    assert f"double {params['double']:.6g} (derived: 2 * x)" in shown
    assert "double" not in json.dumps(project.json("screen"))
    page = Page(project)
    assert "derived: 2 * x" in page.words("answer") and "double" not in page.words("ranking")
