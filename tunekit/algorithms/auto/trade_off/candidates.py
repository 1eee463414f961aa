"""Settings along and around the front."""

import numpy as np
from numpy.random import Generator

from tunekit.problem.space import Array, Space

_NEAR = 4
"""How many of a design's nearest others it is mixed with, for the most part."""


def offspring(space: Space, parents: Array, count: int, rng: Generator) -> Array:
    """Snapped points (count, dim): between and beyond two parents, or a step away from one."""
    chosen = parents[rng.integers(len(parents), size=count)]
    nearest = space.squared_distances(chosen, parents).argsort(axis=1, kind="stable")
    places = np.minimum(rng.geometric(1 / _NEAR, count), len(parents) - 1)
    mates, way = parents[nearest[np.arange(count), places]], rng.random((count, 1))
    along = rng.uniform(-0.7, 1.0, (count, 1)) * (mates - chosen)
    # Fronts often run along bounds, which only a step on few axes keeps to.
    some = rng.random(chosen.shape) < np.maximum(rng.random((count, 1)) ** 2, 1 / space.dim)
    sizes = np.maximum(10 ** rng.uniform(-2.3, -0.2, (count, 1)), space.level_width / 2)
    points = space.step(
        chosen, along * (way < 0.5) + sizes * some * rng.normal(size=some.shape) * (way > 0.3)
    )
    if space.unordered.any():
        points = np.where(space.unordered & (rng.random(some.shape) < 0.3 * way), mates, points)
        switched = rng.random(some.shape) < 0.3 / space.unordered.sum()
        points = space.redraw(points, space.unordered & switched, rng)
    return space.snap(points)
