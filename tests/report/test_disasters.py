"""`confirm` allows for rare disasters that the search met."""

import numpy as np
import pytest

from tunekit.record.ledger import Confirmation, Entry
from tunekit.report.confirmation import confirmation_lines, confirmation_result
from tunekit.report.disasters import disaster_size

GRID = np.array([(a, b) for a in np.linspace(0, 1, 9) for b in np.linspace(0, 1, 9)])


def test_a_disaster_lies_amid_ordinary_runs_and_a_cliff_does_not():
    bowl = ((GRID - 0.4) ** 2).sum(axis=1)
    assert disaster_size(GRID, bowl) == 0
    assert disaster_size(GRID, bowl + 1e6 * (GRID.sum(axis=1) > 1.9)) == 0
    assert disaster_size(GRID, bowl + 20 * (GRID == 0.5).all(axis=1)) == pytest.approx(20, 0.01)


def confirmed(goal, disaster, runs):
    """The recommendation's usual run gains 1, and none of its fresh runs is a disaster."""
    sign = 1 if goal == "minimize" else -1
    spec = {"parameters": {"x": [0, 1]}, "command": "true", "objective": goal, "budget": 30}
    setup = {"binary": False, "goal": goal, "spec": spec, "formats": {}}
    trials = [
        Entry(n, {"x": n / 30}, n, value=sign * (n % 3 / 10 + disaster * (n == 15)))
        for n in range(30)
    ]
    sides = [
        [Entry(n, {"x": x}, n, value=sign * (x + n % cycle / 10)) for n in range(runs)]
        for x, cycle in ((0, 2), (1, 3))
    ]
    return confirmation_result(Confirmation(*sides), setup, trials)


@pytest.mark.parametrize("goal", ["minimize", "maximize"])
def test_a_gain_that_missed_disasters_could_undo_takes_more_runs(goal):
    few = confirmed(goal, 20, 20)
    assert few["verdict"] == "unclear"
    assert "about 20 worse" in dict(confirmation_lines(few))["rare runs"]
    assert confirmed(goal, 20, 100)["verdict"] == "better"


def test_a_gain_says_what_its_runs_could_have_missed():
    found = confirmed("minimize", 0, 20)
    assert found["verdict"] == "better"
    assert "one run in 7" in dict(confirmation_lines(found))["rare runs"]
