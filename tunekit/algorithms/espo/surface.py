"""ESPO's options, and the response surface that they describe."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.optimize import minimize_scalar

from tunekit.algorithms.base import Options
from tunekit.models.radial_basis import RadialBasis, RadialFit
from tunekit.problem.design import latin_hypercube
from tunekit.problem.space import Array, Space

_MOST_CENTRES = 150
_TRIED_SHAPES = np.array([0, 0.5, 0.75, 1])  # from the widest to the narrowest, on a log scale


class EspoOptions(Options):
    initial_fraction: float = Field(default=0.1, gt=0, le=1)
    """The share of the budget that the first Latin hypercube takes (the paper's R_s)."""
    centre_fraction: float = Field(default=0.5, gt=0, le=1)
    """The number of basis functions, as a share of the results (R_c)."""
    shape_ratio: float = Field(default=0.5, gt=0, le=1000)
    """The Gaussians' shape parameter over the mean distance between their centres (R_r)."""
    shape: Literal["likeliest", "distance", "leave-one-out"] = "likeliest"
    """Keep that shape (distance), or also try narrower ones and judge them in one of two ways."""
    restarts: int = Field(default=25, ge=0, le=1000)
    """How many random starts the search for the surface's minimum has, beside the best run."""


def fit_surface(
    x: Array, y: Array, space: Space, options: EspoOptions, rng: Generator
) -> RadialFit:
    """Lines 7 to 12 of Algorithm 1, for the results `y` (n,) at `x` (n, dim)."""
    count = min(max(int(options.centre_fraction * len(x)), 2), _MOST_CENTRES)
    centres = latin_hypercube(space, count, rng)  # (11)
    widest = RadialBasis.around(centres, space, options.shape_ratio)
    # Gaussians narrower than the spacing of their centres would leave gaps between them.
    reach = max(count ** (2 / space.dim) / widest.shape, 1.0)

    def fit(narrowing: float) -> RadialFit:
        return RadialFit(replace(widest, shape=widest.shape * reach**narrowing), x, y)

    if options.shape == "distance":
        return fit(0.0)
    if options.shape == "likeliest":
        return min(map(fit, _TRIED_SHAPES.tolist()), key=RadialFit.surprise)
    searched = minimize_scalar(
        lambda narrowing: np.log(fit(narrowing).held_out_error() + 1e-30),
        bounds=(0, 1),
        options={"xatol": 0.05},
    )
    return min(fit(0.0), fit(float(searched.x)), key=RadialFit.held_out_error)
