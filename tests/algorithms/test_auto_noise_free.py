"""`auto` on scalars that repeat exactly."""

import numpy as np
import pytest

from tests.algorithms.tuning import CENTRE, bowl, finish, point, tune
from tunekit import Tuner

TURN = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


def minimise(function, **settings):
    return tune("auto", lambda x, rng: function(x), **settings)


def slanted(x):
    return float(np.sum((TURN @ (x - CENTRE) * [1, 30, 300]) ** 2))


def test_a_curved_valley_is_followed_to_high_precision():
    def valley(x):
        a, b = 4 * x - 2
        return 100 * (b - a * a) ** 2 + (1 - a) ** 2

    tuner, _ = minimise(valley, budget=120)
    assert tuner.best().value < 1e-8
    assert tuner.best().interval is None
    assert tuner._search.algorithm.details()["strategy"] == "noise-free"


def test_eight_slots_solve_a_slanted_bowl_in_half_as_many_runs_again():
    alone, _ = minimise(slanted, dim=3, budget=70)
    together, tried = minimise(slanted, dim=3, budget=105, slots=8, noise=False)
    assert max(alone.best().value, together.best().value) < 1e-8
    assert len(np.unique(tried, axis=0)) == 105


def test_a_wrong_basin_is_left_along_each_axis():
    def two_basins_on_each_axis(x):
        z = 10 * x - 5
        return np.sum(z**4 - 16 * z**2 + 5 * z) / 2

    parameters = {name: {"low": 0, "high": 1, "start": 0.77} for name in "abc"}
    tuner = Tuner(parameters, budget=140, seed=1)
    finish(tuner, lambda params, rng: two_basins_on_each_axis(point(params)))
    assert tuner.best().value == pytest.approx(3 * -39.16617, abs=1e-3)


def test_three_printed_digits_are_used_up_without_dwelling_on_one_point():
    tuner, tried = minimise(lambda x: float(f"{3.14 + 5 * bowl(x):.3g}"), noise=False)
    assert tuner.best().value == 3.14
    assert len(np.unique(tried.round(3), axis=0)) > 50


def test_outputs_that_span_twenty_orders():
    tuner, _ = minimise(lambda x: np.expm1(50 * bowl(x)))
    assert tuner.best().value < 1e-6


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("scale", "penalty"), [(1e149, 1e300), (1e-300, 9e149)])
def test_extreme_results_overflow_nothing(scale, penalty):
    tuner, _ = minimise(lambda x: penalty if x[0] > 0.8 else scale * bowl(x), budget=25)
    assert tuner.best().value < 0.01 * scale


def test_a_minimum_on_a_bound_is_hit_exactly():
    tuner, _ = minimise(lambda x: x[0] + (x[1] - 0.4 - x[0]) ** 2, budget=40)
    assert tuner.best().params == {"x0": 0, "x1": pytest.approx(0.4, abs=1e-4)}


def test_a_region_that_crashes_is_avoided():
    tuner, tried = minimise(lambda x: None if x[0] > 0.4 else bowl(x))
    assert tuner.best().value < 1e-8
    assert np.mean(tried[20:, 0] > 0.4) < 0.25


def test_a_minimum_on_the_edge_of_crashes_is_approached():
    tuner, _ = minimise(lambda x: None if x.sum() > 0.8 else bowl(x))
    assert tuner.best().value == pytest.approx(0.02, abs=1e-4)


def test_integers_and_choices():
    def loss(p, rng):
        shift, extra = {"a": (0.1, 0.2), "b": (0.6, 0), "c": (0.9, 0.1)}[p["kind"]]
        return (p["x"] - shift) ** 2 + ((p["n"] - 21) / 20) ** 2 + extra

    cells = {"low": 1, "high": 30, "type": "int"}
    tuner = Tuner({"x": [0, 1], "n": cells, "kind": {"choices": list("abc")}}, budget=70, seed=1)
    finish(tuner, loss)
    assert tuner.best().params == {"x": pytest.approx(0.6, abs=1e-3), "n": 21, "kind": "b"}


@pytest.mark.parametrize(("switches", "runs"), [(14, 50), (4, 16)])
def test_switches_are_all_set_right_with_no_run_twice(switches, runs):
    weights = np.geomspace(1, 0.1, switches)
    parameters = {f"flag{i}": {"choices": ["off", "on"]} for i in range(switches)}
    tuner, tried = Tuner(parameters, budget=50, noise=False, seed=1), []
    while trial := tuner.ask():
        tried.append(tuple(value == "on" for value in trial.params.values()))
        tuner.tell(trial, float(weights @ tried[-1]))
    assert tuner.best().value == 0
    assert len(set(tried)) == len(tried) == runs


def test_imported_results_save_runs():
    tuner = Tuner({"x0": [0, 1], "x1": [0, 1]}, budget=6, seed=1, noise=False)
    for x in np.random.default_rng(0).random((300, 2)):
        tuner.add({"x0": x[0], "x1": x[1]}, bowl(x))
    finish(tuner, lambda params, rng: bowl(point(params)))
    assert tuner.best().value < 1e-7


def test_a_lower_run_far_away_restarts_the_descent():
    tuner = Tuner({"x0": [0, 1], "x1": [0, 1]}, budget=40, seed=1, noise=False)
    for _ in range(25):
        trial = tuner.ask()
        tuner.tell(trial, bowl(point(trial.params)))
    before = tuner._search.algorithm.details()["restarts"]
    tuner.add({"x0": 0.9, "x1": 0.1}, -1.0)
    assert tuner._search.algorithm.details()["restarts"] == before + 1


def test_predictions_cover_the_whole_range():
    tuner, _ = minimise(lambda x: round(bowl(x), 6), budget=40)
    grid = np.random.default_rng(0).random((30, 2))
    assert tuner._search.algorithm.predict(grid) == pytest.approx(list(map(bowl, grid)), abs=0.05)


def test_curvature_along_many_axes_is_learned_in_few_runs():
    weights, bottom = np.geomspace(1, 100, 16), np.linspace(0.2, 0.8, 16)
    tuner, _ = minimise(lambda x: weights @ (x - bottom) ** 2, dim=16, budget=80)
    assert tuner.best().value < 0.01 * weights @ (0.5 - bottom) ** 2


def test_an_axis_that_rests_on_a_bound_is_tried_off_it_again():
    _, tried = minimise(lambda x: 9 * x[3] + np.abs(x[:3] - CENTRE).sum(), dim=4, budget=50)
    assert ((tried[25:, 3] > 1e-6) & (tried[25:, 3] < 0.1)).any()


@pytest.mark.parametrize("slots", [1, 4])
def test_few_of_many_axes_are_found_even_one_with_no_effect_at_the_start(slots):
    def loss(x):
        hidden = max(0.0, 1 - 200 * bowl(x[[7, 41]]))
        return bowl(x[[7, 41]]) + hidden * ((x[23] - 0.8) ** 2 - 0.1) / 10

    tuner, _ = minimise(loss, dim=60, budget=110, slots=slots, noise=False)
    assert tuner.best().value == pytest.approx(-0.01, abs=1e-5)
