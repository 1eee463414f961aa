"""`auto` in a box where little but the start's surroundings gives a result."""

from itertools import groupby

import numpy as np
import pytest

from tests.algorithms.tuning import finish, point
from tunekit import Tuner
from tunekit.models.walls import Walls


def from_start(loss, dim, budget, slots=1, seed=1):
    """`loss` takes offsets from the start. Gives the best value and the most crashes on end."""
    parameters = {f"x{i}": {"low": 0, "high": 1, "start": 0.4} for i in range(dim)}
    tuner = Tuner(parameters, budget=budget, seed=seed, parallel=slots)
    tried = finish(tuner, lambda params, rng: loss(point(params) - 0.4), slots)
    crashed = [loss(point(params) - 0.4) is None for params in tried]
    return tuner.best().value, max(sum(streak) for _, streak in groupby(crashed))


@pytest.mark.parametrize("size", [0.15, 0.015])
def test_a_bowl_on_a_small_island_is_solved_in_ten_runs_a_parameter(size):
    def bowl(offset):
        return float(np.sum((offset / size - [0.5, -0.4, 0.3, 0.6, -0.2]) ** 2))

    value, _ = from_start(lambda v: bowl(v) if np.abs(v).max() < size else None, 5, 50)
    assert value < 0.01 * bowl(np.zeros(5))


def test_eight_slots_on_an_edge_never_crash_often_enough_to_be_aborted():
    value, in_a_row = from_start(lambda v: v.sum() if v @ v < 0.01 else None, 4, 90, slots=8)
    assert value < -0.1  # half of the way
    assert in_a_row < 20


def test_crashes_are_blamed_on_the_axis_that_they_share():
    worked = np.array([[0.5, 0.5], [0.6, 0.4], [0.4, 0.6]])
    crashed = np.array([[0.7, 0.5], [0.7, 0.8], [0.75, 0.2]])
    walls = Walls(worked, crashed, np.random.default_rng(0))
    inside, beyond, beside = walls.survival(np.array([[0.55, 0.55], [0.72, 0.5], [0.5, 0.61]]))
    assert inside == 1 and beyond < 0.2 and beside > 0.6
    assert not Walls.explain(worked, np.array([[0.55, 0.55]]))


def test_a_campaign_with_the_usual_limits_on_crashes_climbs_to_the_edge(project):
    command = (
        "echo {{a}} {{b}} {{c}} {{d}} | awk "
        "'{ for (i = 1; i <= 4; i++) if (($i - 0.6) ^ 2 > 0.01) exit 1; print $1 - $2 + $3 - $4 }'"
    )
    parameters = {name: {"low": 0, "high": 1, "start": 0.6} for name in "abcd"}
    project.write(command=command, parameters=parameters, algorithm="auto", budget=50).call("run")
    assert project.json("best")["value"] < -0.36  # the least is -0.4
