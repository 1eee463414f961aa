"""Gaussian mixtures and their fit by EM."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from tunekit.models.mixture import Fitter, Mixture, Points, blend, spread_seeds

TRUTH = Mixture(
    np.array([0.3, 0.7]),
    np.array([[0.2, 0.3], [0.7, 0.6]]),
    1e-3 * np.array([[[2, 1], [1, 1]], [[1, -1], [-1, 4]]]),
)


def fitter(x):
    return Fitter(Points(x), TRUTH, np.full(2, 1e-14))


@pytest.mark.parametrize("narrowing", [1, 1e-10])
def test_the_density_is_scipys(narrowing):
    mixture = TRUTH.widened(narrowing)
    x = TRUTH.means[0] + np.sqrt(narrowing) * np.random.default_rng(0).normal(0, 0.1, (20, 2))
    parts = [
        np.log(share) + multivariate_normal(mean, covariance).logpdf(x)
        for share, mean, covariance in zip(*vars(mixture).values(), strict=True)
    ]
    assert mixture.log_density(Points(x)) == pytest.approx(np.logaddexp(*parts), abs=1e-6)


def test_em_recovers_a_mixture_from_its_draws():
    rng = np.random.default_rng(0)
    x = TRUTH.sample(4000, rng)
    found = fitter(x).fit(np.ones(4000), spread_seeds(x, 2, rng))
    order = np.argsort(found.shares)
    assert found.shares[order] == pytest.approx(TRUTH.shares, abs=0.02)
    assert found.means[order] == pytest.approx(TRUTH.means, abs=0.005)
    assert found.covariances[order] == pytest.approx(TRUTH.covariances, rel=0.15)


def test_a_batch_gives_the_same_fits_as_one_at_a_time():
    rng = np.random.default_rng(0)
    x, weights = TRUTH.sample(50, rng), rng.random((3, 50))
    batch = fitter(x).fit(weights, TRUTH.means)
    for row, covariances in zip(weights, batch.covariances, strict=True):
        assert fitter(x).fit(row, TRUTH.means).covariances == pytest.approx(covariances)


def test_one_gaussian_takes_the_weighted_mean():
    rng = np.random.default_rng(0)
    x, weights = rng.random((30, 2)), rng.random(30)
    assert fitter(x).fit(weights, x[:1]).means[0] == pytest.approx(weights @ x / weights.sum())


def test_identical_points_do_not_collapse_the_fit():
    x = np.full((5, 2), 0.25)
    found = fitter(x).fit(np.ones(5), spread_seeds(x, 3, np.random.default_rng(0)))
    assert np.linalg.eigvalsh(found.covariances).min() > 1e-6


def test_blending_and_thinning_keep_the_shares():
    both = blend([TRUTH, TRUTH.widened(2)], np.array([3, 1]))
    assert both.shares == pytest.approx([0.225, 0.525, 0.075, 0.175])
    thinned = both.thinned(200, np.random.default_rng(0))
    assert thinned.shares == pytest.approx(both.shares, abs=0.006)
