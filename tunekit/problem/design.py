"""The space-filling design: a Latin hypercube, whole or grown by one point at a time.

SciPy's would add half a second of imports to each start.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tunekit.problem.space import Array, Space, is_new

Weight = Callable[[Array], Array]
"""Points (n, dim) to how much each is wanted (n,), such as its chance of not crashing."""

_CANDIDATES = 40
_LATEST_AVOIDED = 500


def latin_hypercube(space: Space, count: int, rng: Generator) -> Array:
    """Points (count, dim), one in each of `count` equal slices of every axis. Not snapped."""
    slices = rng.permuted(np.tile(np.arange(count), (space.dim, 1)), axis=1).T
    return space.legalise((slices + rng.random((count, space.dim))) / count, rng)


def next_point(space: Space, taken: Array, rng: Generator, weight: Weight | None = None) -> Array:
    """The snapped point of a new hypercube with the most room round it (maximin), or the start.

    `taken` (n, dim) are the runs so far. A small space may give one of them again.
    """
    if not len(taken):
        return space.snap(space.start)
    points = space.snap(latin_hypercube(space, _CANDIDATES, rng))
    offsets = np.abs(space.features(points)[:, None] - space.features(taken[-_LATEST_AVOIDED:]))
    # The axes wrap round, or the corners would always have the most room.
    offsets = np.minimum(offsets, 1 - offsets)
    # The second term keeps the design even along each single axis, as a hypercube is.
    room = np.linalg.norm(offsets, axis=2).min(axis=1) + offsets.min(axis=1).mean(axis=1)
    return np.array(points[np.argmax((room + 1e-9) * (1 if weight is None else weight(points)))])


def next_untried(
    space: Space, taken: Array, rng: Generator, weight: Weight | None = None
) -> Array | None:
    """As `next_point`, but never one of `taken`. None once every setting has been tried."""
    point = next_point(space, taken, rng, weight)
    if is_new(point, taken):
        return point
    drawn = space.snap(space.sample(_CANDIDATES, rng))
    for points in (drawn, space.settings()):
        if (found := next((x for x in points if is_new(x, taken)), None)) is not None:
            return found
    return None
