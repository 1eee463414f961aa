"""A setting's value over all cases, from its results on some of them."""

import math

import numpy as np
from numpy.typing import NDArray

from tunekit.models.intervals import Interval, critical_value, wilson
from tunekit.problem.constraint import Combine
from tunekit.problem.settings import SUMMARIES
from tunekit.problem.space import Array

FEWEST_SAMPLED = 3
_FEW_FINALISTS = 2  # the sample also decided between the last few settings


def basis(combine: Combine, seen: int, count: int) -> str:
    """What a figure is that was combined over `seen` of `count` cases."""
    return f"the {combine} over {'all' if seen >= count else f'{seen} of'} {count} cases"


def gap_notes(combine: Combine, seen: int, count: int) -> list[str]:
    """What the cases that were not run could hide."""
    if seen >= count or combine == "median":
        return []
    if combine == "worst":
        return [f"The answer has run on only {seen} of {count} cases: raise the budget."]
    return [f"The answer ran on {seen} of {count} cases, so its figure may miss a rare bad one."]


def over_cases(
    means: Array, doubts: Array, sampled: NDArray[np.bool_], count: int, combine: Combine
) -> tuple[float, Interval | None]:
    """From the `means` (k,) on k of `count` cases, whose noise is within `doubts` (k,) each way.

    Only the `sampled` ones stand for the cases that were not run: the setting was fitted to the
    others. There is no interval if they are too few, nor for the worst of unseen cases.
    """
    unseen, sample = count - len(means), means[sampled]
    summary = SUMMARIES[combine]
    if unseen and (combine == "worst" or len(sample) < FEWEST_SAMPLED):
        return float(summary(means)), None
    if combine != "mean":
        ends = np.array([means - doubts, means, means + doubts])
        if unseen:
            rest = _median_and_ends(sample)[:, None].repeat(unseen, axis=1)
            ends = np.hstack([ends, rest])
        low, value, high = summary(ends, axis=1).tolist()
        return value, (low, high)
    ends = means.sum() + np.array([-1, 0, 1]) * float(np.linalg.norm(doubts))
    if unseen:
        ends += unseen * _mean_and_ends(sample, unseen)
    low, value, high = (ends / count).tolist()
    return value, (low, high)


def _mean_and_ends(sample: Array, unseen: int) -> Array:
    """Of the mean of `unseen` further cases. Student's interval, widened for a long tail."""
    size, mean = len(sample), float(sample.mean())
    if np.isin(sample, (0, 1)).all():
        low, high = wilson(mean, size * unseen / (size + unseen), critical_value(None, 2))
        return np.array([low, mean, high])
    t = critical_value(size - 1, _FEW_FINALISTS)
    half = t * sample.std(ddof=1) * math.sqrt(1 / size + 1 / unseen)
    ends = [mean - half, mean + half]
    if (sample > 0).all() or (sample < 0).all():
        # A few hard cases set a mean cost, and a small sample lacks them: Cox's log-normal bound.
        logs = np.log(np.abs(sample))
        spread = logs.var(ddof=1)
        error = math.sqrt(spread / size + spread**2 / (2 * size - 2))
        far = min(logs.mean() + spread / 2 + t * error, logs.max() + math.log(size))
        near = abs(mean) * math.exp(-half / abs(mean))  # Student's, for the mean's logarithm
        ends = [*np.copysign([near, abs(mean) + half, math.exp(far)], mean)]
    return np.array([min(ends), mean, max(ends)])


def _median_and_ends(sample: Array) -> Array:
    """By order statistics, which assume nothing of the distribution."""
    reach = min(critical_value(None, _FEW_FINALISTS) / math.sqrt(len(sample)), 1) / 2
    low = np.quantile(sample, 0.5 - reach, method="lower")
    return np.array([low, np.median(sample), np.quantile(sample, 0.5 + reach, method="higher")])
