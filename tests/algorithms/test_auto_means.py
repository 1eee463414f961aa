"""`auto` aims at what `combine` names, and crashes do not keep it from a good setting.

Rare events come in turn rather than by chance, so that no seed lacks them.
"""

from collections import Counter

import numpy as np
import pytest
from scipy.special import ndtri

from tests.algorithms.tuning import finish, point
from tunekit import Tuner

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SEED = 1
MODES = {"mode": {"choices": ["safe", "bold"], "start": "safe"}}


def reckless():
    """The higher x, the lower a usual run, and the more runs cost 30 more."""
    owed = Counter()

    def simulate(params, rng):
        x = params["x"]
        owed[band := int(3.99 * x)] += 0.25 * x**2
        disaster, owed[band] = divmod(owed[band], 1)
        return 5 - 1.2 * x + 0.04 * rng.normal() + 30 * disaster

    return simulate


def imported(simulate, count=200, **settings):
    tuner, rng = (
        Tuner({"x": [0, 1]}, seed=SEED, noise=True, **settings),
        np.random.default_rng(SEED),
    )
    for x in np.linspace(0, 1, count).tolist():
        tuner.add({"x": x}, simulate({"x": x}, rng))
    return tuner.best()


def test_the_search_leaves_a_setting_that_causes_disasters():
    tuner = Tuner({"x": [0, 1]}, budget=90, seed=SEED)
    finish(tuner, reckless())
    assert tuner.best().params["x"] < 0.55


def test_the_mean_counts_disasters_and_says_what_the_median_would_gain():
    best = imported(reckless())
    x = best.params["x"]
    assert x < 0.4
    assert best.interval[0] < 5 - 1.2 * x + 7.5 * x**2 < best.interval[1] < 7.5
    assert best.basis == "a model's estimate of the mean"
    (note,) = best.notes
    assert "at its own best setting about 3." in note and "`combine: median`" in note


def test_the_median_ignores_disasters_and_warns_of_the_mean():
    best = imported(reckless(), combine="median")
    assert best.params["x"] > 0.95
    assert best.value == pytest.approx(3.8, abs=0.4)  # the mean there is 11.3
    assert best.basis == "a model's estimate of the median"
    (note,) = best.notes
    assert "`combine: mean`" in note


@pytest.mark.parametrize("objective", ["minimize", "maximize"])
def test_the_estimate_is_the_mean_of_log_normal_results(objective):
    levels = (np.arange(200) * 0.618034 + 0.003) % 1
    results = iter(np.exp(ndtri(levels)).tolist())
    best = imported(lambda params, rng: next(results), objective=objective)
    assert best.value == pytest.approx(np.exp(0.5), abs=0.35)  # the median is 1
    assert 0.9 < best.interval[0] < np.exp(0.5) < best.interval[1] < 3.5
    assert "median at this setting is about " in best.notes[0] and "-" not in best.notes[0]


def test_normal_noise_gives_one_answer_and_no_note():
    def simulate(params, rng):
        return (params["x"] - 0.4) ** 2 + 0.02 * np.clip(rng.normal(), -2.5, 2.5)

    mean, median = (imported(simulate, 100, combine=way) for way in ("mean", "median"))
    assert mean.params == median.params
    assert mean.interval == pytest.approx(median.interval, abs=0.003)
    assert mean.notes == median.notes == []


def modes(fails, penalty, **settings):
    """`bold` takes 30 and `safe` 50, but the runs of `bold` whose number `fails` give `penalty`."""
    counts = Counter()

    def simulate(params, rng):
        counts[mode := params["mode"]] += 1
        if mode == "bold" and fails(counts[mode]):
            return penalty
        return {"safe": 50, "bold": 30}[mode] + rng.normal()

    tuner = Tuner(MODES, budget=40, seed=SEED, noise=True, **settings)
    finish(tuner, simulate)
    return tuner.best(), counts["bold"]


@pytest.mark.parametrize(("combine", "wanted"), [("mean", "safe"), ("median", "bold")])
def test_a_timeout_with_a_value_counts_against_a_choice(combine, wanted):
    best, _ = modes(lambda run: run % 5 == 3, 1000, combine=combine)
    assert best.params == {"mode": wanted}


def test_one_unlucky_crash_does_not_bar_a_choice():
    best, _ = modes(lambda run: run == 1, None)
    assert best.params == {"mode": "bold"}


def test_a_choice_that_always_crashes_is_given_up():
    best, runs = modes(lambda run: True, None)
    assert best.params == {"mode": "safe"} and runs <= 5


def test_the_search_grows_from_a_start_in_a_box_that_mostly_crashes():
    def gain(params):
        offsets = (point(params) - 0.4) / 0.08
        return None if np.abs(offsets).max() > 1 else float(np.mean((2 * offsets - 1) ** 2))

    parameters = {name: {"low": 0, "high": 1, "start": 0.4} for name in "abcd"}
    tuner = Tuner(parameters, budget=60, seed=SEED)
    finish(tuner, lambda p, rng: None if (y := gain(p)) is None else y + 0.02 * rng.normal())
    assert gain(tuner.best().params) < 0.5  # 1 at the start


def test_the_answer_in_a_box_that_mostly_crashes_is_a_setting_that_worked():
    worked = []

    def simulate(params, rng):
        offsets = (point(params) - 0.4) / 0.08
        if np.abs(offsets).max() > 1:
            return None
        worked.append(params)
        return float(offsets.sum() + 0.05 * rng.normal())

    parameters = {name: {"low": 0, "high": 1, "start": 0.4} for name in "abc"}
    tuner = Tuner(parameters, budget=40, seed=SEED)
    finish(tuner, simulate)
    assert tuner.best().params in worked
    assert point(tuner.best().params).mean() < 0.37  # the best is 0.32
