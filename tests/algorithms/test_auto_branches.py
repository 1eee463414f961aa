"""`auto` tunes a branch before it gives it up."""

import json

import numpy as np
import pytest

from tests.algorithms.tuning import finish
from tunekit import Tuner

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
SEED = 1
PARAMETERS = {
    "kind": {"choices": ["plain", "fussy", "none"]},
    "a": {"low": 0, "high": 1, "when": "kind == 'plain'"},
    "b": {"low": 0, "high": 1, "when": "kind == 'fussy'"},
    "c": {"low": 0, "high": 1, "when": "kind == 'fussy'"},
}


def simulate(params, rng):
    """The fussy kind is the worst but for a hundredth of its settings."""
    if params["kind"] == "fussy":
        return 1 + 30 * ((params["b"] - 0.8) ** 2 + (params["c"] - 0.25) ** 2)
    return 1.1 + 0.1 * (params["a"] - 0.3) ** 2 if params["kind"] == "plain" else 1.3


@pytest.mark.parametrize(("noise", "slots"), [(0, 1), (0, 3), (0.005, 1)])
def test_the_branch_that_is_worst_untuned_wins(noise, slots):
    tuner = Tuner(PARAMETERS, budget=50, seed=SEED, parallel=slots)
    finish(tuner, lambda params, rng: simulate(params, rng) + noise * rng.normal(), slots)
    assert simulate(tuner.best().params, None) < 1.05


def test_rules_crashes_and_a_restored_state():
    parameters = {
        "layers": {"low": 1, "high": 3, "type": "int"},
        "a": [0, 1],
        "b": {"low": 0, "high": 1, "when": "layers >= 2"},
    }
    settings = {"budget": 24, "seed": SEED, "noise": False, "constraints": ["a + b <= 1.2"]}
    plain, restored = (Tuner(parameters, **settings) for _ in range(2))

    def layered(params, rng):
        return None if params["a"] < 0.1 else np.sin(5 * params["a"]) + params["b"] ** 2

    def interrupted(params, rng):
        data, arrays = restored._search.state()
        restored._search.restore(json.loads(json.dumps(data)), arrays)
        return layered(params, rng)

    tried = finish(plain, layered)
    assert finish(restored, interrupted) == tried
    assert all(params["a"] + params["b"] <= 1.2 for params in tried)
    assert len({tuple(params.values()) for params in tried}) == 24
