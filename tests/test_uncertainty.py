"""What a `match` says of how well each parameter is known."""

import numpy as np
import pytest
from benchmarks import intervals, nist
from scipy.signal import lfilter
from scipy.stats import t as student

from tests.algorithms.tuning import finish
from tunekit import Tuner
from tunekit.models.serial_errors import serial_scatter

T = np.linspace(0, 4, 60)
RANGES = {"height": [0.5, 5], "rate": {"low": 0.05, "high": 10, "log": True}}


def decay(p, t=T):
    return p["height"] * np.exp(-p["rate"] * t)


def measured(seed=0):
    """With errors that are plainly independent, whatever the seed."""
    errors = (
        0.02 * np.random.default_rng(seed).uniform(0.5, 1.5, len(T)) * (-1) ** np.arange(len(T))
    )
    return decay({"height": 2, "rate": 0.7}) + errors


def textbook(p, y):
    jacobian = np.column_stack([decay(p) / p["height"], -T * decay(p)])
    return np.sum((decay(p) - y) ** 2) / (len(y) - 2) * np.linalg.inv(jacobian.T @ jacobian)


def fitted(parameters, match, simulate, budget=40, slots=1, **settings):
    tuner = Tuner(parameters, objective={"match": match}, budget=budget, **settings)
    finish(tuner, simulate, slots)
    return tuner.best()


def deviations(best):
    return [each.sd for each in best.uncertainty.values()]


@pytest.mark.parametrize(("digits", "tolerance"), [(14, 0.01), (3, 0.1)])
def test_the_covariance_is_the_textbook_one_in_each_parameters_units(digits, tolerance):
    y = measured()
    best = fitted(RANGES, {"y": {"values": y}}, lambda p, rng: {"y": decay(p).round(digits)})
    covariance = textbook(best.params, y)
    sds = np.sqrt(covariance.diagonal())
    assert deviations(best) == pytest.approx(sds, rel=tolerance)
    assert best.correlation["names"] == ["height", "rate"]
    assert best.correlation["matrix"] == pytest.approx(
        covariance / np.outer(sds, sds), abs=tolerance
    )
    for each, sd in zip(best.uncertainty.values(), sds, strict=True):
        assert each.determined
        assert np.ptp(each.interval) == pytest.approx(
            2 * student.ppf(0.975, 58) * sd, rel=2 * tolerance
        )
    assert not any("data" in note for note in best.notes)


def test_noisy_runs_give_about_the_same_deviations():
    y = measured()

    def simulate(p, rng):
        return {"y": decay(p) + 0.005 * rng.normal(size=len(T))}

    best = fitted(RANGES, {"y": {"values": y}}, simulate)
    assert deviations(best) == pytest.approx(np.sqrt(textbook(best.params, y).diagonal()), rel=0.3)


def test_errors_that_resemble_their_neighbours_widen_the_intervals():
    t = np.linspace(0, 1, 1500)
    errors = lfilter([0.01], [1, -0.8], np.random.default_rng().normal(size=len(t)))
    match = {"y": {"values": 1 + t + errors}}
    best = fitted({"a": [0, 3], "b": [0, 3]}, match, lambda p, rng: {"y": p["a"] + p["b"] * t}, 15)
    assert best.uncertainty["b"].sd == pytest.approx(0.01 / 0.2 * np.sqrt(12 / len(t)), rel=0.4)
    assert "Neighbouring errors in y are alike" in best.notes[-1]


def test_weak_signs_of_correlation_widen_the_interval_but_not_the_deviation():
    level, t = np.full((40, 1), 40**-0.5), np.arange(40) + 0.5
    kinds = []
    for wave in np.linspace(0, 5, 40):
        errors = np.cos(np.pi * t[:, None] * np.arange(1, 40) / 40) @ (1 + wave / np.arange(1, 40))
        scatter = serial_scatter(errors, level, [40])
        kinds.append(
            "none" if scatter is None else "shown" if scatter.suspected is None else "weak"
        )
        if kinds[-1] == "weak":
            assert scatter.covariance.item() == pytest.approx(errors.var(ddof=1))
            assert scatter.suspected.item() > 1.5 * scatter.covariance.item()
    assert list(dict.fromkeys(kinds)) == ["none", "weak", "shown"]


