"""A change of scale that leaves good results as they are, and takes logarithms of bad ones."""

from dataclasses import dataclass

import numpy as np

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array


@dataclass(frozen=True)
class Warp(Saved):
    """Linear up to `anchor`, and logarithmic from about `knee` beyond it."""

    anchor: float = 0.0
    knee: float = 1.0
    centre: float = 0.0
    scale: float = 1.0

    @classmethod
    def standardising(cls, y: Array, weights: Array, anchor: float, knee: float) -> "Warp":
        """The warp after which `y` has a weighted mean of 0 and a variance of 1."""
        z, weights = cls(anchor, knee)(y), weights / weights.sum()
        centre = float(weights @ z)
        return cls(anchor, knee, centre, float(np.sqrt(weights @ (z - centre) ** 2)) or 1.0)

    def __call__(self, y: Array) -> Array:
        excess = (y - self.anchor) / self.knee
        return np.asarray(
            (np.minimum(excess, 0) + np.log1p(np.maximum(excess, 0)) - self.centre) / self.scale
        )

    def inverse(self, z: Array) -> Array:
        z = z * self.scale + self.centre
        return np.asarray(
            self.anchor + self.knee * (np.minimum(z, 0) + np.expm1(np.clip(z, 0, 300)))
        )

    def log_slope(self, y: Array) -> Array:
        return np.asarray(-np.log((self.knee + np.maximum(y - self.anchor, 0)) * self.scale))
