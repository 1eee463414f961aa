"""Results that are no setting of today's space."""

import pytest

from tunekit import TunekitError, Tuner


@pytest.mark.parametrize("algorithm", ["auto", "random"])
def test_points_off_the_grid_use_up_no_setting_and_are_never_the_answer(algorithm):
    tuner = Tuner({"n": {"low": 0, "high": 5, "type": "int"}}, algorithm, budget=20, noise=False)
    for n in (0.2, 1.1, 2.3, 2.9, 3.7, 4.8):
        tuner.add({"n": n}, (n - 3.7) ** 2)
    run = []
    while trial := tuner.ask():
        run.append(trial.params["n"])
        tuner.tell(trial, (run[-1] - 3.7) ** 2)
    assert 4 in run
    assert len(run) == len(set(run))
    best = tuner.best()
    assert (best.params, best.value) == ({"n": 4}, pytest.approx(0.09))
    assert best.best_observed.params == {"n": 4}


def test_a_result_with_another_fixed_value_is_refused():
    with pytest.raises(TunekitError, match="mesh is fixed at 8"):
        Tuner({"x": [0, 1], "mesh": {"value": 8}}).add({"x": 0.5, "mesh": 4}, 1.0)
