import numpy as np
import pytest
from scipy import stats

from tunekit.models.intervals import critical_value, student, wilson, winner_critical_value


@pytest.mark.parametrize(("wins", "runs"), [(0, 1), (0, 12), (5, 12), (12, 12), (990, 1000)])
def test_wilson_agrees_with_scipy(wins, runs):
    expected = stats.binomtest(wins, runs).proportion_ci(method="wilson")
    assert wilson(wins / runs, runs) == pytest.approx(tuple(expected), abs=1e-12)


def test_student_agrees_with_scipy():
    values = [3.0, 4.5, 2.5, 7.0]
    assert student(values) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())
    assert student(values[:1]) is None


def test_each_source_of_doubt_widens_an_interval():
    assert critical_value() == pytest.approx(1.96, abs=1e-3)
    assert critical_value(among=5) == pytest.approx(2.576, abs=1e-3)
    widths = [winner_critical_value(*given) for given in [(), (99,), (9,), (9, 30), (0,)]]
    assert (np.diff([critical_value(), *widths]) > 0).all()
