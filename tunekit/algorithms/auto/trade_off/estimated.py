"""The answer under noise, where a lucky run proves nothing, so the models judge each setting."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.noisy_limits.beliefs import BACKOFF, Beliefs
from tunekit.algorithms.auto.strategy import Situation
from tunekit.algorithms.auto.trade_off.forecast import ExactLimits, Forecast
from tunekit.algorithms.auto.trade_off.sketch import predicted_front, sketch
from tunekit.algorithms.base import MODELLED_MEAN, Estimate, FrontPoint, Margin, Recommendation
from tunekit.algorithms.fronts import Judged
from tunekit.models.latent.model import LatentPosterior
from tunekit.problem.pareto import balanced, unbeaten
from tunekit.problem.space import Array

_GENERATIONS, _MOST_DESIGNS = 10, 100


def estimated_front(
    situation: Situation, forecast: Forecast, predicted: Array, rng: Generator
) -> Recommendation:
    """`predicted` (n, dim) is the front as the search last saw it."""
    space, runs = situation.space, Judged.by_means(situation.history)
    if isinstance(forecast.limits, ExactLimits):
        # Limits without noise are met for certain, but only where there was a run.
        settings = runs.x[runs.met.all(axis=1)]
        if not len(settings):
            return runs.recommendation(situation.problem)
        unlimited = replace(forecast, limits=None)
        x = predicted_front(situation, unlimited, settings, BACKOFF, _MOST_DESIGNS)
    else:
        most, guide = min(len(situation.history), _MOST_DESIGNS), forecast.guide
        x = np.vstack([space.snap(runs.x), predicted])
        for _ in range(_GENERATIONS):
            x = sketch(situation, guide, x, BACKOFF, most, rng)
    x = x[unbeaten(losses := forecast.losses(x)[0])]
    losses = losses[unbeaten(losses)]
    best = x[balanced(losses)]
    if isinstance(forecast.limits, Beliefs):
        margins = forecast.limits.margins(best)
    else:
        seen = runs.margins[(runs.x == best).all(axis=1)]
        margins = tuple(Margin(margin, True) for margin in seen.ravel().tolist())
    front = tuple(map(FrontPoint, x, losses)) if all(margin.met for margin in margins) else ()
    estimate = _estimate(situation, forecast, best)
    found = Recommendation(best, estimate, margins=margins, front=front, basis=MODELLED_MEAN)
    if not space.has_start:
        return found
    start = _estimate(situation, forecast, space.start)
    return replace(found, start=start, beats_start=_beats_start(situation, forecast, best))


def _estimate(situation: Situation, forecast: Forecast, x: Array) -> Estimate:
    first = forecast.objectives[0]
    features = situation.space.features(x)
    interval = first.interval(features) if isinstance(first, LatentPosterior) else None
    return Estimate(float(forecast.losses(x[None])[0][0, 0]), interval)


def _beats_start(situation: Situation, forecast: Forecast, x: Array) -> bool | None:
    """True if clearly better in some objective and worse in none; None if it is both."""
    mean, sd = forecast.losses(np.vstack([x, situation.space.start]))
    better = (mean[1] - mean[0] > BACKOFF * np.hypot(*sd)).any()
    return None if better and (mean[0] > mean[1]).any() else bool(better)
