"""The best setting in a trust region under models of an objective and of limits."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize, nnls

from tunekit.algorithms.auto.exact.rules import rule_slopes
from tunekit.models.bends import bend_inputs, unbend_inputs
from tunekit.models.boundary import Boundary
from tunekit.models.trust_region import Mask
from tunekit.problem.space import Array, Space

Slopes = Callable[[Array], tuple[Array, Array]]
"""From the features of one point to values (1 + limits,) and their gradients (..., features).

The first value is to be made least, and the others kept at or below 0.
"""

_DEAREST = 300.0
"""The price of a broken limit, where each output changes by about 1 across the region."""
_SOLVER = {"maxiter": 30, "ftol": 1e-8}
_TOUCHING, _ON_BOUND = 1e-4, 1e-12
_ROUNDINGS, _POLISHED = 24, 3


class Step(NamedTuple):
    point: Array
    multipliers: Array
    """For each limit, what the objective would gain if it gave way by 1."""
    met: bool
    """Whether the models expect every limit to hold."""


class TrustRegion:
    """An ellipsoid round `centre` with the half-widths `reach` (dim,), cut by the space's rules.

    Choices, inactive axes and those with no reach stay as they are. Where the limits cannot all be
    met inside it, a step breaks them least. With `bends` (dim,), the reach is on axes so bent.
    """

    def __init__(
        self,
        space: Space,
        centre: Array,
        reach: Array,
        boundary: Boundary | None = None,
        bends: Array | None = None,
    ) -> None:
        self.space, self.centre, self.reach, self._boundary = space, centre, reach, boundary
        self.free: Mask = ~space.unordered & space.active(centre) & (reach > 0)
        self._bends = np.zeros(space.dim) if bends is None else bends
        self._origin, stretch = bend_inputs(centre, self._bends)
        self.widths = reach / stretch
        """The reach on the cube's own axes, roughly."""

    def length(self, point: Array) -> float:
        """Of the move there: 1 on the region's edge."""
        move = bend_inputs(point, self._bends)[0] - self._origin
        return float(np.linalg.norm(move[self.free] / self.reach[self.free]))

    def units(self, slopes: Slopes) -> Array:
        """By how much each value changes across the region, roughly."""
        x, columns = self.space.features(self.centre), self.free[self.space.feature_axes]
        values, gradients = slopes(x)
        reach = self.widths[self.space.feature_axes] * columns
        inward = slopes(np.clip(x + reach * np.sign(0.5 - x) / np.sqrt(len(x)), 0, 1))[1]
        changes = np.linalg.norm(gradients * reach, axis=1)
        changes = np.maximum(changes, 0.3 * np.linalg.norm(inward * reach, axis=1))
        return np.asarray(np.maximum(changes, 1e-6 * np.abs(values)) + 1e-12)

    def step(self, slopes: Slopes, rng: Generator, start: Array | None = None) -> Step:
        """The point is snapped. Continuous axes make up for the rounding of the others."""
        space, units = self.space, self.units(slopes)
        relaxed = self._solve(slopes, units, self.centre if start is None else start, self.free)
        if not (self.free & (space.levels > 0)).any():
            return relaxed._replace(point=space.snap(relaxed.point))
        smooth = self.free & (space.levels == 0)
        jitter = rng.uniform(-0.5, 0.5, (_ROUNDINGS, space.dim)) * space.level_width * self.free
        jitter[0], jitter[_ROUNDINGS // 2 :] = 0, 2 * jitter[_ROUNDINGS // 2 :]
        points = np.unique(space.snap(relaxed.point + jitter), axis=0)
        values = np.array([slopes(x)[0] for x in space.features(points)])
        prices = _DEAREST * units[0] / units[1:]

        def cost(values: Array) -> Array:
            return np.asarray(values[..., 0] + np.maximum(values[..., 1:], 0) @ prices)

        # Which roundings can be made up for is not known yet: some are taken on either view.
        hopeful = np.argsort(values[:, 0] + np.abs(values[:, 1:]) @ relaxed.multipliers)
        picked = np.unique([cost(values).argmin(), *hopeful[: _POLISHED - 1]])
        starts = np.vstack([points[picked], np.where(smooth, relaxed.point, self.centre)])
        steps = [self._solve(slopes, units, x, smooth) for x in starts]
        points = space.snap(np.array([step.point for step in steps]))
        best = cost(np.array([slopes(x)[0] for x in space.features(points)])).argmin()
        multipliers = steps[best].multipliers if steps[best].met else relaxed.multipliers
        multipliers = np.maximum(multipliers, relaxed.multipliers)
        return Step(points[best], multipliers, steps[best].met)

    def _solve(self, slopes: Slopes, units: Array, start: Array, free: Mask) -> Step:
        """By SLSQP, over a move in the unit ball and a shortfall for each limit."""
        space, reach, count = self.space, self.reach[free], int(free.sum())
        x, columns, limits = space.features(start).copy(), free[space.feature_axes], len(units) - 1
        origin, bends = self._origin[free], self._bends[free]
        low, high = np.maximum(-origin / reach, -1), np.minimum((1 - origin) / reach, 1)
        known: dict[bytes, tuple[Array, Array]] = {}

        def point(move: Array) -> Array:
            moved = start.copy()
            bent = origin + reach * move[:count]
            inside = np.clip(unbend_inputs(bent, bends), 0, 1)
            moved[free] = np.where(np.abs(bent - 0.5) < 0.5 - _ON_BOUND, inside, bent > 0.5)
            return moved

        def rows(move: Array) -> tuple[Array, Array]:
            """The objective, the limits, and then the walls, which also stay at or below 0."""
            if (key := move[:count].tobytes()) not in known:
                here, move = point(move), move[:count]
                x[columns] = here[free]
                values, gradients = slopes(x)
                pace = reach / bend_inputs(here[free], bends)[1]
                parts = [(values / units, gradients[:, columns] * pace / units[:, None])]
                parts.append((np.array([move @ move - 1]) / 2, move[None]))
                parts += self._walls(here, x, free, pace)
                known[key] = np.hstack([p[0] for p in parts]), np.vstack([p[1] for p in parts])
            return known[key]

        move = np.clip((bend_inputs(start[free], bends)[0] - origin) / reach, low, high)
        if count:
            shortfalls = np.eye(len(rows(move)[0]) - 1, limits)
            prices = np.full(limits, _DEAREST)
            found = minimize(
                lambda v: rows(v)[0][0] + prices @ v[count:],
                np.append(move, np.maximum(rows(move)[0][1 : 1 + limits], 0)),
                method="SLSQP",
                jac=lambda v: np.append(rows(v)[1][0], prices),
                bounds=[*zip(low, high, strict=True), *[(0, None)] * limits],
                constraints={
                    "type": "ineq",
                    "fun": lambda v: shortfalls @ v[count:] - rows(v)[0][1:],
                    "jac": lambda v: np.hstack([-rows(v)[1][1:], shortfalls]),
                },
                options=_SOLVER,
            )
            move = np.nan_to_num(found.x[:count])
            move /= max(1.0, float(np.linalg.norm(move)))
        values, gradients = rows(move)
        broken = values[1 : 1 + limits] > _TOUCHING
        sides = np.eye(count)
        walls = np.vstack([gradients[1:], -sides, sides])
        touching = np.hstack([values[1:], low - move, move - high]) > -_TOUCHING
        touching[:limits] &= ~broken
        pull = gradients[0] + _DEAREST * gradients[1 : 1 + limits][broken].sum(axis=0)
        multipliers = np.zeros(len(walls))
        if count and touching.any():
            multipliers[touching] = _balancing(walls[touching], pull)
        multipliers = np.where(broken, _DEAREST, np.minimum(multipliers[:limits], _DEAREST))
        return Step(point(move), multipliers * units[0] / units[1:], not broken.any())

    def _walls(self, point: Array, x: Array, free: Mask, pace: Array) -> list[tuple[Array, Array]]:
        """The rules and the edge of the crashes, and their gradients by a move at this pace."""
        walls, unit = [], float(self.widths[self.free].mean()) if self.free.any() else 1.0
        if self.space.rules:
            margins, gradients = rule_slopes(self.space, point, free)
            walls.append((-margins / unit, -gradients * pace / unit))
        if self._boundary is not None:
            normal = self._boundary.normal[free[self.space.feature_axes]]
            if unit := unit * float(np.linalg.norm(normal)):
                walls.append((-self._boundary.slack(x[None]) / unit, normal[None] * pace / unit))
        return walls


def _balancing(walls: Array, pull: Array) -> Array:
    """The least forces, none negative, with which these walls hold against a gradient."""
    system = np.vstack([walls.T, 1e-4 * np.eye(len(walls))])
    try:
        return np.asarray(nnls(system, np.append(-pull, np.zeros(len(walls))))[0])
    except RuntimeError:
        return np.ones(len(walls))
