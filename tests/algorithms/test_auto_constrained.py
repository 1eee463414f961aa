"""`auto` on exact results under limits on outputs."""

import json
import math

import numpy as np
import pytest

from tests.algorithms.tuning import finish, point
from tunekit import Tuner
from tunekit.models.bends import last_digit
from tunekit.models.responses import ResponseModel

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SEED = 1
SQUARE = {"a": [0, 1], "b": [0, 1]}


def design(parameters, simulate, constraints, budget, slots=1, **settings):
    settings |= {"objective": {"minimize": "cost"}, "constraints": constraints, "parallel": slots}
    tuner = Tuner(parameters, budget=budget, seed=SEED, **settings)
    tried = finish(tuner, lambda params, rng: simulate(**params), slots)
    return tuner, tried


def beam(width, height):
    return {"cost": width * height, "stress": 6e6 / (width * height**2), "slim": height / width}


BEAM = {"width": {"low": 1, "high": 80, "start": 2}, "height": {"low": 1, "high": 200, "start": 3}}
BEAM_LIMITS = ["stress <= 187.5", "slim <= 2"]  # met best by 20 x 40


@pytest.mark.parametrize("slots", [1, 4])
def test_it_lands_just_inside_the_limits_from_far_outside(slots):
    tuner, _ = design(BEAM, beam, BEAM_LIMITS, 24 + 4 * slots, slots)
    best = tuner.best()
    assert best.feasible and best.start_feasible is False and best.runs >= 1
    assert 800 <= best.value < 800.1
    assert all(limit.binds for limit in best.constraints)
    assert tuner._search.algorithm.details()["strategy"] == "constrained"


def test_outputs_printed_to_three_digits():
    def printed(**params):
        return {name: float(f"{value:.3g}") for name, value in beam(**params).items()}

    best = design(BEAM, printed, BEAM_LIMITS, 30)[0].best()
    assert best.feasible and best.value <= 803


def test_a_narrow_band():
    def simulate(a, b):
        return {"cost": 1 + a + 2 * b, "area": a * b}

    best = design(SQUARE, simulate, ["0.1799 <= area <= 0.1801"], 28)[0].best()
    assert best.feasible and best.value == pytest.approx(2.2, abs=1e-3)


def test_limits_that_nothing_meets_give_the_nearest_setting():
    def simulate(a, b):
        return {"cost": a + b, "gap": 2 + (a - 0.7) ** 2 + (b - 0.4) ** 2}

    best = design(SQUARE, simulate, ["gap <= 1"], 22)[0].best()
    assert not best.feasible and point(best.params) == pytest.approx([0.7, 0.4], abs=0.1)


def test_the_material_and_the_count_are_chosen_with_the_size():
    materials = {"steel": (8, 300), "alloy": (3, 200), "wood": (1, 10)}

    def simulate(material, bars, size):
        density, strength = materials[material]
        load = 4000 / (bars * size**2 * strength)
        return {"cost": density * bars * size**2 + 2 * bars, "load": load}

    parameters = {
        "material": {"choices": list(materials), "start": "steel"},
        "bars": {"low": 1, "high": 12, "type": "int", "start": 10},
        "size": {"low": 0.5, "high": 3, "start": 2},
    }
    best = design(parameters, simulate, ["load <= 1"], 45)[0].best()
    assert (best.params["material"], best.params["bars"]) == ("alloy", 3)
    assert best.feasible and best.value == pytest.approx(66, rel=1e-3)


@pytest.mark.parametrize("limits", [[], ["lean <= 0.1"]])
def test_an_optimum_on_a_rule(limits):
    def simulate(a, b):
        return {"cost": 3 - a - b, "lean": a - b}

    tuner, tried = design(SQUARE, simulate, ["a * a + b * b <= 0.5", *limits], 25)
    assert all(params["a"] ** 2 + params["b"] ** 2 <= 0.5 for params in tried)
    assert tuner.best().value == pytest.approx(2, abs=1e-3)


