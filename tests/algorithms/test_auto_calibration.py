"""`auto` on `match` objectives, with and without noise."""

import numpy as np
import pytest
from benchmarks.problems.calibration import DIM, Calibration

from tests.algorithms.tuning import CENTRE, finish, point
from tunekit import Tuner

MIXING = np.array([[2, 1, 0], [-1, 1, 1], [0.5, 0, -1]])


def curved(x):
    return np.expm1(MIXING @ (x - CENTRE))


def unmatchable(x):
    """The least sum of squares is 0.02, at CENTRE."""
    return np.append(curved(x), [0.1 + x[0] - CENTRE[0], 0.1 - x[0] + CENTRE[0]])


def loss(residuals, tuner):
    return float(np.sum(residuals(point(tuner.best().params)) ** 2))


def named(residuals):
    return None if residuals is None else {f"r{i}": r for i, r in enumerate(residuals)}


def new_tuner(count, dim=3, budget=60, seed=1, parameters=None, start=0.5, **settings):
    parameters = parameters or {f"x{i}": {"low": 0, "high": 1, "start": start} for i in range(dim)}
    objective = {"match": named([{"value": 0, "scale": 1}] * count)}
    return Tuner(parameters, objective=objective, budget=budget, seed=seed, **settings)


def match(residuals, count=3, slots=1, scatter=0.0, **settings):
    def simulate(params, rng):
        exact = residuals(point(params))
        return named(None if exact is None else exact + scatter * rng.normal(size=count))

    tuner = new_tuner(count, **settings)
    return tuner, np.array([point(params) for params in finish(tuner, simulate, slots)])


def details(tuner):
    return tuner._search.algorithm.details()


@pytest.mark.parametrize("slots", [1, 8])
@pytest.mark.parametrize("alike", [False, True])
def test_47_parameters_match_within_150_runs_and_the_idle_ones_stay(slots, alike):
    problem = Calibration(3, alike=alike)
    best = match(problem.residuals, dim=DIM, budget=150, slots=slots)[0].best()
    assert best.value < 1e-10
    assert np.delete(point(best.params), problem.relevant) == pytest.approx(0.5, abs=0.02)


def test_under_noise_idle_parameters_stay_too():
    tuner, _ = match(lambda x: curved(x[:3]), dim=9, scatter=0.01)
    assert point(tuner.best().params) == pytest.approx([*CENTRE, *[0.5] * 6], abs=0.03)


def test_of_equal_fits_the_one_nearest_the_start_is_given():
    tuner, _ = match(lambda x: [x[0] ** 2 + 4 * x[1] ** 2 - 2], count=1, dim=2, start=0.2)
    turn = np.linspace(0.2, 1.5, 2000)
    ellipse = np.sqrt(2) * np.column_stack([np.cos(turn), np.sin(turn) / 2])
    nearest = ellipse[np.linalg.norm(ellipse - 0.2, axis=1).argmin()]
    assert tuner.best().value < 1e-10
    assert point(tuner.best().params) == pytest.approx(nearest, abs=0.02)


def test_large_residuals_cause_no_crawl():
    """Jennrich and Sampson's problem, on which plain Gauss-Newton steps do not converge."""
    k = np.arange(1, 11)
    tuner, _ = match(
        lambda x: 2 + 2 * k - np.exp(np.outer(k, x) * [0.6, 0.8]).sum(1), 10, dim=2, budget=30
    )
    assert tuner.best().value == pytest.approx(124.362, abs=1e-3)


def test_it_stops_when_new_starts_end_at_the_same_fit():
    tuner, tried = match(unmatchable, count=5, budget=300)
    assert tuner.stop_reason == "more runs no longer improve the fit"
    assert len(tried) < 120
    assert "more are unlikely to help" in tuner.best().notes[0]


@pytest.mark.parametrize("slots", [1, 8])
@pytest.mark.parametrize("start", [0.1, 0.9])
def test_the_fit_lands_just_inside_a_limit_on_an_output(start, slots):
    def simulate(params, rng):
        x = point(params)
        return named(x - CENTRE) | {"size": x @ x}

    tuner = new_tuner(3, budget=20 + 6 * slots, start=start, constraints=["size <= 0.64"])
    finish(tuner, simulate, slots)
    best, x = tuner.best(), point(tuner.best().params)
    assert best.feasible
    assert x @ x <= 0.64
    assert x == pytest.approx(0.8 * CENTRE / np.linalg.norm(CENTRE), abs=2e-3)


def test_under_noise_the_fit_keeps_clear_of_a_limit():
    def simulate(params, rng):
        x = point(params) + 0.01 * rng.normal(size=3)
        return named(x - CENTRE) | {"size": x[1]}

    tuner = new_tuner(3, budget=40, constraints=["size <= 0.6"])
    finish(tuner, simulate)
    assert point(tuner.best().params) == pytest.approx([0.3, 0.59, 0.6], abs=0.015)


def test_a_rule_is_never_broken_and_the_fit_ends_on_it():
    tuner, tried = match(lambda x: x - CENTRE, budget=25, constraints=["x1 + x2 <= 1.1"])
    assert tried[:, 1:].sum(axis=1).max() <= 1.1 + 1e-12
    assert point(tuner.best().params) == pytest.approx([0.3, 0.6, 0.5], abs=1e-6)


@pytest.mark.parametrize(("slots", "scatter"), [(1, 0), (8, 0), (1, 2e-4)])
def test_a_working_start_is_used_where_nearly_all_settings_crash(slots, scatter):
    def residuals(x):
        return x - 0.51 if np.abs(x - 0.5).max() < 0.025 else None

    tuner, _ = match(residuals, 5, slots, scatter, dim=5, budget=50)
    assert loss(residuals, tuner) < 0.01 * 5 * 0.01**2


