"""What rare results far to one side add to the mean: their chance times their size."""

import numpy as np
from numpy.typing import NDArray

from tunekit.models.latent.hazard import Hazard
from tunekit.models.latent.regression import Sites
from tunekit.problem.space import Array

_POWERS = np.array([0.0, 0.5, 1.0])
"""Sizes are the same everywhere, as a penalty is, or grow with this power of the usual noise."""
_USUAL_SIZE, _SIZE_WIDTH, _SCATTER = 1.0, 2.5, 0.7
"""Logs, in units of the noise: the usual size, how far off that may be, and one event's scatter."""
_LEVELS = np.array([0.025, 0.993])
"""The answer was picked for having few events, so its rate may be much higher than it seems."""


class Tail:
    """Fitted to the `excess` (n,) of each result, which is 0 for most.

    `noise` (n,) is the size of ordinary noise there, in the same units. An event counts by its
    size, so the count's relative variance is that of the total excess.
    """

    def __init__(
        self, sites: Sites, excess: Array, noise: Array, axes: NDArray[np.int_], ordered: int
    ) -> None:
        self._unit, self._largest = float(np.median(noise)), float(excess.max())
        seen = excess > 0
        self._power = _power(excess[seen] / self._unit, noise[seen] / self._unit)
        sizes = excess / (noise / self._unit) ** self._power
        self._size = float(sizes @ (sizes / sizes.sum()))
        events = sites.total(sizes / self._size)
        self.hazard = Hazard(sites.points.x, events, sites.counts.astype(float), axes, ordered)

    def size(self, noise: Array) -> Array:
        """Of an event where ordinary noise has this size. None exceeds the largest seen."""
        return np.minimum(self._size * (noise / self._unit) ** self._power, self._largest)

    def doubt(self, x: Array) -> tuple[float, float]:
        """How far the 95% interval of the rate at one point reaches down, and up."""
        rate, (low, high) = self.hazard.rate(x[None])[0], self.hazard.quantiles(x, _LEVELS)
        # No interval of logs reaches a rate of 0, so take in that of the tangent too.
        return float(min(rate, rate * np.log(max(rate / low, 1)))), float(
            max(high - rate, rate / 2)
        )


def _power(excess: Array, noise: Array) -> float:
    """The power of `noise` that makes the sizes most alike, and least astonishing."""
    logs = np.log(excess) - _POWERS[:, None] * np.log(noise)
    # Small events are the edge of ordinary noise, and say nothing of the large ones.
    weights = np.minimum(1, 3 * excess / noise / (excess / noise).max())
    centre = logs @ weights / weights.sum()
    scatter = (logs - centre[:, None]) ** 2 @ weights
    misfit = (weights.sum() + 1) * np.log(scatter + 2 * _SCATTER**2)
    misfit += ((centre - _USUAL_SIZE) / _SIZE_WIDTH) ** 2
    belief = np.exp((misfit.min() - misfit) / 2)
    return float(belief @ _POWERS / belief.sum())
