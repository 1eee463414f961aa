"""The residuals of a `match` objective near one setting, and the moves that they suggest."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.algorithms.auto.fence import find_fence
from tunekit.algorithms.auto.points import features, nearest_rows, neighbours
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.taylor import TaylorModel
from tunekit.models.trust_region import Mask, least_squares_step
from tunekit.problem.space import Array

_MOST_NOISY_RUNS = 150
_CLIFF = 1e3
_KNEE = 3.0
"""Beyond this, a residual that spans orders is modelled by its logarithm."""


def first_radius(dim: int) -> float:
    return float(0.15 * np.sqrt(dim))


def _below_cliff(x: Array, y: Array) -> Mask:
    """Leaves out runs that blew up or gave a stand-in such as 1e10, which no smooth model fits."""
    distances = np.linalg.norm(x - x[0], axis=1)
    changes = np.abs(y - y[0]).max(axis=1)
    slopes = changes / np.where(distances > 0, distances, np.inf)
    ladder = np.sort(slopes[slopes > 0])
    cliffs = ladder[1:][ladder[1:] > _CLIFF * ladder[:-1]]
    return np.asarray((slopes < (cliffs[-1] if len(cliffs) else np.inf)) | (changes < _CLIFF))


def _span_orders(y: Array) -> Mask:
    """Which residuals grow large on one side only, as an output far above its reference does."""
    return np.asarray((y.max(axis=0) > 10 * _KNEE) & (y.min(axis=0) > -_KNEE))


@dataclass(frozen=True)
class Probes:
    """Settings, and what a run at each would teach of a residual of unit size at the centre."""

    points: Array
    value: Array
    gradient: Array


class Residuals:
    """Needs two results."""

    def __init__(
        self,
        situation: Situation,
        centre: Array,
        length: float,
        luck: float = 1.0,
        rows: NDArray[np.intp] | None = None,
    ) -> None:
        """`luck` is for `find_fence`. Without `rows` of the history, the nearest are taken."""
        self._situation, self._space = situation, situation.space
        history, noisy = situation.history, bool(situation.noisy)
        if rows is None:
            count = max(3 * features(self._space, centre).size + 15, noisy * _MOST_NOISY_RUNS)
            rows = nearest_rows(situation, centre, count)
        self.runs: Array = history.x[rows]
        """The settings that gave the results, nearest first."""
        x, y = features(self._space, self.runs), history.residuals[rows]
        self.nearest: Array = y[0]
        """The residuals of the nearest result."""
        self.fence = find_fence(situation, self.runs[0], np.eye(x.shape[1]), luck)
        usable = _below_cliff(x, y)
        x, y = x[usable], y[usable]
        # Under noise a warp would bias the means.
        self._warped = _span_orders(y) & (not noisy)
        y[:, self._warped] = _KNEE * np.arcsinh(y[:, self._warped] / _KNEE)
        self.model = TaylorModel(x, y, length, noisy)

    def mean(self, x: Array) -> Array:
        mean = self.model.mean(features(self._space, x))
        if not self._warped.any():
            return mean
        return np.where(self._warped, _KNEE * np.sinh(np.clip(mean / _KNEE, -150, 150)), mean)

    def steepness(self, residuals: Array) -> Array:
        """How much each residual changes, at these values, for a unit change in the model."""
        return np.asarray(np.hypot(1, residuals / _KNEE * self._warped))

    def variance(self, x: Array) -> Array:
        return self.model.variance(features(self._space, np.atleast_2d(x)))

    def loss(self, x: Array) -> Array:
        return np.asarray((self.mean(x) ** 2).sum(axis=-1))

    def step(self, centre: Array, radius: float, iterations: int = 5) -> Array:
        """The setting within `radius` where the model is least. Choices stay as they are."""
        space = self._space
        point = self._descend(centre, centre, radius, ~space.unordered, iterations)
        rounded = space.snap(point)
        moved = np.abs(rounded - point) > 1e-3 * np.linalg.norm(point - centre)
        if not moved.any() or (free := (space.levels == 0) & ~moved).sum() == 0:
            return rounded
        # The continuous axes make up for the rounding of the others.
        shifted = np.where(free, centre, rounded)
        return space.snap(self._descend(shifted, rounded, radius, free, iterations))

    def jumps(self, centre: Array, count: int, rng: Generator) -> list[Array]:
        """Some adjacent levels and other choices, each with its continuous axes adjusted."""
        space = self._space
        return [
            space.snap(self._descend(point, point, first_radius(space.dim), space.levels == 0, 2))
            for point in neighbours(space, centre, rng)[:count]
        ]

    def _descend(
        self, centre: Array, point: Array, radius: float, free: Mask, iterations: int
    ) -> Array:
        """Gauss-Newton iterations on the model, whose curvature costs no further runs."""
        columns = np.flatnonzero(free[~self._space.unordered])
        residuals = self.mean(point)
        for _ in range(iterations if free.any() else 0):
            jacobian = self.model.jacobian(features(self._space, point))[:, columns]
            jacobian *= self.steepness(residuals)[:, None]
            at_centre = residuals - jacobian @ (point - centre)[free]
            move = centre - point
            move[free] += self._linear_step(centre, at_centre, jacobian, radius, free)
            tries = point + np.array([[1], [0.6], [0.3], [0.1]]) * move
            losses = self.loss(tries)
            if losses.min() >= residuals @ residuals:
                break
            point = tries[losses.argmin()]
            residuals = self.mean(point)
            if np.linalg.norm(move) < 1e-3 * np.linalg.norm(point - centre):
                break
        return point

    def _linear_step(
        self, centre: Array, residuals: Array, jacobian: Array, radius: float, free: Mask
    ) -> Array:
        limits = (radius, -centre[free], 1 - centre[free])
        step = least_squares_step(residuals, jacobian, *limits)
        if self.fence is None:
            return step
        normal = self.fence.normal[np.flatnonzero(free[~self._space.unordered])]
        slack = self.fence.slack(features(self._space, centre))
        if normal @ step <= slack or not normal.any():
            return step
        # One heavy residual holds the step on the fence.
        weight = 1e3 * np.abs(jacobian).max() / np.abs(normal).max()
        residuals = np.append(residuals, -weight * slack)
        return least_squares_step(residuals, np.vstack([jacobian, weight * normal]), *limits)

    def survival(self, x: Array) -> Array:
        """The chance of a result for rows of settings near the centre."""
        if self.fence is None:
            return self._situation.crashes.survival(x)
        return np.where(self.fence.allows(features(self._space, x)), 1.0, 0.01)

    def probes(self, centre: Array, lengths: Array, rng: Generator) -> Probes:
        """Settings around `centre`, mostly in the directions that runs have missed."""
        space, model = self._space, self.model
        at = model.scaled(features(space, centre))
        importance = model.sizes * (self.mean(centre) ** 2 + self.variance(centre)[0])
        design = model.outlook(features(space, self._situation.pending), importance)
        count = int((~space.unordered).sum())
        doubt = design.gradient_doubt(at)[:count, :count]
        directions = rng.normal(size=(20, count))
        for sharpened in (directions[:16], directions[:12], directions[:8], directions[:8]):
            sharpened[:] = _unit(sharpened @ doubt)
        moves = np.zeros((len(directions), space.dim))
        moves[:, ~space.unordered] = _unit(directions) * rng.choice(lengths, (len(moves), 1))
        around = space.snap(centre + np.vstack([moves, -moves]))
        points = np.vstack([centre, around, neighbours(space, centre, rng)])
        value, gradient = design.lessons(at, model.scaled(features(space, points)))
        return Probes(points, value, gradient)


def _unit(rows: Array) -> Array:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))
