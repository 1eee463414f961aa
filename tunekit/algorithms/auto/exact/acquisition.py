"""The run of highest expected improvement (EI) under a model of exact losses."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import erfcx, ndtr

from tunekit.algorithms.auto.exact.rules import rule_slopes
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.boundary import Boundary
from tunekit.models.metric_process import MetricProcess
from tunekit.models.trust_region import Mask
from tunekit.models.walls import Walls
from tunekit.problem.space import Array, is_new

Rows = NDArray[np.intp]
Find = tuple[Array | None, float]
"""A setting to try, and its chance of beating the best run."""

CANDIDATES = 100
SURE = 0.9  # a step with a lower chance of a gain is a gamble
_CRASH_AVERSION = 4
"""EI is multiplied by this power of the chance of a result: EI is highest where runs gave none."""
_EVEN, _SAFE = 0.45, 0.85  # chances that a run stays inside the walls
_LATEST_CRASHES = 60  # bounds the cost of a proposal, as do the next two
_SOLVER = {"maxiter": 12, "ftol": 3e-3}
_GENERATIONS, _PARENTS, _CHILDREN = 4, 12, 60
_SWAPS, _CLIMBERS = 5, 4
_BACKTRACKING = np.array([[0], [0.3], [0.6]])


def _log_improvement(u: Array) -> tuple[Array, Array]:
    """log h(u), where h = phi(u) + u Phi(u), less a constant; and its derivative Phi / h."""
    bounded, beyond = np.clip(u, -1e4, 20), np.maximum(u / 20, 1)  # beyond 20, h(u) = u
    mills = math.sqrt(math.pi / 2) * erfcx(-bounded / math.sqrt(2))  # Phi / phi
    factor = 1 + bounded * mills
    return np.log(factor * beyond) - bounded**2 / 2, mills / factor / beyond


def log_merit(gain: Array, variance: Array, survival: Array) -> Array:
    """log EI = log(sd h(gain / sd)), less a penalty for crashes. All have shape (m,)."""
    merit = _log_improvement(gain / np.sqrt(variance))[0] + np.log(variance) / 2
    return np.asarray(merit + _CRASH_AVERSION * np.log(survival + 1e-12))


class Acquisition:
    """Fits `model` to rows of the history, whose losses must differ. The first is the centre.

    Points are (m, dim). A radius is measured in the model's coordinates, which `place` gives.
    """

    def __init__(self, situation: Situation, rows: Rows, model: MetricProcess, effort: int = 1):
        self._situation, self._space, history = situation, situation.space, situation.history
        self._centre, x = history.x[rows[0]], self._space.features(history.x[rows])
        self.posterior = model.fit(x, history.loss[rows], effort)
        self._to_beat = float(self.posterior.mean(x[:1])[0])
        self.boundary: Boundary | None = None
        self.walls: Walls | None = None
        self._box = np.zeros(self._space.dim), np.ones(self._space.dim)

    def place(self, x: Array) -> Array:
        return self.posterior.place(self._space.features(x))

    def reach(self, x: Array) -> Array:
        """The distances (m,) from the centre."""
        return np.asarray(np.linalg.norm(self.place(x), axis=1))

    def nearby(self, radius: float, rng: Generator) -> Array:
        """Random settings from 1% to all of `radius` away, and the centre's neighbours."""
        space = self._space
        ordered = ~space.unordered & space.active(self._centre)
        moves = np.zeros((CANDIDATES, space.dim))
        if ordered.any():
            directions = rng.normal(size=(CANDIDATES, ordered.sum()))
            lengths = radius * 0.01 ** (rng.random(CANDIDATES) ** 2)
            directions *= (lengths / np.linalg.norm(directions, axis=1))[:, None]
            moves[:, ordered] = directions @ self._basis(ordered)[0]
        adjacent = space.neighbours(self._centre, rng)
        # These may lie far outside the radius and the model, which would try them again and again.
        steps = space.gaps(adjacent, self._centre[None])
        untried = space.gaps(adjacent, self._situation.taken) > steps / 5
        return np.vstack([space.snap(space.step(self._centre, moves)), adjacent[untried]])

    def maximise(self, points: Array, radius: float) -> Array | None:
        """By gradients from the best of `points`. None if no setting is new."""
        space = self._space
        self._condition(radius)
        merits = self._merits(points)
        start = points[merits.argmax()]
        best = self._ascend(start, radius)
        if self.walls is not None and self._survival(best[None])[0] < _SAFE:
            start = self._confine(self.walls, best)
            best = np.clip(self._ascend(start, radius), *self._box)
            # This run was chosen to find the walls, which its merit does not count.
            if self.chance(best) > SURE and is_new(space.snap(best), self._situation.taken):
                return space.snap(best)
        tries = space.step(best, _BACKTRACKING * (start - best))
        order = np.argsort(-np.append(self._merits(tries), merits), kind="stable")
        return self._situation.first_new(np.vstack([tries, points])[order])

    def _ascend(self, point: Array, radius: float) -> Array:
        space = self._space
        if space.levels[ordered := ~space.unordered & space.active(point)].any():
            point = space.snap(self._climb(point, ordered, radius))
        if (smooth := (space.levels == 0) & space.active(point)).any():
            point = self._climb(point, smooth, radius)
        return point

    def _confine(self, walls: Walls, wanted: Array) -> Array:
        """Keeps later climbs in a box that the walls may allow. Gives its nearest point."""
        ordered, slopes = ~self._space.unordered, np.zeros(self._space.dim)
        inside = np.clip(wanted, *walls.box(wanted * ordered, slopes))
        by_z = self.posterior.slopes(self.place(np.where(ordered, inside, wanted)))[2]
        slopes[ordered] = (self.posterior.metric @ by_z)[: ordered.sum()]
        low, high = walls.box(wanted * ordered, slopes)
        self._box = np.where(ordered, low, 0), np.where(ordered, high, 1)
        return self._space.clip(np.clip(wanted, *self._box))

    def evolve(self, points: Array, allowed: Callable[[Array], Mask], rng: Generator) -> Find:
        """The best allowed setting, by differential evolution from `points`."""
        space = self._space
        self._condition(np.inf)
        for _ in range(_GENERATIONS):
            points = space.snap(points)
            if not len(points := points[allowed(points)]):
                return None, 0.0
            best = points[np.argsort(-self._merits(points), kind="stable")[:_PARENTS]]
            a, b, c = best[rng.integers(len(best), size=(3, _CHILDREN))]
            points = np.vstack([best, space.step(a, rng.normal(0, 0.5, (len(a), 1)) * (b - c))])
        return self._situation.first_new(best), self.chance(best[0])

    def swap(self, points: Array, rng: Generator) -> Array | None:
        """The best new setting that changing one choice at a time leads to, from `points`."""
        space, taken = self._space, self._situation.taken
        self._condition(np.inf)
        for _ in range(_SWAPS):
            points = np.unique(points, axis=0)
            if not len(points := points[space.gaps(points, taken) > 0]):
                return None
            best = points[np.argsort(-self._merits(points), kind="stable")[:_CLIMBERS]]
            points = np.vstack([best, *(space.neighbours(x, rng) for x in best)])
        return self._situation.first_new(best)

    def chance(self, point: Array) -> float:
        """That a result there beats the best."""
        mean, variance = self.posterior.marginal(self._space.features(point[None]))
        return float(ndtr((self._to_beat - mean[0]) / np.sqrt(variance[0])))

    def _condition(self, radius: float) -> None:
        """Runs nearby that are pending or crashed count as having confirmed the mean."""
        history, pending = self._situation.history, self._situation.pending
        pending = self._space.features(pending[self.reach(pending) < 3 * radius])
        crashed = history.x[~history.ok][-_LATEST_CRASHES:]
        crashed = self._space.features(crashed[self.reach(crashed) < 2 * radius])
        if len(pending):
            self._to_beat = min(self._to_beat, self.posterior.mean(pending).min())
        self.posterior = self.posterior.with_pending(np.vstack([pending, crashed]))

    def _merits(self, points: Array) -> Array:
        mean, variance = self.posterior.marginal(x := self._space.features(points))
        merits = log_merit(self._to_beat - mean, variance, np.ones(len(x)))
        if self.boundary is not None:
            return np.where(self.boundary.allows(x), merits, merits - 1e9)
        survival = self._survival(points)
        if self.walls is not None:  # An even chance is no loss, as a crash shows where the wall is.
            survival = np.minimum(survival / _EVEN, 1) ** 4
        return np.asarray(merits + _CRASH_AVERSION * np.log(survival + 1e-12))

    def _survival(self, points: Array) -> Array:
        if self.walls is None:
            return self._situation.crashes.survival(points)
        return self.walls.survival(points * ~self._space.unordered)

    def _basis(self, free: Mask) -> tuple[Array, Array]:
        """Moves of the free axes that are orthonormal in the model: as offsets, and as places."""
        rows = self.posterior.metric[free[self._space.feature_axes]]
        left, values, right = np.linalg.svd(rows, full_matrices=False)
        return (left / values).T, right

    def _climb(self, point: Array, free: Mask, radius: float) -> Array:
        """Move the free axes up log EI, inside the space, the rules, radius and boundary."""
        space, start = self._space, self.place(point)
        # SLSQP's first step has a length of about 1, which should be part of the way so far.
        unit = 0.3 * min(float(np.linalg.norm(start)) + 0.03 * radius, 1.0)
        to_offsets, to_places = (unit * basis for basis in self._basis(free))
        # The linear constraints are room + walls @ move >= 0.
        low, high = self._box[0] - point, self._box[1] - point
        walls, room = np.vstack([to_offsets.T, -to_offsets.T]), np.append(-low[free], high[free])
        if self.boundary is not None:
            walls = np.vstack([walls, -to_offsets @ self.boundary.normal[free[space.feature_axes]]])
            room = np.append(room, self.boundary.slack(space.features(point)))
        if space.rules:
            margins, gradients = rule_slopes(space, point, free)
            walls, room = np.vstack([walls, gradients @ to_offsets.T]), np.append(room, margins)
        norms = np.linalg.norm(walls, axis=1) + 1e-100
        walls, room = walls / norms[:, None], room / norms
        limit = max(radius**2, float(start @ start))

        def cost(move: Array) -> tuple[float, Array]:
            mean, deviation, by_mean, by_deviation = self.posterior.slopes(start + move @ to_places)
            u = (self._to_beat - mean) / deviation
            value, slope = _log_improvement(np.asarray(u))
            gradient = slope * by_mean + (slope * u - 1) * by_deviation
            return -float(value) - math.log(deviation), to_places @ gradient / deviation

        def slack(move: Array) -> Array:
            z = start + move @ to_places
            return np.append(room + walls @ move, (limit - z @ z) / unit**2)

        def slack_slopes(move: Array) -> Array:
            return np.vstack([walls, -2 / unit**2 * to_places @ (start + move @ to_places)])

        inside, zero = {"type": "ineq", "fun": slack, "jac": slack_slopes}, np.zeros(free.sum())
        found = minimize(cost, zero, (), "SLSQP", True, constraints=inside, options=_SOLVER)
        move, offsets = np.nan_to_num(found.x), np.zeros(space.dim)
        # The solver may stop well outside the ball.
        outside = np.linalg.norm(start + move @ to_places) / math.sqrt(1.2 * limit)
        offsets[free] = move @ to_offsets / max(outside, 1.0)
        return space.step(point, offsets)
