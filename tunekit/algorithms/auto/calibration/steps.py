"""Gauss-Newton steps on a local model whose outputs are residuals."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.algorithms.auto.calibration.limits import Limits
from tunekit.algorithms.auto.calibration.model import LocalModel
from tunekit.algorithms.auto.exact.rules import rule_slopes
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.taylor import TaylorModel
from tunekit.models.trust_region import Mask, Walls, first_radius, walled_step
from tunekit.problem.observations import violations
from tunekit.problem.space import Array

WORTH_MOVING = 0.005
"""Of a range."""
_BACKTRACKING = np.array([[1], [0.6], [0.3], [0.1]])
_CORRECTIONS = 2
_NEGLIGIBLE = 1e-3
"""A share of a step's length."""
_RADIUS_IN_REACHES = 1.5  # a reach is along one axis, and a radius along all
_SHOWN = 3.5
"""The deviations by which an axis's effect must exceed what noise would feign."""
_SHORTEST_SECANT = 0.05
_PULL = 0.1
"""A direction counts as flat if its squared slope is below this share of its doubt."""


def working_radius(situation: Situation) -> float:
    """`first_radius`, or less where runs that far away crash."""
    return min(first_radius(situation.space.dim), _RADIUS_IN_REACHES * (situation.reach or np.inf))


class Residuals(LocalModel):
    """A `LocalModel` of the residuals, with one of the limits beside it if there are any."""

    def __init__(
        self,
        situation: Situation,
        centre: Array,
        model: TaylorModel,
        draw: float = 1.0,
        rows: NDArray[np.intp] | None = None,
    ) -> None:
        super().__init__(situation, situation.history.residuals, centre, model, draw, rows)
        limited = bool(situation.problem.goal.limits)
        self.limits = Limits(situation, centre, model.noisy, rows) if limited else None
        self.held = np.zeros((0, self.space.dim))
        """Orthonormal directions in which steps seek no gain."""

    def violation(self, x: Array) -> Array:
        """As expected of the points (m, dim); shape (m,)."""
        if self.limits is None:
            return np.zeros(len(x))
        return violations(self._situation.problem.goal.limits, self.limits.expected(x))

    def best_of(self, x: Array, costs: Array) -> int:
        """The row with the least cost of those that meet the limits, or else come nearest."""
        return int(np.lexsort((costs, self.violation(x)))[0])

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

    def homeward(self, centre: Array, radius: float) -> Array | None:
        """A fit nearer the start, if there may be one: axes that show no effect go back to it.

        The others go back in the directions that are flat, and then make up for all that.
        """
        space = self.space
        real = (space.levels == 0) & space.active(centre)
        columns, away = real[space.feature_axes], space.start - centre
        # A secant also shows the effect of an axis that is at a turning point.
        lengths = np.copysign(np.maximum(np.abs(away), _SHORTEST_SECANT), away)
        changes = self.mean(centre + np.diag(lengths)[real]) - self.mean(centre)
        doubts = self.expansion.slope_doubt(space.features(centre)).diagonal()[columns]
        chance = (1 + _SHOWN * np.sqrt(2 / len(self.nearest))) * doubts * lengths[real] ** 2
        free = real.copy()
        free[real] = (changes**2).sum(axis=1) > chance
        if not free.any():
            return None
        jacobian = self.jacobian(centre)[:, free[space.feature_axes]]
        _, slopes, right = np.linalg.svd(jacobian, full_matrices=False)
        firm, pull = right[slopes**2 > _PULL * doubts[free[real]].mean()], away * real
        pull[free] -= pull[free] @ firm.T @ firm
        if np.abs(pull).max() < WORTH_MOVING:
            return None
        point = space.step(centre, pull)
        return space.snap(self._descend(point, point, radius, free, 3))

    def _descend(self, centre: Array, point: Array, radius: float, free: Mask, turns: int) -> Array:
        """Iterates from `point` on the model, whose curvature costs no further runs."""
        space = self.space
        low, high = (bound[free] for bound in space.step_bounds(centre))
        for _ in range(turns if free.any() else 0):
            now, jacobian = self.mean(point), self.jacobian(point)[:, free[space.feature_axes]]
            held, move = self.held[:, free], centre - point
            jacobian = jacobian - jacobian @ held.T @ held
            slack, normals = self._walls(point, free)
            walls = Walls(slack + normals @ move[free], normals)
            r = now + jacobian @ move[free]
            move[free] += walled_step(r, jacobian, radius, (low, high), walls)
            tries = np.vstack([point, space.step(point, _BACKTRACKING * move)])
            if self.limits:
                tries[1:] = self._inside(tries[1:], point, free, float(np.linalg.norm(move)))
            if not (best := self.best_of(tries, self.loss(tries))):
                break
            point = tries[best]
            if np.linalg.norm(move) < _NEGLIGIBLE * np.linalg.norm(point - centre):
                break
        return point

    def _walls(self, point: Array, free: Mask) -> Walls:
        """The edge of the crashes, the rules and the limits, as they lie from this point."""
        space, columns = self.space, free[self.space.feature_axes]
        parts = [(np.zeros(0), np.zeros((0, free.sum())))]
        if (edge := self.boundary) is not None:
            parts.append((edge.slack(space.features(point)[None]), -edge.normal[None, columns]))
        if space.rules:
            parts.append(rule_slopes(space, point, free))
        if self.limits:
            room, gradients = self.limits.room(point[None])[0], self.limits.gradients(point)
            parts.append((room, gradients[:, columns]))
        return Walls.of(np.hstack([p[0] for p in parts]), np.vstack([p[1] for p in parts]))

    def _inside(self, tries: Array, point: Array, free: Mask, reach: float) -> Array:
        """Points drawn back over limits that curve, without which no step could follow one."""
        assert self.limits
        gradients = self.limits.gradients(point)[:, free[self.space.feature_axes]]
        for _ in range(_CORRECTIONS):
            moves = np.zeros_like(tries)
            for row, room in enumerate(self.limits.room(tries)):
                if (broken := room < 0).any():
                    inner = (tries[row, free] > 0) & (tries[row, free] < 1)
                    moves[row, free] = np.linalg.pinv(gradients[broken] * inner) @ -room[broken]
            short = np.linalg.norm(moves, axis=1, keepdims=True) < reach / 2
            tries = self.space.step(tries, moves * short)
        return tries
