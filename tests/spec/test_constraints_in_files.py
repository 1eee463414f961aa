import pytest
import yaml

from tests.spec.writing import load, refused, spec_text
from tunekit.spec.model import Spec

AMPLIFIER = {
    "algorithm": "auto",
    "outputs": "{power: , gain: {combine: median}, stable: {contains: ok}}",
    "objective": "{minimize: power}",
}


def validated(**keys):
    return Spec.model_validate(yaml.safe_load(spec_text(**keys)))


@pytest.mark.parametrize(
    ("second", "words"),
    [("gian >= 70", "did you mean 'gain'"), ("x > 11", "no setting"), ("x == 2", "formula")],
)
def test_a_faulty_constraint_has_its_own_line(tmp_path, second, words):
    message = refused(tmp_path, constraints=f"\n- gain < 99\n- {second}", **AMPLIFIER)
    assert message.startswith("wing.yaml:3: ")
    assert words in message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"objective": "{minimize: power, maximize: [gian]}"}, "objective.maximize: there is no"),
        ({"parameters": "{x: {low: 0, high: 1, when: gain > 1}}"}, "not known before the run"),
        (
            {"constraints": "gain > 1", "timeout": 1, "on_timeout": "{power: 9}"},
            "a constraint needs 'gain'",
        ),
    ],
)
def test_faults_between_keys(tmp_path, keys, words):
    (line,) = refused(tmp_path, **AMPLIFIER | keys).splitlines()
    assert words in line


def test_each_output_brings_its_own_type_and_way_to_combine():
    keys = {"objective": "{minimize: power, maximize: stable}", "constraints": "gain > 1"}
    goal = validated(**AMPLIFIER | keys).goal(False)
    assert [(o.binary, o.combine) for o in goal.objectives] == [(False, "mean"), (True, "mean")]
    assert [limit.combine for limit in goal.limits] == ["median"]


@pytest.mark.parametrize(
    ("objective", "first"), [("minimize", ["value"]), ("{maximize: [a, b]}", ["a", "b"])]
)
def test_results_told_by_hand_include_what_constraints_name(objective, first):
    keys = {"command": None, "constraints": "[x < pi, gain > x]", "algorithm": "auto"}
    assert list(validated(objective=objective, **keys).outputs) == [*first, "gain"]


def test_a_parameter_that_only_switches_or_limits_others_is_used(tmp_path):
    parameters = "{x: {low: 0, high: 1, when: deep}, deep: {choices: [true, false]}, y: [0, 1]}"
    assert load(tmp_path, parameters=parameters, constraints="x < y").warnings == ()


def test_a_method_that_may_do_poorly_says_so(tmp_path):
    many = "{" + ", ".join(f"x{i}: [0, 1]" for i in range(13)) + "}"
    (warning,) = load(tmp_path, algorithm="done", parameters=many, command=None).warnings
    assert warning.startswith("wing.yaml:1: algorithm: ")
