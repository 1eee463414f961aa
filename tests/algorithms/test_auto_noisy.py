"""How `auto` searches binary and noisy problems.

Each claim has room enough to hold on any seed. How close the answers are is for the benchmark.
"""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.algorithms.tuning import bowl, finish, noisy_bowl, point, tune
from tunekit import Tuner

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SQUARE = {"x0": [0, 1], "x1": [0, 1]}


def regret(tuner):
    """It is 0.25 at a random point, and 0.08 at the centre."""
    return bowl(point(tuner.best().params))


def quiet_bowl(x, rng):
    return bowl(x) + 0.01 * rng.normal()


def add_random(tuner, count, function):
    rng = np.random.default_rng(0)
    for x in rng.random((count, 2)):
        tuner.add(dict(zip(SQUARE, x.tolist(), strict=True)), function(x, rng))


@pytest.mark.parametrize("slots", [1, 8])
def test_the_answer_is_closer_than_one_run_can_tell(slots):
    tuner, _ = tune("auto", quiet_bowl, dim=3, budget=50, slots=slots)
    assert regret(tuner) < 0.01


@pytest.mark.parametrize("objective", ["maximize", "minimize"])
def test_binary_results(objective):
    def outcome(x, rng):
        return (bowl(x) < 0.06) == (objective == "maximize")

    tuner, _ = tune("auto", outcome, binary=True, objective=objective)
    assert regret(tuner) < 0.06


def test_runs_fill_the_space_until_one_succeeds():
    _, tried = tune("auto", lambda x, rng: False, budget=60, binary=True, objective="maximize")
    assert np.histogram2d(*tried.T, bins=3, range=[[0, 1]] * 2)[0].min() >= 2


def test_outliers_mislead_neither_the_median_nor_its_value():
    spikes = iter([0, 0, 0, 0, 0, 0, 0, 0, -20, 0, 0, 0, 0, 0, 0, 0, 1e4] * 3)
    tuner, _ = tune(
        "auto", lambda x, rng: quiet_bowl(x, rng) + next(spikes), budget=50, combine="median"
    )
    assert tuner.best().best_observed.value < -10
    assert regret(tuner) < 0.02
    assert tuner.best().value == pytest.approx(0, abs=0.05)


def test_a_loud_region_is_not_mistaken_for_a_good_one():
    tuner = Tuner(SQUARE, seed=1, noise=True)
    add_random(tuner, 150, lambda x, rng: bowl(x) + (0.01 + x[0] ** 4) * rng.normal())
    assert tuner.best().best_observed.value < -0.05
    assert regret(tuner) < 0.02


def test_outputs_that_span_many_orders():
    tuner, _ = tune("auto", lambda x, rng: 10 ** (12 * quiet_bowl(x, rng)), budget=50)
    assert regret(tuner) < 0.02


@pytest.mark.parametrize(("offset", "unit"), [(1e6, 1), (0, 1e-200), (-1e15, 1e14), (0, 1e149)])
def test_the_units_do_not_matter(offset, unit):
    def answer(offset, unit):
        tuner = Tuner(SQUARE, seed=1, noise=True)
        add_random(tuner, 30, lambda x, rng: offset + unit * quiet_bowl(x, rng))
        return point(tuner.best().params)

    assert answer(offset, unit) == pytest.approx(answer(0, 1), abs=0.01)


@pytest.mark.parametrize("unit", [1, 1e-200])
@pytest.mark.parametrize("extreme", [1e300, 1e150, -1e150])
def test_extreme_results_give_a_finite_answer_and_no_warning(extreme, unit):
    def penalised(x, rng):
        return extreme if x[0] > 0.7 else unit * quiet_bowl(x, rng)

    best = tune("auto", penalised, budget=20)[0].best()
    assert np.isfinite([best.value, *best.interval]).all()


def test_a_lone_good_result_is_repeated():
    tuner = Tuner(SQUARE, seed=1, noise=True)
    add_random(tuner, 19, quiet_bowl)
    tuner.add({"x0": 0.9, "x1": 0.1}, -1.0)
    assert tuner.ask().params == {"x0": 0.9, "x1": 0.1}


def test_an_optimum_in_a_corner_is_reached():
    tuner, _ = tune("auto", lambda x, rng: x[0] - x[1] + 0.02 * rng.normal(), budget=30)
    assert point(tuner.best().params) == pytest.approx([0, 1], abs=0.05)


def test_a_region_that_crashes_is_avoided_although_the_slope_leads_there():
    tuner, tried = tune("auto", lambda x, rng: None if x[0] < 0.45 else quiet_bowl(x, rng), 2, 50)
    assert np.mean(tried[20:, 0] < 0.45) < 0.5
    assert 0.44 < tuner.best().params["x0"] < 0.65


def test_a_bound_that_crashes_is_approached_but_left_alone():
    def sloping(x, rng):
        return None if x[0] == 1 else (x[1] - 0.5) ** 2 - x[0] + 0.02 * rng.normal()

    tuner, tried = tune("auto", sloping, budget=40)
    assert np.sum(tried[:, 0] == 1) <= 4
    assert 0.8 < tuner.best().params["x0"] < 1


def test_crashes_by_chance_do_not_drive_the_search_away():
    tuner, _ = tune("auto", lambda x, rng: None if rng.random() < 0.2 else quiet_bowl(x, rng))
    assert regret(tuner) < 0.03


def test_integers_and_choices():
    costs = {"a": 0.5, "b": 1.0, "c": 0.0, "d": 0.8, "e": 0.3}

    def simulate(p, rng):
        return (p["x"] - 0.3) ** 2 + (p["n"] - 7) ** 2 / 20 + costs[p["c"]] + 0.01 * rng.normal()

    whole = {"low": 1, "high": 12, "type": "int"}
    tuner = Tuner({"x": [0, 1], "n": whole, "c": {"choices": list(costs)}}, budget=60, seed=1)
    finish(tuner, simulate)
    assert tuner.best().params == {"x": pytest.approx(0.3, abs=0.15), "n": 7, "c": "c"}


def test_runs_go_to_the_close_rivals_among_few_choices():
    rates = {"a": 0.02, "b": 0.85, "c": 0.8, "d": 0.05}
    tuner = Tuner({"c": {"choices": list(rates)}}, "auto", "maximize", 80, 1, binary=True)
    tried = finish(tuner, lambda params, rng: bool(rng.random() < rates[params["c"]]))
    assert tuner.best().params["c"] in "bc"
    assert np.mean([params["c"] in "bc" for params in tried]) > 0.6


def test_pending_runs_are_spread():
    tuner = Tuner(SQUARE, seed=1, noise=True)
    add_random(tuner, 12, lambda x, rng: np.sin(9 * x).sum() + 0.01 * rng.normal())
    assert np.median(pdist([point(tuner.ask().params) for _ in range(6)])) > 0.05


@pytest.mark.parametrize("count", [60, 2000])
def test_imported_results_take_the_place_of_runs(count):
    tuner = Tuner(SQUARE, budget=4, seed=1)
    add_random(tuner, count, noisy_bowl)
    finish(tuner, lambda params, rng: noisy_bowl(point(params), rng))
    assert regret(tuner) < 1 / count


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
