"""Ask and tell from Python."""

import math

import numpy as np
import pytest

from tunekit import TunekitError, Tuner
from tunekit.search.seeds import trial_seed


def test_the_answer_is_in_the_users_units_and_sign():
    tuner = Tuner({"x": [0, 10]}, objective="maximize", budget=40, seed=1)
    while (trial := tuner.ask()) is not None:
        tuner.tell(trial, 5 - (trial.params["x"] - 3) ** 2)
    assert tuner.done
    assert tuner.best().params["x"] == pytest.approx(3, abs=0.01)
    assert tuner.best().value == pytest.approx(5, abs=1e-3)


def test_done_tells_waiting_from_finished():
    tuner = Tuner({"x": [0, 1]}, "random", budget=3)
    trials = [tuner.ask() for _ in range(3)]
    assert tuner.ask() is None and not tuner.done
    for trial, crash in zip(trials, [None, math.nan, math.inf], strict=True):
        tuner.tell(trial, crash)
    assert tuner.done and "3 trials" in tuner.stop_reason
    with pytest.raises(TunekitError, match="no trial has a result"):
        tuner.best()


def test_match_sums_weighted_squared_relative_errors():
    references = {"a": 2, "b": {"value": 0, "scale": 10, "weight": 4}}
    tuner = Tuner({"x": [0, 1]}, "random", {"match": references})
    trial = tuner.ask()
    with pytest.raises(TunekitError, match="'b'"):
        tuner.tell(trial, {"a": 3})
    tuner.tell(trial, {"a": np.float32(3), "b": 5, "extra": 1})
    assert tuner.best().value == pytest.approx(0.25 + 4 * 0.25)


def test_a_bad_result_is_refused_and_can_be_told_again():
    tuner = Tuner({"x": [0, 1]}, "random", "maximize", binary=True)
    trial = tuner.ask()
    for bad in (0.5, "many", [1, 2]):
        with pytest.raises(TunekitError):
            tuner.tell(trial, bad)
    tuner.tell(trial, np.True_)
    assert tuner.best().value == 1
    with pytest.raises(TunekitError, match="not waiting"):
        tuner.tell(trial, 1)


def test_added_results_are_used_but_cost_no_budget():
    tuner = Tuner({"x": [0, 1]}, "random", budget=1)
    tuner.add({"x": 0.25}, -1)
    with pytest.raises(TunekitError, match="outside"):
        tuner.add({"x": 2}, 0)
    tuner.tell(tuner.ask(), 0)
    assert tuner.done and tuner.best().params == {"x": 0.25}


def test_a_small_space_ends_once_repeats_show_that_there_is_no_noise():
    for noise, runs in ((0, range(4, 20)), (1, [60])):
        tuner, rng, count = (
            Tuner({"c": {"choices": [1, 2, 3, 4]}}, "random", budget=60, seed=1),
            np.random.default_rng(0),
            0,
        )
        while trial := tuner.ask():
            tuner.tell(trial, trial.params["c"] / 7 + noise * rng.normal())
            count += 1
        assert count in runs


def test_seeds_never_collide():
    seeds = [
        trial_seed(7, trial, confirming) for trial in range(20_000) for confirming in (False, True)
    ]
    assert len(set(seeds)) == len(seeds) and min(seeds) > 0 and max(seeds) < 2**31


@pytest.mark.parametrize("algorithm", ["auto", "spsa", "done"])
def test_a_result_near_the_largest_number_is_modelled_as_a_crash(algorithm):
    tuner = Tuner({"x": [0, 1]}, algorithm, budget=20, seed=1)
    while trial := tuner.ask():
        tuner.tell(trial, 1.7e308 if trial.number % 5 == 3 else trial.params["x"])
    assert abs(tuner.best().value) < 1


@pytest.mark.parametrize("algorithm", ["auto", "random"])
def test_a_point_between_the_steps_is_no_setting(algorithm):
    parameters = {"n": {"low": 0, "high": 5, "type": "int"}, "k": {"value": 2}}
    tuner = Tuner(parameters, algorithm, noise=False, budget=20)
    for n in np.linspace(0.1, 4.3, 8):
        tuner.add({"n": n}, (n - 4.3) ** 2)
    with pytest.raises(TunekitError, match="k is fixed at 2"):
        tuner.add({"n": 1, "k": 3}, 0)
    tried = []
    while trial := tuner.ask():
        tried.append(trial.params["n"])
        tuner.tell(trial, (tried[-1] - 4.3) ** 2)
    best = tuner.best()
    assert sorted(tried) == [0, 1, 2, 3, 4, 5]
    assert best.params == best.best_observed.params == {"n": 4, "k": 2}
    assert best.value == pytest.approx(0.09)


def test_every_output_is_measured_at_the_answer_and_the_start():
    tuner = Tuner(
        {"n": {"low": 1, "high": 9, "type": "int", "start": 9}},
        objective={"minimize": "power"},
        noise=False,
    )
    while trial := tuner.ask():
        tuner.tell(trial, {"power": trial.params["n"], "band": trial.params["n"] / 10})
    best = tuner.best()
    assert (best.outputs, best.runs) == ({"power": 1, "band": 0.1}, 1)
    assert best.start_outputs == best.start.outputs == {"power": 9, "band": 0.9}


def test_outputs_are_estimated_where_the_answer_was_not_run():
    tuner = Tuner({"x": [0, 1]}, objective={"minimize": "loss"}, noise=True)
    for x in np.linspace(0, 1, 40):
        tuner.add({"x": x}, {"loss": (x - 0.4) ** 2 + 0.01 * math.sin(1e3 * x), "other": 5 * x})
    best = tuner.best()
    assert best.outputs == {"loss": best.value, "other": pytest.approx(5 * best.params["x"], 0.01)}