def test_far_runs_do_not_spoil_the_slopes_of_a_narrow_peak():
    def peak(p):
        return np.exp(-(((T - p["place"]) / p["width"]) ** 2))

    y = peak({"place": 2, "width": 0.2}) + 0.01 * (-1) ** np.arange(len(T))
    ranges = {
        "place": {"low": 0, "high": 4, "start": 2.1},
        "width": {"low": 0.05, "high": 1, "start": 0.25},
    }
    tuner = Tuner(ranges, objective={"match": {"y": {"values": y}}}, budget=25)
    finish(tuner, lambda p, rng: {"y": peak(p)})
    before = deviations(tuner.best())
    for place, width in np.random.default_rng().uniform([0, 0.05], [4, 1], (100, 2)):
        tuner.add(p := {"place": place, "width": width}, {"y": peak(p)})
    assert deviations(tuner.best()) == pytest.approx(before, rel=0.01)


def test_the_benchmark_of_intervals_knows_the_exact_width():
    _, widths = intervals.fit(intervals.Logger(400), seed=0)
    assert widths == pytest.approx(1, abs=0.15)


def test_a_file_in_nists_format_is_fitted_to_its_certified_values(tmp_path):
    y = 1 + 2 * T + 0.1 * (-1) ** np.arange(len(T))
    (b2, b1), covariance = np.polyfit(T, y, 1, cov=True)
    sd2, sd1 = np.sqrt(covariance.diagonal())
    (path := tmp_path / "Line.dat").write_text(
        f"  y = b1 + b2*x  +  e\n  b1 = 3 1.5 {b1} {sd1}\n  b2 = 5 2.5 {b2} {sd2}\n"
        f"Residual Sum of Squares: {np.sum((b1 + b2 * T - y) ** 2)}\nData:  y  x\n"
        + "".join(f"{row[0]} {row[1]}\n" for row in zip(y, T, strict=True))
    )
    runs, tuner = nist.auto_runs(data := nist.read(path), start=0, seed=1, to_the_end=True)
    assert runs < 15
    assert nist.deviation_error(data, tuner) < 0.01


@pytest.mark.parametrize(
    ("combine", "phrase"),
    [
        (lambda a, b: a * b, "the product of a and b"),
        (lambda a, b: a + b, "the sum of a and b"),
        (lambda a, b: 3 * a / b, "the ratio of a to b"),
        (lambda a, b: a + b**2, "one combination of them"),
    ],
)
def test_parameters_that_act_only_together_are_named(combine, phrase):
    def simulate(p, rng):
        both = combine(p["a"], p["b"])
        return {"u": both, "v": 2 * both, "w": 3 * both, "z": p["c"]}

    ranges = {name: {"low": 1, "high": 5, "start": 1} for name in "abc"}
    best = fitted(ranges, {"u": 6.05, "v": 11.95, "w": 18, "z": 2}, simulate, 30)
    assert [each.determined for each in best.uncertainty.values()] == [False, False, True]
    assert (best.uncertainty["a"].sd, best.uncertainty["a"].interval) == (None, (1, 5))
    assert f"The data cannot tell a and b apart: only {phrase} is known." in best.notes
    assert abs(best.correlation["matrix"][0][1]) > 0.99


def test_a_parameter_without_effect_is_free_and_spoils_no_other():
    y = measured()
    match = {"y": {"values": y}}
    best = fitted(RANGES | {"idle": [0, 1]}, match, lambda p, rng: {"y": decay(p)}, 50)
    assert [each.determined for each in best.uncertainty.values()] == [True, True, False]
    assert deviations(best)[:2] == pytest.approx(
        np.sqrt(textbook(best.params, y).diagonal()), rel=0.02
    )
    assert best.notes[-1].startswith("The data leave idle free")


