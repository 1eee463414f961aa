"""What `auto` says of its answer under noise."""

import numpy as np
import pytest

from tests.algorithms.tuning import bowl, finish, noisy_bowl, point, tune
from tunekit import Tuner


def holds(best, truth):
    return best.interval[0] <= truth(point(best.params)) <= best.interval[1]


def answers(function, count, budget, **settings):
    return [tune("auto", function, 2, budget, seed, **settings)[0].best() for seed in range(count)]


def from_start(start, function, **settings):
    parameters = {f"x{i}": {"low": 0, "high": 1, "start": at} for i, at in enumerate(start)}
    tuner = Tuner(parameters, budget=50, seed=1, **settings)
    finish(tuner, lambda params, rng: function(point(params), rng))
    return tuner.best()


def test_pure_noise_is_not_reported_as_a_gain():
    """How often an interval holds is for the benchmark. Three that all miss are no accident."""
    found = answers(lambda x, rng: rng.normal(), 3, 40)
    assert any(holds(best, lambda x: 0) for best in found)
    assert np.mean([best.value - best.best_observed.value for best in found]) > 0.7
    assert min(np.ptp(best.interval) for best in found) < 2.5


def test_a_fair_coin_is_not_reported_as_a_gain():
    found = answers(lambda x, rng: rng.random() < 0.5, 3, 80, binary=True, objective="maximize")
    assert any(holds(best, lambda x: 0.5) for best in found)
    assert np.mean([best.value for best in found]) < 0.8
    assert min(np.ptp(best.interval) for best in found) < 0.6


def test_the_interval_holds_at_a_kink():
    def cone(x):
        return 3 * np.sqrt(bowl(x))

    found = answers(lambda x, rng: cone(x) + 0.1 * rng.normal(), 3, 60)
    assert any(holds(best, cone) for best in found)
    assert min(np.ptp(best.interval) for best in found) < 0.25


def test_the_interval_reaches_certain_success():
    (best,) = answers(lambda x, rng: bowl(x) < 0.1, 1, 60, binary=True, objective="maximize")
    assert 0.6 < best.interval[0] < best.interval[1] == 1


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_results_give_no_false_certainty(count):
    tuner, _ = tune("auto", lambda x, rng: 1e-3 * rng.normal(), budget=count, noise=True)
    best = tuner.best()
    assert best.interval is None or holds(best, lambda x: 0)


def test_a_poor_start_is_beaten():
    best = from_start([0.9, 0.1], noisy_bowl)
    assert best.beats_start is True
    assert holds(best.start, bowl)


def test_a_start_at_the_optimum_is_not_beaten():
    assert from_start([0.3, 0.7], noisy_bowl).beats_start is False


def test_without_a_start_there_is_no_verdict():
    (best,) = answers(noisy_bowl, 1, 12)
    assert best.start is None and best.beats_start is None


@pytest.mark.parametrize("binary", [False, True])
def test_predictions_are_losses(binary):
    def loss(x, rng):
        return bool(rng.random() < bowl(x)) if binary else noisy_bowl(x, rng)

    tuner, tried = tune("auto", loss, budget=80, binary=binary)
    predicted = tuner._search.algorithm.predict(tried)
    assert np.mean(np.abs(predicted - [bowl(x) for x in tried])) < (0.1 if binary else 0.02)
