"""Points to consider: spread over the whole space, or scattered round given ones."""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.latent.posterior import Posterior
from tunekit.problem.space import Array, Space

_SPREAD_CANDIDATES = 40
_MOST_AVOIDED = 500
_BEST_RUNS, _OFFSPRING, _FLANKS, _ANYWHERE = 5, 50, 40, 30
_RINGS, _DIRECTIONS = 16, 24


def spread_point(situation: Situation, rng: Generator) -> Array:
    """The centre, and then points far from all others, also along each single axis."""
    space = situation.space
    taken = np.vstack([situation.history.x[-_MOST_AVOIDED:], situation.pending])
    if not len(taken):
        return np.full(space.dim, 0.5)
    points = space.snap(rng.random((_SPREAD_CANDIDATES, space.dim)))
    gaps = np.abs(points[:, None] - taken)
    # Distances wrap round, or the corners would always be the farthest.
    gaps = np.where(space.unordered, (gaps > 0) / 2, np.minimum(gaps, 1 - gaps))
    room = np.sqrt((gaps**2).sum(axis=2).min(axis=1)) + gaps.min(axis=1).mean(axis=1)
    return np.array(points[np.argmax((room + 1e-9) * situation.crashes.survival(points))])


def scatter(space: Space, centres: Array, least: float, most: float, rng: Generator) -> Array:
    """Each centre moved along some axes, by a step whose size is log-uniform between the ends."""
    count, dim = centres.shape
    sizes = least * (most / least) ** rng.random((count, 1))
    moved = rng.random((count, dim)) < rng.random((count, 1))
    moved[np.arange(count), rng.integers(dim, size=count)] = True
    # A step shorter than a level would be rounded away.
    coarse = (space.levels > 0) & (rng.random((count, dim)) < 0.5)
    sizes = np.where(coarse, np.maximum(sizes, 1 / np.maximum(space.levels, 1)), sizes)
    points = centres + moved * sizes * rng.normal(size=(count, dim))
    return np.where(space.unordered & moved & coarse, rng.random((count, dim)), points)


def candidates(situation: Situation, posterior: Posterior, rivals: Array, rng: Generator) -> Array:
    """The rivals and best runs, their offspring, points round the first rival, and others."""
    space, history = situation.space, situation.history
    best_runs = history.x[history.ok][np.argsort(posterior.fitted(), kind="stable")[:_BEST_RUNS]]
    rivals = np.vstack([rivals, best_runs])
    parents, ahead, behind = rivals[rng.integers(len(rivals), size=(3, _OFFSPRING))]
    # Steps along the differences between rivals follow a valley's direction and size.
    stepped = parents + rng.uniform(0, 0.8, (_OFFSPRING, 1)) * (ahead - behind) * ~space.unordered
    half = _OFFSPRING // 2
    points = [
        rivals,
        stepped[:half],
        scatter(space, parents[half:], 0.005, 0.2, rng),
        scatter(space, np.tile(rivals[0], (_FLANKS, 1)), 0.02, 0.6, rng),
        _valley_floor(space, posterior, rivals[0], rng),
        rng.random((_ANYWHERE, space.dim)),
    ]
    return _distinct(space.snap(np.vstack(points)))


def _valley_floor(space: Space, posterior: Posterior, centre: Array, rng: Generator) -> Array:
    """The lowest point on each of some rings, as random steps would miss a narrow valley."""
    steps = rng.normal(size=(_RINGS, _DIRECTIONS, space.dim))
    steps *= 0.4 * 0.05 ** rng.random((_RINGS, 1, 1)) / np.linalg.norm(steps, axis=2, keepdims=True)
    rings = np.clip(centre + steps * ~space.unordered, 0, 1)
    heights = posterior.mean(rings.reshape(-1, space.dim)).reshape(_RINGS, _DIRECTIONS)
    return np.asarray(rings[np.arange(_RINGS), heights.argmin(axis=1)])


def _distinct(points: Array) -> Array:
    """The first of each distinct row, in order."""
    keys = points @ np.sqrt(np.arange(points.shape[1]) + np.pi)
    return points[np.sort(np.unique(keys, return_index=True)[1])]
