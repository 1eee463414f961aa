"""Whether the latest runs brought a real gain."""

import numpy as np
from numpy.typing import NDArray

from tunekit.problem.observations import Observations
from tunekit.problem.space import Array

_REAL_GAIN = 1e-3
"""As a share of the best result, or of the way to it from a typical first one if that is less."""
_NEGLIGIBLE = 1e-9
_FIRST_RUNS = 10


def has_stalled(runs: Observations, patience: int, noisy: bool) -> bool:
    """Under noise a record may be luck, so it is their average that has to fall."""
    latest = np.arange(len(runs))[runs.ok] >= len(runs) - patience
    if latest.all():
        return False
    shortfalls = np.maximum(-runs.margins[runs.ok], 0)
    losses, cases = runs.losses[runs.ok], runs.case[runs.ok]
    if noisy or cases.any():
        return not _average_fell(np.hstack([losses, shortfalls]), cases, latest, patience)
    feasible = runs.feasible[runs.ok]
    if feasible[~latest].any():
        return not _has_record(losses[feasible], latest[feasible])
    return not feasible.any() and not _has_record(shortfalls, latest)


def _has_record(losses: Array, latest: NDArray[np.bool_]) -> bool:
    """Whether no earlier row of `losses` (n, objectives) is about as good as some latest one."""
    earlier = losses[~latest]
    best = earlier.min(axis=0)
    way = np.median(earlier[:_FIRST_RUNS], axis=0) - best
    slack = np.maximum(_REAL_GAIN * np.minimum(np.abs(best), way), _NEGLIGIBLE * way)
    return any(not (earlier <= row + slack).all(axis=1).any() for row in losses[latest])


def _average_fell(
    losses: Array, cases: NDArray[np.int64], latest: NDArray[np.bool_], patience: int
) -> bool:
    """By a standard error against the runs before, after each case's own level is taken out."""
    count = int(latest.sum())
    if count < 2 or len(losses) < count + patience:
        return count > 0
    losses, cases = losses[-count - patience :], cases[-count - patience :]
    _, group, sizes = np.unique(cases, return_inverse=True, return_counts=True)
    if sizes.max() > 1:
        levels = np.array([np.bincount(group, column) / sizes for column in losses.T]).T
        losses = losses - levels[group]
    before, after = losses[:-count], losses[-count:]
    error = np.sqrt(before.var(axis=0) / len(before) + after.var(axis=0) / len(after))
    return bool((before.mean(axis=0) - after.mean(axis=0) > error).any())
