import numpy as np
import pytest

from tunekit.models.gaussian_process import MaternModel
from tunekit.problem.space import Choice, Range, Space

SQUARE = Space({"x": Range(0, 1), "y": Range(0, 1)})


def test_the_fit_finds_the_noise_and_the_idle_axis_in_any_units():
    rng = np.random.default_rng(0)
    x, fresh = rng.random((80, 2)), rng.random((200, 2))
    y = 1e6 + 1e3 * (np.sin(6 * x[:, 0]) + 0.1 * rng.normal(size=80))
    process = MaternModel(SQUARE).fit(x, y)
    assert np.sqrt(process.noise) == pytest.approx(100, rel=0.25)
    assert process.lengths[1] > 3 * process.lengths[0]
    mean, variance = process.marginal(fresh)
    errors = np.abs(mean - 1e6 - 1e3 * np.sin(6 * fresh[:, 0]))
    assert errors.mean() < 50
    assert np.mean(errors < 2 * np.sqrt(variance)) > 0.85


def test_exact_results_are_interpolated():
    x = np.random.default_rng(1).random((20, 2))
    y = np.cos(3 * x).sum(axis=1)
    assert MaternModel(SQUARE, noisy=False).fit(x, y).mean(x) == pytest.approx(y, abs=1e-4)


def test_the_values_of_a_choice_have_no_order():
    space = Space({"c": Choice(("a", "b", "c", "d"))})
    x = space.features(np.array([[0.1], [0.4], [0.6], [0.9]]))
    near, far = MaternModel(space).fit(x[:2], np.array([0.0, 1.0])).mean(x[2:])
    assert near == pytest.approx(far)
