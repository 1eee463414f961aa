"""The axis for a campaign's values, which may span many orders of magnitude."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tunekit.problem.space import Array

_WIDE_RATIO = 200
_BULK_RATIO = 30
_MOST_TICKS = 7
_MOST_DECADES = 300


@dataclass(frozen=True)
class Scale:
    """Linear, or logarithmic on both sides of a linear stretch around zero."""

    knee: float | None = None
    """The size at which the axis turns logarithmic; None for a linear axis."""
    low: float = 0.0
    high: float = 0.0

    @classmethod
    def suiting(cls, values: Array, maximizing: bool) -> "Scale":
        """Logarithmic if a linear axis would press the good results together."""
        sizes = np.abs(values[values != 0])
        if len(sizes) < 3:
            return cls()
        low, high = float(values.min()), float(values.max())
        least, tenth, middle, most = np.quantile(sizes, [0, 0.1, 0.5, 1]).tolist()
        best_is_largest = abs(high if maximizing else low) == most
        bulk = middle * 3 if best_is_largest else tenth
        # With both signs, the smallest size is only the result that happened to fall nearest 0.
        knee = tenth if low < 0 < high else least
        if most < _WIDE_RATIO * knee or most < _BULK_RATIO * bulk:
            return cls()
        decade = max(math.log10(knee), math.log10(most) - _MOST_DECADES, -_MOST_DECADES)
        return cls(10.0 ** math.floor(decade), low, high)

    def for_model(self, fitted: Array | None) -> "Scale":
        """Without the decades that only a search's last steps reach, where a model is a spike."""
        if self.knee is None or fitted is None or not np.isfinite(fitted).all():
            return self
        least = float(np.quantile(np.abs(fitted), 0.03))
        if not 10 * self.knee < least < max(-self.low, self.high) / 10:
            return self
        return Scale(10.0 ** math.floor(math.log10(least)), min(self.low, 0), max(self.high, 0))

    def place(self, values: ArrayLike) -> Array:
        numbers = np.asarray(values, dtype=float)
        if self.knee is None:
            return numbers
        # A model or an interval can cross zero where no result does, far down such an axis.
        numbers = np.clip(numbers, 0 if self.low >= 0 else -np.inf, 0 if self.high <= 0 else np.inf)
        with np.errstate(over="ignore"):
            return np.asarray(np.arcsinh(numbers / self.knee * 2) / math.log(10))

    def ticks(self) -> dict[str, Any]:
        """What an axis or a colour bar needs to show values where `place` puts them."""
        if self.knee is None:
            return {}
        first = round(math.log10(self.knee))
        sides = [
            (sign, range(first, min(math.ceil(math.log10(sign * end)), 308) + 1))
            for sign, end in ((-1, self.low), (1, self.high))
            if sign * end > 0
        ]
        stride = math.ceil(sum(len(powers) for _, powers in sides) / _MOST_TICKS)
        marks = [0.0] * (self.low <= 0 <= self.high)
        for sign, powers in sides:
            marks += [sign * 10.0**p for p in powers[len(marks) > 0 :] if p % stride == 0]
        return {"tickvals": self.place(marks).tolist(), "ticktext": [f"{m:g}" for m in marks]}

    def title(self, quantity: str) -> str:
        return quantity if self.knee is None else f"{quantity} (log scale)"
