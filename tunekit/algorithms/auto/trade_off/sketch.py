"""The front as the models see it, which lies ahead of the runs."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.algorithms.auto.strategy import Situation
from tunekit.algorithms.auto.trade_off.candidates import offspring
from tunekit.algorithms.auto.trade_off.forecast import Forecast
from tunekit.models.kernel import squared_distances
from tunekit.problem.pareto import unbeaten
from tunekit.problem.space import Array

_CHILDREN = 150
CAUTION = 0.5
"""In standard deviations: of two settings that look alike, the better known wins."""


def sketch(
    situation: Situation,
    forecast: Forecast,
    points: Array,
    backoff: float,
    most: int,
    rng: Generator,
) -> Array:
    """The best `most` of the `points` (n, dim) and of one generation of their offspring.

    They lie `backoff` deviations inside every limit. If none does, there is only the safest.
    """
    points = np.vstack([points, offspring(situation.space, points, _CHILDREN, rng)])
    return predicted_front(situation, forecast, points, backoff, most)


def predicted_front(
    situation: Situation, forecast: Forecast, points: Array, backoff: float, most: int
) -> Array:
    """As `sketch`, of the `points` alone."""
    if (safe := ~situation.crashes.might_crash(points)).any():
        points = points[safe]
    mean, sd = forecast.margins(points)
    safety = (mean / sd).min(axis=1, initial=np.inf)
    points = points[safety >= min(backoff, safety.max())]
    mean, sd = forecast.losses(points)
    front = unbeaten(losses := mean + CAUTION * sd)
    return np.asarray(points[front][_spread_out(losses[front], most)])


def _spread_out(losses: Array, most: int) -> NDArray[np.intp]:
    """The best row in each objective, and then always the one farthest from those chosen."""
    if len(losses) <= most:
        return np.arange(len(losses))
    scaled = (losses - losses.min(axis=0)) / (np.ptp(losses, axis=0) + 1e-300)
    apart, chosen = squared_distances(scaled, scaled), np.unique(losses.argmin(axis=0)).tolist()
    gaps = apart[chosen].min(axis=0)
    while len(chosen) < most:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, apart[chosen[-1]])
    return np.sort(chosen)
