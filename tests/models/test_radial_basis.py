import numpy as np
import pytest

from tunekit.models.radial_basis import RadialBasis, RadialFit
from tunekit.problem.space import Range, Space

SQUARE = Space({"x": Range(0, 1), "y": Range(0, 1)})


def sample(count=40):
    rng = np.random.default_rng(0)
    x = rng.random((count, 2))
    return rng.random((count // 4, 2)), x, 50 + np.sin(5 * x[:, 0]) + 0.1 * rng.normal(size=count)


def test_the_shape_is_a_multiple_of_the_mean_distance_between_centres():
    triangle = np.array([[0, 0], [0.3, 0], [0, 0.4]])
    assert RadialBasis.around(triangle, SQUARE, 0.5).shape == pytest.approx(0.5 * 0.4)


def test_the_fit_is_least_squares_with_a_constant():
    centres, x, y = sample()
    basis = RadialBasis(centres, 8.0, SQUARE)
    terms = np.c_[basis(x), np.ones(len(x))]
    assert RadialFit(basis, x, y)(x) == pytest.approx(terms @ np.linalg.lstsq(terms, y, None)[0])


def test_a_nearly_singular_basis_still_fits_a_smooth_function_closely():
    centres, x, _ = sample(200)
    basis = RadialBasis.around(centres, SQUARE, 0.5)
    assert np.linalg.cond(basis(x)) > 1e12
    fit = RadialFit(basis, x, ((x - 0.3) ** 2).sum(axis=1))
    assert abs(fit(np.array([[0.3, 0.3]]))[0]) < 1e-5


def test_the_gradient_matches_finite_differences():
    centres, x, y = sample()
    fit = RadialFit(RadialBasis(centres, 8.0, SQUARE), x, y)
    rises = np.transpose([fit(x + h) - fit(x - h) for h in 1e-5 * np.eye(2)])
    assert fit.standard_value_and_gradient(x)[1] == pytest.approx(rises / 2e-5 / y.std(), abs=1e-5)


def test_the_held_out_error_equals_that_of_refitting_without_each_result():
    centres, x, y = sample()
    basis = RadialBasis(centres, 8.0, SQUARE)
    errors = [
        y[i] - RadialFit(basis, np.delete(x, i, axis=0), np.delete(y, i))(x[i, None])[0]
        for i in range(len(x))
    ]
    expected = np.mean(np.square(errors)) / y.var()
    assert RadialFit(basis, x, y).held_out_error() == pytest.approx(expected)
