"""The rules for 95% intervals, for the methods and the report alike."""

import math
from collections.abc import Sequence
from statistics import NormalDist, fmean, stdev
from typing import Protocol

Interval = tuple[float, float]

_TAIL = 0.025
Z = NormalDist().inv_cdf(1 - _TAIL)

# Set so that the benchmark's intervals hold the truth in about 95% of campaigns.
_SELECTION_WIDENING = 1.2
_FITTED_NOISE_WIDENING = 1.25
_FEW_AXES = 10


def critical_value(freedom: float | None = None, among: int = 1) -> float:
    """The standard errors each way: Student's t, or the normal's where the variance is known.

    The intervals of `among` quantities then hold all at once (Bonferroni).
    """
    level = 1 - _TAIL / among
    if freedom is None:
        return NormalDist().inv_cdf(level)
    from scipy.special import stdtrit  # slow to import, and a plain random search never needs it

    return float(stdtrit(freedom, level)) if freedom > 0 else math.inf


def winner_critical_value(freedom: float | None = None, dim: int = 1) -> float:
    """The standard errors each way at a point that was picked for looking best under a model.

    The pick flatters the point (the winner's curse), a little more for each of many axes. Give
    `freedom` where the size of the noise was fitted too; a rate's follows from the rate.
    """
    widening = _SELECTION_WIDENING * (1 + math.log(max(dim / _FEW_AXES, 1)))
    if freedom is not None:
        widening *= _FITTED_NOISE_WIDENING
    return widening * critical_value(freedom)


def student(values: Sequence[float]) -> Interval | None:
    """For the mean of independent values; None with fewer than two."""
    if len(values) < 2:
        return None
    half = critical_value(len(values) - 1) * stdev(values) / math.sqrt(len(values))
    return fmean(values) - half, fmean(values) + half


def wilson(rate: float, runs: float, z: float = Z) -> Interval:
    """Wilson's score interval for a rate seen in this many runs."""
    pull = z * z / runs
    half = math.sqrt(pull * rate * (1 - rate) + pull * pull / 4)
    low, high = ((rate + pull / 2 + side * half) / (1 + pull) for side in (-1, 1))
    return max(0.0, min(low, rate)), min(1.0, max(high, rate))


def paired_rates(differences: Sequence[float]) -> Interval:
    """Bonett and Price's, for differences of -1, 0 or 1. It holds even if no pair disagrees."""
    gains, losses = ((differences.count(sign) + 1) / (len(differences) + 2) for sign in (1, -1))
    half = Z * math.sqrt((gains + losses - (gains - losses) ** 2) / (len(differences) + 2))
    return max(-1.0, gains - losses - half), min(1.0, gains - losses + half)


def mean_of(runs: int) -> str:
    """What a figure is that averages so many runs."""
    return "one run" if runs == 1 else f"the mean of {runs} runs"


class _Estimate(Protocol):
    @property
    def interval(self) -> Interval | None: ...


def clearly_lower(first: _Estimate, second: _Estimate) -> bool | None:
    """Whether the first interval lies wholly under the second; None if either is missing."""
    if first.interval is None or second.interval is None:
        return None
    return first.interval[1] < second.interval[0]
