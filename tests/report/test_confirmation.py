"""The intervals of `tunekit confirm`."""

import numpy as np
import pytest
from scipy import stats

from tunekit.record.ledger import Confirmation, Entry
from tunekit.report.confirmation import confirmation_result
from tunekit.report.summaries import Summariser, skew_proof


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


def test_the_interval_of_a_mean_leans_towards_a_long_tail():
    values = np.array([1.0, 1.2, 0.9, 1.1, 1.4, 0.8, 1.0, 2.0, 1.3, 9.0])
    (low, high), plain = skew_proof(values), stats.ttest_1samp(values, 0).confidence_interval()
    assert low == pytest.approx(plain.low) and high > plain.high + 1
    assert skew_proof(-values) == pytest.approx((-high, -low))


def test_cases_count_once_each_and_the_worst_is_exact_without_noise():
    cases, first, second = (
        np.array([0, 0, 0, 1]),
        np.array([1.0, 1, 1, 5]),
        np.array([7.0, 7, 7, 2]),
    )
    assert Summariser().of(first, cases)[0] == 3
    assert Summariser("worst", exact=True).difference(first, second, cases) == (-2, (-2, -2))
    assert Summariser("worst").difference(first, second, cases) == (-2, None)
    assert Summariser("mean", True, True).difference(first, second, cases) == (-1.5, (-1.5, -1.5))


def test_a_median_needs_six_runs_and_ignores_a_glitch():
    values, median = np.array([3.0, 1, 2, 4, 5, 6, 7, 8, 9, 1e9]), Summariser("median")
    assert median.of(values, np.zeros(10, int)) == (5.5, (2, 9))
    assert median.of(values[:5], np.zeros(5, int)) == (3, None)


def test_no_gain_is_claimed_from_the_runs_that_survived():
    sides = [[Entry(0, {}, 1, status="ok", value=v + n / 9) for n in range(5)] for v in (1, 9)]
    setup = {"binary": False, "goal": "minimize"}
    assert confirmation_result(Confirmation(*sides), setup)["verdict"] == "better"
    sides[0][0] = Entry(0, {}, 1, status="crashed")
    assert confirmation_result(Confirmation(*sides), setup)["verdict"] == "unclear"
