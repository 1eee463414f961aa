"""Looking for a lower basin than the best run's, in three ways that share the runs by merit."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from tunekit.algorithms.auto.exact.model import Landscape, log_improvement
from tunekit.algorithms.auto.points import features, first_new, gaps, neighbours
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.main_effects import MainEffects
from tunekit.models.metric_process import Shape
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_MOST_ROWS = 100
_MOST_THINNED = 400
_COARSEST, _FINEST = 0.04, 0.003
"""The range of grains at which the best run's surroundings are searched."""
_GRAINS_IN_REACH = 5
_HOPELESS, _HOPEFUL = 0.01, 0.2
"""Chances of a gain: one that is not worth a run, and one that earns a full share of them."""
_MOST_EFFORT = 8.0

Rows = NDArray[np.intp]
Find = tuple[Array | None, float]
"""A setting to try, and its chance of beating the best run."""


def overview(situation: Situation) -> Rows:
    """Rows that show the whole cube, best first: of runs close together, only the best."""
    history = situation.history
    rows = np.argsort(history.loss, kind="stable")[: history.ok.sum()]
    rows = rows[_best_and_spread(len(rows), _MOST_THINNED)]
    x = features(situation.space, history.x[rows])
    rows = rows[_apart(x, 0.01 * np.sqrt(x.shape[1]))]
    return np.asarray(rows[_best_and_spread(len(rows), max(_MOST_ROWS, 3 * situation.space.dim))])


def varied_overview(situation: Situation) -> Rows | None:
    """The overview, if it has enough to fit a model to."""
    rows = overview(situation)
    return rows if len(rows) > 2 and np.ptp(situation.history.loss[rows]) > 0 else None


def _apart(points: Array, grain: float) -> NDArray[np.bool_]:
    """Which points have no earlier one within `grain`."""
    return np.asarray(~np.tril(cdist(points, points) < grain, -1).any(axis=1))


def _best_and_spread(count: int, most: int) -> Rows:
    if count <= most:
        return np.arange(count)
    half = most // 2
    return np.concatenate([np.arange(half), np.linspace(half, count - 1, most - half).astype(int)])


