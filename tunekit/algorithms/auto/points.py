"""Geometry for the strategies that search around one point."""

import itertools

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from tunekit.algorithms.auto.strategy import Situation
from tunekit.algorithms.base import Estimate, Finished, Recommendation
from tunekit.problem.space import Array, Space

_CHOICE_DISTANCE = 0.5
_SAME = 1e-12
_MOST_COMPARED = 500
_MOST_NEIGHBOURS = 40


def features(space: Space, x: Array) -> Array:
    """The ordered axes, then a column for each value of each choice, all equally far apart."""
    if not space.unordered.any():
        return x
    columns = [x[..., ~space.unordered]]
    for axis in np.flatnonzero(space.unordered):
        levels = int(space.levels[axis])
        level = np.minimum(x[..., axis] * levels, levels - 1).astype(int)
        columns.append(np.eye(levels)[level] * _CHOICE_DISTANCE / np.sqrt(2))
    return np.concatenate(columns, axis=-1)


def neighbours(space: Space, centre: Array, rng: Generator) -> Array:
    """Settings that differ from `centre` by one level of one axis, or in one choice."""
    moves = [
        (axis, level)
        for axis in np.flatnonzero(space.levels).tolist()
        for level in _adjacent_levels(space, axis, centre[axis])
    ]
    points = np.tile(centre, (min(len(moves), _MOST_NEIGHBOURS), 1))
    for point, index in zip(points, rng.permutation(len(moves)), strict=False):
        axis, place = moves[index]
        point[axis] = place
    points = space.snap(points)
    return np.asarray(points[np.abs(points - centre).max(axis=1) > _SAME])


def _adjacent_levels(space: Space, axis: int, place: float) -> list[float]:
    levels = space.levels[axis]
    if space.unordered[axis]:
        return [(level + 0.5) / levels for level in range(int(levels))]
    parameter = space.axes[space.names[axis]]
    spacing = getattr(parameter, "step", None) or 1
    value = float(parameter.decode(place))
    places = (parameter.encode(round(value + sign * spacing, 12)) for sign in (-1, 1))
    return [place for place in places if place is not None]


def is_new(situation: Situation, point: Array) -> bool:
    """Whether no run, finished or pending, has this snapped setting."""
    for runs in (situation.history.x, situation.pending):
        alike = runs[np.abs(runs[:, 0] - point[0]) <= _SAME]
        if (np.abs(alike - point).max(axis=1) <= _SAME).any():
            return False
    return True


def first_new(situation: Situation, ranked: Array) -> Array | None:
    snapped = (situation.space.snap(point) for point in ranked)
    return next((point for point in snapped if is_new(situation, point)), None)


def gaps(situation: Situation, points: Array, others: Array) -> Array:
    """Each point's distance from the nearest of the others."""
    if not len(others):
        return np.full(len(points), np.inf)
    space = situation.space
    return np.asarray(cdist(features(space, points), features(space, others)).min(axis=1))


def open_ground(situation: Situation, rng: Generator) -> Array | Finished:
    """A new setting away from all runs and from crashes; the centre if there is no run yet."""
    space = situation.space
    if not situation.started:
        return space.snap(space.start)
    runs = np.vstack([situation.history.x[-_MOST_COMPARED:], situation.pending])
    points = space.snap(rng.random((16, space.dim)))
    # Without this the corners, being farthest from everything, would always win.
    inside = 4 * np.minimum(points, 1 - points).mean(axis=1) + 0.5
    merit = gaps(situation, points, runs) * inside * situation.crashes.survival(points)
    found = first_new(situation, points[np.argsort(-merit)])
    if found is None:
        found = first_new(situation, rng.random((200, space.dim)))
    return _any_untried(situation) if found is None else found


def _any_untried(situation: Situation) -> Array | Finished:
    space = situation.space
    places = np.linspace(0, 1, 2001)[:, None] * np.ones(space.dim)
    values = [np.unique(column) for column in space.snap(places).T]
    for setting in itertools.product(*values):
        if is_new(situation, np.array(setting)):
            return np.array(setting)
    return Finished("every setting has been tried")


def nearest_rows(situation: Situation, centre: Array, count: int) -> NDArray[np.intp]:
    """The rows of the results nearest to `centre`, in order of distance."""
    distances = gaps(situation, situation.history.x, centre[None])
    rows = np.flatnonzero(situation.history.ok)
    if len(rows) > count:
        rows = rows[np.argpartition(distances[rows], count)[:count]]
    return rows[np.argsort(distances[rows], kind="stable")]


def best_run(situation: Situation) -> Recommendation:
    """Without noise the lowest result is the answer, and it is exact."""
    history, space = situation.history, situation.space
    best = np.nanargmin(history.loss)
    estimate = Estimate(float(history.loss[best]))
    at_start = history.loss[(history.x == space.start).all(axis=1) & history.ok]
    if not space.has_start or not len(at_start):
        return Recommendation(history.x[best], estimate)
    start = Estimate(float(at_start[0]))
    return Recommendation(history.x[best], estimate, False, start, estimate.loss < start.loss)
