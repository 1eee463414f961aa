"""Growing out from a setting that works, where most of the box crashes."""

import numpy as np
from numpy.random import Generator

from tunekit.problem.observations import Observations
from tunekit.problem.space import Array, Space

_FAR, _FEWEST_CRASHES = 0.25, 3
_FIRST_SHRINK, _SHRINK, _GROWTH = 0.45, 0.75, 1.15
"""Factors of the reach, at which two runs in three come to give a result."""
_EXACT_SHRINK = 0.2
"""Without noise a short step shows a slope as well as a long one, so it is quicker to retreat."""
_BLIND_RUNS, _HEDGE_TURN, _LEAST_HEDGE = 8, 3, 0.01


def reach(space: Space, history: Observations, pending: Array, exact: bool) -> float | None:
    """How far from `origin` a run is likely to work. None unless far runs mostly crash."""
    if history.ok.all() or not history.ok.any():
        return _hedge(space, history, pending)
    distances, waiting = (
        _distances(space, x, origin(space, history)) for x in (history.x, pending)
    )
    far = distances > min(_FAR, distances[history.ok].max())
    if (~history.ok[far]).sum() < _FEWEST_CRASHES * (1 + history.ok[far].sum()):
        return None
    shrink = _EXACT_SHRINK if exact else _FIRST_SHRINK
    size = 0.5 * shrink
    for distance, ok in zip(distances[distances > 0], history.ok[distances > 0], strict=True):
        if ok:
            size, shrink = max(size, min(distance * _GROWTH, 0.5)), _SHRINK
        elif distance < _FAR or shrink == _SHRINK:
            size = min(size, distance * shrink)
    if shrink != _SHRINK:  # No step has worked yet, so each slot tries another size.
        size = min(size, _SHRINK * waiting[waiting > _LEAST_HEDGE * size].min(initial=np.inf))
    return float(size)


def _hedge(space: Space, history: Observations, pending: Array) -> float | None:
    """Of a first batch so large that its crashes would end the campaign, some stay by the start."""
    beyond = len(history) + len(pending) - _BLIND_RUNS
    if history.ok.any() or not space.has_start or beyond < 0 or beyond % _HEDGE_TURN:
        return None
    if (history.x == space.start).all(axis=1).any():
        return None
    return max(0.1 * _FIRST_SHRINK ** (beyond // _HEDGE_TURN), _LEAST_HEDGE)


def origin(space: Space, history: Observations) -> Array:
    return history.x[history.ok.argmax()] if history.ok.any() else space.start


def step_out(space: Space, centre: Array, size: float, rng: Generator) -> Array:
    """A snapped point in a random direction, `size` away on the axis that moves most."""
    offsets = rng.uniform(-1, 1, space.dim)
    offsets *= size / np.abs(offsets).max()
    # Axes with levels move by one at times, as a shorter step would be rounded away.
    moved = (space.levels > 0) & (rng.random(space.dim) < max(size, 1 / space.dim))
    offsets = np.where(moved, np.copysign(np.maximum(size, space.level_width), offsets), offsets)
    return space.snap(space.redraw(space.step(centre, offsets), moved & space.unordered, rng))


def between_results(space: Space, history: Observations, rng: Generator) -> Array:
    """From the best run, up to half of the way to another result."""
    best = history.x[np.nanargmin(history.loss)]
    offsets = (history.x[rng.choice(np.flatnonzero(history.ok))] - best) * ~space.unordered
    return space.snap(space.step(best, rng.uniform(0, 0.5) * offsets))


def _distances(space: Space, x: Array, centre: Array) -> Array:
    return np.asarray(np.abs(x - centre)[:, ~space.unordered].max(axis=1, initial=0))
