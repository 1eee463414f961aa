"""`auto` over cases."""

from collections import Counter

import numpy as np
import pytest

from tests.algorithms.test_adapters import SQUARE, cost, design, over, run
from tunekit import Tuner

SMALL = {"n": {"low": 1, "high": 4, "type": "int"}}
STARTED = {name: {"low": 0, "high": 1, "start": 0.95} for name in "xy"}


def auto(simulate, slots=1, **settings):
    return run(simulate, "auto", slots, **settings)


def exact(params, case, rng):
    return cost(params, case)


def hard(params, case, rng):
    """The levels span orders, and the setting changes the cost by a factor."""
    return np.exp(case % 7 + 4 * (params["x"] - 0.3) ** 2 + 4 * (params["y"] - 0.6) ** 2)


@pytest.mark.parametrize(("count", "slots"), [(40, 1), (10_000, 4)])
def test_poor_settings_go_after_a_run_or_two_and_the_answer_runs_on_many(count, slots):
    best, tried = auto(hard, slots, parameters=STARTED, cases=range(count), budget=70)
    assert len(set(tried)) == len(tried) == 70
    assert best.params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.1)
    assert np.median([*Counter(trial[:2] for trial in tried).values()]) <= 2
    assert best.runs >= 5 and f" {count} cases" in best.basis
    assert best.beats_start
    truth = np.mean([hard(best.params, case, None) for case in range(7)])
    assert best.interval[0] / 2 < truth < 2 * best.interval[1]


@pytest.mark.parametrize(("combine", "x"), [("mean", 0.8), ("median", 0.2)])
def test_the_hard_cases_set_the_mean_but_not_the_median(combine, x):
    def simulate(p, case, rng):
        level, wanted = (100, 0.8) if case < 2 else (1, 0.2)
        return level * np.exp(2 * (p["x"] - wanted) ** 2)

    settings = {"cases": range(7), "combine": combine, "budget": 50, "noise": False}
    best, _ = auto(simulate, parameters={"x": [0, 1]}, **settings)
    assert best.params["x"] == pytest.approx(x, abs=0.1)
    assert (best.interval, best.basis) == (None, f"the {combine} over all 7 cases")


@pytest.mark.parametrize(("count", "slots"), [(5, 1), (20, 3)])
def test_with_worst_few_cases_are_run_often_and_the_answer_on_all(count, slots):
    settings = {"cases": range(count), "combine": "worst", "noise": False, "budget": 70}
    best, tried = auto(exact, slots, **settings)
    assert len(set(tried)) == len(tried)
    assert best.runs == count
    assert best.value == over(best.params, count, max) < min(count, 7) + 0.05
    binding = sum(case % 7 == min(count, 7) - 1 for *_, case in tried)
    assert binding > 1.5 * len(tried) / min(count, 7)


def test_a_limit_holds_on_the_worst_case():
    limited = {"objective": {"minimize": "mass"}, "constraints": ["strength >= 0.5"]}
    best, _ = auto(design, cases=range(5), combine="worst", budget=50, noise=False, **limited)
    assert best.feasible and best.runs == 5
    assert design(best.params, 4, np.random.default_rng(0))["strength"] >= 0.5
    assert best.value == pytest.approx(1.08, abs=0.02)


def test_a_worst_that_the_budget_cannot_show_is_said_to_be_partial():
    best, _ = auto(exact, cases=range(500), combine="worst", budget=20)
    assert "of 500 cases: raise the budget" in best.notes[0]


def test_a_case_that_always_crashes_is_named_and_blames_no_setting():
    settings = {"cases": range(4), "combine": "worst", "budget": 50, "noise": False}
    best, tried = auto(lambda p, case, rng: None if case == 3 else cost(p, case), **settings)
    assert best.value == over(best.params, 3, max) < 3.05
    assert "crashed on 3" in best.notes[0]
    assert sum(case == 3 for *_, case in tried) < 10


def test_a_setting_that_crashes_on_one_case_is_not_the_answer():
    settings = {"cases": range(3), "combine": "worst", "budget": 40, "noise": False}
    best, _ = auto(lambda p, c, rng: None if c == 1 and p["x"] < 0.45 else cost(p, c), **settings)
    assert best.params["x"] >= 0.45


def test_an_answer_that_fails_on_a_case_names_it_and_asks_for_no_more_runs():
    tuner = Tuner({"x": [0, 1]}, cases=list("abc"), combine="worst", budget=20, noise=False)
    for x, fails_on in ((0.2, "b"), (0.8, "a")):
        for case in "abc":
            tuner.add({"x": x}, None if case == fails_on else x, case=case)
    assert tuner.best().params == {"x": 0.2}
    assert list(tuner.best().notes) == ["The answer gave no result on b, where other settings did."]


def test_undeclared_noise_is_found_and_given_an_interval():
    settings = {"cases": range(3), "combine": "worst", "budget": 50}
    best, _ = auto(lambda p, case, rng: cost(p, case) + 0.05 * rng.normal(), **settings)
    low, high = best.interval
    assert best.runs > 3 and abs(over(best.params, 3, max) - best.value) < high - low < 0.5


@pytest.mark.parametrize("count", [3, 12])
def test_a_small_space_ends_with_no_pair_run_twice(count):
    best, tried = auto(
        lambda p, case, rng: case + (p["n"] - 3) ** 2,
        **{"parameters": SMALL, "cases": range(count), "noise": False},
    )
    assert len(set(tried)) == len(tried) == 4 * count
    assert (best.params, best.value) == ({"n": 3}, (count - 1) / 2)


def test_imports_on_some_cases_are_learned_from_and_not_repeated():
    tuner = Tuner(SQUARE, cases=range(12), budget=15, noise=False, seed=1)
    given = [(*x, case % 6) for case, x in enumerate(np.random.default_rng(0).random((40, 2)))]
    for x, y, case in given:
        tuner.add({"x": x, "y": y}, hard({"x": x, "y": y}, case, None), case=case)
    best, tried = run(hard, tuner=tuner)
    assert not set(tried) & set(given)
    assert best.params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.1)


@pytest.mark.parametrize("struck", [False, True])
def test_the_claims_allow_for_a_disaster_that_struck_a_neighbour(struck):
    parameters = {"x": {"low": 0, "high": 1, "start": 0.9}}
    tuner = Tuner(parameters, cases=range(12), budget=1, noise=False, seed=1)
    for x in (0.5, 0.51, 0.9):
        for case in range(12):
            disaster = struck and x == 0.51 and case == 0
            tuner.add({"x": x}, 100 if disaster else 1 + x + case / 100, case=case)
    best = tuner.best()
    assert best.params == {"x": 0.5} and best.value == pytest.approx(1.555)
    assert 0 < best.interval[0] < best.value < best.interval[1]
    assert (best.interval[1] > 10, best.beats_start) == (struck, not struck)
