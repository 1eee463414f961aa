"""How `auto` searches binary and noisy problems."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.algorithms.tuning import CENTRE, bowl, finish, noisy_bowl, point, tune
from tunekit import Tuner

SQUARE = {"x0": [0, 1], "x1": [0, 1]}


def regret(tuner):
    return bowl(point(tuner.best().params))


def success_rate(x):
    return 0.9 * np.exp(-8 * bowl(x))


def succeeds(x, rng):
    return bool(rng.random() < success_rate(x))


def add_random(tuner, count, function):
    rng = np.random.default_rng(0)
    for x in rng.random((count, 2)):
        tuner.add(dict(zip(SQUARE, x.tolist(), strict=True)), function(x, rng))


def test_the_answer_is_far_closer_than_one_run_can_tell():
    tuner, _ = tune("auto", noisy_bowl, dim=3)
    assert regret(tuner) < 0.2 * 0.05


@pytest.mark.parametrize("objective", ["maximize", "minimize"])
def test_binary_results(objective):
    def outcome(x, rng):
        return succeeds(x, rng) == (objective == "maximize")

    tuner, _ = tune("auto", outcome, budget=100, binary=True, objective=objective)
    assert success_rate(point(tuner.best().params)) > 0.8


def test_rare_successes_are_found():
    _, tried = tune("auto", lambda x, rng: bowl(x) < 0.02, 2, 80, binary=True, objective="maximize")
    assert sum(bowl(x) < 0.02 for x in tried) > 10  # 5 at random


def test_outliers_mislead_neither_the_answer_nor_its_value():
    def spiky(x, rng):
        return noisy_bowl(x, rng) + (rng.random() < 0.1) * rng.choice([-20, 20, 1e4])

    tuner, _ = tune("auto", spiky)
    assert tuner.best().best_observed.value < -10
    assert regret(tuner) < 0.015
    assert tuner.best().value == pytest.approx(0, abs=0.05)


def test_a_loud_region_is_not_mistaken_for_a_good_one():
    def uneven(x, rng):
        return bowl(x) + (0.01 + x[0] ** 4) * rng.normal()

    tuner = Tuner(SQUARE, budget=40, seed=1)
    add_random(tuner, 40, uneven)
    finish(tuner, lambda params, rng: uneven(point(params), rng))
    assert tuner.best().best_observed.value < -0.05
    assert regret(tuner) < 0.005


def test_outputs_that_span_many_orders():
    tuner, _ = tune("auto", lambda x, rng: 10 ** (12 * bowl(x) + 0.1 * rng.normal()))
    assert 12 * regret(tuner) < 0.04


def test_the_units_do_not_matter():
    def answer(offset, unit):
        tuner, _ = tune("auto", lambda x, rng: offset + unit * noisy_bowl(x, rng), budget=25)
        return point(tuner.best().params)

    for offset, unit in [(1e6, 1.0), (0.0, 1e-12), (-1e15, 1e14)]:
        assert answer(offset, unit) == pytest.approx(answer(0, 1), abs=0.01)


def test_ripples_are_not_taken_for_noise():
    def rippled(x):
        return 30 * bowl(x) + float(np.sum(1 - np.cos(70 * (x - CENTRE[:2]))))

    tuner, _ = tune("auto", lambda x, rng: rippled(x) + 0.05 * rng.normal(), budget=80)
    assert rippled(point(tuner.best().params)) < 0.7  # 2 on average, even at the bottom


def test_an_optimum_in_a_corner_is_reached():
    tuner, _ = tune("auto", lambda x, rng: x[0] - x[1] + 0.1 * rng.normal(), budget=40)
    assert point(tuner.best().params) == pytest.approx([0, 1], abs=0.02)


def test_a_region_that_crashes_is_avoided_although_the_slope_leads_there():
    tuner, tried = tune("auto", lambda x, rng: None if x[0] < 0.45 else noisy_bowl(x, rng))
    assert np.mean(tried[20:, 0] < 0.45) < 0.25
    assert 0.45 <= tuner.best().params["x0"] < 0.55


def test_a_bound_that_crashes_is_approached_but_left_alone():
    def sloping(x, rng):
        return None if x[0] == 1 else (x[1] - 0.5) ** 2 - x[0] + 0.05 * rng.normal()

    tuner, tried = tune("auto", sloping)
    assert 1 <= np.sum(tried[:, 0] == 1) <= 2
    assert 0.93 < tuner.best().params["x0"] < 1


def test_crashes_by_chance_do_not_drive_the_search_away():
    tuner, _ = tune("auto", lambda x, rng: None if rng.random() < 0.25 else noisy_bowl(x, rng))
    assert regret(tuner) < 0.01


def test_integers_and_choices():
    costs = {"a": 0.5, "b": 1.0, "c": 0.0, "d": 0.8, "e": 0.3}

    def simulate(p, rng):
        return (p["x"] - 0.3) ** 2 + (p["n"] - 7) ** 2 / 20 + costs[p["c"]] + 0.03 * rng.normal()

    parameters = {
        "x": [0, 1],
        "n": {"low": 1, "high": 12, "type": "int"},
        "c": {"choices": list(costs)},
    }
    tuner = Tuner(parameters, budget=70, seed=1)
    finish(tuner, simulate)
    assert tuner.best().params == {"x": pytest.approx(0.3, abs=0.1), "n": 7, "c": "c"}


def test_runs_go_to_the_close_rivals_among_few_choices():
    rates = {"a": 0.1, "b": 0.8, "c": 0.6, "d": 0.15}
    tuner = Tuner({"c": {"choices": list(rates)}}, "auto", "maximize", 120, 1, binary=True)
    tried = finish(tuner, lambda params, rng: bool(rng.random() < rates[params["c"]]))
    assert tuner.best().params == {"c": "b"}
    assert np.mean([params["c"] in "bc" for params in tried]) > 0.7


def test_pending_runs_are_spread():
    tuner = Tuner(SQUARE, seed=1, noise=True)
    add_random(tuner, 12, lambda x, rng: np.sin(9 * x).sum() + 0.01 * rng.normal())
    batch = [point(tuner.ask().params) for _ in range(6)]
    assert np.median(pdist(batch)) > 0.1
    assert pdist(batch).min() > 0


def test_eight_slots_find_the_optimum():
    tuner, _ = tune("auto", noisy_bowl, dim=3, budget=80, slots=8)
    assert regret(tuner) < 0.01


@pytest.mark.parametrize("count", [60, 2000])
def test_imported_results_take_the_place_of_runs(count):
    tuner = Tuner(SQUARE, budget=4, seed=1)
    add_random(tuner, count, noisy_bowl)
    tried = finish(tuner, lambda params, rng: noisy_bowl(point(params), rng))
    assert max(bowl(point(params)) for params in tried) < 0.2
    assert regret(tuner) < 0.3 / count


@pytest.mark.parametrize(("dim", "count"), [(20, 2000), (50, 4000)])
def test_many_imported_results_in_many_dimensions(dim, count):
    def loss(x):
        return (x - 0.3) ** 2 @ 0.7 ** np.arange(dim)

    names, rng = [f"x{i}" for i in range(dim)], np.random.default_rng(0)
    tuner = Tuner({name: [0, 1] for name in names}, seed=1, noise=True)
    for x in rng.random((count, dim)):
        tuner.add(dict(zip(names, x.tolist(), strict=True)), loss(x) + 0.05 * rng.normal())
    best = tuner.best()
    assert loss(point(best.params)) < 0.03  # 0.13 at the centre
    assert best.interval[0] <= loss(point(best.params)) <= best.interval[1]
