import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

from tunekit.models.binary_regression import fit_probability
from tunekit.models.polynomial import Basis, Polynomial, term_count
from tunekit.problem.space import Choice, Range, Space

PLANE = Space({"x": Range(0, 1), "y": Range(0, 1)})
MIXED = Space({"x": Range(0, 1), "n": Range(1, 3, integer=True), "c": Choice(tuple("abcdefg"))})


def test_the_basis_is_orthonormal_and_spans_the_powers_of_its_total_degree():
    nodes, weights = np.polynomial.legendre.leggauss(6)
    x = np.array(list(itertools.product((nodes + 1) / 2, repeat=2)))
    terms, weights = Basis.of_degree(PLANE, 5)(x), np.outer(weights, weights).ravel() / 4
    assert terms.T * weights @ terms == pytest.approx(np.eye(21), abs=1e-12)
    power = x[:, 0] ** 3 * x[:, 1] ** 2
    assert terms @ (terms.T * weights @ power) == pytest.approx(power)


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_stepped_axes_and_choices_get_only_independent_terms(degree):
    terms = Basis.of_degree(MIXED, degree)(MIXED.snap(np.random.default_rng(0).random((400, 3))))
    assert np.linalg.matrix_rank(terms) == terms.shape[1] == term_count(MIXED, degree)
    assert term_count(MIXED, 1) == 1 + 1 + 1 + 6


@pytest.mark.parametrize("errors", [0, 3])
def test_gradients_match_finite_differences(errors):
    rng, basis = np.random.default_rng(0), Basis.of_degree(PLANE, 4)
    model = Polynomial(basis, rng.normal(size=15), rng.random((50, 2)), rng.random(50))
    x = rng.random((5, 2))
    value, gradient = model.bound_and_gradient(x, errors)
    rises = [model.bound(x + h, errors) - model.bound(x - h, errors) for h in 1e-6 * np.eye(2)]
    assert value == pytest.approx(model.bound(x, errors))
    assert gradient == pytest.approx(np.transpose(rises) / 2e-6, rel=1e-5)


PRINTED_COSTS = {
    "lse": lambda y, p: (y - p) ** 2,
    "wlse": lambda y, p: (y - p) ** 2 / (p * (1 - p)),
    "mle": lambda y, p: -y * np.log(p) - (1 - y) * np.log(1 - p),
}


@pytest.mark.parametrize("fit", PRINTED_COSTS)
def test_each_fit_solves_the_papers_constrained_problem(fit):
    rng, basis = np.random.default_rng(1), Basis.of_degree(Space({"x": Range(0, 1)}), 5)
    x = rng.random((100, 1))
    y = 1.0 * (rng.random(100) < np.exp(-50 * (x[:, 0] - 0.7) ** 2))
    terms, checks = basis(x), basis(np.linspace(0, 1, 50)[:, None])
    assert (checks @ np.linalg.lstsq(terms, y, rcond=None)[0]).min() < 0, "the constraint must bind"

    def cost(weights):
        return PRINTED_COSTS[fit](y, np.clip(terms @ weights, 1e-9, 1 - 1e-9)).mean()

    bounded = np.vstack([terms, checks])
    limits = LinearConstraint(bounded, 1e-7, 1 - 1e-7)
    reference = minimize(cost, np.eye(6)[0] / 2, method="SLSQP", constraints=limits, tol=1e-10)
    weights = fit_probability(terms, y, checks, fit)
    assert np.abs(bounded @ weights - 0.5).max() <= 0.5
    assert checks @ weights == pytest.approx(checks @ reference.x, abs=1e-3)
