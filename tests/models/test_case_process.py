"""The Gaussian process over settings and cases."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from tunekit.models.cases.process import Blend, CaseModel, CaseProcess, Sample
from tunekit.models.cases.scale import Scale
from tunekit.problem.space import Choice, Range, Space

SPACE = Space({"x": Range(0, 1), "c": Choice(("a", "b")), "y": Range(0, 1)})
CASES = np.arange(6)


def truth(x, cases):
    return 10.0**cases * np.exp(3 * (x[:, 0] - 0.4) ** 2 + 0.5 * (x[:, 1] > 0.5))


def sample(rng, kept=60):
    x, cases = SPACE.snap(rng.random((60, 3))), np.resize(CASES, 60)
    return Sample(SPACE.features(x), cases, truth(x, cases), len(CASES), np.arange(kept))


@pytest.mark.parametrize("kept", [60, 40])
def test_settings_that_ran_on_one_case_each_predict_all_pairs(kept):
    rng = np.random.default_rng(0)
    process, x = CaseModel(SPACE).fit(SPACE, sample(rng, kept)), SPACE.snap(rng.random((20, 3)))
    found = process.scale.output(process.means(SPACE.features(x), CASES))
    assert found == pytest.approx(np.array([truth(x, case) for case in CASES]).T, rel=0.1)


def test_the_gradient_and_the_two_ways_to_a_variance_agree():
    rng = np.random.default_rng(0)
    logs = rng.normal(size=SPACE.dim + 7) / 2
    process = CaseProcess(SPACE, sample(rng), Scale(), logs)
    numeric = approx_fprime(logs, lambda logs: process.evidence(logs)[0], 1e-6)
    assert process.evidence(logs)[1] == pytest.approx(numeric, abs=1e-3)
    features = SPACE.features(rng.random((len(CASES), 3)))
    blended = process.covariance(Blend(features, CASES, np.eye(len(CASES)))).diagonal()
    assert process.variances(features, CASES[:, None])[:, 0] == pytest.approx(blended)


def test_the_mean_of_an_output_allows_for_its_scatter():
    scale, z = Scale(1.0, 0.5), np.random.default_rng(0).normal(1.5, 0.8, 200_000)
    assert scale.output(np.array(1.5), 0.64) == pytest.approx(scale.output(z).mean(), rel=0.02)
