"""Constraints among parameters, and conditional parameters."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tunekit import TunekitError, Tuner
from tunekit.errors import ReadError
from tunekit.problem.formula import Formula
from tunekit.problem.formula_arrays import as_float, evaluate_rows
from tunekit.spec.search import search_spec

UNIT = [0, 1]
SOLVERS = {"solver": {"choices": ["cg", "lu"]}, "precond": {"choices": ["ilu", "none", "amg"]}}
WHOLE = {"low": 0, "high": 200, "type": "int"}
SIMPLEX = {f"x{i}": UNIT for i in range(8)}

REGIONS = {
    "a tiny simplex": (SIMPLEX, " + ".join(SIMPLEX) + " <= 1", lambda p: sum(p.values()) <= 1),
    "a thin ring round the centre": (
        {"a": [-1, 1], "b": [-1, 1]},
        "0.64 <= a^2 + b^2 <= 0.641",
        lambda p: 0.64 <= p["a"] ** 2 + p["b"] ** 2 <= 0.641,
    ),
    "a sum of whole numbers": (
        dict.fromkeys("abc", WHOLE),
        "a + b + c == 100",
        lambda p: sum(p.values()) == 100,
    ),
    "a pair of choices": (
        {**SOLVERS, "a": UNIT},
        "not (solver == 'cg' and precond in ['ilu', 'amg'])",
        lambda p: p["solver"] != "cg" or p["precond"] == "none",
    ),
    "a derived value on a log range and steps": (
        {
            "w": {"low": 1, "high": 1000, "log": True},
            "n": {"low": 1, "high": 9, "step": 0.5},
            "area": {"formula": "w * n"},
        },
        "area < 20 and w > 2 * n",
        lambda p: p["area"] < 20 and p["w"] > 2 * p["n"],
    ),
}

TREE = {
    "mode": {"choices": ["fast", "exact"]},
    "depth": {"low": 1, "high": 9, "type": "int", "when": "mode == 'exact'"},
    "prune": {"choices": ["none", "some", "all"], "when": "depth > 3"},
}


def space_of(parameters, *constraints, formats=None):
    settings = {"parameters": parameters, "constraints": constraints}
    return search_spec({**settings, "objective": "minimize", "budget": 9}).space(formats or {})


@pytest.mark.parametrize("name", REGIONS)
def test_every_way_to_make_a_point_gives_a_legal_one(name):
    parameters, constraint, is_legal = REGIONS[name]
    space, rng = space_of(parameters, constraint), np.random.default_rng()
    wild = rng.uniform(-0.5, 1.5, (50, space.dim))
    drawn = space.sample(50, rng)
    for points in (drawn, space.clip(wild), space.snap(wild), [space.start]):
        assert space.contains(np.array(points)).all()
        assert all(is_legal(space.decode(space.settle(x))) for x in points)
    assert len(np.unique(space.snap(drawn), axis=0)) > 25


def test_an_illegal_point_is_projected_onto_the_edge():
    space = space_of({"a": UNIT, "b": UNIT, "c": UNIT}, "a + b <= 1")
    assert space.clip(np.array([0.9, 0.5, 0.3])) == pytest.approx([0.7, 0.3, 0.3])


def test_a_format_cannot_round_a_setting_across_a_constraint():
    space = space_of({"a": UNIT, "b": UNIT}, "a + b <= 0.95", formats={"a": [".1f"], "b": [".1f"]})
    for x in np.random.default_rng().random((100, 2)):
        assert sum(space.decode(space.settle(x)).values()) < 0.91


def test_the_answer_lists_the_constraint_that_it_meets():
    parameters, constraint, is_legal = REGIONS["a thin ring round the centre"]
    tuner = Tuner(parameters, "random", budget=25, constraints=[constraint])
    while trial := tuner.ask():
        assert is_legal(trial.params)
        tuner.tell(trial, (trial.params["a"] - 1) ** 2 + trial.params["b"] ** 2)
    best = tuner.best()
    assert is_legal(best.params)
    assert best.feasible
    assert [(c.formula, c.met) for c in best.constraints] == [(constraint, True)]


def test_a_start_on_the_edge_is_legal_despite_binary_fractions():
    parameters = {
        "a": {"low": 0, "high": 1, "start": 0.1},
        "b": {"low": 0, "high": 1, "start": 0.2},
    }
    assert Tuner(parameters, constraints="a + b <= 0.3").ask().params == {"a": 0.1, "b": 0.2}


def test_a_partial_start_is_kept_and_the_rest_gives_way():
    parameters = {"a": {"low": 0, "high": 1, "start": 0.8}, "b": UNIT}
    params = Tuner(parameters, constraints="a + b <= 1").ask().params
    assert params["a"] == 0.8
    assert params["b"] <= 0.2


@pytest.mark.parametrize(
    ("parameters", "constraints", "message"),
    [
        ({"a": UNIT, "b": UNIT}, ["a < b", "a + b > 3"], "no setting .* meets `a . b > 3`;"),
        ({"a": UNIT, "b": UNIT}, ["a < b - 0.1", "b < a"], "`a < b - 0.1` and `b < a` together"),
        ({"a": {"low": 0, "high": 1, "start": 0.9}}, ["a < 0.5"], r"start \(a = 0.9\) breaks"),
        ({"a": {"low": 0, "high": 2, "start": 2}, "b": UNIT}, ["a < b"], "with the start of a"),
        ({"a": UNIT, "b": UNIT}, ["a + b == 1"], "b: {formula: ...}"),
        ({"a": UNIT}, ["a + 1"], "is a number"),
        ({"a": UNIT}, ["gain == 3"], "must be an inequality; .* band"),
        (SOLVERS, ["solver != cg"], "put text in quotes"),
        (SOLVERS, ["solver != 'cgg'"], "no choice of solver"),
        ({"a": {"low": 0, "high": 1, "when": "b > 0"}}, [], "unknown name 'b'"),
        ({"a": {"low": 0, "high": 1, "when": "a > 0"}}, [], "cycle"),
    ],
)
def test_faults_are_named(parameters, constraints, message):
    with pytest.raises(TunekitError, match=message):
        Tuner(parameters, constraints=constraints)


def test_an_illegal_result_cannot_be_added():
    with pytest.raises(TunekitError, match="breaks the constraint `a < b`"):
        Tuner({"a": UNIT, "b": UNIT}, constraints="a < b").add({"a": 1, "b": 0}, 3)


def test_conditions_nest_and_inactive_parameters_rest():
    space = space_of(TREE)
    params = space.decode(np.array([0.0, 0.99, 0.99]))
    assert params == {"mode": "fast", "depth": 5, "prune": "none"}
    assert space.inactive(params) == ["depth", "prune"]
    assert space.size == 1 + 3 + 6 * 3
    assert space.distances(np.array([[0.0, 0.1, 0.1]]), np.array([[0.0, 0.9, 0.9]])) == 0


@pytest.mark.parametrize("algorithm", ["auto", "random"])
def test_a_conditional_space_is_exhausted_without_a_repeat(algorithm):
    tuner = Tuner(TREE, algorithm, budget=99, noise=False, constraints="depth != 9")
    seen = []
    while trial := tuner.ask():
        seen.append(tuple(trial.params.values()))
        tuner.tell(trial, len(seen) if trial.params["mode"] == "exact" else 0)
    assert len(seen) == len(set(seen)) == 19
    assert tuner.best().inactive == ["depth", "prune"]


def test_an_added_result_need_not_give_inactive_parameters():
    tuner = Tuner(TREE, noise=False)
    tuner.add({"mode": "fast"}, 1)
    assert tuner.best().params == {"mode": "fast", "depth": 5, "prune": "none"}


FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "2", "0", "0.5", "(c == 'x')", "(c in ['y', 'z'])"]),
    lambda part: st.builds(
        str.format,
        st.sampled_from(
            [f"({{}} {sign} {{}})" for sign in ("+", "-", "*", "/", "<", ">=", "==", "and", "or")]
            + ["max({}, {})", "({} if a > b else {})", "(not {})", "abs({})", "floor({})"]
        ),
        part,
        part,
    ),
    max_leaves=8,
)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(FORMULAS, st.integers(-3, 3), st.integers(-3, 3), st.sampled_from("xyw"))
def test_a_formula_gives_the_same_for_rows_as_for_one_setting(text, a, b, c):
    values = {"a": a, "b": b, "c": c}
    try:
        expected = Formula(text).evaluate(values)
    except (TunekitError, ReadError):
        return
    columns = {name: np.array([as_float(value)]) for name, value in values.items()}
    assert evaluate_rows(Formula(text).tree, columns) == pytest.approx(float(expected))
