"""Points to consider: scattered round the best so far, and over the whole space."""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.noisy.objective import ExpectedLoss
from tunekit.problem.space import Array, Space

# The candidates number under 200, as their joint covariance is factorised for each plan.
_BEST_RUNS, _OFFSPRING, _FLANKS, _ANYWHERE, _RINGS = 5, 50, 40, 30, 16
# These cost only a mean or a variance each.
_NEIGHBOURS, _DIRECTIONS, _ON_PATH = 60, 24, 8
_CLOSE_RUNS = 12
# The least and the greatest step, as shares of an axis.
_NEAR, _FLANK, _RING, _POLISH = (0.005, 0.2), (0.02, 0.6), (0.02, 0.4), (0.003, 0.3)


def candidates(objective: ExpectedLoss, rivals: Array, rng: Generator) -> Array:
    """Snapped, distinct points (m, dim): near the rivals, round the first of them, and anywhere."""
    space = objective.situation.space
    rivals = np.vstack([rivals, objective.best_runs(_BEST_RUNS)])
    # Random steps would miss a narrow valley, so take the lowest point on each of some rings.
    steps = rng.normal(size=(_DIRECTIONS, _RINGS, space.dim))
    steps *= _log_uniform(_RING, _RINGS, rng) / np.linalg.norm(steps, axis=2, keepdims=True)
    rings = space.step(rivals[0], steps.reshape(-1, space.dim))
    lowest = objective.mean(rings).reshape(_DIRECTIONS, _RINGS).argmin(axis=0)
    points = [
        rivals,
        _scatter(space, rivals[rng.integers(len(rivals), size=_OFFSPRING)], _NEAR, rng),
        _scatter(space, np.tile(rivals[0], (_FLANKS, 1)), _FLANK, rng),
        rings[lowest * _RINGS + np.arange(_RINGS)],
        space.sample(_ANYWHERE, rng),
    ]
    return np.unique(space.snap(np.vstack(points)), axis=0)


def best_point(objective: ExpectedLoss, hints: Array, rng: Generator, rounds: int = 1) -> Array:
    """The best (dim,) of the runs and `hints`, after some rounds of local search."""
    best = objective.best_of(np.vstack([objective.best_runs(_NEIGHBOURS), hints]))
    for _ in range(rounds):
        path = np.linspace(best, objective.descend(best), _ON_PATH)
        near = _scatter(objective.situation.space, np.tile(best, (_NEIGHBOURS, 1)), _POLISH, rng)
        best = objective.best_of(np.vstack([path, near]))
    return best


def answer_point(objective: ExpectedLoss, hints: Array, rng: Generator) -> Array:
    """The best point; but with crashes close by, the best that is known to give a result."""
    best = best_point(objective, hints, rng, rounds=3)
    space, history = objective.situation.space, objective.situation.history
    nearest = np.argsort(space.distances(best[None], history.x)[0], kind="stable")[:_CLOSE_RUNS]
    safe = history.ok[nearest].all() and objective.situation.reach is None
    if safe or history.at(best).any():
        return best
    return objective.best_of(objective.best_runs(_NEIGHBOURS))


def _scatter(space: Space, centres: Array, ends: tuple[float, float], rng: Generator) -> Array:
    """Each of the centres (count, dim) moved along some of its axes."""
    count, dim = centres.shape
    sizes = _log_uniform(ends, count, rng)
    moved = rng.random((count, dim)) < rng.random((count, 1))
    moved[np.arange(count), rng.integers(dim, size=count)] = True
    # A step shorter than a level would be rounded away.
    coarse = (space.levels > 0) & (rng.random((count, dim)) < 0.5)
    sizes = np.where(coarse, np.maximum(sizes, space.level_width), sizes)
    points = space.step(centres, moved * sizes * rng.normal(size=(count, dim)))
    return space.redraw(points, space.unordered & moved & coarse, rng)


def _log_uniform(ends: tuple[float, float], count: int, rng: Generator) -> Array:
    return np.exp(rng.uniform(np.log(ends[0]), np.log(ends[1]), (count, 1)))
