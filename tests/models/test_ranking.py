import numpy as np
import pytest
from benchmarks.problems.calibration import DIM, VARIANTS, Calibration

from tunekit import Tuner
from tunekit.models.ranking import METHODS, cut, rank, rank_runs

every_method = pytest.mark.parametrize("method", METHODS)


def points(count=200, dim=6):
    return np.random.default_rng(0).random((count, dim))


def noise(count=200):
    return np.random.default_rng(1).standard_normal(count)


def ranked(x, loss, method="default", residuals=None, choices=(), **options):
    residuals = np.zeros((len(x), 0)) if residuals is None else residuals
    unordered = np.isin(np.arange(x.shape[1]), choices)
    ranking = rank(x, loss, residuals, unordered, method, **options)
    assert ranking.weights.min() >= 0 and ranking.weights.sum() == pytest.approx(1)
    return ranking


def kept(ranking):
    return np.flatnonzero(ranking.selected).tolist()


@pytest.mark.parametrize("variant", VARIANTS)
def test_finds_8_of_47_from_400_runs(variant):
    problem = Calibration(0, variant)
    x = np.clip(0.5 + np.random.default_rng(0).standard_normal((400, DIM)) / 6, 0, 1)
    errors = problem.residuals(x)
    ranking = ranked(x, np.sum(errors**2, axis=1), residuals=errors)
    assert kept(ranking) == sorted(problem.relevant)
    assert ranking.doubt is None


@every_method
def test_weights_follow_slopes_whatever_the_units(method):
    x = points() * [1, 0.1, 1, 1, 1, 1]
    loss = 3 * x[:, 0] - 10 * x[:, 1]
    for scaled in (loss, 1e200 * loss, 1e-200 * loss, loss + 1e6):
        ranking = ranked(x, scaled, method)
        assert ranking.weights[:2] == pytest.approx([0.75, 0.25], abs=0.1)
        assert kept(ranking) == [0, 1]


@pytest.mark.parametrize(
    ("method", "options"), [("logistic", {"bins": 4}), ("perceptron", {"layers": (6, 4, 3)})]
)
def test_more_classes_and_deeper_networks(method, options):
    x = points()
    ranking = ranked(x, x[:, 4] - 2 * x[:, 2], method, **options)
    assert np.argsort(-ranking.weights)[:2].tolist() == [2, 4]
    assert not np.allclose(ranking.weights, ranked(x, x[:, 4] - 2 * x[:, 2], method).weights)


def test_only_the_default_sees_a_bowl():
    x = points(400)
    loss = x[:, 0] + 4 * (x[:, 1] - 0.5) ** 2
    assert kept(ranked(x, loss)) == [0, 1]
    assert ranked(x, loss, "logistic").weights[1] < 0.15


def test_weights_are_the_roots_of_ishigamis_total_effects():
    x = points(400)
    a, b, c = (2 * np.pi * (x[:, :3] - 0.5)).T
    weights = ranked(x, np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)).weights
    roots = np.sqrt([0.558, 0.442, 0.244, 0, 0, 0])
    # The third acts mostly at the ends of its range, where a sparse model understates it.
    assert weights == pytest.approx(roots / roots.sum(), abs=0.06)


def test_many_equal_effects_from_few_runs():
    x = points(50, 12)
    assert ranked(x, np.sum((x - 0.4) ** 2, axis=1)).weights == pytest.approx(
        [1 / 12] * 12, rel=0.3
    )


def test_an_interaction_without_any_main_effect():
    x = points()
    assert kept(ranked(x, (x[:, 0] - 0.5) * (x[:, 3] - 0.5))) == [0, 3]


def test_outliers_do_not_hide_the_rest():
    x = points()
    assert kept(ranked(x, np.where(np.arange(200) < 3, 1e12, x[:, 1] + x[:, 5]))) == [1, 5]


def test_a_fit_that_leans_on_one_outlier_does_not_set_the_weights():
    rng = np.random.default_rng(21)
    x = rng.random((40, 6))
    loss = np.exp(2 * x[:, 0] + 2 * x[:, 1] + 0.3 * rng.standard_normal(40))
    loss[0] *= 5
    assert ranked(x, loss).weights[:2].sum() > 0.8


