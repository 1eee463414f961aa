"""A model of exact losses around one setting, and the run that promises most under it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import erfcx, ndtr

from tunekit.algorithms.auto.fence import Fence
from tunekit.algorithms.auto.points import features, first_new, gaps, neighbours
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.metric_process import MetricProcess, Shape
from tunekit.models.trust_region import Mask
from tunekit.problem.space import Array

_CANDIDATES = 96
_MOST_CRASHES = 60
_CLIMBING_STEPS = 12
_BREEDINGS, _PARENTS = 4, 12


def log_improvement(lead: Array) -> tuple[Array, Array]:
    """The log of E max(lead + N(0, 1), 0), and its derivative."""
    bounded = np.clip(lead, -1e4, 20)
    ratio = math.sqrt(math.pi / 2) * erfcx(-bounded / math.sqrt(2))
    factor = 1 + bounded * ratio
    value = np.log(factor) - bounded**2 / 2 + np.log(np.maximum(lead / 20, 1))
    return value, ratio / factor / np.maximum(lead / 20, 1)


class Landscape:
    """Fitted to the given rows of the history, whose losses must not all be equal."""

    def __init__(
        self, situation: Situation, rows: NDArray[np.intp], centre: Array, shape: Shape, learn: int
    ) -> None:
        self._situation, self._space, self._centre = situation, situation.space, centre
        history = situation.history
        self._origin = features(self._space, centre)
        offsets = features(self._space, history.x[rows]) - self._origin
        self.process = MetricProcess(offsets, history.loss[rows], shape, learn)
        self._to_beat = float(self.process.predict(self.place(centre[None]))[0][0])
        self._fence: Fence | None = None

    def place(self, x: Array) -> Array:
        """Settings in the model's coordinates, which have the centre at the origin."""
        return np.asarray((features(self._space, x) - self._origin) @ self.process.metric)

    def loss(self, x: Array) -> Array:
        return self.process.loss(self.process.predict(self.place(x))[0])

    def nearby(self, radius: float, rng: Generator) -> Array:
        """Random settings at many distances up to `radius`."""
        space = self._space
        points = np.tile(self._centre, (_CANDIDATES, 1))
        ordered = ~space.unordered
        if ordered.any():
            moves = rng.normal(size=(_CANDIDATES, ordered.sum()))
            lengths = radius * 10 ** (-2 * rng.random(_CANDIDATES) ** 2)
            moves *= (lengths / np.linalg.norm(moves, axis=1))[:, None]
            points[:, ordered] += moves @ self._basis(ordered)[0]
        if not space.levels.any():
            return np.clip(points, 0, 1)
        adjacent = neighbours(space, self._centre, rng)
        # These may lie far outside the radius and the model, which would try them again and again.
        steps = gaps(self._situation, adjacent, self._centre[None])
        runs = np.vstack([self._situation.history.x, self._situation.pending])
        untried = gaps(self._situation, adjacent, runs) > 0.2 * steps
        return np.vstack([space.snap(points), adjacent[untried]])

    def _basis(self, free: Mask) -> tuple[Array, Array]:
        """Moves of the free axes that are orthonormal in the model: as settings, and as places."""
        rows = self.process.metric[np.flatnonzero(free[~self._space.unordered])]
        left, values, right = np.linalg.svd(rows, full_matrices=False)
        return (left / values).T, right

    def most_promising(
        self, points: Array, radius: float, fence: Fence | None = None
    ) -> Array | None:
        """By expected improvement, starting from the best of `points`; None if none is new."""
        self._fence = fence
        self._expect_unknowns(radius)
        merits = self._merits(points)
        best = self._polish(points[merits.argmax()], radius)
        tries = best + np.array([[0], [0.3], [0.6]]) * (points[merits.argmax()] - best)
        points = np.vstack([tries, points])
        merits = np.concatenate([self._merits(tries), merits])
        return first_new(self._situation, points[np.argsort(-merits, kind="stable")])

    def most_promising_of(
        self, points: Array, allowed: Callable[[Array], Mask], rng: Generator
    ) -> tuple[Array | None, float]:
        """The best allowed setting, bred from `points`, and its chance of beating the centre."""
        self._expect_unknowns(np.inf)
        for _ in range(_BREEDINGS):
            points = self._space.snap(points) if self._space.levels.any() else points
            if not len(points := points[allowed(points)]):
                return None, 0.0
            ranked = points[np.argsort(-self._merits(points), kind="stable")[:_PARENTS]]
            first, second, third = ranked[rng.integers(len(ranked), size=(3, 60))]
            children = first + rng.normal(0, 0.5, (60, 1)) * (second - third)
            points = np.vstack([ranked, np.clip(children, 0, 1)])
        mean, deviation = self.process.predict(self.place(ranked[:1]))
        hope = ndtr((self._to_beat - mean) / deviation)
        return first_new(self._situation, ranked), float(hope[0])

    def _expect_unknowns(self, radius: float) -> None:
        """Keep away from runs that are pending or have crashed."""
        situation = self._situation
        history = situation.history
        pending = self.place(situation.pending)
        pending = pending[np.linalg.norm(pending, axis=1) < 3 * radius]
        if len(pending):
            self._to_beat = min(self._to_beat, self.process.predict(pending)[0].min())
        crashed = self.place(history.x[~history.ok][-_MOST_CRASHES:])
        unknown = np.vstack([pending, crashed[np.linalg.norm(crashed, axis=1) < 2 * radius]])
        if len(unknown):
            self.process.expect(unknown)

    def _merits(self, points: Array) -> Array:
        mean, deviation = self.process.predict(self.place(points))
        merit = log_improvement((self._to_beat - mean) / deviation)[0] + np.log(deviation)
        if self._fence is not None:
            beyond = ~self._fence.allows(features(self._space, points))
            return np.asarray(merit - 1e9 * beyond)
        return np.asarray(merit + 4 * np.log(self._situation.crashes.survival(points) + 1e-12))

    def _polish(self, point: Array, radius: float) -> Array:
        space = self._space
        if space.levels[~space.unordered].any():
            point = space.snap(self._climb(point, ~space.unordered, radius))
        return self._climb(point, space.levels == 0, radius) if not space.size else point

    def _walls(self, point: Array, free: Mask, to_settings: Array) -> tuple[Array, Array]:
        """The cube and the fence, as `room + walls @ move >= 0`."""
        walls = np.vstack([to_settings.T, -to_settings.T])
        room = np.concatenate([point[free], 1 - point[free]])
        if (fence := self._fence) is not None:
            normal = fence.normal[np.flatnonzero(free[~self._space.unordered])]
            walls = np.vstack([walls, -to_settings @ normal])
            room = np.append(room, fence.slack(features(self._space, point)))
        norms = np.linalg.norm(walls, axis=1) + 1e-100
        return walls / norms[:, None], room / norms

    def _climb(self, point: Array, free: Mask, radius: float) -> Array:
        """Move the free axes up the expected improvement, inside the cube and the radius."""
        to_settings, to_places = self._basis(free)
        start = self.place(point)
        unit = 0.3 * min(float(np.linalg.norm(start)) + 0.03 * radius, 1.0)
        to_settings, to_places = unit * to_settings, unit * to_places
        walls, room = self._walls(point, free, to_settings)
        limit = max(radius**2, float(start @ start))

        def cost(move: Array) -> tuple[float, Array]:
            mean, deviation, by_mean, by_deviation = self.process.slopes(start + move @ to_places)
            lead = (self._to_beat - mean) / deviation
            value, slope = log_improvement(np.asarray(lead))
            gradient = slope * by_mean + (slope * lead - 1) * by_deviation
            return -float(value) - math.log(deviation), to_places @ gradient / deviation

        def slack(move: Array) -> Array:
            z = start + move @ to_places
            return np.append(room + walls @ move, (limit - z @ z) / unit**2)

        def slack_slopes(move: Array) -> Array:
            return np.vstack([walls, -2 / unit**2 * to_places @ (start + move @ to_places)])

        found = minimize(
            cost,
            np.zeros(len(to_places)),
            jac=True,
            method="SLSQP",
            constraints={"type": "ineq", "fun": slack, "jac": slack_slopes},
            options={"maxiter": _CLIMBING_STEPS, "ftol": 3e-3},
        )
        move = np.nan_to_num(found.x)
        # The solver may stop outside the ball.
        move *= min(
            1.0, math.sqrt(1.2 * limit / (np.sum((start + move @ to_places) ** 2) + 1e-300))
        )
        moved = point.copy()
        moved[free] = np.clip(point[free] + move @ to_settings, 0, 1)
        return moved
