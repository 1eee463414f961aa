"""The intervals of `tunekit confirm`."""

import numpy as np
import pytest
from scipy import stats

from tunekit.record.ledger import Confirmation, Entry
from tunekit.report.confirmation import confirmation_result


def result(recommended, start, binary=False, goal="maximize"):
    sides = [
        [Entry(0, {}, 1, value=None if v is None else float(v)) for v in values]
        for values in (recommended, start)
    ]
    return confirmation_result(Confirmation(*sides), {"binary": binary, "goal": goal})


def test_scalars_get_the_paired_t_interval_without_crashed_pairs():
    found = result([3, 5, 4, None, 9], [1, 2, 3, 7, 6], goal="minimize")
    expected = stats.ttest_rel([3, 5, 4, 9], [1, 2, 3, 6]).confidence_interval()
    assert found["difference"]["interval"] == pytest.approx(tuple(expected))
    assert found["verdict"] == "worse"


def test_rates_get_wilsons_interval_and_agreeing_pairs_prove_nothing():
    found = result([1] * 10, [1] * 10, binary=True)
    expected = stats.binomtest(10, 10).proportion_ci(method="wilson")
    assert found["start"]["interval"] == pytest.approx(tuple(expected))
    low, high = found["difference"]["interval"]
    assert low < -0.1 < 0.1 < high and found["verdict"] == "unclear"


def test_the_interval_of_a_difference_of_rates_covers_it():
    rng = np.random.default_rng(0)
    intervals = [
        result(rng.random(20) < 0.9, rng.random(20) < 0.6, True)["difference"]["interval"]
        for _ in range(400)
    ]
    assert np.mean([low <= 0.3 <= high for low, high in intervals]) > 0.93