def test_binary_results():
    x = points(600)
    chance = 0.9 * np.exp(-8 * (x[:, 2] - 0.5) ** 2 - 3 * (x[:, 4] - 0.2) ** 2)
    assert kept(ranked(x, 1.0 * (np.random.default_rng(2).random(600) > chance))) == [2, 4]


@every_method
def test_a_choice_whose_middle_value_differs(method):
    x = points()
    x[:, 2] = (np.floor(x[:, 2] * 5) + 0.5) / 5
    assert ranked(x, (x[:, 2] == 0.5) + 0.3 * x[:, 0], method, choices=[2]).selected[2]


def test_runs_that_an_optimiser_clustered():
    x = np.vstack([points(60), [0.3, 0.7, 0.9, 0.1, 0.4, 0.8] + 1e-3 * points(3000)])
    ranking = ranked(x, 4 * (x[:, 0] - 0.3) ** 2 + (x[:, 1] - 0.7) ** 2)
    assert ranking.weights[:2] == pytest.approx([0.8, 0.2], abs=0.05)


def test_a_large_error_does_not_hide_what_another_output_needs():
    x = points()
    errors = np.column_stack([30 * x[:, 0], x[:, 1] - 0.2, np.zeros(200)])
    assert kept(ranked(x, np.sum(errors**2, axis=1), residuals=errors)) == [0, 1]


def test_a_curve_of_many_references():
    x, times = points(), np.linspace(0, 1, 100)
    errors = np.sin(3 * np.outer(x[:, 3], times)) + np.outer(x[:, 5], times**2) - 0.5
    assert kept(ranked(x, np.sum(errors**2, axis=1), residuals=errors)) == [3, 5]


@every_method
@pytest.mark.parametrize(
    ("x", "loss", "words"),
    [
        (points(0), noise(0), "Too few"),
        (points(1), noise(1), "Too few"),
        (points(4), points(4)[:, 0], "Too few"),
        (points(), noise(), "too noisy"),
        (points(), np.ones(200), "same result"),
        (np.ones((200, 6)), noise(), "same setting"),
    ],
)
def test_data_that_cannot_tell_rule_nothing_out(method, x, loss, words):
    ranking = ranked(x, loss, method)
    assert words in ranking.doubt
    assert ranking.selected.all()


def test_doubt_about_parameters_that_did_not_move_or_moved_together():
    x = points()
    assert "never varied 1" in ranked(x * [1, 1, 1, 1, 1, 0], x[:, 0]).doubt
    assert "moved together" in ranked(x[:, [0, 0, 1]], x[:, 0]).doubt


def test_doubt_about_what_the_effects_leave_unexplained_unless_it_is_known_to_be_noise():
    x = points()
    loss = x[:, 0] + 0.3 * np.sin(1e3 * x[:, 1])
    assert "explain only 6" in ranked(x, loss).doubt
    assert ranked(x, loss, noisy=True).doubt is None
    assert ranked(x, 1.0 * (loss > 0.5)).doubt is None


def test_a_single_parameter():
    x = points(20, 1)
    ranking = ranked(x, (x[:, 0] - 0.5) ** 2)
    assert kept(ranking) == [0] and ranking.doubt is None


def test_the_cut_goes_on_to_the_knee_and_ignores_the_noise_floor():
    sizes = np.array([10, 8, 6, 1.5, *[0.4] * 40])
    assert cut(sizes, 0.9).sum() > 30
    assert cut(sizes, 0.9, floor=0.4).sum() == 4
    assert cut(sizes, 1.0, floor=0.4).all()


def test_an_inactive_parameter_takes_no_credit_for_its_switch():
    parameters = {
        "a": [0, 1],
        "idle": {"low": 0, "high": 1, "start": 0, "when": "a > 0.5"},
        "never": {"low": 0, "high": 1, "when": "a > 0.999999"},
    }
    tuner = Tuner(parameters, "random", budget=80, seed=1)
    while trial := tuner.ask():
        tuner.tell(trial, float(trial.params["a"] > 0.5) + 0.1 * trial.params["a"])
    found = rank_runs(tuner._search.space, tuner._search.algorithm.history, "default")
    assert found.weights[0] > 0.85
    assert (found.weights[2], found.selected[2], found.doubt) == (0, False, None)
