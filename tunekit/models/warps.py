"""A change of scale that leaves good results as they are, and draws in the bad ones."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import boxcox1p, inv_boxcox1p

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_FARTHEST = 1e65
"""In knees from the anchor, so that the square of a value is still a number."""


@dataclass(frozen=True)
class Warp(Saved):
    """Linear up to `anchor`, and Box and Cox's transform beyond it.

    With u = (y - anchor) / knee, w = u where u < 0, and ((1 + u)^power - 1) / power elsewhere.
    The warped value is (w - centre) / scale. A power of 0 takes logarithms, and one of 1 changes
    only the units. For several outputs, `power` may have an entry for each column.
    With a `side` of -1 it is mirrored, and draws in what lies under the anchor.
    """

    anchor: float = 0.0
    knee: float = 1.0
    power: float | Array = 0.0
    centre: float = 0.0
    scale: float = 1.0
    side: int = 1

    def __call__(self, y: Array) -> Array:
        u = self._knees(y)
        w = np.minimum(u, 0) + boxcox1p(np.maximum(u, 0), self.power)
        return np.asarray((self.side * w - self.centre) / self.scale)

    def inverse(self, z: Array) -> Array:
        w = self.side * (z * self.scale + self.centre)
        # Under a negative power no y reaches w = -1 / power, and SciPy answers NaN beyond it.
        above = np.fmin(inv_boxcox1p(np.maximum(w, 0), self.power), _FARTHEST)
        return np.asarray(self.anchor + self.side * self.knee * (np.minimum(w, 0) + above))

    def log_slope(self, y: Array) -> Array:
        """log(dz / dy), which a likelihood needs to compare warps."""
        bend = (self.power - 1) * np.log1p(np.maximum(self._knees(y), 0))
        return np.asarray(bend - np.log(self.knee * self.scale))

    def standardising(self, y: Array, weights: Array) -> "Warp":
        """The same bend, after which `y` (n,) has a weighted mean of 0 and a variance of 1."""
        w, weights = replace(self, centre=0.0, scale=1.0)(y), weights / weights.sum()
        centre = float(weights @ w)
        return replace(self, centre=centre, scale=float(np.sqrt(weights @ (w - centre) ** 2)) or 1)

    def _knees(self, y: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.clip((y - self.anchor) / (self.side * self.knee), -_FARTHEST, 1e300)
