"""The cross-validated cross-entropy method."""

import numpy as np
import pytest

from tests.algorithms.driving import Case, Driver
from tests.algorithms.tuning import bowl, noisy_bowl, point, tune
from tunekit import Tuner
from tunekit.algorithms.ce_cv.options import CeCvOptions
from tunekit.algorithms.ce_cv.sampler import Sampler
from tunekit.algorithms.ce_cv.selection import Selection, cautious_means, importance_weights
from tunekit.errors import TunekitError
from tunekit.models.mixture import Mixture, Points
from tunekit.problem.space import Range, Space

SQUARE = Space({"x": Range(0, 1), "y": Range(0, 1)})


def exact_bowl(x, rng):
    return bowl(x)


def details(tuner):
    return tuner._search.algorithm.details()


def selection(function, **options):
    """The first generation's choice, after 1000 uniform runs in two dimensions."""
    rng = np.random.default_rng(0)
    ranked = np.array(sorted(rng.random((1000, 2)), key=function))
    settings = CeCvOptions(horizon=1000, **options)
    return Selection(ranked, 1000, Sampler(SQUARE), settings, rng)


def two_wells(x):
    return min(bowl(x), bowl(1 - x))


@pytest.mark.parametrize(
    "options",
    [{}, {"score": "mean"}, {"regularizer": 0.2}, {"bagging": 4}, {"stacking": True}],
    ids=str,
)
def test_each_variant_descends_a_bowl(options):
    tuner, _ = tune({"name": "ce-cv", **options}, exact_bowl, dim=3, budget=400, slots=4)
    assert tuner.best().value < 1e-4


def test_only_the_order_of_the_results_matters():
    _, plain = tune("ce-cv", exact_bowl, budget=100)
    _, changed = tune("ce-cv", lambda x, rng: 1e6 * np.exp(9 * bowl(x)) - 1e9, budget=100)
    assert np.array_equal(plain, changed)


def test_details_show_each_choice_and_fixed_values_stay_fixed():
    chosen = details(tune("ce-cv", exact_bowl, budget=300)[0])
    pairs = [(row["percentile"], row["components"]) for row in chosen["choices"]]
    assert len(set(pairs)) > 2 and len(pairs) == chosen["generation"] - 1
    assert pairs[-1] == (chosen["percentile"], chosen["components"])
    fixed = {
        "name": "ce-cv",
        "percentile": 20,
        "components": 2,
        "population": 30,
        "restarts": False,
    }
    rows = details(tune(fixed, exact_bowl, budget=100, noise=False)[0])["choices"]
    assert rows == [{"runs": runs, "percentile": 20, "components": 2} for runs in (30, 60, 90)]


@pytest.mark.parametrize("score", [Selection.cross_entropy, Selection.mean_rank])
def test_cross_validation_prefers_two_gaussians_for_two_wells(score):
    assert np.argmin(score(selection(two_wells, percentile=5, components=[1, 2]))) == 1


@pytest.mark.parametrize("score", [Selection.cross_entropy, Selection.mean_rank])
def test_cross_validation_prefers_a_small_elite_in_a_bowl(score):
    assert np.argmin(score(selection(bowl, percentile=[30, 5], components=1))) == 1


def test_stacking_gives_most_weight_to_the_fit_that_suits():
    shares = selection(two_wells, percentile=5, components=[1, 2]).stacked_shares()
    assert shares[1] > 0.8 and shares.sum() == pytest.approx(1)


def test_the_regularizer_widens_the_fit_and_bagging_averages_several():
    plain, widened, bagged = (
        selection(bowl, percentile=5, components=1, **options).mixture(np.ones(1))
        for options in ({}, {"regularizer": 0.5}, {"bagging": 20})
    )
    assert widened.covariances == pytest.approx(2 * plain.covariances)
    assert len(np.unique(bagged.means, axis=0)) == 20
    assert bagged.shares @ bagged.means == pytest.approx(plain.means[0], abs=0.01)


def test_the_estimate_ignores_offsets_and_distrusts_a_fit_that_misses():
    values, log_weights = np.arange(4.0) % 2, np.array([[0.0, -9, 0, -9], [-50, -90, -90, -90]])
    covering, missing = cautious_means(log_weights, values)
    assert covering < missing
    assert cautious_means(log_weights, values + 100) - 100 == pytest.approx([covering, missing])
    assert importance_weights(np.array([-500.0, *np.zeros(99)])).max() < 20


def test_draws_are_truncated_and_their_remembered_density_is_true():
    rng, sampler = np.random.default_rng(0), Sampler(SQUARE)
    draws = [sampler.draw(SQUARE, 2000, rng)]
    for centre in (0.05, 0.6):
        sampler.move_to(
            SQUARE, Mixture(np.ones(1), np.full((1, 2), centre), np.eye(2)[None] / 50), rng
        )
        draws.append(sampler.draw(SQUARE, 4000, rng))
    x = np.vstack(draws)
    assert np.all((x > 0) & (x < 1))
    weights = np.exp(-sampler.log_density(Points(x), len(x)))
    assert weights.mean() == pytest.approx(1, abs=0.05)  # the cube's volume
    assert np.average(x, axis=0, weights=weights) == pytest.approx([0.5, 0.5], abs=0.02)


def test_restarts_look_elsewhere_while_the_leader_refines():
    tuner, tried = tune("ce-cv", exact_bowl, budget=1000, slots=3)
    assert details(tuner)["restarts"] >= 2 and tuner.best().value < 1e-8
    assert max(map(bowl, tried[500:])) > 0.1
    tuner, tried = tune({"name": "ce-cv", "restarts": False}, exact_bowl, budget=1000)
    assert details(tuner)["restarts"] == 0 and max(map(bowl, tried[500:])) < 1e-4


def test_state_saved_between_two_attempts_resumes_exactly():
    first, second = (Driver(Case("ce-cv", "exact"), slots=3, budget=500) for _ in range(2))
    first.run(300)
    assert first.search.algorithm.details()["restarts"]
    second.search.restore(*first.search.state())
    second.trials, second.pending, second.number = first.snapshot()[2:]
    assert second.run().trials == first.run().trials


def test_noise_is_noticed_and_the_luckiest_run_is_not_the_answer():
    best = tune("ce-cv", noisy_bowl, budget=400)[0].best()
    assert bowl(point(best.params)) < 0.005
    assert best.best_observed.value < -0.1 < -0.04 < best.value


@pytest.mark.parametrize(
    "options",
    [{"percentile": 0}, {"percentile": []}, {"components": [1, 0]}, {"folds": 1}],
    ids=str,
)
def test_bad_options_are_named(options):
    with pytest.raises(TunekitError, match=next(iter(options))):
        Tuner({"x": [0, 1]}, {"name": "ce-cv", **options})
