"""A long import costs `auto` no work for each row, and none of it is lost."""

import numpy as np
import pytest

from tests.algorithms.driving import Case, Driver
from tunekit.algorithms.auto import dispatch

LONG = 20


@pytest.fixture(autouse=True)
def _imports_are_soon_long(monkeypatch):
    monkeypatch.setattr(dispatch, "_LONG_IMPORT", LONG)


def imported(case, rows):
    """The rows come worst first, so that the good ones are all beyond the first few."""
    driver = Driver(case, budget=3)
    for x in sorted(np.random.default_rng(0).random((rows, 2)), key=driver.true_loss, reverse=True):
        driver.add(x)
    return driver


@pytest.mark.parametrize("kind", ["exact", "noisy", "binary", "match", "exact+limit"])
def test_the_history_is_not_gone_through_for_each_row(kind, monkeypatch):
    looks, situation = [], dispatch.Situation
    monkeypatch.setattr(dispatch, "Situation", lambda *args: looks.append(1) or situation(*args))
    driver = imported(Case("auto", *kind.split("+")), 150)
    assert len(looks) <= LONG + 1
    runs, best = driver.search.algorithm.history, driver.run().search.best()
    assert len(runs) == 153
    found = driver.true_loss(driver.search.space.encode(best.params))
    assert found < np.quantile([driver.true_loss(x) for x in runs.x[:150]], 0.2)


@pytest.mark.parametrize("kind", ["noisy", "match", "exact+cases"])
def test_asking_for_the_answer_does_not_change_what_follows(kind):
    asked, other = (imported(Case("auto", *kind.split("+")), 40) for _ in range(2))
    asked.search.best()
    asked.search.restore(*asked.search.state())
    assert asked.run().trials == other.run().trials
