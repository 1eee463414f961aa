import json
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.spec.writing import EVERYTHING, FILES_OF_EVERYTHING, load, refused, spec_text, write
from tunekit.errors import SpecError
from tunekit.spec.load import load_spec
from tunekit.spec.model import Spec


def test_everything(tmp_path):
    source = load(tmp_path, EVERYTHING, FILES_OF_EVERYTHING)
    spec = source.spec
    assert source.path == tmp_path.resolve() / "wing.yaml"
    assert source.formats == {"gain": ["10.4e"], "gap": [".2f"]}
    assert source.warnings == ()
    assert (spec.budget.time, spec.budget.target, spec.timeout) == (8 * 3600, 1e-6, 600)
    assert spec.parameters["solver"].choices == ("gmres", "cg", "very fine", "010", 0.001, 16, True)
    assert spec.env == {"OMP_NUM_THREADS": "1"}
    assert spec.outputs["converged"].failure == (3,)
    assert spec.algorithm.options().repeats == 2


@pytest.mark.parametrize(
    "text",
    [
        EVERYTHING,
        spec_text(),
        spec_text(command=None, objective="{match: {a: 1, b: 2}}"),
        spec_text(outputs="{a: {column: 2}}", algorithm="{name: spsa, step: 1e-2}"),
        spec_text(parameters="{x: {choices: ['1', 1.10, '1e3', 2e3, null], start: 2e3}}"),
    ],
    ids=range(5),
)
def test_the_stored_form_comes_back_the_same(tmp_path, text):
    spec = load(tmp_path, text, FILES_OF_EVERYTHING).spec
    stored = json.dumps(spec.model_dump(mode="json", exclude_unset=True))
    again = Spec.model_validate(json.loads(stored))
    assert again == spec
    assert json.dumps(again.model_dump(mode="json", exclude_unset=True)) == stored


