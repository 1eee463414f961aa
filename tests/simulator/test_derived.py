import subprocess

import pytest

from tests.spec.writing import load
from tunekit.errors import ReadError
from tunekit.simulator.derived import after_timeout, complete, lacking
from tunekit.simulator.inputs import Inputs
from tunekit.simulator.meaning import changes
from tunekit.simulator.steps import check_all_ran, in_step, join_steps

WING = {
    "parameters": "{x: [0, 10], area: {formula: 2 * x}}",
    "outputs": "{score: {formula: ratio / area}, ratio: {formula: lift / drag}, lift: , drag: }",
    "objective": "{maximize: score}",
    "crash_if": "[drag < 0, lift > 100 * x]",
    "timeout": 5,
    "on_timeout": "{lift: 0, drag: 1}",
}


@pytest.fixture
def spec(tmp_path):
    return load(tmp_path, **WING).spec


def test_outputs_follow_from_outputs_and_parameters_in_any_order(spec):
    found = complete(spec, {"x": 2.0}, {"lift": 6.0, "drag": 0.5})
    assert found == {"score": 3, "ratio": 12, "lift": 6, "drag": 0.5}
    assert after_timeout(spec, {"x": 2.0}) == {"score": 0, "ratio": 0, "lift": 0, "drag": 1}


@pytest.mark.parametrize(
    ("outputs", "reason"),
    [
        ({"lift": 1.0, "drag": -2.0}, r"crash_if: drag < 0 \(drag = -2\)"),
        ({"lift": 1.0, "drag": 0.0}, "output 'ratio': .* 1 / 0 is undefined"),
        ({"lift": 900.0, "drag": 0.0}, "crash_if: lift > 100"),
        ({"lift": 1.0}, "output 'score': it needs 'drag'"),
    ],
)
def test_the_reason_of_a_crash(spec, outputs, reason):
    with pytest.raises(ReadError, match=reason):
        complete(spec, {"x": 2.0}, outputs)


def test_a_derived_output_may_be_given_in_place_of_its_inputs(spec):
    assert lacking(spec, ["lift"], ["score"]) == ["drag"]
    assert lacking(spec, ["ratio"], ["score"]) == []
    assert complete(spec, {"x": 2.0}, {"ratio": 8.0}) == {"score": 2, "ratio": 8}


@pytest.mark.parametrize(
    ("edit", "runs", "reading"),
    [
        ({"crash_if": "[lift>100*x, drag<0]"}, [], []),
        ({"parameters": "{x: [0, 20], area: {formula: 2*x}}"}, [], []),
        ({"parameters": "{x: [0, 10], area: {formula: 3 * x}}"}, ["parameters.area"], []),
        ({"command": "[echo, 'echo {{x}}']"}, ["command"], []),
        ({"timeout": 50}, ["timeout"], []),
        ({"crash_if": None}, [], ["crash_if"]),
        ({"on_timeout": None}, [], ["on_timeout", "timeout"]),
        ({"outputs": WING["outputs"].replace("/ area", "* area")}, [], ["outputs.score"]),
    ],
)
def test_an_edit_changes_the_runs_or_only_their_reading(tmp_path, edit, runs, reading):
    old, new = (Inputs(load(tmp_path, **keys)).meaning() for keys in (WING, WING | edit))
    assert changes(old, new) == changes(new, old) == (runs, reading)


@pytest.mark.parametrize("shell", ["sh", "bash"])
@pytest.mark.parametrize(
    ("steps", "code", "printed", "where"),
    [
        (["a=1 # kept", "cat <<E\n$a\nE\n", "echo 2"], 0, "1\n2\n", ""),
        (["echo 1", "false", "echo 3"], 1, "1\n", " in step 2 of 3 (false)"),
        (["(exit 10)", "echo 2"], 10, "2\n", ""),
        (["set -e", "false; echo 2"], 1, "", " in step 2 of 2 (false; echo 2)"),
        (["cd /", "(exit 7)"], 7, "", " in step 2 of 2 ((exit 7))"),
    ],
)
def test_steps_share_a_shell_and_end_at_a_failure(tmp_path, shell, steps, code, printed, where):
    spec = load(tmp_path, command="[a, b]").spec.model_copy(update={"written_command": steps})
    ran = subprocess.run(
        [shell, "-c", join_steps(steps, [0, 10])],
        env={"TUNEKIT_TRIAL_DIR": tmp_path, "PATH": "/usr/bin:/bin"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert (ran.returncode, ran.stdout, in_step(spec, tmp_path)) == (code, printed, where)
    check_all_ran(spec, tmp_path, code)
