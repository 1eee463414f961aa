"""Limits on averages and on rates. How often answers truly meet them is for the benchmark."""

import numpy as np
import pytest

from tunekit import Tuner

UNIT = {"a": [0, 1], "b": [0, 1]}


def tuned(run, budget, **settings):
    rng, tuner = np.random.default_rng(), Tuner(UNIT, budget=budget, **settings)
    while trial := tuner.ask():
        tuner.tell(trial, run(trial.params["a"], trial.params["b"], rng))
    return tuner.best()


def test_a_noisy_limit_is_noticed_beside_an_exact_objective_and_given_room():
    best = tuned(
        lambda a, b, rng: {"value": -a + (b - 0.5) ** 2, "load": a + rng.normal(0, 0.03)},
        40,
        constraints=["0.2 <= load <= 0.6"],
    )
    (limit,) = best.constraints
    assert best.feasible and limit.met and limit.margin > 0.004
    assert best.params["a"] == pytest.approx(0.57, abs=0.07)
    assert limit.value == pytest.approx(best.params["a"], abs=0.05)


def test_a_limit_on_a_binary_output_is_on_its_rate():
    best = tuned(
        lambda a, b, rng: {"value": a, "landed": rng.random() < (0.999 if a > 0.4 else 0.1)},
        70,
        constraints=["landed >= 0.6"],
    )
    assert best.feasible and best.params["a"] > 0.35
    assert 0.6 < best.constraints[0].value < 1


def test_a_limit_that_nothing_meets_gives_the_nearest_and_says_so():
    best = tuned(
        lambda a, b, rng: {"value": b + rng.normal(0, 0.01), "gain": a + rng.normal(0, 0.01)},
        20,
        constraints=["gain >= 2"],
    )
    assert not best.feasible and not best.beats_start
    assert best.params["a"] > 0.8 and best.constraints[0].margin < -0.9


def test_an_answer_after_one_result_claims_nothing():
    best = tuned(lambda a, b, rng: {"value": 1, "g": 0.99}, 1, constraints=["g <= 1"], noise=True)
    assert not best.feasible
