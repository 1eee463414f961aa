import moocore
import numpy as np
import pytest

from tunekit.algorithms.auto.trade_off.gain import Gain
from tunekit.problem.pareto import balanced, unbeaten


def test_of_equal_results_only_the_first_is_on_the_front():
    losses = np.array([[1.0, 3], [2, 2], [2, 2], [2, 3], [3, 1]])
    assert unbeaten(losses).tolist() == [True, True, False, False, True]


def test_the_balanced_design_does_not_depend_on_units():
    losses = np.array([[0, 1], [0.1, 0.7], [0.3, 0.3], [0.8, 0.1], [1, 0]])
    assert balanced(losses) == balanced(losses * [1e6, 1e-6] + 5) == 2


@pytest.mark.parametrize("objectives", [2, 3, 4])
@pytest.mark.parametrize("digits", [1, 9])
def test_a_sure_gain_is_the_hypervolume_that_is_added(objectives, digits):
    rng, corner = np.random.default_rng([objectives, digits]), np.full(objectives, 0.95)
    for _ in range(10):
        losses, new = rng.random((40, objectives)).round(digits), rng.random((20, objectives)) - 0.1
        front = losses[unbeaten(losses)]
        gain = Gain(front, corner, np.ones(objectives), 0, losses[:1] - 9)
        volumes = [moocore.hypervolume(np.vstack([front, point]), ref=corner) for point in new]
        added = np.subtract(volumes, moocore.hypervolume(front, ref=corner))
        assert gain(new, 0 * new) == pytest.approx(added, abs=1e-7)


def test_an_unsure_gain_is_the_average_of_the_sure_ones():
    front, rng = np.array([[0.2, 0.8], [0.5, 0.4], [0.9, 0.1]]), np.random.default_rng(0)
    gain, mean, sd = Gain(front, np.ones(2), np.ones(2), 0.1, front), [[0.5, 0.5]], [[0.2, 0.3]]
    draws = rng.normal(mean, sd, (100_000, 2))
    expected = gain(draws, 0 * draws).mean()
    assert gain(np.array(mean), np.array(sd))[0] == pytest.approx(expected, rel=0.04)
