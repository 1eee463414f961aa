import numpy as np
import pytest

from tunekit.models.gaussian_process import GaussianProcess, Matern, RoughMatern, inverse_root


def test_the_fit_finds_the_noise_and_the_idle_axis_in_any_units():
    rng = np.random.default_rng(0)
    x, fresh = rng.random((80, 2)), rng.random((200, 2))
    y = 1e6 + 1e3 * (np.sin(6 * x[:, 0]) + 0.1 * rng.normal(size=80))
    process = GaussianProcess.fit(x, y)
    assert np.sqrt(process.noise) == pytest.approx(100, rel=0.25)
    assert process.kernel.lengths[1] > 3 * process.kernel.lengths[0]
    mean, variance = process.predict(fresh)
    errors = np.abs(mean - 1e6 - 1e3 * np.sin(6 * fresh[:, 0]))
    assert errors.mean() < 50
    assert np.mean(errors < 2 * np.sqrt(variance)) > 0.85


def test_exact_results_are_interpolated():
    x = np.random.default_rng(1).random((20, 2))
    y = np.cos(3 * x).sum(axis=1)
    assert GaussianProcess.fit(x, y, noisy=False).mean(x) == pytest.approx(y, abs=1e-4)


@pytest.mark.parametrize("kind", [Matern, RoughMatern])
def test_the_slope_is_the_derivative(kind):
    kernel, squared = kind(np.ones(1), 2.0, np.array([False])), np.array([0.01, 0.5, 4.0])
    change = (kernel.value(squared + 1e-7) - kernel.value(squared - 1e-7)) / 2e-7
    assert kernel.slope(squared) == pytest.approx(-2 * change, rel=1e-5)


def test_the_values_of_a_choice_are_equally_far_apart():
    x = np.array([[0.1], [0.5], [0.9]])
    squared = Matern(np.ones(1), 1.0, np.array([True])).squared_distances(x, x)
    assert squared == pytest.approx(1 - np.eye(3))


def test_a_singular_covariance_still_has_an_inverse_root():
    assert np.isfinite(inverse_root(np.ones((4, 4)))).all()
