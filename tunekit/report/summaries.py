"""A figure with its 95% interval, from fresh runs over cases and seeds.

Larger is worse here, as `combined` has it.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr

from tunekit.models.intervals import Interval, critical_value, student
from tunekit.problem.combining import combined
from tunekit.problem.constraint import Combine
from tunekit.problem.space import Array

Cases = NDArray[np.int64]
Summary = tuple[float, Interval | None]

_FEWEST_TO_SHOW_SKEW = 6
_RESAMPLES = 2000


@dataclass(frozen=True)
class Summariser:
    combine: Combine = "mean"
    fixed_cases: bool = False
    """Whether the cases that ran are all that matter, and not a sample that stands for others."""
    exact: bool = False
    """Whether a run on a case would give the same again."""

    def of(self, losses: Array, cases: Cases) -> Summary:
        value = combined(losses, cases, self.combine)
        if self._certain(cases):
            return value, (value, value)
        if self.combine == "worst":
            return value, _worst(losses, cases)
        if self.combine == "median":
            return value, _median(_units(losses, cases, self.combine))
        return value, self._mean(losses, cases)

    def difference(self, first: Array, second: Array, cases: Cases) -> Summary:
        """The first's figure less the second's. The two ran in pairs, on one case and seed."""
        if self.combine == "mean":
            return self.of(first - second, cases)
        (a, around_a), (b, around_b) = self.of(first, cases), self.of(second, cases)
        if around_a is None or around_b is None:
            return a - b, None
        if self.combine == "worst" or self._certain(cases):
            return a - b, (around_a[0] - around_b[1], around_a[1] - around_b[0])
        first, second = _units(first, cases, "median"), _units(second, cases, "median")
        rows = np.random.default_rng(0).integers(len(first), size=(_RESAMPLES, len(first)))
        gaps = np.median(first[rows], axis=1) - np.median(second[rows], axis=1)
        low, high = np.quantile(gaps, [0.025, 0.975]).tolist()
        return a - b, (min(low, a - b), max(high, a - b))

    def _certain(self, cases: Cases) -> bool:
        return self.exact and len(set(cases)) > 1 and (self.fixed_cases or self.combine == "worst")

    def _mean(self, losses: Array, cases: Cases) -> Interval | None:
        groups = _by_case(losses, cases)
        sizes = {len(group) for group in groups}
        if self.fixed_cases and min(sizes) > 1:
            # Only the seeds are a sample, so each round of all the cases is one draw.
            if len(sizes) == 1:
                return skew_proof(np.mean(groups, axis=0))
            centre = float(np.mean([group.mean() for group in groups]))
            error = math.sqrt(sum(g.var(ddof=1) / len(g) for g in groups)) / len(groups)
            half = critical_value(min(sizes) - 1) * error
            return centre - half, centre + half
        return skew_proof(_units(losses, cases, "mean"))


def skew_proof(values: Array) -> Interval | None:
    """For a mean: Student's interval, stretched towards a long tail by Hall's transformation."""
    plain, count = student(values.tolist()), len(values)
    if plain is None or count < _FEWEST_TO_SHOW_SKEW or plain[0] == plain[1]:
        return plain
    mean, critical = (plain[0] + plain[1]) / 2, critical_value(count - 1)
    error = (plain[1] - mean) / critical
    cubes = float((((values - mean) / error / math.sqrt(count)) ** 3).sum())
    bend = cubes * math.sqrt(count) / ((count - 1) * (count - 2)) / 6
    if abs(bend) < 1e-9:
        return plain
    low, high = (
        mean - error * (math.cbrt(1 + 6 * bend * (side * critical - bend)) - 1) / (2 * bend)
        for side in (1, -1)
    )
    return min(low, plain[0]), max(high, plain[1])


def _by_case(losses: Array, cases: Cases) -> list[Array]:
    return [losses[cases == case] for case in np.unique(cases)]


def _units(losses: Array, cases: Cases, combine: Combine) -> Array:
    """What is drawn independently: the cases, or on a single case the runs."""
    groups = _by_case(losses, cases)
    typical = np.median if combine == "median" else np.mean
    return losses if len(groups) == 1 else np.array([typical(group) for group in groups])


def _median(values: Array) -> Interval | None:
    """Between two order statistics, whatever the distribution. It takes six values."""
    outside = int((bdtr(np.arange(len(values)), len(values), 0.5) <= 0.025).sum())
    ordered = np.sort(values).tolist()
    return (ordered[outside - 1], ordered[-outside]) if outside else None


def _worst(losses: Array, cases: Cases) -> Interval | None:
    """From intervals that hold on all cases at once. Each case needs two runs."""
    groups = _by_case(losses, cases)
    if min(map(len, groups)) < 2:
        return None
    means = np.array([group.mean() for group in groups])
    halves = np.array(
        [critical_value(len(g) - 1, len(groups)) * g.std(ddof=1) / len(g) ** 0.5 for g in groups]
    )
    return float((means - halves).max()), float((means + halves).max())
