import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.spec.writing import load, refused
from tunekit.errors import ReadError, SpecError
from tunekit.problem.formula import Formula
from tunekit.spec.placeholders import fill, one_spelling, without_spaces

OUTPUTS = {"outputs": "{a: {}, b: {contains: B}}", "objective": "{minimize: a}"}
PLACES = {
    "parameter": lambda text: {"parameters": f'{{x: [0, 1], y: {{formula: "{text}"}}}}'},
    "output": lambda text: {"outputs": f'{{a: {{formula: "{text}"}}}}'},
    "crash_if": lambda text: {"crash_if": f'"{text}"'},
    "command": lambda text: {"command": f"echo {{{{= {text}}}}}"},
    "env": lambda text: {"env": f'{{A: "{{{{= {text}}}}}"}}'},
}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x.real", "no attributes"),
        ("open('f')", "unknown function 'open'"),
        ("2 * xx", "unknown name 'xx'"),
        ("x + 9**9**9", "too large"),
        ("x * 'ab' * 10**9", "is text, not a number"),
        ("(" * 500 + "x" + ")" * 500, "nested more than"),
    ],
    ids=lambda value: value[:12],
)
def test_every_place_refuses_what_is_no_formula_with_its_line(tmp_path, place, text, cause):
    (line,) = refused(tmp_path, seed=1, **PLACES[place](text)).splitlines()
    assert line.startswith("wing.yaml:2: ")
    assert cause in line


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"parameters": "{x: [0, 1], a: {formula: b}, b: {formula: a + x}}"}, "cycle"),
        ({"outputs": "{a: {formula: a + 1}}"}, "a needs a"),
        ({"parameters": "{x: [0, 1], y: {formula: a}}", **OUTPUTS}, "not known before the run"),
        ({"parameters": "{x: {choices: [cg, lu]}}", "crash_if": "x == cg"}, "text in quotes"),
        ({"outputs": "{x: {}}", "crash_if": "x > 1"}, "both a parameter and an output"),
        ({"command": "echo {{= 2 * x"}, "end it with }}"),
        ({"command": "echo {{= x / 3:d}}"}, "needs whole numbers"),
        ({"on_timeout": "{a: 1}", **OUTPUTS}, "without `timeout`"),
        ({"on_timeout": "{c: 1}", "timeout": 1, **OUTPUTS}, "no output 'c'"),
        ({"on_timeout": "{b: 1}", "timeout": 1, **OUTPUTS}, "the objective needs 'a'"),
        ({"on_timeout": "{a: 1, b: 2}", "timeout": 1, **OUTPUTS}, "0 or 1"),
        ({"retry_pause": "soon"}, "expected seconds"),
    ],
)
def test_faults_between_keys(tmp_path, keys, words):
    (line,) = refused(tmp_path, **keys).splitlines()
    assert words in line


def with_template(text, x="[0, 10]"):
    return {"parameters": f"{{x: {x}}}", "templates": "{m: m.tpl}", "beside": {"m.tpl": text}}


def test_a_fault_in_a_template_has_the_line_of_the_template(tmp_path):
    assert refused(tmp_path, **with_template("a\r\nb\r\n{{= 2x}}")).startswith("m.tpl:3: ")


@pytest.mark.parametrize("field", ["{{x:8.3g}}", "{{= 1000 * x:8.3f}}"])
def test_a_field_that_some_values_overflow_is_refused_before_any_run(tmp_path, field):
    # -0.000123 takes nine columns in 8.3g, though both ends of the range take two at most.
    assert "needs 9 columns" in refused(tmp_path, **with_template(field, "[-1, 1]"))


@pytest.mark.parametrize(
    ("field", "words"),
    [
        ("{{x * 2}}", "write {{= x * 2}}"),
        ("{{x:.0f}}", "only 11 distinct values"),
        ("{{= x / 100:.2f}}", "only 11 distinct values"),
        ("{{= x * 1e-6:.3f}}", "can write only 0.000"),
        ("{{= x - 5:8.3g}}", "widen the field"),
        ("{{= sqrt(-1 - x)}}", "at every setting tried"),
    ],
)
def test_warnings_give_the_mend(tmp_path, field, words):
    (warning,) = load(tmp_path, **with_template(field)).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("text", "filled"),
    [
        ("{{= w * 1e-6}}", "2e-05"),
        ("{{=50*w:.3f}}|{{= w / 8:>6}}", "1000.000|   2.5"),
        ("{{= round(w / 3)}} {{= w > 1}} {{= w > 1:d}}", "7 true 1"),
        ("{{= 'a:b' if w else '}}'}}", "a:b"),
        ("{{w * 2}} {{!= w}}", "{{w * 2}} {{= w}}"),
    ],
)
def test_filling(text, filled):
    assert fill(text, {"w": 20.0}) == filled


WORDS = "a b 1 2.5 e3 'x y' + - * / ** < == ( ) [ ] , if else not in and min".replace("x y", "x\ty")
TEXTS = st.lists(st.sampled_from(WORDS.split(" ")), min_size=1, max_size=4).map(" ".join)
SUMS = st.recursive(
    st.sampled_from(["a", "b", "3", "0.1"]),
    lambda inner: st.tuples(inner, st.sampled_from([*"+-*/^", "if a < b else"]), inner).map(
        lambda parts: "({} {} {})".format(*parts)
    ),
    max_leaves=6,
)


def outcome(compute):
    try:
        return compute()
    except (SpecError, ReadError):
        return None


@given(SUMS, st.floats(-1e3, 1e3), st.integers(-9, 9))
def test_a_placeholder_writes_its_formula_to_fourteen_digits(text, a, b):
    values = {"a": a, "b": b}
    value = outcome(lambda: Formula(text).evaluate(values))
    written = outcome(lambda: float(fill(f"{{{{= {text}}}}}", values)))
    assert written == (None if value is None else pytest.approx(value, rel=1e-14, abs=0))


@given(SUMS | TEXTS)
def test_dropping_spaces_keeps_a_formula(text):
    if tree := outcome(lambda: Formula(text).tree):
        assert Formula(without_spaces(text)).tree == tree
    assert one_spelling(f"{{{{=  {text} }}}}") == one_spelling(f"{{{{={text}}}}}")
