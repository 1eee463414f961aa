"""Runs that the model of crashes would not ask for: out from a working start, and retries."""

import numpy as np
from numpy.random import Generator
from scipy.special import bdtrc

from tunekit.algorithms.auto.noisy.objective import ExpectedLoss
from tunekit.algorithms.auto.strategy import Situation
from tunekit.problem.design import next_point
from tunekit.problem.space import Array

_FEWEST_CRASHES = 3
_FIRST_SHRINK, _SHRINK, _GROWTH = 0.45, 0.75, 1.15
"""Factors of the reach, at which two runs in three come to give a result."""
_UNLUCKY_RATE, _MOST_RETRIES = 0.25, 12
"""A choice is in doubt while its crashes could be chance at this rate, for up to so many runs."""


def design_point(situation: Situation, rng: Generator) -> Array:
    """Away from all runs; or, where most of the box crashes, within reach of the first result."""
    space, history = situation.space, situation.history
    if (size := reach(situation)) is None:
        return next_point(space, situation.taken, rng, situation.crashes.survival)
    centre = history.x[history.ok][0]
    offsets = rng.uniform(-1, 1, space.dim)
    offsets *= size / np.abs(offsets).max()
    # Axes with levels move by one at times, as a shorter step would be rounded away.
    moved = (space.levels > 0) & (rng.random(space.dim) < max(size, 1 / space.dim))
    offsets = np.where(moved, np.copysign(np.maximum(size, space.level_width), offsets), offsets)
    return space.snap(space.redraw(space.step(centre, offsets), moved & space.unordered, rng))


def reach(situation: Situation) -> float | None:
    """How far from the first result a run is likely to work. None unless far runs mostly crash."""
    history = situation.history
    if history.ok.all() or not history.ok.any():
        return None
    gaps = np.abs(history.x - history.x[history.ok][0])[:, ~situation.space.unordered]
    distances = gaps.max(axis=1, initial=0)
    far = distances > 0.25
    if (~history.ok[far]).sum() < _FEWEST_CRASHES * (1 + history.ok[far].sum()):
        return None
    size, shrink = 0.5 * _FIRST_SHRINK, _FIRST_SHRINK
    for distance, ok in zip(distances[distances > 0], history.ok[distances > 0], strict=True):
        if ok:
            size, shrink = max(size, min(distance * _GROWTH, 0.5)), _SHRINK
        elif distance < 0.25 or shrink == _SHRINK:
            size = min(size, distance * shrink)
    return float(size)


def second_chance(objective: ExpectedLoss, best: Array) -> Array | None:
    """`best` with another choice, which may be better and is barred by crashes that may be chance.

    One that has always crashed is tried again each time that the campaign has grown fourfold.
    """
    situation = objective.situation
    space, history = situation.space, situation.history
    if history.ok.all() or not space.unordered.any():
        return None
    active, points, doubts = space.active(situation.taken), [], []
    crashed = np.r_[~history.ok, np.ones(len(situation.pending), dtype=bool)]
    for axis in np.flatnonzero(space.unordered & space.active(best)):
        column = np.where(active[:, axis], situation.taken[:, axis], -1)
        for value in np.setdiff1d(column[: len(history)][~history.ok], [-1, best[axis]]):
            runs, crashes = (column == value).sum(), crashed[column == value].sum()
            doubt = bdtrc(crashes - 1, runs, _UNLUCKY_RATE)
            if runs < _MOST_RETRIES and doubt * len(history) > 1:
                points.append(np.where(np.arange(space.dim) == axis, value, best))
                doubts.append(doubt)
    if not points:
        return None
    swapped = space.snap(np.array(points))
    mean, variance = objective.marginal(swapped)
    promising = mean - 2 * np.sqrt(variance) < objective.mean(best[None])
    wanted = promising & situation.crashes.might_crash(swapped)
    return np.array(swapped[np.argmax(wanted * doubts)]) if wanted.any() else None
