"""Which results no other beats. `losses` have shape (n, objectives), and lower is better."""

import numpy as np
from numpy.typing import NDArray

from tunekit.problem.space import Array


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
