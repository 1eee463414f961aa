"""What every algorithm must do. Run one with `-k NAME`."""

import json
import math
import pickle
import subprocess
import sys
from dataclasses import asdict

import numpy as np
import pytest

from tests.algorithms.driving import BUDGETS, Driver, cases
from tests.support import ROOT

pytestmark = pytest.mark.parametrize("case", cases(), ids=lambda case: case.id)

MIXED = {
    "x": {"low": 1e-3, "high": 10, "log": True},
    "n": {"low": 1, "high": 9, "type": "int"},
    "c": {"choices": ["a", "b", "very fine"]},
    "g": {"low": 0, "high": 1, "step": 0.25},
    "k": {"value": 0.8},
}


def assert_sound_answer(driver):
    best = driver.search.best()
    assert driver.search.space.encode(best.params) is not None
    assert math.isfinite(best.value)
    if best.interval is not None:
        assert best.interval[0] <= best.value <= best.interval[1]
    json.dumps([asdict(best), driver.search.algorithm.details()], allow_nan=False)
    grid = np.linspace(0, 1, 5)[:, None] * np.ones(driver.search.space.dim)
    predicted = driver.search.algorithm.predict(grid)
    assert predicted is None or (predicted.shape == (5,) and np.isfinite(predicted).all())


def test_the_seed_decides_the_trials_and_looking_changes_nothing(case):
    first, watched, other = (Driver(case, seed=seed) for seed in (1, 1, 2))
    first.run()
    while watched.step():
        assert_sound_answer(watched)
    other.run(10)
    assert first.trials == watched.trials
    assert first.search.best() == watched.search.best()
    assert other.trials != first.trials[:10]
    assert all(-2 <= p["x"] <= 3 and 10 <= p["y"] <= 20 for p in first.trials)


def test_the_answer_is_in_the_best_quarter_of_the_space(case):
    """Neither the centre nor most blind guesses are, so the method must have used its results."""
    driver = Driver(case, seed=3, budget=max(BUDGETS.get(case.name, 0), 60)).run()
    floor = np.quantile([*map(driver.true_loss, np.random.default_rng(0).random((1000, 2)))], 0.25)
    answer = driver.search.space.encode(driver.search.best().params)
    assert driver.true_loss(answer) < floor < driver.true_loss(np.full(2, 0.5))


def test_integers_choices_steps_and_fixed_values(case):
    driver = Driver(case, MIXED).run()
    for params in [*driver.trials, driver.search.best().params]:
        assert 1e-3 <= params["x"] <= 10
        assert type(params["n"]) is int and 1 <= params["n"] <= 9
        assert params["c"] in ("a", "b", "very fine")
        assert params["g"] in (0, 0.25, 0.5, 0.75, 1)
        assert params["k"] == 0.8


def test_constraints_and_conditions_among_parameters(case):
    parameters = {"x": [0, 1], "y": [0, 1], "z": {"low": 0, "high": 1, "when": "x > 0.8"}}
    ring = "0.16 <= (x - 0.5) ** 2 + (y - 0.5) ** 2 <= 0.17"
    driver = Driver(case, parameters, budget=20, constraints=[ring]).run()
    for params in [*driver.trials, driver.search.best().params]:
        assert 0.16 - 1e-9 <= (params["x"] - 0.5) ** 2 + (params["y"] - 0.5) ** 2 <= 0.17 + 1e-9
        assert params["x"] > 0.8 or params["z"] == 0.5


def test_results_out_of_order_with_crashes_keep_several_slots_busy(case):
    driver = Driver(case, slots=4, crash=lambda trial, x: trial % 7 == 2 or x[0] > 0.8).run()
    assert_sound_answer(driver)
    assert np.mean(driver.busy) > 2.5


def test_goes_on_when_everything_crashes(case):
    driver = Driver(case, crash=lambda trial, x: trial < 25).run(25)
    assert len(driver.trials) == 25
    assert driver.search.best() is None
    assert_sound_answer(driver.run())


def test_foreign_points_before_and_during_the_search(case):
    driver = Driver(case)
    rng = np.random.default_rng(0)
    driver.add(np.array([0.0, 1.0]))
    assert_sound_answer(driver)
    for x in [*rng.random((12, 2)), np.array([0.0, 1.0])]:
        driver.add(x)
    assert_sound_answer(driver)
    while driver.step():
        if len(driver.trials) % 9 == 0:
            driver.add(rng.random(2))
    assert_sound_answer(driver)


def test_constant_results(case):
    driver = Driver(case, {"x": [0, 1]}, constant=1.0).run()
    assert_sound_answer(driver)
    expected = 8.0 if case.kind.endswith("match") else 1.0
    assert driver.search.best().best_observed.value == pytest.approx(expected)


def test_a_small_space_is_used_up_without_repeats(case):
    small = {"n": {"low": 1, "high": 3, "type": "int"}, "c": {"choices": ["a", "b"]}}
    driver = Driver(case, small, noise=False).run()
    assert driver.finished
    each = len(driver.search.problem.case_numbers)
    assert each * len({tuple(p.values()) for p in driver.trials}) == len(driver.trials) <= 6 * each
    assert_sound_answer(driver)


def test_a_raised_or_unknown_budget_makes_it_go_on(case):
    driver = Driver(case, budget=12).run()
    for budget in (24, None):
        before = len(driver.trials)
        driver.budget = budget
        driver.search.algorithm.extend()
        assert len(driver.run(6).trials) > before
    assert_sound_answer(driver)


@pytest.fixture(scope="module")
def other_process():
    """One for all cases, since it takes a second to start."""
    words = [sys.executable, "-c", "from tests.algorithms.driving import serve; serve()"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, cwd=ROOT) as child:
        yield child


def test_state_restored_in_another_process_at_every_step(case, other_process):
    driver = Driver(case, slots=2, crash=lambda trial, x: trial == 5)
    states, expected = [], []
    while True:
        states.append(driver.snapshot())
        going = driver.step()
        expected.append((list(driver.trials), driver.search.best()))
        if not going:
            break
    pickle.dump((case, states), other_process.stdin)
    other_process.stdin.flush()
    for step, found in zip(expected, pickle.load(other_process.stdout), strict=True):
        assert found == step