class Survey(Saved):
    """The way with the least effort so far goes next. A run that promises little counts more."""

    def __init__(self, situation: Situation) -> None:
        self.shape = Shape.plain(features(situation.space, situation.space.start).size)
        """Of the model of the whole cube."""
        self._near_shape: Shape | None = None
        self._grain = _COARSEST
        self._efforts, self._failures = np.zeros(3), np.zeros(3)

    @property
    def effort(self) -> float:
        return float(self._efforts.sum())

    def propose(self, situation: Situation, rng: Generator) -> Array | None:
        """None if no way finds anything worth a run."""
        if (rows := varied_overview(situation)) is None:
            return None
        ways = (self._along_axes, self._near, self._anywhere)
        for _ in ways:
            turn = int(self._efforts.argmin())
            point, hope = ways[turn](situation, rows, rng)
            # Models overrate their chances, so a way's record counts as well.
            record = 1 + self._failures[turn] / (2 * situation.space.dim + 4)
            self._efforts[turn] += min(max(_HOPEFUL / (hope + 1e-9), record), _MOST_EFFORT)
            if point is not None and (hope > _HOPELESS or ways[turn] == self._anywhere):
                self._failures[turn] += 1
                return point
        return None

    def take_heart(self) -> None:
        """A run that no descent asked for has become the best."""
        self._failures[:] = 0

    def opening(self, situation: Situation, rng: Generator) -> Array | None:
        """The most promising setting of all, before any descent has begun."""
        if (rows := varied_overview(situation)) is None:
            return None
        landscape, points = self._whole_cube(situation, rows, rng)
        return landscape.most_promising(points, 100.0)

    def _whole_cube(
        self, situation: Situation, rows: Rows, rng: Generator
    ) -> tuple[Landscape, Array]:
        history, space = situation.history, situation.space
        best = history.x[rows[0]]
        landscape = Landscape(situation, rows, best, self.shape, 1)
        self.shape = landscape.process.shape
        good = history.x[rng.choice(rows[: max(3, len(rows) // 5)], 100)]
        near = good + rng.normal(size=good.shape) * rng.choice([0.03, 0.1, 0.2], (len(good), 1))
        points = np.clip(np.vstack([rng.random((100, space.dim)), near]), 0, 1)
        if space.levels.any():
            points = np.vstack([space.snap(points), neighbours(space, best, rng)])
        return landscape, points

    def _anywhere(self, situation: Situation, rows: Rows, rng: Generator) -> Find:
        landscape, points = self._whole_cube(situation, rows, rng)
        best = situation.history.x[rows[:1]]
        least = 0.05 * np.sqrt(situation.space.dim)
        return landscape.most_promising_of(points, lambda x: gaps(situation, x, best) > least, rng)

    def _near(self, situation: Situation, rows: Rows, rng: Generator) -> Find:
        """Sees only runs a grain apart, so that finer ripples and steps do not hide the trend."""
        history, space = situation.history, situation.space
        shape, grain = self._near_shape or self.shape, self._grain * np.sqrt(space.dim)
        metric = shape.metric / np.sqrt(np.mean(shape.metric**2) * len(shape.metric))
        best = history.x[rows[0]]

        def place(x: Array) -> Array:
            return np.asarray((features(space, x) - features(space, best)) @ metric)

        rows = np.flatnonzero(history.ok)
        distances = np.linalg.norm(place(history.x[rows]), axis=1)
        distances[(distances > 0) & (distances < grain / 2)] = np.inf
        rows = rows[np.argsort(distances, kind="stable")[:_MOST_THINNED]]
        rows = rows[np.argsort(history.loss[rows], kind="stable")]
        rows = rows[_apart(place(history.x[rows]), grain / 2)]
        z = place(history.x[rows])
        nearest = np.argsort((z**2).sum(axis=1), kind="stable")[: min(8 * space.dim + 16, 120)]
        point, hope = None, 0.0
        if np.ptp(history.loss[rows[nearest]]) > 0:
            landscape = Landscape(situation, rows[nearest], best, shape, 2)
            self._near_shape = landscape.process.shape
            taken = np.vstack([z, place(situation.pending)])
            moves = rng.normal(size=(100, space.dim)) * grain / np.sqrt(space.dim)
            points = np.clip(best + moves * rng.uniform(1, _GRAINS_IN_REACH, (100, 1)), 0, 1)

            def allowed(x: Array) -> NDArray[np.bool_]:
                apart = cdist(place(x), taken)
                reach = apart[:, 0] < _GRAINS_IN_REACH * grain
                return np.asarray(reach & (apart.min(axis=1) > grain / 2))

            point, hope = landscape.most_promising_of(points, allowed, rng)
        self._grain *= 0.5 ** (1 / (space.dim + 1)) if hope > _HOPELESS else 0.5
        if self._grain < _FINEST:
            self._grain = _COARSEST
        return point, hope

    def _along_axes(self, situation: Situation, rows: Rows, rng: Generator) -> Find:
        """Moves the best run along one axis, as far as a model without interactions suggests."""
        history, space = situation.history, situation.space
        best = history.x[rows[0]]
        model = MainEffects(history.x[rows], history.loss[rows])
        places = space.snap((np.arange(64)[:, None] + rng.random((64, space.dim))) / 64)
        axes = rng.permutation(space.dim)[:10]
        mean, deviation = np.hstack([model.along(axis, places[:, axis]) for axis in axes])
        points = np.vstack([np.where(np.arange(space.dim) == axis, places, best) for axis in axes])
        merit = log_improvement(-mean / deviation)[0] + np.log(deviation)
        merit += 4 * np.log(situation.crashes.survival(points) + 1e-12)
        clear = gaps(situation, points, best[None]) > 0.05
        clear &= gaps(situation, points, situation.pending) > 0.15
        clear &= gaps(situation, points, history.x[rows]) > 0.02
        if not clear.any():
            return None, 0.0
        index = np.where(clear, merit, -np.inf).argmax()
        return first_new(situation, points[[index]]), float(ndtr(-mean[index] / deviation[index]))