def two_outputs(p, rng):
    return {"u": p["a"] + p["b"], "v": p["a"] - p["b"]}


def test_with_no_residual_to_spare_the_scale_is_trusted():
    match = {"u": {"value": 3, "scale": 0.1}, "v": {"value": 1, "scale": 0.1, "weight": 4}}
    best = fitted({"a": [0, 5], "b": [0, 5]}, match, two_outputs)
    assert deviations(best) == pytest.approx([0.1 / np.sqrt(2)] * 2, rel=0.01)
    assert best.uncertainty["a"].interval == pytest.approx((2 - 0.1386, 2 + 0.1386), abs=2e-3)


def test_default_scales_are_said_to_be_no_errors():
    best = fitted({"a": [0, 5], "b": [0, 5]}, {"u": 3, "v": 1}, two_outputs)
    assert all(each.determined for each in best.uncertainty.values())
    assert "give each reference its error as `scale`" in best.notes[-1]


def test_an_interval_ends_at_a_bound():
    match = {"u": {"value": 3, "scale": 0.1}, "v": {"value": 1, "scale": 0.1}}
    best = fitted({"a": [0, 5], "b": [1.05, 5]}, match, two_outputs)
    assert best.uncertainty["b"].interval == (1.05, pytest.approx(1.05 + 0.1386, abs=2e-3))


def test_only_active_real_parameters_have_an_entry():
    others = {
        "n": {"low": 0, "high": 2, "type": "int", "start": 0},
        "extra": {"low": 0, "high": 1, "when": "n > 0"},
    }

    def simulate(p, rng):
        return {"y": decay(p) + p["n"] * T}

    best = fitted(RANGES | others, {"y": {"values": measured()}}, simulate, 60)
    assert list(best.uncertainty) == best.correlation["names"] == ["height", "rate"]


@pytest.mark.parametrize("series", [False, True])
def test_cases_add_their_measurements(series):
    """Each of four cases measures a and b once, with an error of 0.1."""
    references = {"u": {"value": 0, "scale": 0.1}, "v": {"value": 0, "scale": 0.1}}
    match = {"y": {"values": [0, 0], "scale": 0.1}} if series else references
    offsets = {"c1": 0.1, "c2": -0.1, "c3": 0.1, "c4": -0.1}
    tuner = Tuner(
        {"a": [0, 5], "b": [0, 5]}, objective={"match": match}, cases=list(offsets), budget=80
    )
    while trial := tuner.ask():
        u, v = (
            trial.params["a"] - 2 + offsets[trial.case],
            trial.params["b"] - 1 + offsets[trial.case],
        )
        tuner.tell(trial, {"y": [u, v]} if series else {"u": u, "v": v})
    assert tuner.best().params == pytest.approx({"a": 2, "b": 1}, abs=1e-4)
    assert deviations(tuner.best()) == pytest.approx([0.1 * np.sqrt(8 / 6 / 4)] * 2, rel=0.01)


def test_another_methods_interval_reaches_the_best_fit_that_it_missed():
    t = np.linspace(0, 1, 30)
    match = {"y": {"values": 1 + 2 * t + 0.01 * (-1) ** np.arange(30)}}

    def simulate(p, rng):
        return {"y": p["a"] + p["b"] * t}

    best = fitted({"a": [0, 3], "b": [0, 3]}, match, simulate, 25, algorithm="random")
    for name, truth in {"a": 1, "b": 2}.items():
        low, high = best.uncertainty[name].interval
        assert low < truth < high
        assert low <= best.params[name] <= high


def test_too_few_runs_leave_it_empty():
    best = fitted(RANGES, {"y": {"values": measured()}}, lambda p, rng: {"y": decay(p)}, 2)
    assert (best.uncertainty, best.correlation) == ({}, None)
    assert best.notes[0].startswith("Too few runs")
