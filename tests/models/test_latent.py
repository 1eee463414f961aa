import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.special import expit
from scipy.stats import multivariate_normal

from tunekit.models.latent.bernoulli import BernoulliModel, chance
from tunekit.models.latent.outliers import correction
from tunekit.models.latent.prior import SHARED, Points, Prior
from tunekit.models.latent.regression import MOST_SITES, Regression, Sites
from tunekit.models.latent.scalar import ScalarModel
from tunekit.models.warps import Warp
from tunekit.problem.space import Choice, Range, Space

UNIT, CHOICE = Range(0, 1), Choice(("a", "b", "c"))
LINE, MIXED = Space({"x": UNIT}), Space({"x": UNIT, "c": CHOICE, "y": UNIT})
GRID = np.linspace(0.05, 0.95, 19)[:, None]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def repeated(rng):
    """Logs, points of which some are repeats, targets and precisions, and each point's setting."""
    setting = np.r_[np.arange(8), 0, 0, 5]
    x = MIXED.features(rng.random((8, 3)))
    logs = 0.3 * rng.normal(size=SHARED + 3)
    return logs, x[setting], rng.normal(size=11), rng.uniform(1, 9, 11), setting


def posterior(logs, x, target, precision, site):
    return Regression(Prior(logs, MIXED.feature_axes, 2), Sites(x, site, 2), target, precision)


def test_the_prior_variance_is_the_covariance_diagonal(repeated):
    prior, x = Prior(repeated[0], MIXED.feature_axes, 2), Points.at(repeated[1], 2)
    assert prior.variance(x) == pytest.approx(prior.covariance(x, x).diagonal())


def test_pooling_repeats_changes_neither_the_posterior_nor_the_evidence(repeated, rng):
    logs, x, target, precision, setting = repeated
    pooled, apart = (posterior(*repeated[:4], site) for site in (setting, np.arange(11)))
    points = MIXED.features(rng.random((5, 3)))
    assert np.array(pooled.marginal(points)) == pytest.approx(np.array(apart.marginal(points)))
    prior, x = Prior(logs, MIXED.feature_axes, 2), Points.at(x, 2)
    normal = multivariate_normal(prior.mean(x), prior.covariance(x, x) + np.diag(1 / precision))
    expected = -normal.logpdf(target) - 11 / 2 * np.log(2 * np.pi)
    assert pooled.misfit() + pooled.scatter_misfit()[0] == pytest.approx(expected)


def test_the_gradients_of_the_evidence(repeated):
    logs, x, target, precision, setting = repeated

    def build(values):
        logs, target, log_precision = np.split(values, [-22, -11])
        return posterior(logs, x, target, np.exp(log_precision), setting)

    values = np.r_[logs, target, np.log(precision)]
    found = build(values)
    gradient = np.concatenate(found.misfit_gradients())
    gradient[-22:] += np.concatenate(found.scatter_misfit()[1:])
    expected = approx_fprime(values, lambda v: build(v).misfit() + build(v).scatter_misfit()[0])
    assert gradient == pytest.approx(expected, abs=1e-3)


def test_the_cavity_is_the_posterior_without_that_result(repeated):
    logs, x, target, precision, setting = repeated
    without = posterior(logs, x[:-1], target[:-1], precision[:-1], setting[:-1]).marginal(x[-1:])
    assert np.array(posterior(*repeated).cavity())[:, -1] == pytest.approx(np.ravel(without))


def test_the_warp_has_an_inverse_and_a_slope():
    warp, y = Warp(1.0, 2.0, 0.5, 0.3, 0.7), np.array([-5.0, 0.5, 2.0, 1e3])
    assert warp.inverse(warp(y)) == pytest.approx(y)
    assert np.exp(warp.log_slope(y)) == pytest.approx((warp(y + 1e-6) - warp(y)) / 1e-6, rel=1e-4)


def test_the_chance_is_the_mean_of_the_logistic_function():
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    mean, variance = np.array([-3.0, 0.4, 2.0]), np.array([0.01, 1.0, 9.0])
    expected = expit(mean[:, None] + np.sqrt(variance)[:, None] * z) @ weights / weights.sum()
    assert chance(mean, variance)[0] == pytest.approx(expected, abs=1e-3)


def test_a_rate_is_learned_from_more_results_than_there_are_sites(rng):
    x = rng.random((3000, 1))
    model = BernoulliModel(LINE)
    found = model.fit(x, 1.0 * (rng.random(3000) < expit(2 * np.sin(6 * x[:, 0]))))
    assert len(found.regression.sites.counts) <= MOST_SITES
    expected = expit(2 * np.sin(6 * GRID[:, 0]))
    assert model.output(found.mean(GRID)) == pytest.approx(expected, abs=0.06)


def test_outliers_on_either_side_are_discounted(rng):
    x = rng.random((80, 1))
    y = np.sin(6 * x[:, 0]) + 0.05 * rng.normal(size=80)
    y[:4] += [8, -8, 1e4, -30]
    model = ScalarModel(LINE)
    found = model.fit(x, y)
    assert model.inflation[:4].min() > 100 * np.median(model.inflation)
    assert model.output(found.mean(GRID)) == pytest.approx(np.sin(6 * GRID[:, 0]), abs=0.1)


def test_noise_that_grows_along_an_axis_is_learned(rng):
    x = rng.random((200, 1))
    model = ScalarModel(LINE)
    found = model.fit(x, np.cos(6 * x[:, 0]) + 0.02 * 20 ** x[:, 0] * rng.normal(size=200))
    noise = model.noise(GRID, *found.marginal(GRID))
    assert np.sqrt(noise[-1] / noise[0]) > 5


def test_repeats_tell_ripples_from_noise(rng):
    x = rng.random((60, 1))[np.r_[np.arange(60), np.arange(6)]]
    truth = np.sin(300 * x[:, 0]) + 3 * x[:, 0]
    model = ScalarModel(LINE)
    found = model.fit(x, truth + 0.02 * rng.normal(size=66))
    assert model.output(found.mean(x)) == pytest.approx(truth, abs=0.15)


def test_the_noise_is_learned_from_many_repeats_of_few_settings(rng):
    x = np.tile([[0.25], [0.75]], (400, 1))
    model = ScalarModel(LINE)
    mean, variance = model.fit(x, 10 * x[:, 0] + rng.normal(size=800)).marginal(x[:2])
    error = model.output(mean + np.sqrt(variance)) - model.output(mean)
    assert error == pytest.approx([0.05, 0.05], rel=0.25)


@pytest.mark.parametrize(("noise", "expected"), [(1.0, 1.0), (0.05, 20.0), (20.0, 0.05)])
def test_noise_is_corrected_by_ordinary_results_alone(rng, noise, expected):
    error = np.r_[rng.normal(size=400), np.full(10, 1e3)]
    found = correction(error, np.full(410, 1e-3), np.full(410, noise))
    assert found == pytest.approx(expected, rel=0.3)


def test_what_is_learned_for_one_value_of_a_choice_carries_over(rng):
    value = rng.choice(3, 300, p=[0.04, 0.04, 0.92])
    x = np.column_stack([rng.random(300), (value + 0.5) / 3])
    failed = rng.random(300) > 0.9 * np.exp(-(((x[:, 0] - 0.3) / 0.15) ** 2))
    space = Space({"x": UNIT, "c": CHOICE})
    model = BernoulliModel(space)
    peaks = np.column_stack([np.full(3, 0.3), (np.arange(3) + 0.5) / 3])
    assert (
        model.output(model.fit(space.features(x), 1.0 * failed).mean(space.features(peaks))).max()
        < 0.5
    )
