"""The model's best point, and how sure it is."""

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

from tunekit.algorithms.auto.noisy.sampling import best_runs, scatter
from tunekit.algorithms.auto.strategy import Situation
from tunekit.algorithms.base import Estimate, Recommendation
from tunekit.models.latent.model import LatentPosterior
from tunekit.problem.space import Array, Space

_NEIGHBOURS = 60


def best_point(
    situation: Situation, posterior: LatentPosterior, hints: Array, rng: Generator, rounds: int
) -> Array:
    """The point with the lowest cautious loss, among those unlikely to crash."""
    space = situation.space

    def best_of(points: Array) -> Array:
        points = space.snap(points)
        order = np.lexsort(
            (_cautious(space, posterior, points), situation.crashes.might_crash(points))
        )
        return np.array(points[order[0]])

    best = best_of(np.vstack([best_runs(situation, posterior, _NEIGHBOURS), hints]))
    for _ in range(rounds):
        path = np.linspace(best, _descend(space, posterior, best), 8)
        near = scatter(space, np.tile(best, (_NEIGHBOURS, 1)), 0.003, 0.3, rng)
        best = best_of(np.vstack([path, near]))
    return best


def recommendation(space: Space, posterior: LatentPosterior, x: Array) -> Recommendation:
    """The estimates at `x` and at the start, and whether their difference is significant."""
    model = posterior.model
    mean, covariance = posterior.joint(space.features(np.vstack([x, space.start])))
    sd = np.sqrt(covariance.diagonal())

    def estimate(mean: Array, sd: Array) -> Estimate:
        return Estimate(float(model.output(mean)), model.interval(mean, sd))

    is_start = space.has_start and np.array_equal(x, space.start)
    best = estimate(mean[0] + (0 if is_start else model.selection_bias(mean[0], sd[0])), sd[0])
    if not space.has_start:
        return Recommendation(x, best)
    gap_sd = np.sqrt(max(covariance.trace() - 2 * covariance[0, 1], 1e-18))
    beats_start = bool(mean[1] - mean[0] > model.critical_value * gap_sd)
    return Recommendation(x, best, False, estimate(mean[1], sd[1]), beats_start)


def _cautious(space: Space, posterior: LatentPosterior, points: Array) -> Array:
    return posterior.model.cautious(*posterior.marginal(space.features(points)))


def _descend(space: Space, posterior: LatentPosterior, x: Array) -> Array:
    """Down the cautious loss along the ordered axes, as if they were all continuous."""
    free, step = ~space.unordered, 1e-5
    nudges = np.vstack([np.zeros(len(x)), step * np.diag(free)])
    unit = float(np.sqrt(posterior.marginal(space.features(x[None]))[1][0])) + 1e-9
    first = _cautious(space, posterior, x[None])[0]

    def cost(offset: Array) -> tuple[float, Array]:
        values = (_cautious(space, posterior, x + offset + nudges) - first) / unit
        return values[0], (values[1:] - values[0]) / step * free

    bounds, limits = np.column_stack(space.step_bounds(x)), {"maxfun": 20, "ftol": 1e-3}
    return space.step(x, minimize(cost, 0 * x, jac=True, bounds=bounds, options=limits).x)
