"""The edge of a region that crashes, seen from close by: the local part of `Feasibility`.

A minimum often lies on such an edge. To slide along it a descent needs the edge at its own
magnification, and as a linear constraint on its step, which a classifier of the cube cannot give.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from tunekit.problem.space import Array

_RUNS_PER_FEATURE = 6
"""Enough that a plane seldom parts crashes which happen by chance, as it could part 2 (Cover)."""
_CAUTION = 0.5
"""The share of the margin by which to stay on the side that works."""
_SLOP = 1e-3
"""Solvers hold a step on the plane only to about this share of the room."""


@dataclass(frozen=True)
class Boundary:
    """Runs are expected to work at features x where (x - origin) . normal <= room."""

    origin: Array
    normal: Array
    room: float

    def slack(self, x: Array) -> Array:
        return np.asarray(self.room - (x - self.origin) @ self.normal)

    def allows(self, x: Array) -> NDArray[np.bool_]:
        return self.slack(x) >= -_SLOP * self.room


def fit_boundary(
    x: Array, ok: NDArray[np.bool_], origin: Array, metric: Array, draw: float
) -> Boundary | None:
    """The plane of largest margin between the crashes and results nearest to `origin`, if any.

    `x` is (n, features), `origin` gave a result, and distance is |(x - origin) @ metric|. A few
    crashes may be chance, which only a run beyond them can show: so for a uniform `draw`, c of
    them are overlooked with probability 2 / c^2.
    """
    z = (x - origin) @ metric
    distances = np.linalg.norm(z, axis=1)
    order = np.argsort(distances, kind="stable")
    rows = order[distances[order] > 0][: _RUNS_PER_FEATURE * (len(origin) + 1)]
    crashed = ~ok[rows]
    if draw * crashed.sum() ** 2 < 2:
        return None
    unit = float(distances[rows][crashed].min())
    # Least |p| such that sides @ p >= 1, by Lawson and Hanson's least-distance programming.
    sides = np.column_stack([np.vstack([z[rows], 0 * origin]), np.full(len(rows) + 1, -unit)])
    sides *= (np.append(2.0 * crashed - 1, -1) / np.linalg.norm(sides, axis=1))[:, None]
    system = np.vstack([sides.T, np.ones(len(sides))])
    wanted = np.eye(len(system))[-1]
    try:
        weights, misfit = nnls(system, wanted, maxiter=30 * len(sides))
    except RuntimeError:
        return None
    if misfit < 1e-7:  # No plane parts them.
        return None
    left = system @ weights - wanted
    plane = -left[:-1] / left[-1]
    return Boundary(origin, metric @ plane[:-1], float(unit * (plane[-1] - _CAUTION)))
