"""Latin hypercube samples. SciPy's would add half a second of imports to each start."""

import numpy as np
from numpy.random import Generator

from tunekit.problem.space import Array


def latin_hypercube(count: int, dim: int, rng: Generator) -> Array:
    """Rows of points, one in each of `count` equal slices of every axis."""
    slices = rng.permuted(np.tile(np.arange(count), (dim, 1)), axis=1).T
    return np.asarray((slices + rng.random((count, dim))) / count)
