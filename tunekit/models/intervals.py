"""Confidence intervals that several methods share."""

import math

from tunekit.algorithms.base import Estimate


def wilson(rate: float, runs: float, z: float) -> tuple[float, float]:
    """Wilson's score interval for a rate seen in this many runs."""
    pull = z * z / runs
    half = math.sqrt(pull * rate * (1 - rate) + pull * pull / 4)
    low, high = ((rate + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
    return max(0.0, min(low, rate)), min(1.0, max(high, rate))


def clearly_lower(first: Estimate, second: Estimate) -> bool | None:
    """Whether the first interval lies wholly under the second; None if either is missing."""
    if first.interval is None or second.interval is None:
        return None
    return first.interval[1] < second.interval[0]
