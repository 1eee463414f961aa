"""DONE, through `Tuner`."""

import numpy as np
import pytest

from tests.algorithms.tuning import CENTRE, bowl, finish, noisy_bowl, point, tune
from tunekit import Tuner
from tunekit.errors import TunekitError

SMALL = {"name": "done", "features": 100}


def camel(x, rng):
    a, b = 4 * x[0] - 2, 2 * x[1] - 1
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2 + 1.0316284535


@pytest.mark.parametrize("slots", [1, 4])
def test_finds_a_global_minimum_of_the_camel(slots):
    tuner, _ = tune("done", camel, budget=100, slots=slots)
    assert camel(point(tuner.best().params), None) < 1e-4


def test_under_noise_the_answer_comes_from_the_model():
    best = tune("done", noisy_bowl, dim=3, budget=80)[0].best()
    truth = bowl(point(best.params))
    assert truth < 0.01
    assert best.best_observed.value < best.interval[0] < truth < best.interval[1]


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e6, -1e9)])
def test_units_and_offset_change_nothing(scale, offset):
    _, plain = tune(SMALL, noisy_bowl, budget=16)
    tuner = Tuner({"x": [1000, 3000], "y": [0, 1e-6]}, SMALL, budget=16, seed=1)

    def unit(params):
        return (point(params) - [1000, 0]) / [2000, 1e-6]

    tried = finish(tuner, lambda params, rng: offset + scale * noisy_bowl(unit(params), rng))
    assert np.allclose([unit(params) for params in tried], plain, atol=1e-3)


def test_the_start_runs_first_and_is_compared_with_the_answer():
    tuner = Tuner(
        {name: {"low": 0, "high": 1, "start": 0.9} for name in "xy"}, SMALL, budget=30, seed=1
    )
    tried = finish(tuner, lambda params, rng: bowl(point(params)))
    assert tried[0] == {"x": 0.9, "y": 0.9}
    assert tuner.best().beats_start
    assert tuner.best().start.value == pytest.approx(0.4, abs=0.01)


def test_exploration_is_the_spread_around_the_minimum():
    options = SMALL | {"exploration": {"x0": 0.2, "x1": 0.02}, "descent_noise": 0.1, "initial": 20}
    _, tried = tune(options, lambda x, rng: bowl(x), budget=100)
    assert 2 * (tried[20:] - CENTRE[:2]).std(axis=0) == pytest.approx([0.2, 0.02], rel=0.25)


def test_given_hyper_parameters_are_kept():
    given = {"ridge": 1e-3, "sigma": {"x0": 1.5}, "spectrum": {"x1": [[2, 1], [2.1, 1]]}}
    tuner, _ = tune(SMALL | given, noisy_bowl, budget=20)
    details = tuner._search.algorithm.details()
    assert (details["features"], details["ridge"]) == (100, 1e-3)
    assert [row["sigma"] for row in details["frequencies"]] == pytest.approx([1.5, 2.05], abs=0.02)


def test_a_match_on_many_parameters_is_found_from_the_residuals():
    slopes = np.random.default_rng(0).normal(size=(2, 16))

    def outputs(x, rng):
        return dict(zip("ab", (1 + np.tanh(slopes @ (x - 0.45))).tolist(), strict=True))

    tuner, tried = tune(SMALL, outputs, dim=16, budget=80, objective={"match": {"a": 1, "b": 1}})
    errors = [sum((y - 1) ** 2 for y in outputs(x, None).values()) for x in tried[:18]]
    found = outputs(point(tuner.best().params), None)
    assert sum((y - 1) ** 2 for y in found.values()) < np.median(errors) / 20
    assert tuner.best().interval[0] >= 0


def test_keeps_clear_of_a_minimum_where_runs_crash():
    tuner, tried = tune(SMALL, lambda x, rng: None if x[0] < 0.4 else bowl(x), budget=80)
    assert point(tuner.best().params) == pytest.approx([0.42, 0.7], abs=0.04)
    assert tuner.best().params["x0"] >= 0.4
    assert np.mean(tried[:, 0] < 0.4) < 0.35


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sigma": {"z": 1}}, "sigma names 'z', but the tuned parameters are x"),
        ({"sigma": {"x": 1}, "spectrum": {"x": [[0, 1], [1, 1]]}}, "both a sigma and a spectrum"),
        ({"spectrum": {"x": [[1, 1], [0, 1]]}}, "by rising frequency"),
        ({"spectrum": {"x": [[0, 0], [1, 0]]}}, "above 0"),
        ({"exploration": -1}, "exploration"),
        ({"ridge": 0}, "ridge"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(TunekitError, match=message):
        Tuner({"x": [0, 1]}, {"name": "done", **options})
