"""Cases and limits, for methods that know nothing of them."""

import numpy as np
import pytest

from tunekit import Tuner
from tunekit.errors import TunekitError

SQUARE = {"x": [0, 1], "y": [0, 1]}
SHIFTS = np.random.default_rng(0).uniform(-0.2, 0.2, 10_000)


def cost(params, case):
    return 1 + case % 7 + (params["x"] - 0.3 - SHIFTS[case]) ** 2 + (params["y"] - 0.6) ** 2


def over(params, count, combine=np.mean):
    return combine([cost(params, case) for case in range(count)])


def run(simulate, algorithm="hill-climb", slots=1, parameters=SQUARE, tuner=None, **settings):
    """The answer, and each trial's values and case. The newest result is told first."""
    tuner = tuner or Tuner(parameters, algorithm, **{"seed": 1, "parallel": slots} | settings)
    tried = []
    while batch := [trial for _ in range(slots) if (trial := tuner.ask())]:
        for trial in reversed(batch):
            tried.append((*trial.params.values(), trial.case))
            tuner.tell(trial, simulate(trial.params, trial.case, np.random.default_rng(trial.seed)))
    return tuner.best(), tried


@pytest.mark.parametrize("slots", [1, 4])
@pytest.mark.parametrize(("name", "combine"), [("mean", np.mean), ("median", np.median)])
def test_a_few_cases_all_run_once_for_each_setting(name, combine, slots):
    settings = {"cases": range(3), "combine": name, "noise": False, "budget": 150}
    best, tried = run(lambda p, case, rng: cost(p, case), slots=slots, **settings)
    assert len(set(tried)) == len(tried) == 150
    assert best.value == pytest.approx(over(best.params, 3, combine))
    assert best.value < over({"x": 0.5, "y": 0.5}, 3, combine)
    assert (best.interval, best.basis) == (None, f"the {name} over all 3 cases")


@pytest.mark.parametrize("algorithm", ["hill-climb", "f-race"])
def test_of_many_cases_the_answer_is_tested_on_others(algorithm):
    best, tried = run(lambda p, c, rng: cost(p, c), algorithm, cases=range(10_000), budget=200)
    assert len(set(tried)) >= len(tried) - 1
    low, high = best.interval
    assert abs(over(best.params, 10_000) - best.value) < high - low < 8
    assert f"over {best.runs} of 10000 cases" in best.basis


@pytest.mark.parametrize("slots", [1, 4])
def test_the_worst_is_that_of_every_case(slots):
    settings = {"cases": range(30), "combine": "worst", "noise": False, "budget": 200}
    best, tried = run(lambda p, case, rng: cost(p, case), slots=slots, **settings)
    assert len(set(tried)) == len(tried)
    assert best.runs == 30
    assert best.value == over(best.params, 30, max)


def test_a_worst_that_the_budget_cannot_show_is_said_to_be_partial():
    best, _ = run(lambda p, c, rng: cost(p, c), cases=range(500), combine="worst", budget=40)
    assert "of 500 cases: raise the budget" in best.notes[0]


@pytest.mark.parametrize("algorithm", ["hill-climb", "f-race"])
def test_a_case_that_always_crashes_is_named_and_blames_no_setting(algorithm):
    best, tried = run(
        lambda p, case, rng: None if case == 2 else cost(p, case), algorithm, cases=range(3)
    )
    assert best.value == pytest.approx(over(best.params, 2))
    assert "crashed on 2" in best.notes[0]
    assert sum(case == 2 for *_, case in tried) < 12


def test_a_setting_that_crashes_on_one_case_is_not_the_answer():
    best, _ = run(
        lambda p, c, rng: None if c == 1 and p["x"] < 0.55 else cost(p, c), "random", cases=range(3)
    )
    assert best.params["x"] >= 0.55


@pytest.mark.parametrize("binary", [False, True])
def test_a_small_space_ends_with_no_pair_run_twice(binary):
    best, tried = run(
        lambda p, case, rng: float(p["n"] == 3 or case == 0),
        "random",
        parameters={"n": {"low": 1, "high": 4, "type": "int"}},
        **{"cases": range(3), "noise": False, "binary": binary, "objective": "maximize"},
    )
    assert len(set(tried)) == len(tried) == 12
    assert best.params == {"n": 3}


