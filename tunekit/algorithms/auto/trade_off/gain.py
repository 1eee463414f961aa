"""By how much a run is expected to widen what the front beats: its hypervolume."""

import math

import numpy as np
from scipy.special import ndtr

from tunekit.problem.pareto import USUAL_ROOM, open_boxes, unbeaten
from tunekit.problem.space import Array

_TIE, _DOUBT_PER_TIE, _LEAST_DOUBT = 1e-9, 0.1, 1e-3
"""A best value that several settings share is probably a floor, which a smooth model overshoots."""
_LEAST_RATES = {2: 0.0006, 3: 0.02, 4: 0.03}
"""By the number of objectives. A design that pays more for its gain does not set the corner."""
_FAR = 10
"""In ranges of the front: nothing counts beyond."""


def extent(front: Array, results: Array) -> tuple[Array, Array]:
    """The hypervolume's corner, and the front's range in each objective.

    `results` (n, objectives) are those of all runs. They stand in for a front that is still small.
    """
    front = front if len(front) else results
    low, high = np.quantile(results, [0.25, 0.75], axis=0)
    spread = np.where(high > low, high - low, np.ptp(results, axis=0))
    spread = np.where(spread > 0, spread, 1)
    scaled = front / np.maximum(np.ptp(front, axis=0), spread / len(front))
    rate = _LEAST_RATES[front.shape[1]]
    front = front[unbeaten(scaled + rate * scaled.sum(axis=1, keepdims=True))]
    ranges = np.maximum(np.ptp(front, axis=0), spread / len(front))
    return front.max(axis=0) + USUAL_ROOM * ranges, ranges


class Gain:
    """The expected hypervolume improvement over `front` (n, objectives).

    For independent normal losses it is a sum over the boxes that the front leaves open, of the
    product of each loss's expected reach into the box (Yang, Emmerich, Deutz and Bäck 2019).
    The front may go on beyond `corner`, so lengths out there count too, times `beyond`.
    """

    def __init__(
        self, front: Array, corner: Array, unit: Array, beyond: float, results: Array
    ) -> None:
        """`results` (n, objectives) are those of all settings, which may show floors."""
        levels, self._lower, self._upper = open_boxes(front, corner + _FAR * unit)
        levels[0] = np.minimum(least := results.min(axis=0), np.minimum(levels[1], corner))
        self._levels = np.vstack([levels, corner]).T[:, :, None]
        self._unit, self._beyond = unit, beyond
        ties = (results <= least + _TIE * unit).sum(axis=0)
        self._floor_chance = 1 - np.maximum(_DOUBT_PER_TIE ** (ties - 1), _LEAST_DOUBT)

    def __call__(self, mean: Array, sd: Array) -> Array:
        """Shape (m,), in `unit`s of each objective, for losses (m, objectives)."""
        volumes = np.ones((len(self._lower), len(mean)))
        for j, levels in enumerate(self._levels):
            spread = np.maximum(sd[:, j], 1e-9 * self._unit[j])
            z = np.clip((levels - mean[:, j]) / spread, -1e15, 1e15)
            density = np.exp(-z * z / 2) / math.sqrt(2 * math.pi)
            reach = (z * ndtr(z) + density) * (spread / self._unit[j])  # E max(level - loss, 0)
            reach = np.minimum(reach, reach[-1]) + self._beyond * np.maximum(reach - reach[-1], 0)
            reach[0] *= self._floor_chance[j]
            volumes *= reach[self._upper[:, j]] - reach[self._lower[:, j]]
        return np.asarray(np.maximum(volumes.sum(axis=0), 0))
