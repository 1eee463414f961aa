"""The mathematics behind the searches that refine one setting."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime, lsq_linear

from tunekit.models.main_effects import MainEffects
from tunekit.models.metric_process import MetricProcess, _Misfit
from tunekit.models.newton import newton_step
from tunekit.models.step_shape import StepShape
from tunekit.models.taylor import TaylorModel
from tunekit.models.trust_region import least_squares_step


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_a_step_in_a_box_is_the_bounded_least_squares_solution(rng):
    for _ in range(20):
        jacobian, residuals, reach = rng.normal(size=(6, 4)), rng.normal(size=6), np.full(4, 0.3)
        step = least_squares_step(residuals, jacobian, 10.0, -reach, reach)
        expected = lsq_linear(jacobian, -residuals, (-reach, reach), method="bvls").x
        assert step == pytest.approx(expected, abs=1e-8)


def test_a_step_is_the_shortest_and_keeps_to_its_radius(rng):
    jacobian, residuals, reach = rng.normal(size=(2, 5)), rng.normal(size=2), np.full(5, 10.0)
    free = least_squares_step(residuals, jacobian, 10.0, -reach, reach)
    assert free == pytest.approx(-np.linalg.pinv(jacobian) @ residuals)
    short = least_squares_step(residuals, jacobian, 0.01, -reach, reach)
    assert np.linalg.norm(short) == pytest.approx(0.01, rel=0.02)


def test_a_newton_step_is_exact_on_a_bowl_and_refused_on_a_saddle_or_on_scatter(rng):
    x = np.vstack([np.zeros(3), rng.normal(size=(30, 3))])
    x = x[np.argsort(np.linalg.norm(x, axis=1))]
    squares = ((x - [5, -2, 1]) @ rng.normal(size=(3, 3))) ** 2
    assert newton_step(x, squares @ [1, 100, 1e4]) == pytest.approx([5, -2, 1])
    assert newton_step(x[:12], squares[:12].sum(axis=1)) is None
    assert newton_step(x, squares @ [1, -1, 1]) is None
    assert newton_step(x, (x**2).sum(axis=1) + 0.3 * rng.random(31)) is None


def test_taylor_slopes_come_from_the_nearest_runs_whatever_lies_far_away(rng):
    x = np.vstack([np.zeros(3), 1e-6 * np.eye(3), -1e-6 * np.eye(3), rng.normal(size=(15, 3))])
    slopes = rng.normal(size=(2, 3))
    model = TaylorModel(3, noisy=False).fit(x, np.sin(x @ slopes.T))
    assert model.jacobian(x[0]) == pytest.approx(slopes, abs=1e-4)


def test_taylor_finds_each_outputs_noise(rng):
    x = rng.random((120, 2))
    model = TaylorModel(2, noisy=True).fit(x, x + [0.01, 0.1] * rng.normal(size=x.shape))
    assert np.sqrt(model.nuggets * model.sizes) == pytest.approx([0.01, 0.1], rel=0.5)
    mean, variance = model.marginal(x)
    assert (np.mean((mean - x) ** 2 / variance, axis=0) < 16).all()


def test_the_metric_process_has_the_right_gradients(rng):
    x = rng.normal(size=(20, 3))
    losses = np.abs(x).sum(axis=1)
    posterior = _Misfit(x, losses, MetricProcess(3))
    change = 0.3 * rng.normal(size=posterior.size)
    numeric = approx_fprime(change, lambda change: posterior(change)[0], 1e-6)
    assert posterior(change)[1] == pytest.approx(numeric, abs=2e-3)

    process, at = MetricProcess(3).fit(x, losses), rng.normal(size=3)
    numeric = approx_fprime(at, lambda at: np.ravel(process.marginal(at[None])) ** [1, 0.5], 1e-6)
    slopes = np.array(process.slopes(process.place(at))[2:]) @ process.metric.T
    assert slopes == pytest.approx(numeric, abs=1e-3)


@pytest.mark.parametrize("model", [MetricProcess(3), MainEffects(), TaylorModel(3, noisy=False)])
def test_a_pending_run_lessens_the_doubt_there_and_keeps_the_mean(rng, model):
    x, at = rng.random((8, 3)), rng.random((2, 3))
    y = np.sin(3 * x).sum(axis=1, keepdims=isinstance(model, TaylorModel))
    before = model.fit(x, y)
    mean, variance = before.marginal(at)
    after = before.with_pending(at).marginal(at)
    assert after[0] == pytest.approx(mean)
    assert (after[1] < variance).all()
    assert before.marginal(at)[1] == pytest.approx(variance)


@pytest.mark.parametrize("scale", [1, 1e-8])
def test_the_metric_process_learns_a_valleys_direction_at_any_magnification(rng, scale):
    x = rng.normal(size=(30, 2))
    losses = np.hypot(10 * (x[:, 0] - x[:, 1]), x[:, 0] + x[:, 1])
    metric = MetricProcess(2).fit(scale * x, scale * losses, effort=10).metric
    assert np.linalg.norm([1, -1] @ metric) > 4 * np.linalg.norm([1, 1] @ metric)


def test_main_effects_find_an_axis_minimum_from_runs_that_are_all_far_from_it(rng):
    x, places = rng.random((60, 5)), np.linspace(0, 1, 101)
    model = MainEffects().fit(x, np.sum(np.cos(9 * x) + x, axis=1))
    for axis in range(5):
        line = np.where(np.arange(5) == axis, places[:, None], x[0])
        assert places[model.mean(line).argmin()] == pytest.approx(0.337, abs=0.03)


def test_a_step_shape_learns_to_step_along_a_valley(rng):
    shape, x, loss = StepShape(np.ones(2), learns=True), np.array([5.0, 0.0]), 25.0
    for direction in rng.normal(size=(300, 2)):
        tried = x + 0.05 * np.sqrt(loss) * shape.stretch(direction)
        result = float(tried**2 @ [1, 900])
        shape.learn(direction, result, loss)
        x, loss = (tried, result) if result < loss else (x, loss)
    along, across = np.linalg.norm(shape.stretch(np.eye(2)), axis=1)
    assert along > 5 * across
