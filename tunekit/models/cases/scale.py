"""The scale on which a case's level and a setting's effect add up."""

from dataclasses import dataclass

import numpy as np

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_FARTHEST = 150.0
"""On the latent scale, so that the square of a value is still a number."""
_STRAIGHT = 100.0
"""A knee this many ranges away leaves the results as they are."""


@dataclass(frozen=True)
class Scale(Saved):
    """z = asinh((y - origin) / knee): linear near the origin, and a logarithm on either side."""

    origin: float = 0.0
    knee: float = 1.0

    def __call__(self, y: Array | float) -> Array:
        with np.errstate(over="ignore"):
            z = np.arcsinh((np.asarray(y) - self.origin) / self.knee)
        return np.asarray(np.clip(z, -_FARTHEST, _FARTHEST))

    def output(self, z: Array, variance: Array | float = 0.0) -> Array:
        """The mean of y where z is normal; with no `variance`, its median."""
        grown = np.sinh(np.clip(z, -_FARTHEST, _FARTHEST)) * np.exp(np.minimum(variance, 8) / 2)
        return np.asarray(self.origin + self.knee * grown)

    def slope(self, z: Array) -> Array:
        """dy / dz."""
        return np.asarray(self.knee * np.cosh(np.clip(z, -_FARTHEST, _FARTHEST)))


def scales(y: Array, zero: float) -> list[Scale]:
    """Those worth trying for `y` (n,), whose quantity is 0 at `zero`. The first is logarithmic."""
    if not (span := float(np.ptp(y))):
        return [Scale(float(y[0]), abs(float(y[0])) or 1.0)]
    middle, least = float(np.median(y)), float(y.min())
    straight = Scale(middle, _STRAIGHT * span)
    if len(np.unique(y)) <= 2:
        return [straight]

    def near(origin: float, share: float) -> float:
        return float(np.quantile(np.abs(y[y != origin] - origin), share, method="lower"))

    return [
        Scale(zero, near(zero, 0.05) / 2),
        Scale(zero, near(zero, 0.5)),
        Scale(least, near(least, 0.25)),
        Scale(middle, 2 * near(middle, 0.5)),
        straight,
    ]
