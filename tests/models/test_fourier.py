"""The Fourier expansion, and the spectra from which it draws its frequencies."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from tunekit.models.fourier import FourierExpansion
from tunekit.models.spectrum import draw_from_table, likeliest_sigma


def sample(count, features=80, noise=0.1):
    rng = np.random.default_rng(0)
    basis = 3 * rng.standard_normal((features, 2)), rng.uniform(0, 2 * np.pi, features)
    x = rng.uniform(-1, 1, (count, 2))
    y = np.c_[np.sum((x - [0.3, -0.4]) ** 2, axis=1), x[:, 0]]
    return basis, x, y + noise * rng.standard_normal(y.shape)


def updated(model, x, y):
    for point, value in zip(x, y, strict=True):
        model.update(point, value)
    return model


@pytest.mark.parametrize("ridge", [0.1, 1e-6])
def test_2000_updates_give_batch_ridge_regression(ridge):
    basis, x, y = sample(2000)
    model = updated(FourierExpansion(*basis, ridge, 2), x, y)
    stacked = np.vstack([model.cosines(x), np.sqrt(ridge) * np.eye(80)])
    weights, misfit, *_ = np.linalg.lstsq(stacked, np.pad(y, [(0, 80), (0, 0)]), rcond=None)
    assert np.abs(model.weights - weights).max() < 1e-6
    assert model.misfit == pytest.approx(misfit)
    assert model.leverage(x) == pytest.approx(np.sum(np.linalg.qr(stacked)[0][:2000] ** 2, axis=1))


def test_an_update_changes_the_root_in_place():
    basis, x, y = sample(1)
    model = FourierExpansion(*basis, 0.1, 2)
    panels = list(model.panels)
    assert len(panels) > 1
    assert all(map(np.shares_memory, updated(model, x, y).panels, panels))


def test_the_learned_ridge_follows_the_noise():
    quiet, loud = (
        FourierExpansion.fitted(*basis, None, x, y)
        for basis, x, y in (sample(300, noise=0.01), sample(300, noise=0.3))
    )
    assert loud.ridge > 30 * quiet.ridge
    assert [quiet.noise[0], loud.noise[1]] == pytest.approx([0.01, 0.3], rel=0.2)


def test_derivatives_match_differences():
    basis, x, y = sample(200, noise=0)
    model, point = FourierExpansion.fitted(*basis, 1e-6, x, y), np.array([-0.2, 0.5])
    assert model.slopes(point) == pytest.approx(approx_fprime(point, model).T, abs=1e-5)
    second = approx_fprime(point, lambda at: model.slopes(at)[:, 0])
    assert model.curvature(point)[:, 0] == pytest.approx(np.diag(second), abs=1e-4)


def test_frequencies_are_drawn_in_proportion_to_the_magnitude():
    drawn = draw_from_table(np.array([[2.0, 0.0], [4.0, 7.0]]), 20_000, np.random.default_rng(0))
    assert np.abs(drawn).min() >= 2 and np.abs(drawn).max() <= 4
    assert np.mean(np.abs(drawn) < 3) == pytest.approx(0.25, abs=0.01)
    assert np.mean(drawn < 0) == pytest.approx(0.5, abs=0.01)


def test_the_learned_sigma_is_larger_on_the_axis_that_varies_faster():
    x = np.random.default_rng(0).uniform(-1, 1, (80, 2))
    fast, slow = likeliest_sigma(x, np.sin(8 * x[:, 0]) + x[:, 1], np.ones(2))
    assert fast > 4 * slow
