import numpy as np
import pytest
from scipy.spatial.distance import pdist

from tests.algorithms.tuning import bowl, finish, noisy_bowl, point, tune
from tunekit import Tuner
from tunekit.models.ceiling import loss_ceiling
from tunekit.problem.observations import Observations, Result


def test_it_begins_with_a_latin_hypercube_of_the_given_share_of_the_budget():
    _, tried = tune({"name": "espo", "initial_fraction": 0.5}, noisy_bowl, budget=20)
    for column in tried[:10].T:
        assert sorted((10 * column).astype(int)) == list(range(10))


@pytest.mark.parametrize("shape", ["likeliest", "distance", "leave-one-out"])
def test_each_shape_finds_a_smooth_minimum(shape):
    tuner, _ = tune({"name": "espo", "shape": shape}, lambda x, rng: bowl(x), budget=35)
    assert bowl(point(tuner.best().params)) < 1e-4


def test_under_noise_it_beats_random_search_and_its_intervals_hold_the_truth():
    ours, blind = (
        [tune(name, noisy_bowl, seed=seed)[0].best() for seed in range(4)]
        for name in ("espo", "random")
    )
    truths = [bowl(point(best.params)) for best in ours]
    assert np.mean(truths) < 0.6 * np.mean([bowl(point(best.params)) for best in blind])
    held = [b.interval[0] < truth < b.interval[1] for b, truth in zip(ours, truths, strict=True)]
    assert sum(held) >= 3


def test_no_setting_runs_twice_even_when_the_minimum_is_a_corner():
    tuner, tried = tune("espo", lambda x, rng: x.sum(), budget=30)
    assert pdist(tried).min() > 0
    assert point(tuner.best().params) == pytest.approx([0, 0], abs=1e-3)


def test_runs_under_way_at_the_same_time_keep_apart():
    _, tried = tune("espo", lambda x, rng: bowl(x), budget=40, slots=4)
    assert min(pdist(tried[first : first + 4]).min() for first in range(10, 37)) > 0.02


def test_it_closes_in_on_the_edge_of_a_region_that_crashes():
    tuner, tried = tune("espo", lambda x, rng: None if x[0] < 0.5 else bowl(x))
    best = point(tuner.best().params)
    assert best[0] >= 0.5
    assert bowl(best) < 0.06
    assert np.mean(tried[:, 0] < 0.5) < 0.5


def penalised(name, penalty):
    return tune(name, lambda x, rng: penalty if x[0] > 0.6 else noisy_bowl(x, rng))


@pytest.mark.parametrize("name", ["espo", "spo"])
def test_a_huge_penalty_for_bad_settings_does_not_swamp_the_model(name):
    best = penalised(name, 1e9)[0].best()
    assert bowl(point(best.params)) < 0.03
    assert -0.5 < best.interval[0] < bowl(point(best.params)) < best.interval[1] < 0.5


@pytest.mark.parametrize("name", ["espo", "spo"])
def test_a_penalty_too_large_to_model_steers_the_search_as_a_crash_does(name):
    (tuner, tried), (crashing, crashing_tried) = penalised(name, 1e308), penalised(name, None)
    assert np.array_equal(tried, crashing_tried)
    assert tuner.best() == crashing.best()


@pytest.mark.parametrize(
    ("losses", "ceiling"),
    [
        ([3, 1e9, 1, None, 2, 1e30, 5], 5),
        ([1, 2, 3, 500], np.inf),
        ([*range(1, 11), 1e-9, 2e-9, 3e-9, 4e-9], np.inf),
        ([0, 1, 0, 1], np.inf),
    ],
)
def test_only_losses_beyond_a_cliff_count_as_penalties(losses, ceiling):
    history = Observations(1, 0)
    for loss in np.array(losses, dtype=float):
        history.add(Result(0, np.zeros(1), loss, np.zeros(0), {}, True))
    assert loss_ceiling(history) == ceiling


def test_choices_integers_and_a_start():
    parameters = {
        "x": {"low": 0, "high": 1, "start": 0.9},
        "n": {"low": 1, "high": 9, "type": "int", "start": 1},
        "c": {"choices": list("abc"), "start": "a"},
    }
    tuner = Tuner(parameters, "espo", budget=60, seed=1)
    finish(tuner, lambda p, rng: (p["x"] - 0.3) ** 2 + (p["n"] - 6) ** 2 / 40 + (p["c"] != "b") / 3)
    assert tuner.best().params == {"x": pytest.approx(0.3, abs=0.05), "n": 6, "c": "b"}
    assert tuner.best().beats_start


def test_earlier_results_take_the_place_of_the_first_design():
    tuner = Tuner({"x": [0, 1], "y": [0, 1]}, "espo", budget=1, seed=1)
    for x, y in np.random.default_rng(0).random((2000, 2)).tolist():
        tuner.add({"x": x, "y": y}, bowl(np.array([x, y])))
    assert bowl(point(tuner.ask().params)) < 1e-6