def test_a_stored_spec_is_read_without_scipy():
    code = (
        "import sys; from tunekit.spec.model import Spec; Spec.model_validate({'budget': 1, "
        "'parameters': {'x': [0, 1]}, 'objective': 'minimize', 'algorithm': 'espo'}); "
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        ("{low: 0, high: 1, log: true}", "x: a log range needs low > 0, got 0"),
        ("[2, 1]", "x: low must be less than high, got 2 and 1"),
        ("[1, 1]", "write {value: 1}"),
        ("[1, 2, 3]", "write {choices: [...]}"),
        ("[a, b]", "write {choices: [...]}"),
        ("[0, ten]", "x.high: expected a number, got 'ten'"),
        ("[0, .inf]", "x.high: expected a number"),
        ("[0, 1e999]", "x.high: expected a finite number"),
        ("[1, 1.0000000000001]", "too close"),
        ("5", "for a fixed value, {value: ...}"),
        ("{}", "give low and high, or choices, or a value"),
        ("{low: 1}", "a range needs high too"),
        ("{low: 0, hihg: 1}", "x.hihg: unknown key; did you mean 'high'?"),
        ("{min: 0, high: 1}", "did you mean 'low'?"),
        ("{low:0, high: 1}", "as in `low: 0`"),
        ("{low: 0, high: 1, log: maybe}", "x.log: expected true or false, got 'maybe'"),
        ("{low: 0, high: 1, type: integer}", "did you mean 'int'?"),
        ("{low: 0.5, high: 9, type: int}", "needs a whole number as low, got 0.5"),
        ("{low: 0, high: 1, step: 0}", "x.step: expected more than 0, got 0"),
        ("{low: 0, high: 1, step: 2}", "wider than the range"),
        ("{low: 0, high: 1, step: 1e-20}", "too fine"),
        ("{low: 0, high: 1, start: 2}", "start 2 is outside the range from 0 to 1"),
        ("{low: 0, high: 1, start: mid}", "expected a number as start, got 'mid'"),
        ("{low: 0, high: 1, step: 0.1, start: 0.33}", "the nearest value is 0.3"),
        ("{low: 0, high: 9, type: int, start: 1.2}", "not a whole number"),
        ("{choices: [a]}", "at least two choices"),
        ("{choices: a}", "x.choices: expected a list"),
        ("{choices: [a, b, a]}", "the choice a is listed twice"),
        ("{choices: [1, '1']}", "listed twice"),
        ("{choices: [1, 1.0]}", "listed twice"),
        ("{choices: [[1], [2]]}", "expected a number or text, got a list"),
        ("{choices: [gmres, cg], start: gmers}", "did you mean 'gmres'?"),
        ("{choices: [a, b], low: 0}", "choices cannot be combined with low"),
        ("{value: 1, start: 1}", "a fixed value cannot be combined with start"),
        ("{value: 1e308}", "of size up to 1e300"),
        ("{value: 1}", "parameters: there is nothing to tune"),
    ],
)
def test_a_faulty_parameter(tmp_path, parameter, message):
    text = refused(tmp_path, parameters=f"{{x: {parameter}}}")
    assert text.startswith("wing.yaml:1: parameters")
    assert message in text


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"buget": "5", "budget": None}, "buget: unknown key; did you mean 'budget'?"),
        ({"paramters": "{x: [0, 1]}", "parameters": None}, "did you mean 'parameters'?"),
        ({"budget": None}, "budget: missing; add it, as in `budget: 100`"),
        ({"budget": "{target: 1}"}, "budget: give trials or time"),
        ({"budget": "8h"}, "such as {time: 8h}"),
        ({"budget": "0"}, "expected at least 1, got 0"),
        ({"budget": "2.5"}, "expected a whole number, got 2.5"),
        ({"budget": "1,000"}, "no thousands separator"),
        ({"timeout": "5 minutes"}, "as in 90m or 1.5h"),
        ({"timeout": "0"}, "timeout: expected more than 0"),
        ({"noise": "some"}, "noise: expected true or false or 'auto', got 'some'"),
        ({"keep": "bset"}, "did you mean 'best'?"),
        ({"exit_codes": "[0, 300]"}, "expected at most 255, got 300"),
        ({"exit_codes": "[]"}, "exit_codes: expected at least 1"),
        ({"algorithm": "radnom"}, "unknown algorithm 'radnom'; did you mean 'random'?"),
        ({"algorithm": "{name: random, repeat: 2}"}, "did you mean 'repeats'?"),
        ({"algorithm": "{name: random, repeats: 0}"}, "algorithm.repeats: expected at least 1"),
        ({"algorithm": "ibr"}, "algorithm: ibr"),
        ({"objective": "minimise"}, "did you mean 'minimize'?"),
        ({"objective": "{minimize: drag}"}, "no output 'drag'; add it under `outputs`"),
        ({"objective": "{minimize: darg}", "outputs": "{drag: }"}, "did you mean 'drag'?"),
        ({"objective": "maximize", "outputs": "{a: , value: }"}, "as in {maximize: a}"),
        ({"objective": "{minimize: a, match: {b: 1}}"}, "match cannot be combined"),
        ({"objective": "{match: {}}"}, "name an output"),
        ({"objective": "{match: {a: 0}}", "outputs": "{a: }"}, "a: a reference of 0"),
        ({"outputs": "{a: {regx: x}}"}, "outputs.a.regx: unknown key; did you mean 'regex'?"),
        ({"outputs": "{a: {regex: '('}}"}, "not a valid regular expression"),
        ({"outputs": "{a: {file: 'o{{trail}}'}}"}, "did you mean 'trial'?"),
        ({"outputs": "{a: {file: o}}", "workdir": "spec", "parallel": "2"}, "would all write o"),
        ({"output": "{a: }", "objective": "{minimize: a}"}, "did you mean 'outputs'?"),
        ({"command": "echo {{sede}}"}, "unknown placeholder {{sede}}; did you mean 'seed'?"),
        ({"command": "echo {{unheard}}"}, "write {{!unheard}} for literal text"),
        ({"command": "[sim, -a]"}, "write it as you would in a shell"),
        ({"command": "''"}, "command: it is empty"),
        ({"parameters": "{x: [0, 1], lift-off: [0, 1]}"}, "as in lift_off"),
        ({"env": "{A B: 1}"}, "cannot be a variable"),
        ({"env": "{TUNEKIT_SEED: 1}"}, "tunekit sets this variable itself"),
        ({"env": "{A: }"}, "write '' for empty text"),
        ({"env": "[A=1]"}, "env: expected a mapping"),
    ],
)
def test_one_fault_gives_one_message(tmp_path, keys, message):
    (line,) = refused(tmp_path, **keys).splitlines()
    assert line.startswith("wing.yaml:1: ")
    assert message in line


def test_independent_faults_come_together_in_order_of_line(tmp_path):
    text = """\
parameters:
  gain: [0, 10]
  tol: {low: 0, high: 1, log: true}
command: |
  echo {{tol:.3f}}
  echo {{gian}}
algorithm: {name: random, repeat: 2}
files:
  - wing.yaml
  - solvr
outputs:
  drag: {pick: lats}
objective: {minimize: dreg}
budget: 10
budget: 20
"""
    lines = refused(tmp_path, text, {"solver": ""}).splitlines()
    assert lines[0] == "wing.yaml:3: parameters.tol: a log range needs low > 0, got 0"
    assert [int(line.split(":")[1]) for line in lines] == [3, 6, 7, 10, 12, 13, 15]


def test_a_bare_objective_names_the_only_output(tmp_path):
    spec = load(tmp_path, outputs="{landed: {type: binary}}", objective="maximize").spec
    assert (spec.objective.outputs, spec.binary) == (["landed"], True)


