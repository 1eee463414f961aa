import os
import subprocess
from dataclasses import replace

import pytest

from tests.spec.writing import load, write
from tunekit.errors import TunekitError
from tunekit.report.handover import render_templates
from tunekit.simulator.derived import complete
from tunekit.simulator.inputs import Inputs
from tunekit.simulator.meaning import changes
from tunekit.simulator.run import Run
from tunekit.simulator.steps import as_written
from tunekit.spec.objective import ObjectiveSpec

CORNERS = {
    "cases": "{slow: {vdd: 1.5}, fast: {vdd: 2}}",
    "command": "echo {{case}} {{vdd}} {{= x * vdd}} $TUNEKIT_CASE $TUNEKIT_CASE_vdd",
    "outputs": "{amps: , watts: {formula: amps * vdd}}",
    "objective": "{minimize: watts}",
    "algorithm": "auto",
}


def launched(source, params, case=None, inherited=()):
    (folder := source.path.parent / "trial").mkdir()
    run = Run(source, folder, 0, params, 1, 0, case and source.spec.case_named(case))
    launch = Inputs(source).prepare(run)
    assert as_written(launch.command).startswith("echo")
    env = os.environ | dict(inherited) | launch.env
    return run, subprocess.check_output(["sh", "-c", launch.command], env=env, text=True).strip()


def test_the_values_of_a_case_reach_the_command_and_the_formulas(tmp_path):
    source = load(tmp_path, **CORNERS)
    run, printed = launched(source, {"x": 3.0}, "slow")
    assert printed == "slow 1.5 4.5 slow 1.5"
    assert complete(source.spec, run.inputs, {"amps": 4.0})["watts"] == 6


def test_a_file_is_given_by_its_absolute_path_and_known_by_its_contents(tmp_path):
    keys = {"cases": "in/*", "command": "echo {{case}}"}
    source = load(tmp_path / "here", beside={"in/a b": "1", "in/c": "2"}, **keys)
    assert launched(source, {"x": 1.0}, "in/a b")[1] == f"{source.path.parent}/in/a b"
    before, moved = Inputs(source).meaning(), (tmp_path / "here").rename(tmp_path / "there")
    write(moved, {"in/c": "3", "in/new": ""})
    assert changes(before, Inputs(load(moved, **keys)).meaning()) == (["cases.in/c"], [])


@pytest.mark.parametrize(("mode", "printed"), [("fast", "5.0 unset"), ("exact", "5.0 5.0")])
def test_an_inactive_parameter_has_no_variable_even_if_one_is_inherited(tmp_path, mode, printed):
    source = load(
        tmp_path,
        parameters="{mode: {choices: [fast, exact]}, x: {low: 1, high: 9, when: mode == 'exact'}}",
        command="echo {{x}} ${TUNEKIT_PARAM_x-unset}",
    )
    assert launched(source, {"mode": mode, "x": 5.0}, None, {"TUNEKIT_PARAM_x": "7"})[1] == printed


@pytest.mark.parametrize(
    ("edit", "changed"),
    [
        ({"constraints": "[x < 5, amps < 3]", "combine": "worst"}, []),
        ({"outputs": "{amps: {combine: worst}, watts: {formula: amps * vdd}}"}, []),
        ({"cases": "{slow: {vdd: 1.5}, hot: {vdd: 9}}", "test_cases": "{t: {vdd: 3}}"}, []),
        ({"cases": "{slow: {vdd: 1.6}, fast: {vdd: 2}}"}, ["cases.slow"]),
    ],
)
def test_only_a_changed_case_outdates_results(tmp_path, edit, changed):
    old, new = (Inputs(load(tmp_path, **keys)).meaning() for keys in (CORNERS, CORNERS | edit))
    assert changes(old, new) == (changed, [])


def test_rendering_needs_a_case_if_a_template_uses_one(tmp_path):
    path = load(tmp_path, templates="{m: t}", beside={"t": "{{= x * vdd}}"}, **CORNERS).path
    with pytest.raises(TunekitError, match="as in --case slow"):
        render_templates(path, None, {"x": 2.0}, tmp_path / "out")
    (written,) = render_templates(path, None, {"x": 2.0}, tmp_path / "out", case="fast")
    assert written.read_text() == "4.0"


def test_a_second_objective_keeps_the_results(tmp_path):
    source = load(tmp_path, **CORNERS)
    both = ObjectiveSpec(minimize="watts", maximize="amps")
    edited = replace(source, spec=source.spec.model_copy(update={"objective": both}))
    assert Inputs(edited).meaning() == Inputs(source).meaning()
