import numpy as np
import pytest

from tunekit import Tuner


def runs_until_stop(result, **settings):
    tuner = Tuner({"x": [0, 1], "y": [0, 1]}, budget={"trials": 300, "patience": 12}, **settings)
    count = 0
    while trial := tuner.ask():
        tuner.tell(trial, result(count))
        count += 1
    return count, tuner.stop_reason


@pytest.mark.parametrize("algorithm", ["auto", "random", "hill-climb"])
def test_it_stops_so_many_runs_after_the_last_real_gain(algorithm):
    count, reason = runs_until_stop(
        lambda n: max(20 - n, 0) + 5 - 1e-7 * n, algorithm=algorithm, noise=False
    )
    assert (count, reason) == (21 + 12, "the last 12 runs brought no real gain")


def test_under_noise_it_goes_on_while_the_average_falls_despite_an_early_lucky_run():
    rng = np.random.default_rng()

    def result(n):
        return -100 if n == 3 else max(60 - n, 0) + rng.normal(0, 0.5)

    count, _ = runs_until_stop(lambda n: result(n) + 200, algorithm="random", noise=True)
    assert 12 < count < 200