def test_a_spec_for_use_by_hand_needs_no_command_outputs_or_plain_names(tmp_path):
    keys = {"parameters": "{Temp (°C): [20, 80]}", "objective": "{maximize: yield}"}
    source = load(tmp_path, command=None, **keys)
    assert (list(source.spec.outputs), source.warnings) == (["yield"], ())


def test_a_column_is_a_number_unless_quoted(tmp_path):
    outputs = "{a: {column: 2}, b: {column: '2'}, c: {from: exit_code, failure: 3}}"
    read = load(tmp_path, outputs=outputs, objective="{minimize: a}").spec.outputs
    assert (read["a"].column, read["b"].column, read["c"].failure) == (2, "2", (3,))


@pytest.mark.parametrize(
    ("workdir", "file", "shared"),
    [
        ("trial", "out.txt", False),
        ("trial", "{{spec_dir}}/out.txt", True),
        ("trial", "{{spec_dir}}/out{{slot}}.txt", False),
        ("spec", "out.txt", True),
        ("spec", "out{{x}}.txt", True),
        ("spec", "out{{trial:03d}}.txt", False),
        ("spec", "{{trial_dir}}/out.txt", False),
        ("spec", "out{{seed}}.txt", True),
    ],
)
def test_shared_outputs(tmp_path, workdir, file, shared):
    parameters = "{x: [0, 1], seed: {value: 1}}"
    outputs = f"{{a: {{file: '{file}'}}}}"
    spec = load(tmp_path, parameters=parameters, workdir=workdir, outputs=outputs).spec
    assert spec.shared_outputs == [file] * shared


@pytest.mark.parametrize(
    ("command", "script", "warning"),
    [
        ("echo 1", "", "parameters.x: neither the command nor a template uses it"),
        ("echo $TUNEKIT_PARAM_xy", "", "parameters.x: neither"),
        ("echo $TUNEKIT_PARAM_x", "", None),
        ("python sim.py", "json.load(open('params.json'))", None),
        ("python sim.py", "os.environ['TUNEKIT_PARAM_' + name]", None),
        ("echo {{x}} {{2*x}}", "", "does no arithmetic"),
        ("echo {{x}} \u201ca\u201d", "", "curly quote"),
        ("echo {{x}} \u2013n", "", "not a plain hyphen"),
        ("echo {{x}} 'run # 1'", "", "from # on as a comment"),
        ("echo {{x:+.2f}} {{1,2},{x,4}}  # it's fine", "", None),
    ],
)
def test_warnings(tmp_path, command, script, warning):
    warnings = load(tmp_path, command=command, beside={"sim.py": script}).warnings
    assert [warning in text for text in warnings] == [True] * bool(warning)


def test_a_missing_spec(tmp_path):
    write(tmp_path, {"wing.yaml": ""})
    with pytest.raises(SpecError, match=r"no such file; did you mean 'wing\.yaml'"):
        load_spec(tmp_path / "wing.yml")
    with pytest.raises(SpecError, match="cannot read the spec"):
        load_spec(tmp_path)


_JUNK = [*"[]{}:,#&*!|>'\"\n\t -~0", "", "null", "{}", "[]", "{{", "1e400", "\0", "<<: ", "x" * 300]


@settings(max_examples=200)
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 9999), st.integers(0, 9), st.sampled_from(_JUNK)),
        min_size=1,
        max_size=3,
    )
)
def test_a_damaged_spec_never_gives_a_traceback_or_pydantics_words(tmp_path_factory, edits):
    text = EVERYTHING
    for place, length, junk in edits:
        place %= len(text)
        text = text[:place] + junk + text[place + length :]
    folder = tmp_path_factory.getbasetemp() / "damaged"
    try:
        load(folder, text, FILES_OF_EVERYTHING)
    except SpecError as error:
        assert all(
            line.startswith(("wing.yaml:", "model.inp.tpl:")) for line in str(error).split("\n")
        )
        assert not any(words in str(error) for words in ("Input should", "another value"))


def test_a_swapped_template_gets_a_warning(tmp_path):
    beside = {"m.inp": "x = 1", "m.tpl": "x = {{seed}}"}
    (warning,) = load(tmp_path, templates="{m.tpl: m.inp}", beside=beside).warnings
    assert "did you mean {m.inp: m.tpl}?" in warning


def test_a_bare_slurm_time_gets_a_warning(tmp_path):
    (warning,) = load(tmp_path, executor="{name: slurm, time: 30}").warnings
    assert "30 seconds, not minutes" in warning
    assert load(tmp_path, executor="{name: slurm, time: 30m}").warnings == ()


def test_an_unknown_key_is_offered_the_keys_that_users_write_and_no_others(tmp_path):
    assert "did you mean 'first'?" in refused(tmp_path, stop_after_crashes="{frist: 3}")
    assert "'first'" not in refused(tmp_path, objective="{minimize: value, frist: 3}")
    assert "'spelled'" not in refused(tmp_path, parameters="{x: {choices: [a, b], speled: 1}}")
    assert "'matched'" not in refused(tmp_path, matchd="1")
