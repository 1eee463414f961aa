"""Settings along and around the front."""

import numpy as np
from numpy.random import Generator

from tunekit.problem.space import Array, Space

_NEAR = 4
"""How many of a design's nearest others it is mixed with, for the most part."""
_ALONG = (-0.7, 1.0)
"""Shares of the way to the mate. A negative one extends the front."""
_LOG_STEPS = (-2.3, -0.2)
_SHARE_MIXED, _SHARE_STEPPED, _SHARE_SWITCHED = 0.5, 0.7, 0.3


def offspring(space: Space, parents: Array, count: int, rng: Generator) -> Array:
    """Snapped points (count, dim): between and beyond two parents, or a step away from one."""
    chosen = parents[rng.integers(len(parents), size=count)]
    nearest = space.squared_distances(chosen, parents).argsort(axis=1, kind="stable")
    places = np.minimum(rng.geometric(1 / _NEAR, count), len(parents) - 1)
    mates, way = parents[nearest[np.arange(count), places]], rng.random((count, 1))
    along = rng.uniform(*_ALONG, (count, 1)) * (mates - chosen)
    # Fronts often run along bounds, which only a step on few axes keeps to.
    some = rng.random(chosen.shape) < np.maximum(rng.random((count, 1)) ** 2, 1 / space.dim)
    sizes = np.maximum(10 ** rng.uniform(*_LOG_STEPS, (count, 1)), space.level_width / 2)
    steps = sizes * some * rng.normal(size=some.shape)
    points = space.step(chosen, along * (way < _SHARE_MIXED) + steps * (way > 1 - _SHARE_STEPPED))
    if space.unordered.any():
        points = np.where(
            space.unordered & (rng.random(some.shape) < _SHARE_SWITCHED * way), mates, points
        )
        switched = rng.random(some.shape) < _SHARE_SWITCHED / space.unordered.sum()
        points = space.redraw(points, space.unordered & switched, rng)
    return space.snap(points)
