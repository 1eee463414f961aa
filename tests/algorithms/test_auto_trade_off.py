"""Trade-offs through `Tuner`. The front of `bowls` is the line x1 = 0.7, from x0 = 0.2 to 0.8."""

import numpy as np
import pytest

from tests.algorithms.tuning import finish, point, tune
from tunekit import Tuner

BOTH = {"minimize": ["left", "right"]}


def bowls(x, rng=None):
    left, right = ((x[0] - centre) ** 2 + (x[1] - 0.7) ** 2 for centre in (0.2, 0.8))
    return {"left": left, "right": right, "height": x[1]}


def places(best):
    return np.array([point(design.params) for design in best.front])


def test_exact_runs_spread_along_the_front_with_several_slots():
    tuner, tried = tune("auto", bowls, budget=30, slots=3, objective=BOTH)
    best = tuner.best()
    x = places(best)
    assert len(x) >= 14 and np.median(np.abs(x[:, 1] - 0.7)) < 0.01
    assert np.diff(np.sort(np.r_[0.2, x[:, 0], 0.8])).max() < 0.12
    for design in best.front:
        assert np.array_equal(tried[design.trial], point(design.params))
        assert design.outputs == bowls(point(design.params))
    assert abs(best.params["x0"] - 0.5) < 0.1 and best.value == best.outputs["left"]


def test_the_front_lies_just_inside_a_limit_that_the_start_breaks():
    tuner, _ = tune("auto", bowls, budget=24, objective=BOTH, constraints=["height <= 0.1"])
    heights = places(tuner.best())[:, 1]
    assert len(heights) >= 6 and heights.max() <= 0.1 and np.median(heights) > 0.098


@pytest.mark.parametrize(("method", "noise"), [("auto", False), ("auto", True), ("random", False)])
def test_there_is_no_front_while_nothing_is_feasible(method, noise):
    def run(x, rng):
        return {name: value + noise * rng.normal(0, 0.01) for name, value in bowls(x).items()}

    limits = {"constraints": ["height <= -1"], "noise": noise}
    best = tune(method, run, budget=10, objective=BOTH, **limits)[0].best()
    assert not best.feasible and not best.front


def test_noise_in_the_second_objective_is_found_and_luck_is_not_reported():
    def run(x, rng):
        return bowls(x) | {"right": bowls(x)["right"] + rng.normal(0, 0.02)}

    best = tune("auto", run, budget=36, objective=BOTH)[0].best()
    errors = [each.outputs["right"] - bowls(point(each.params))["right"] for each in best.front]
    assert "model" in best.basis and len(errors) > 8 and np.median(np.abs(errors)) < 0.02


def test_a_noisy_limit_is_kept_with_room_to_spare():
    def run(x, rng):
        return {name: value + rng.normal(0, 0.01) for name, value in bowls(x).items()}

    settings = {"objective": BOTH, "constraints": ["height <= 0.4"], "noise": True}
    best = tune("auto", run, budget=30, **settings)[0].best()
    assert best.feasible and 0.35 < np.median(places(best)[:, 1]) < 0.405


def test_a_success_rate_is_traded_against_a_cost():
    def run(x, rng):
        return {"landed": float(rng.random() < 0.05 + 0.9 * x[0]), "spare": 2 - x[0] - x[1]}

    tuner, _ = tune(
        "auto", run, budget=40, objective={"maximize": ["landed", "spare"]}, binary=True
    )
    rates = [design.outputs["landed"] for design in tuner.best().front]
    assert 0 < min(rates) < 0.5 < max(rates) < 1


def test_a_huge_penalty_is_avoided_like_a_crash():
    def run(x, rng):
        return bowls(x) | ({"right": 1e10} if x[1] > 0.8 else {})

    tuner, _ = tune("auto", run, budget=30, objective=BOTH)
    x = places(tuner.best())
    assert len(x) >= 10 and np.median(np.abs(x[:, 1] - 0.7)) < 0.02


def test_choices_conditions_rules_and_crashes_together():
    parameters = {
        "stages": {"low": 1, "high": 4, "type": "int"},
        "kind": {"choices": ["plain", "cooled"]},
        "flow": {"low": 0, "high": 1, "when": "kind == 'cooled'"},
        "load": [0, 1],
    }

    def run(params, rng):
        stages, kind, flow, load = params.values()
        assert stages * load <= 3
        cooling = flow * (kind == "cooled")
        outputs = {"power": stages * load, "heat": load**2 - cooling / 2, "cost": stages + cooling}
        return None if load > 0.9 else outputs

    goal = {"maximize": "power", "minimize": ["heat", "cost"]}
    tuner = Tuner(parameters, objective=goal, constraints=["stages * load <= 3"], budget=30, seed=1)
    finish(tuner, run, slots=2)
    front = tuner.best().front
    assert len(front) > 8 and max(design.outputs["power"] for design in front) > 2.5
    assert all(design.outputs == run(design.params, None) for design in front)


@pytest.mark.parametrize("method", ["auto", "random"])
def test_over_cases_each_design_has_run_on_all_and_meets_the_limit_on_each(method):
    shifts = {"low": -0.1, "usual": 0.0, "high": 0.1}
    settings = {"objective": BOTH, "constraints": ["height <= 0.6"], "combine": "worst"}
    tuner = Tuner({"a": [0, 1], "b": [0, 1]}, method, cases=list(shifts), budget=48, **settings)
    while trial := tuner.ask():
        tuner.tell(trial, bowls(point(trial.params) + shifts[trial.case]))
    best = tuner.best()
    assert best.front and best.basis == "the worst over all 3 cases"
    for design in best.front:
        runs = [bowls(point(design.params) + shift) for shift in shifts.values()]
        assert design.outputs == {name: max(run[name] for run in runs) for name in runs[0]}
        assert design.outputs["height"] <= 0.6
