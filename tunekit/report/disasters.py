"""Rare, far worse runs that the search met, and that a few fresh runs may miss."""

import math
from collections.abc import Iterable

import numpy as np

from tunekit.models.kernel import squared_distances
from tunekit.problem.space import Array, Space
from tunekit.record.ledger import Entry
from tunekit.report.summaries import Summary

_NEIGHBOURS = 8
_GAP = 3.0
"""How far a disaster lies above its neighbours, in their range. Normal noise seldom gets there."""
_AROUND = 8
"""For each feature, how many of the nearest runs may surround it."""
_LATEST = 500
"""Of the trials: they lie round the answer, and the cost grows with the square of their number."""
_DOUBT = 0.05


def disasters_among(trials: Iterable[Entry], space: Space, sign: float) -> float:
    """Their `disaster_size`. `sign` makes larger values worse."""
    latest = [trial for trial in trials if trial.value is not None][-_LATEST:]
    placed = [(x, t.value) for t in latest if (x := space.encode(t.params)) is not None]
    if len(placed) <= _NEIGHBOURS:
        return 0.0
    points, values = map(np.array, zip(*placed, strict=True))
    return disaster_size(space.features(points), sign * values)


def disaster_size(x: Array, losses: Array) -> float:
    """By how much disasters exceed their neighbours, or 0. The runs are at `x` (n, features)."""
    squared = squared_distances(x, x)
    np.fill_diagonal(squared, np.inf)
    nearest = np.argsort(squared, axis=1, kind="stable")[:, :-1]
    # The worst neighbour may be a disaster too.
    others = np.sort(losses[nearest[:, :_NEIGHBOURS]], axis=1)[:, :-1]
    ceilings = others[:, -1] + np.ptp(others, axis=1)
    sizes = []
    for run in np.flatnonzero(losses - others[:, -1] > _GAP * np.ptp(others, axis=1)):
        around = nearest[run, : _AROUND * x.shape[1]]
        if _surrounded(x[run], x[around[losses[around] <= ceilings[run]]]):
            sizes.append(losses[run] - others[run].mean())
    return float(np.median(sizes)) if sizes else 0.0


def _surrounded(point: Array, others: Array) -> bool:
    """Whether it is in their convex hull, which a run on a wall or beyond a cliff is not."""
    from scipy.optimize import nnls

    columns = np.vstack([(others - point).T, np.ones(len(others))])
    return bool(nnls(columns, np.r_[0 * point, 1.0])[1] < 1e-9)


def missable_rate(runs: int) -> float:
    """The highest rate of an event that so many runs all miss, one time in twenty."""
    return float(1 - _DOUBT ** (1 / runs))


def unseen_share(losses: Array, size: float) -> float:
    """What disasters of this size could add to the mean, beyond what these runs show of them."""
    return missable_rate(len(losses)) * max(size - float(losses.max() - np.median(losses)), 0.0)


def stretched(found: Summary, down: float, up: float) -> Summary:
    """With a further, independent doubt on each side."""
    value, interval = found
    if interval is None or not (down or up):
        return found
    low, high = interval
    return value, (value - math.hypot(value - low, down), value + math.hypot(high - value, up))