def test_a_match_over_cases_uses_each_residual():
    """One case leaves a line of settings, and two fix the point."""
    best, _ = run(
        lambda p, case, rng: {"a": 1 + (p["x"] - 0.2) + case * (p["y"] - 0.7)},
        "auto",
        **{"cases": [-1, 2], "objective": {"match": {"a": 1}}, "budget": 40},
    )
    assert best.params == pytest.approx({"x": 0.2, "y": 0.7}, abs=1e-4)


def test_a_rate_over_cases_takes_them_in_turn():
    best, tried = run(
        lambda p, case, rng: abs(p["x"] - 0.3) < 0.05 * case,
        "ibr",
        **{"cases": range(10), "binary": True, "objective": "maximize", "budget": 60},
    )
    assert np.bincount([case for *_, case in tried]).tolist() == [6] * 10
    assert best.interval[0] < best.value


def test_results_from_before_a_case_was_added_are_completed_and_not_repeated():
    tuner = Tuner(SQUARE, "random", cases=range(3), budget=12, noise=False, seed=1)
    good = {"x": 0.3, "y": 0.6}
    for params in ({"x": 0.9, "y": 0.1}, good):
        for case in (0, 1):
            tuner.add(params, cost(params, case), case=case)
    best, tried = run(lambda p, case, rng: cost(p, case), tuner=tuner)
    assert tried[0] == (0.3, 0.6, 2)
    assert best.value <= over(good, 3)


def design(params, case, rng, noise=0.0):
    """The least mass with a strength of 0.5 is 1, at x = y = 0.5."""
    strength = np.sqrt(params["x"] * params["y"]) + noise * rng.normal()
    return {"mass": params["x"] + params["y"], "strength": strength - 0.01 * (case or 0)}


LIMITED = {"objective": {"minimize": "mass"}, "constraints": ["strength >= 0.5"]}


@pytest.mark.parametrize("algorithm", ["hill-climb", "ce-cv", "f-race"])
def test_without_noise_the_answer_was_run_just_inside_its_limit(algorithm):
    best, tried = run(design, algorithm, budget=150, **LIMITED)
    assert (*best.params.values(), None) in tried
    assert best.feasible and best.outputs["strength"] >= 0.5
    assert best.value < 1.15


def test_under_undeclared_noise_the_answer_truly_meets_its_limit():
    best, _ = run(lambda *run: design(*run, noise=0.03), budget=150, **LIMITED)
    assert best.feasible and best.params["x"] * best.params["y"] >= 0.25
    assert best.value < 1.5


def test_a_limit_holds_on_the_worst_case():
    best, _ = run(design, cases=range(20), combine="worst", budget=300, noise=False, **LIMITED)
    assert best.feasible and best.runs == 20
    assert design(best.params, 19, np.random.default_rng(0))["strength"] >= 0.5


def test_if_nothing_meets_the_limits_the_nearest_is_given():
    best, _ = run(design, objective={"minimize": "mass"}, constraints=["strength >= 2"])
    assert not best.feasible
    assert best.outputs["strength"] > 0.9


def test_a_few_successes_do_not_show_that_a_rate_is_met():
    best, _ = run(
        lambda p, case, rng: {"mass": p["x"], "landed": rng.random() < 0.9},
        **{"objective": {"minimize": "mass"}, "constraints": ["landed >= 0.99"]},
    )
    assert not best.feasible
    assert "`auto`" in best.notes[0]


@pytest.mark.parametrize(
    ("algorithm", "dim", "binary"),
    [("done", 13, False), ("espo", 13, False), ("screen-mask", 2, True)],
)
def test_a_method_warns_of_a_problem_that_it_does_not_suit(algorithm, dim, binary):
    parameters = {f"x{axis}": [0, 1] for axis in range(dim)}
    with pytest.warns(UserWarning, match="no better than random search: use `algorithm: auto`"):
        assert Tuner(parameters, algorithm, "maximize", binary=binary).ask()


def test_ibr_says_that_it_cannot_take_limits():
    with pytest.raises(TunekitError, match="algorithm: auto"):
        Tuner(SQUARE, "ibr", {"maximize": "hit"}, binary=True, constraints=["fuel <= 3"])
