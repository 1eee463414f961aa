"""Points to consider: scattered round the best so far, and over the whole space."""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.latent.model import LatentPosterior
from tunekit.problem.space import Array, Space

_BEST_RUNS, _OFFSPRING, _FLANKS, _ANYWHERE = 5, 50, 40, 30
_RINGS, _DIRECTIONS = 16, 24


def best_runs(situation: Situation, posterior: LatentPosterior, count: int) -> Array:
    """The settings (count, dim) of the results where the model is lowest."""
    order = np.argsort(posterior.regression.fitted(), kind="stable")
    return situation.history.x[situation.history.ok][order[:count]]


def scatter(space: Space, centres: Array, least: float, most: float, rng: Generator) -> Array:
    """Each centre moved along some axes, by a step whose size is log-uniform between the ends."""
    count, dim = centres.shape
    sizes = least * (most / least) ** rng.random((count, 1))
    moved = rng.random((count, dim)) < rng.random((count, 1))
    moved[np.arange(count), rng.integers(dim, size=count)] = True
    # A step shorter than a level would be rounded away.
    coarse = (space.levels > 0) & (rng.random((count, dim)) < 0.5)
    sizes = np.where(coarse, np.maximum(sizes, space.level_width), sizes)
    points = space.step(centres, moved * sizes * rng.normal(size=(count, dim)))
    return np.where(space.unordered & moved & coarse, space.sample(count, rng), points)


def candidates(
    situation: Situation, posterior: LatentPosterior, rivals: Array, rng: Generator
) -> Array:
    """The rivals and best runs, their offspring, points round the first rival, and others."""
    space = situation.space
    rivals = np.vstack([rivals, best_runs(situation, posterior, _BEST_RUNS)])
    parents, ahead, behind = rivals[rng.integers(len(rivals), size=(3, _OFFSPRING))]
    # Steps along the differences between rivals follow a valley's direction and size.
    stepped = space.step(parents, rng.uniform(0, 0.8, (_OFFSPRING, 1)) * (ahead - behind))
    half = _OFFSPRING // 2
    points = [
        rivals,
        stepped[:half],
        scatter(space, parents[half:], 0.005, 0.2, rng),
        scatter(space, np.tile(rivals[0], (_FLANKS, 1)), 0.02, 0.6, rng),
        _valley_floor(space, posterior, rivals[0], rng),
        space.sample(_ANYWHERE, rng),
    ]
    return _distinct(space.snap(np.vstack(points)))


def _valley_floor(space: Space, posterior: LatentPosterior, centre: Array, rng: Generator) -> Array:
    """The lowest point on each of some rings, as random steps would miss a narrow valley."""
    steps = rng.normal(size=(_RINGS, _DIRECTIONS, space.dim))
    steps *= 0.4 * 0.05 ** rng.random((_RINGS, 1, 1)) / np.linalg.norm(steps, axis=2, keepdims=True)
    rings = space.step(centre, steps.reshape(-1, space.dim))
    heights = posterior.mean(space.features(rings)).reshape(_RINGS, _DIRECTIONS)
    return np.asarray(rings[_DIRECTIONS * np.arange(_RINGS) + heights.argmin(axis=1)])


def _distinct(points: Array) -> Array:
    """The first of each distinct row, in order."""
    keys = points @ np.sqrt(np.arange(points.shape[1]) + np.pi)
    return points[np.sort(np.unique(keys, return_index=True)[1])]
