import pytest

from tests.spec.writing import load, refused
from tunekit.errors import TunekitError
from tunekit.problem.cases import Case
from tunekit.spec.model import Spec

FILES = dict.fromkeys(["train/b.cnf", "train/a.cnf", "train/.hidden.cnf", "test/c.cnf"], "")
ON_FILES = {"command": "sim {{x}} {{case}}", "cases": "./train/*.cnf", "beside": FILES}
CORNERS = {"command": "sim {{x}} {{vdd}}", "cases": "{slow: {vdd: 1.62}, fast: {vdd: 1.98}}"}


def test_a_pattern_gives_sorted_relative_names_that_a_stored_spec_keeps(tmp_path):
    source = load(tmp_path / "odd [1]", **ON_FILES, test_cases="test/*")
    stored = Spec.model_validate(source.spec.model_dump(mode="json", exclude_unset=True))
    assert stored.tuning_cases == (Case("train/a.cnf"), Case("train/b.cnf"))
    assert stored.testing_cases == (stored.case_named("./test/c.cnf"),)
    assert source.warnings == ()
    with pytest.raises(TunekitError, match=r"did you mean 'test/c\.cnf'"):
        stored.case_named("test/d.cnf")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (ON_FILES | {"cases": "trian/*.cnf"}, "matches no file; did you mean 'train'?"),
        (ON_FILES | {"cases": "test/*.cnf"}, "at least two cases"),
        (ON_FILES | {"cases": "*.cnf"}, "quot"),
        (ON_FILES | {"test_cases": "test/../train/a*"}, "is in `cases` too"),
        (ON_FILES | {"test_cases": "[a]"}, "in the same form"),
        (ON_FILES | {"cases": "[1, 2]", "test_cases": "[2.0]"}, "is in `cases` too"),
        (ON_FILES | {"cases": "[1, 2.5]", "command": "sim {{x}} {{case:d}}"}, "does not suit"),
        (ON_FILES | {"cases": None}, "{{case}} needs `cases`"),
        (ON_FILES | {"env": "{TUNEKIT_CASE: a}"}, "sets this variable itself"),
        ({"test_cases": "[1]"}, "add `cases`"),
        ({"combine": "worst"}, "needs `cases`"),
        ({"outputs": "{a: {combine: worst}}"}, "outputs.a.combine: `worst` needs `cases`"),
        ({"matched": "{cases: [a]}"}, "unknown key"),
        (CORNERS | {"cases": "{a: {vdd: 1}, b: {}}"}, "the case b lacks vdd"),
        (CORNERS | {"test_cases": "{hot: {temp: 1}}"}, "the case hot lacks vdd"),
        (CORNERS | {"outputs": "{vdd: }"}, "rename one"),
        (CORNERS | {"parameters": "{x: [0, 1], y: {formula: vdd}}"}, "the same on every case"),
    ],
)
def test_a_fault_in_the_cases_is_one_message(tmp_path, keys, words):
    (line,) = refused(tmp_path, **keys).splitlines()
    assert words in line


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (ON_FILES | {"command": "sim {{x}}"}, "nothing uses the case"),
        (ON_FILES | {"command": "sim {{x}} $TUNEKIT_CASE"}, None),
        (ON_FILES | {"cases": "[train/*.cnf, b]"}, "is plain text"),
        (ON_FILES | {"command": "sim {{x}} > {{case}}.out", "parallel": 2}, "all rewrite"),
        (CORNERS | {"cases": "{a: {vdd: 1, t: 0}, b: {vdd: 2, t: 9}}"}, "nothing uses t"),
        (CORNERS | {"command": "sim {{= x * vdd:.3f}}", "crash_if": "case == 'odd'"}, None),
        ({"parameters": "{case: [0, 1]}", "command": "sim {{case}}"}, None),
    ],
)
def test_warnings_about_cases(tmp_path, keys, words):
    assert [words in w for w in load(tmp_path, **keys).warnings] == [True] * bool(words)
