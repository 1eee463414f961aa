"""The edge of a region that crashes, seen from close by.

The crash model knows the cube as a whole. A minimum often lies on such an edge, and to slide along
it a descent needs the edge at its own magnification.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from tunekit.algorithms.auto.points import features
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.trust_region import Mask
from tunekit.problem.space import Array

_CAUTION = 0.5
"""The share of the margin by which to stay on the side that works."""


@dataclass(frozen=True)
class Fence:
    """Runs are expected to work where `(features - origin) @ normal <= room`."""

    origin: Array
    normal: Array
    room: float

    def slack(self, x: Array) -> Array:
        return np.asarray(self.room - (x - self.origin) @ self.normal)

    def allows(self, x: Array) -> Mask:
        """Solvers hold a step on the fence only approximately."""
        return self.slack(x) >= -1e-3 * self.room


def find_fence(situation: Situation, centre: Array, metric: Array, luck: float) -> Fence | None:
    """A plane that parts the nearest crashes from the nearest results, if one does.

    `centre` gave a result. With a low `luck`, from 0 to 1, it takes more crashes to raise a fence.
    """
    history = situation.history
    if history.ok.all():
        return None
    origin = features(situation.space, centre)
    z = (features(situation.space, history.x) - origin) @ metric
    distances = np.linalg.norm(z, axis=1)
    order = np.argsort(distances, kind="stable")
    order = order[distances[order] > 0]
    for count in (8 * len(origin) + 8, 4 * len(origin) + 4):
        rows = order[:count]
        crashed = ~history.ok[rows]
        # A few crashes may be chance, which only a run beyond them can show.
        if luck * crashed.sum() ** 2 < 2:
            return None
        if (plane := _widest_plane(z[rows], crashed)) is not None:
            return Fence(origin, metric @ plane[0], plane[1])
    return None


def _widest_plane(z: Array, crashed: Mask) -> tuple[Array, float] | None:
    """The largest margin as seen from the origin, which works (Lawson and Hanson's LDP)."""
    unit = float(np.linalg.norm(z, axis=1)[crashed].min())
    rows = np.column_stack([np.vstack([z, np.zeros_like(z[0])]), np.full(len(z) + 1, -unit)])
    rows *= (np.append(2.0 * crashed - 1, -1) / np.linalg.norm(rows, axis=1))[:, None]
    system = np.vstack([rows.T, np.ones(len(rows))])
    wanted = np.eye(len(system))[-1]
    try:
        weights, misfit = nnls(system, wanted, maxiter=30 * len(rows))
    except RuntimeError:
        return None
    if misfit < 1e-7:
        return None
    left = system @ weights - wanted
    plane = -left[:-1] / left[-1]
    return plane[:-1], float(unit * (plane[-1] - _CAUTION))