def test_it_finishes_once_the_references_are_matched():
    tuner, tried = match(curved)
    assert tuner.stop_reason == "the references are matched"
    assert len(tried) < 30
    assert details(tuner)["strategy"] == "calibration"


def test_references_that_cannot_be_met_are_resolved_fully_and_then_challenged():
    tuner, _ = match(lambda x: 100 * unmatchable(x), count=5)
    assert tuner.best().value == pytest.approx(200, abs=1e-10)
    assert details(tuner)["restarts"] > 0


def test_a_restart_leaves_a_local_minimum():
    def wavy(x):
        return np.array([np.sin(7 * (x[0] - 0.2)), x[0] - 0.2, x[1] - 0.5])

    tuner, _ = match(wavy, dim=2, start=0.65)
    assert tuner.best().value < 1e-10
    assert details(tuner)["restarts"] > 0


def test_few_printed_digits_end_a_descent_and_do_not_mislead_predictions():
    tuner, tried = match(lambda x: unmatchable(x).round(3), count=5, budget=80)
    assert loss(unmatchable, tuner) < 0.02 + 1e-4
    assert np.sum(np.abs(tried - point(tuner.best().params)).max(axis=1) < 1e-5) < 10
    grid = CENTRE + np.random.default_rng(0).uniform(-0.25, 0.25, (30, 3))
    truth = [np.sum(unmatchable(x) ** 2) for x in grid]
    assert tuner._search.algorithm.predict(grid) == pytest.approx(truth, rel=0.25, abs=0.01)


def test_a_stand_in_for_failure_does_not_spoil_the_model():
    tuner, tried = match(lambda x: np.full(3, 1e10) if x[0] > 0.52 else curved(x), slots=4)
    assert (tried[:, 0] > 0.52).any()
    assert tuner.best().value < 1e-10


def test_residuals_that_span_many_orders():
    tuner, _ = match(lambda x: np.expm1(15 * MIXING @ (x - CENTRE)), start=0.9, budget=100)
    assert tuner.best().value < 1e-10


def test_a_minimum_on_a_bound_is_hit_exactly():
    tuner, _ = match(lambda x: np.array([x[0] + 0.2, x[1] - 0.4 - x[0], x[2] ** 2 - 0.25]))
    assert point(tuner.best().params) == pytest.approx([0, 0.4, 0.5], abs=1e-6)


@pytest.mark.parametrize("slots", [1, 8])
def test_a_start_that_crashes_is_left(slots):
    tuner, tried = match(lambda x: None if x[0] > 0.35 else curved(x), slots=slots, budget=100)
    assert tuner.best().value < 1e-10
    assert np.mean(tried[:, 0] > 0.35) < 0.5


@pytest.mark.parametrize("scatter", [0, 0.01])
def test_the_answer_stays_on_the_working_side_of_an_edge(scatter):
    tuner, _ = match(lambda x: None if x[1] > 0.6 else x - CENTRE, scatter=scatter)
    assert tuner.best().params["x1"] <= 0.6
    assert loss(lambda x: x - CENTRE, tuner) < 0.01 + (0.002 if scatter else 1e-3)


@pytest.mark.parametrize("scatter", [0, 0.01])
def test_integers_and_choices(scatter):
    def simulate(p, rng):
        extra = {"a": 0.3, "b": 0.2, "c": 0}[p["kind"]]
        exact = [p["x"] - 0.01 * p["n"] - extra, (p["n"] - 21) / 10, extra]
        return named(exact + scatter * rng.normal(size=3))

    cells = {"low": 1, "high": 30, "type": "int"}
    tuner = new_tuner(3, parameters={"x": [0, 1], "n": cells, "kind": {"choices": list("abc")}})
    finish(tuner, simulate)
    expected = {"x": pytest.approx(0.21, abs=scatter + 1e-8), "n": 21, "kind": "c"}
    assert tuner.best().params == expected


def test_imported_results_save_runs():
    tuner = new_tuner(3, budget=6, noise=False)
    for x in np.random.default_rng(0).random((200, 3)):
        tuner.add(dict(zip(["x0", "x1", "x2"], x, strict=True)), named(curved(x)))
    finish(tuner, lambda params, rng: named(curved(point(params))))
    assert tuner.best().value < 1e-10


@pytest.mark.parametrize("slots", [1, 8])
def test_under_noise_the_answer_is_far_better_than_one_run_can_show(slots):
    tuner, _ = match(curved, scatter=0.05, slots=slots)
    assert details(tuner)["strategy"] == "noisy calibration"
    assert loss(curved, tuner) < 0.2 * 3 * 0.05**2
    assert tuner.best().beats_start


def test_under_noise_the_interval_is_narrow_and_near_the_truth():
    """How often it holds the truth is for the benchmark to say."""
    one_runs_deviation = np.sqrt(4 * 0.02 * 0.02**2 + 2 * 5 * 0.02**4)
    tuner, _ = match(unmatchable, count=5, scatter=0.02, budget=40)
    low, high = tuner.best().interval
    assert abs(loss(unmatchable, tuner) - tuner.best().value) < high - low < 3 * one_runs_deviation


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("scatter", [0, 0.01])
def test_huge_residuals_overflow_nothing(scatter):
    tuner, _ = match(lambda x: 1e74 * unmatchable(x), 5, scatter=1e74 * scatter, budget=15)
    assert tuner.best().value < 1e148 * np.sum(unmatchable(np.full(3, 0.5)) ** 2)


def test_under_noise_a_start_that_already_matches_is_not_said_to_be_beaten():
    tuner, _ = match(lambda x: x - 0.5, scatter=0.05, budget=30)
    assert tuner.best().beats_start is False
