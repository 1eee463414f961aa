"""Matching measured series from Python."""

from datetime import datetime

import numpy as np
import pytest

from tunekit import TunekitError, Tuner
from tunekit.spec.search import search_spec

T = np.arange(10.0)
Y = np.array([1, 3, 2, 5, 4, 6, 9, 7, 8, 10.0])


def scored(reference, result, **others):
    tuner = Tuner({"k": [0, 1]}, "random", {"match": {"y": reference, **others}})
    tuner.tell(tuner.ask(), result)
    return tuner.best()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, 10 / Y.var()),
        ({"scale": 2, "weight": 3}, 7.5),
        ({"scale": {"absolute": 0.5, "relative": 0.1}}, ((0.5 + 0.1 * Y) ** -2).sum()),
        ({"scale": 1, "transform": "log"}, (np.log1p(1 / Y) ** 2).sum()),
        ({"scale": {"relative": 0.1}, "transform": "log"}, 100 * (np.log1p(1 / Y) ** 2).sum()),
        ({"scale": 1, "transform": "sqrt"}, ((np.sqrt(Y + 1) - np.sqrt(Y)) ** 2).sum()),
        ({"scale": 1, "at": T, "fit": [2, 5]}, 3),
        ({"scale": 1, "at": T, "test": [6, 9]}, 7),
    ],
)
def test_the_value_is_the_sum_of_squared_scaled_errors(keys, expected):
    assert scored({"values": Y, **keys}, {"y": Y + 1}).value == pytest.approx(expected)


def test_gaps_are_skipped_and_single_references_mix_in():
    best = scored({"values": [1, None, np.nan, 4], "scale": 1}, {"y": [2, 9, 9, 6], "v": 15}, v=10)
    assert best.value == pytest.approx(1 + 4 + 0.25)
    assert best.fit["y"]["points"] == 2


def test_a_run_is_interpolated_onto_measurements_in_any_order():
    reference = {
        "values": [5, 1],
        "at": ["2021-03-11 06:30", datetime(2021, 3, 11, 6, 6)],
        "scale": 1,
    }
    at = np.array(["2021-03-11T06:00", "2021-03-11T07:00"], dtype="datetime64[ns]")
    assert scored(reference, {"y": (at, [0, 10])}).value == pytest.approx(0)


@pytest.mark.parametrize("result", [([0, 8], [1, 1]), ([1, 9], [1, 1]), Y[:5], Y * np.nan])
def test_a_run_that_does_not_cover_the_measurements_is_a_crash(result):
    with pytest.raises(TunekitError, match="no trial has a result"):
        scored({"values": Y, "at": T}, {"y": result})


def test_the_fit_is_scored_apart_from_the_test():
    simulated = Y * 0.8 + np.random.default_rng().random(10)
    fit = scored({"values": Y, "at": T, "test": [6, 99]}, {"y": simulated}).fit["y"]
    for found, part in ((fit.pop("test"), slice(6, None)), (fit, slice(6))):
        s, o = simulated[part], Y[part]
        ratios = np.array([np.corrcoef(s, o)[0, 1], s.std() / o.std(), s.mean() / o.mean()])
        assert found == pytest.approx(
            {
                "points": len(o),
                "rmse": np.sqrt(np.mean((s - o) ** 2)),
                "bias": np.mean(s - o),
                "nse": 1 - np.mean((s - o) ** 2) / o.var(),
                "kge": 1 - np.linalg.norm(ratios - 1),
            }
        )


def test_a_long_series_is_modelled_in_few_residuals_with_the_same_sum_of_squares():
    from tunekit.problem.series import Series

    measured, simulated = np.random.default_rng().normal(size=(2, 12_345))
    objective = {"match": {"y": {"values": measured, "scale": 1}}}
    problem = search_spec(
        {"parameters": {"k": [0, 1]}, "objective": objective, "budget": 1}
    ).problem(False, {})
    result = problem.result(0, np.zeros(1), {}, series={"y": Series(simulated)})
    assert len(result.residuals) < 2500
    assert result.residuals @ result.residuals == pytest.approx(((measured - simulated) ** 2).sum())


def test_auto_finds_the_curve():
    objective = {"match": {"y": {"values": 3 * np.exp(-0.4 * T), "scale": 1}}}
    tuner = Tuner({"a": [1, 5], "k": [0.1, 1]}, objective=objective, budget=40)
    while trial := tuner.ask():
        tuner.tell(trial, {"y": trial.params["a"] * np.exp(-trial.params["k"] * T)})
    assert tuner.best().params == pytest.approx({"a": 3, "k": 0.4}, rel=1e-2)


@pytest.mark.parametrize(
    ("reference", "message"),
    [
        ({"values": [0, 1], "transform": "log"}, "0 at value 1 has no log; use `transform: sqrt`"),
        ({"values": [2, 2]}, "no spread"),
        ({"values": [0, 1], "scale": {"relative": 0.1}}, "add an `absolute` part"),
        ({"values": Y, "at": T, "test": [20, 30]}, "holds no measurement; they run from 0 to 9"),
        ({"values": Y, "at": T, "fit": ["2021-01-01", "2022-01-01"]}, "is in dates"),
        ({"values": Y, "fit": [0, 5]}, "needs an axis"),
        ({"values": Y, "at": [1, 2]}, "a place for each of the 10"),
        ({"value": 1, "values": Y}, "one of"),
    ],
)
def test_faults_are_named(reference, message):
    with pytest.raises(TunekitError, match=message):
        scored(reference, None)
