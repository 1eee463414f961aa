"""When a search has had its share."""

import math
from collections.abc import Callable

from tunekit.spec.search import Budget


def reason_to_stop(
    budget: Budget,
    used: int,
    seconds: float,
    reached: Callable[[float], bool],
    stalled: Callable[[int], bool] | None = None,
) -> str | None:
    """Why no further trial may start, after `used` trials and `seconds` of campaign time."""
    if budget.target is not None and reached(budget.target):
        return f"the target of {budget.target:g} is reached"
    if budget.trials is not None and used >= budget.trials:
        return f"the budget of {budget.trials} trials is used"
    if budget.time is not None and seconds >= budget.time:
        return "the time budget is used"
    if budget.patience is not None and stalled and stalled(budget.patience):
        return f"the last {budget.patience} runs brought no real gain"
    return None


def trials_left(budget: Budget, used: int, seconds: float, pace: float | None) -> int | None:
    """How many more trials to plan for, given the `pace` in seconds a trial, if one is known."""
    limits = []
    if budget.trials is not None:
        limits.append(budget.trials - used)
    if budget.time is not None and pace:
        limits.append(math.ceil((budget.time - seconds) / pace))
    return max(1, min(limits)) if limits else None


def is_raised(old: Budget, new: Budget) -> bool:
    limits = ((old.trials, new.trials), (old.time, new.time))
    return any((after or math.inf) > (before or math.inf) for before, after in limits)
