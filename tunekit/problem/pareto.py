"""Which results no other beats. `losses` have shape (n, objectives), and lower is better."""

import numpy as np
from numpy.typing import NDArray

from tunekit.problem.space import Array

USUAL_ROOM = 0.1
"""How far a hypervolume's corner lies beyond the front, as a share of its range."""


def unbeaten(losses: Array) -> NDArray[np.bool_]:
    """Which rows are on the front. Of equal rows, only the first."""
    from moocore import is_nondominated  # only a trade-off needs it

    return np.asarray(is_nondominated(losses)) if len(losses) else np.zeros(0, dtype=bool)


def balanced(losses: Array) -> int:
    """The row of a front that is nearest to having the best of each objective.

    Each objective counts as a share of its range on the front.
    """
    ranges = np.ptp(losses, axis=0)
    shares = (losses - losses.min(axis=0)) / np.where(ranges > 0, ranges, 1)
    return int(np.argmin((shares**2).sum(axis=1)))


def growth(losses: Array, counts: NDArray[np.intp]) -> Array:
    """The hypervolume of the first so many rows, as a share of that of all."""
    from moocore import hypervolume

    front = losses[unbeaten(losses)]
    ranges = np.ptp(front, axis=0)
    scaled = (losses - front.max(axis=0)) / np.where(ranges > 0, ranges, 1)
    corner = np.full(len(ranges), USUAL_ROOM)
    volumes = np.array([hypervolume(scaled[:count], ref=corner) for count in counts])
    return np.asarray(volumes / hypervolume(scaled, ref=corner))


def open_boxes(front: Array, corner: Array) -> tuple[Array, NDArray[np.intp], NDArray[np.intp]]:
    """Disjoint boxes that fill what lies below `corner` and is not beaten by the `front`.

    Gives each objective's `levels` (n + 2, objectives), which rise from -inf to the corner, and the
    boxes' lower and upper ends (boxes, objectives) as rows of these. Each box hangs from one local
    upper bound (Lacour, Klamroth and Fonseca 2017). moocore has no such decomposition.
    """
    front, count = front[(front < corner).all(axis=1)], len(corner)
    levels = np.vstack([np.full(count, -np.inf), np.sort(front, axis=0), corner])
    # Ranks have no ties. Those of a lexical order leave each point unbeaten.
    front = front[np.lexsort(front.T[::-1])]
    ranks = front.argsort(axis=0, kind="stable").argsort(axis=0) + 1
    own, axes = np.eye(count, dtype=bool), np.arange(count)
    # defining[b, j] is the point that keeps bound b from rising in objective j.
    defining = (own * (len(front) + 1))[None]
    for point in ranks:
        cut = (point < defining[:, axes, axes]).all(axis=1)
        bounds, lowered = np.nonzero(point > (defining[cut] * ~own).max(axis=1))
        new = defining[cut][bounds]
        new[np.arange(len(new)), lowered] = point
        defining = np.concatenate([defining[~cut], new])
    return levels, np.triu(defining, 1).max(axis=1), defining[:, axes, axes]
