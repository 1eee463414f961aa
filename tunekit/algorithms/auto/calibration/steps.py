"""Gauss-Newton steps on a local model whose outputs are residuals."""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.calibration.model import LocalModel
from tunekit.models.trust_region import Mask, least_squares_step
from tunekit.problem.space import Array

_BACKTRACKING = np.array([[1], [0.6], [0.3], [0.1]])
_NEGLIGIBLE = 1e-3
"""A share of a step's length."""


def first_radius(dim: int) -> float:
    """A step of 15% of every range."""
    return float(0.15 * np.sqrt(dim))


class Residuals(LocalModel):
    def loss(self, x: Array) -> Array:
        return np.asarray((self.mean(x) ** 2).sum(axis=-1))

    def step(self, centre: Array, radius: float, iterations: int = 5) -> Array:
        """The setting within `radius` where the model is least. Choices stay as they are."""
        space = self.space
        point = self._descend(centre, centre, radius, ~space.unordered, iterations)
        rounded = space.snap(point)
        moved = np.abs(rounded - point) > _NEGLIGIBLE * np.linalg.norm(point - centre)
        if not moved.any() or not (free := (space.levels == 0) & ~moved).any():
            return rounded
        # The continuous axes make up for the rounding of the others.
        shifted = np.where(free, centre, rounded)
        return space.snap(self._descend(shifted, rounded, radius, free, iterations))

    def jumps(self, centre: Array, count: int, rng: Generator) -> list[Array]:
        """Some adjacent levels and other choices, each with its continuous axes adjusted."""
        space = self.space
        return [
            space.snap(self._descend(point, point, first_radius(space.dim), space.levels == 0, 2))
            for point in space.neighbours(centre, rng)[:count]
        ]

    def _descend(self, centre: Array, point: Array, radius: float, free: Mask, turns: int) -> Array:
        """Iterates from `point` on the model, whose curvature costs no further runs."""
        for _ in range(turns if free.any() else 0):
            now, jacobian = self.mean(point), self.jacobian(point)[:, free[self.space.feature_axes]]
            move = centre - point
            move[free] += self._linear_step(
                centre, now + jacobian @ move[free], jacobian, radius, free
            )
            tries = self.space.step(point, _BACKTRACKING * move)
            if (losses := self.loss(tries)).min() >= now @ now:
                break
            point = tries[losses.argmin()]
            if np.linalg.norm(move) < _NEGLIGIBLE * np.linalg.norm(point - centre):
                break
        return point

    def _linear_step(self, centre: Array, r: Array, j: Array, radius: float, free: Mask) -> Array:
        """The s that makes |r + J s| least, within the radius, the space and the boundary."""
        low, high = (bound[free] for bound in self.space.step_bounds(centre))
        step = least_squares_step(r, j, radius, low, high)
        if self.boundary is None:
            return step
        normal = self.boundary.normal[free[self.space.feature_axes]]
        slack = self.boundary.slack(self.space.features(centre))
        if normal @ step <= slack or not normal.any():
            return step
        # One heavy residual holds the step on the boundary.
        weight = np.abs(j).max() / np.abs(normal).max() / _NEGLIGIBLE
        r, j = np.append(r, -weight * slack), np.vstack([j, weight * normal])
        return least_squares_step(r, j, radius, low, high)