@pytest.mark.parametrize("slots", [1, 8])
def test_it_grows_outwards_from_a_start_in_a_box_that_mostly_crashes(slots):
    outcomes = []

    def simulate(a, b, c):
        works = max(abs(a - 0.5), abs(b - 0.5), abs(c - 0.5)) < 0.05
        outcomes.append("." if works else "x")
        return {"cost": a + b + c, "volume": a * b * c} if works else None

    parameters = {name: {"low": 0, "high": 1, "start": 0.53} for name in "abc"}
    best = design(parameters, simulate, ["volume >= 0.125"], 30 + 6 * slots, slots)[0].best()
    assert best.feasible and best.value < 1.505
    assert "x" * 20 not in "".join(outcomes)


def test_a_better_island_is_found_after_the_first():
    def simulate(a):
        return {"cost": a, "wave": math.cos(14 * a)}

    best = design({"a": {"low": 0, "high": 1, "start": 0.7}}, simulate, ["wave <= -0.9"], 35)[
        0
    ].best()
    assert best.feasible and best.value == pytest.approx(math.acos(-0.9) / 14, abs=1e-3)


def test_a_stand_in_for_a_failed_solve_does_not_spoil_the_models():
    def simulate(a, b):
        return {"cost": 1 + a + 2 * b, "area": a * b if a + b > 0.8 else -1e30}

    best = design(SQUARE, simulate, ["area >= 0.18"], 30)[0].best()
    assert best.feasible and best.value == pytest.approx(2.2, abs=5e-3)


@pytest.mark.parametrize("size", [0.0, 1e-200, 1e90])
def test_constant_tiny_and_huge_outputs(size):
    def simulate(a, b):
        return {"cost": size * (a + b), "area": size * a * b, "idle": 1.0}

    best = design(SQUARE, simulate, [f"area >= {0.1 * size!r}", "idle <= 2"], 16)[0].best()
    assert best.feasible and best.value <= 0.7 * size


def test_an_inactive_parameter_is_not_probed_and_each_branch_is_seen():
    def simulate(kind, a, b):
        return {"cost": 2 + (a - 0.5) ** 2 if kind == "x" else 1 + 9 * b, "flow": a + b}

    parameters = {
        "kind": {"choices": ["x", "y"], "start": "x"},
        "a": [0, 1],
        "b": {"low": 0, "high": 1, "when": "kind == 'y'"},
    }
    tuner, tried = design(parameters, simulate, ["flow >= 0.6"], 25, noise=False)
    assert len({tuple(params.values()) for params in tried}) == 25
    assert tuner.best().feasible and tuner.best().value == pytest.approx(1, abs=1e-3)


def test_restoring_the_state_or_asking_for_the_answer_changes_no_trial():
    parameters = BEAM | {"width": {"low": 1, "high": 80, "type": "int"}}
    settings = {"objective": {"minimize": "cost"}, "constraints": BEAM_LIMITS, "parallel": 2}
    plain, restored = (Tuner(parameters, budget=22, seed=SEED, **settings) for _ in range(2))

    told = []

    def interrupted(params, rng):
        if told:
            restored.best()
        told.append(params)
        data, arrays = restored._search.state()
        restored._search.restore(json.loads(json.dumps(data)), arrays)
        return beam(**params)

    assert finish(restored, interrupted, 2) == finish(plain, lambda p, rng: beam(**p), 2)


def test_the_models_slopes_are_those_of_its_mean():
    rng = np.random.default_rng(SEED)
    x = rng.uniform(0.1, 0.9, (20, 3))
    y = np.column_stack([np.sin(3 * x).sum(axis=1), x[:, 0] / x[:, 1] ** 2])
    belief = ResponseModel(2, np.ones(3), 3).fit(x, y, y[0], np.zeros(2), np.zeros(2))
    at, nudges = np.full(3, 0.5), 1e-3 * np.eye(3)
    mean, slopes = belief.slopes(at)
    assert mean == pytest.approx(belief.mean(at[None])[0], abs=1e-5)
    differences = (belief.mean(at + nudges) - belief.mean(at - nudges)) / 2e-3
    assert slopes == pytest.approx(differences.T, abs=0.02)
    assert belief.output(mean)[1] == pytest.approx(2, rel=0.1)


def test_the_last_printed_digit_is_recognised():
    exact = np.random.default_rng(SEED).uniform(100, 900, 6)
    tenths = [101.3, 250.0, 133.7, 99.1, 412.5, 300.2]
    assert last_digit(np.column_stack([exact, tenths])) == pytest.approx([0, 0.1], abs=1e-5)
