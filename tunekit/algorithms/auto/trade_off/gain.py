"""By how much a run is expected to widen what the front beats: its hypervolume."""

import math

import numpy as np
from scipy.special import ndtr

from tunekit.problem.pareto import open_boxes
from tunekit.problem.space import Array

_TIE, _DOUBT_PER_TIE, _LEAST_DOUBT = 1e-9, 0.1, 1e-3
"""A best value that several settings share is probably a floor, which a smooth model overshoots."""


class Gain:
    """The expected hypervolume improvement over `front` (n, objectives), up to `corner`.

    For independent normal losses it is a sum over the boxes that the front leaves open, of the
    product of each loss's expected reach into the box (Yang, Emmerich, Deutz and Bäck 2019).
    """

    def __init__(self, front: Array, corner: Array, unit: Array, results: Array) -> None:
        """`results` (n, objectives) are those of all settings, which may show floors."""
        levels, self._lower, self._upper = open_boxes(front, corner)
        levels[0] = np.minimum(least := results.min(axis=0), levels[1])
        self._levels, self._unit = levels.T[:, :, None], unit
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
            reach[0] *= self._floor_chance[j]
            volumes *= reach[self._upper[:, j]] - reach[self._lower[:, j]]
        return np.asarray(np.maximum(volumes.sum(axis=0), 0))
