"""ESPO: run the minimum of a regression surface, once, and fit again.

Algorithm 1 of Vogel and Wilke, "Spatially distributed statistical significance approach for real
parameter tuning with restricted budgets".
"""

import math
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.optimize import minimize_scalar

from tunekit.algorithms.base import Options
from tunekit.algorithms.smoothed import Smoothed
from tunekit.models.feasibility import Feasibility
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.models.multistart import descend
from tunekit.models.radial_basis import RadialBasis, RadialFit
from tunekit.problem.design import latin_hypercube
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array, Space

_MOST_PARAMETERS, _MOST_CENTRES, _MOST_RESULTS = 12, 150, 600
_TRIED_SHAPES = (0, 0.5, 0.75, 1)  # from the widest to the narrowest, on a log scale
_GAPS = (1e-4, 0.02)  # that a new point keeps from finished runs, and from pending ones
_SIDESTEPS = (math.log(0.01), math.log(0.3))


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
        return min(map(fit, _TRIED_SHAPES), key=RadialFit.misfit)
    searched = minimize_scalar(
        lambda narrowing: np.log(fit(narrowing).held_out_error() + 1e-30),
        bounds=(0, 1),
        options={"xatol": 0.05},
    )
    return min(fit(0.0), fit(float(searched.x)), key=RadialFit.held_out_error)


class Espo(Smoothed[EspoOptions]):
    """The paper answers with its last proposal, which may be a leap to where there are no data."""

    options_type = EspoOptions

    def __init__(self, problem: Problem, options: EspoOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._design: Array | None = None
        """The points of the first Latin hypercube that are still to be proposed."""
        self._fitted: dict[str, Any] = {}
        self._classifier: BernoulliModel | None = None

    @classmethod
    def caveat(cls, problem: Problem) -> str | None:
        if problem.space.dim <= _MOST_PARAMETERS:
            return None
        return (
            f"espo suits about five parameters, and with {problem.space.dim} it may do no better "
            "than random search: use `algorithm: auto`"
        )

    def propose(self, trial: int, rng: Generator) -> Array:
        space = self.space
        if self._design is None:
            wanted = round(self.options.initial_fraction * self.planned)
            missing = max(wanted, 2 * space.dim + 2) - int(self.history.ok.sum())
            self._design = latin_hypercube(space, max(missing, 0), rng)  # (8)
        if len(self._design):
            point, self._design = self._design[0], self._design[1:]
            return np.array(point)
        if self.history.ok.sum() < space.dim + 2:
            return space.sample(1, rng).ravel()
        x, y = self._results(_MOST_RESULTS)
        surface = fit_surface(x, y, space, self.options, rng)
        self._fitted = {"centres": len(surface.basis.centres), "shape": surface.basis.shape}
        starts = np.vstack([x[y.argmin()], space.sample(self.options.restarts, rng)])
        crashes = Feasibility(space, self.history, self._classifier)
        self._classifier = crashes.classifier
        minimum = self._minimum(surface, space.snap(starts), crashes)
        return self._new_point_near(minimum, crashes, rng)

    def details(self) -> dict[str, Any]:
        return {"phase": "surface" if self._fitted else "design", **self._fitted}

    def _minimum(self, surface: RadialFit, starts: Array, crashes: Feasibility) -> Array:
        """Lines 14 to 27. A descent that ends where runs crash counts only up to that place."""
        ends = descend(surface.standard_value_and_gradient, starts)
        shares = np.linspace(1, 0, 2 if self.history.ok.all() else 9)[:, None, None]
        points = self.space.snap(np.concatenate(starts + shares * (ends - starts)))
        return np.asarray(points[np.lexsort((surface(points), crashes.likely_to_crash(points)))[0]])

    def _new_point_near(self, point: Array, crashes: Feasibility, rng: Generator) -> Array:
        """`point`, or a random step from it if it has been run or is about to be."""
        space, gaps = self.space, np.repeat(_GAPS, [len(self.history), len(self.pending)])
        if (space.distances(point[None], self.taken) > gaps).all():
            return point
        reach = np.maximum(np.exp(rng.uniform(*_SIDESTEPS, (32, 1))), space.level_width / 2)
        points = space.snap(point + reach * rng.normal(size=reach.shape))
        old = (space.distances(points, self.taken) <= gaps).any(axis=1)
        return np.asarray(points[np.lexsort((old, crashes.likely_to_crash(points)))[0]])
