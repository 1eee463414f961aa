"""How the budget is shared out, and the runs that need no model."""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.cases.runs import Runs
from tunekit.algorithms.base import OnCase
from tunekit.problem.design import next_point, next_untried

_USUAL_BUDGET = 100
_SHARE_OF_DESIGN, _SHARE_OF_FINALS, _SHARE_OF_SURVEY = 0.15, 0.2, 0.3
_FIRST_CASES, _FIRST_OF_THE_HARDEST = 4, 3
_RUNS_PER_NEW_CASE = 6
_MOST_FOR_ONE_ANSWER = 0.8


class Schedule:
    """A design, a search, and finals. With no budget, finals are held whenever the runs double."""

    def __init__(self, runs: Runs, budget: int | None, slots: int) -> None:
        count, used = len(runs.live), runs.used
        self.horizon = budget or _USUAL_BUDGET << (used // _USUAL_BUDGET).bit_length()
        self.left = self.horizon - used
        self.design = int(min(2 * runs.space.dim + 4, max(_SHARE_OF_DESIGN * self.horizon, 4)))
        """The settings that are spread evenly."""
        self.surveys = runs.needs_all and count <= _SHARE_OF_SURVEY * self.horizon
        """Whether the start runs on every case."""
        self.completes = runs.needs_all and count <= _MOST_FOR_ONE_ANSWER * self.horizon
        self.finals = _SHARE_OF_FINALS * self.horizon
        if self.completes:
            # There is time for further tries, should the first answer fail on some case.
            spare = min(1.5 * count + slots, _SHARE_OF_FINALS * (self.horizon - count))
            self.finals = max(count + spare, self.finals * runs.noisy)
        elif not runs.noisy:
            self.finals = min(self.finals, 1.5 * count)
        self.in_finals = self.left <= self.finals
        self.progress = min(max(1 - self.left / self.finals, 0), 1)
        """Through the finals."""
        self.cases_due = _FIRST_CASES + used // _RUNS_PER_NEW_CASE if runs.is_sample else count


def opening_run(runs: Runs, schedule: Schedule, rng: Generator) -> OnCase | None:
    """The start on several cases, a repeat to test for noise, and a design on the same cases."""
    history, settings, space = runs.history, runs.settings, runs.space
    if schedule.in_finals and len(runs.seen):
        return None
    start = runs.as_run(space.snap(space.start))
    early = runs.used < 2 * len(runs.live) + schedule.design or not runs.is_sample
    first = runs.live if schedule.surveys and early else runs.live[:_FIRST_CASES]
    failing = len(settings.pairs(start)) - len(runs.results(start)) > len(runs.results(start)) + 1
    if not failing and len(lacking := runs.lacking(start, first)):
        return OnCase(start, int(lacking[0]))
    if runs.needs_all and (repeat := noise_test(runs)):
        return repeat
    spread = len(settings.points) + len(runs.pending)
    if spread > schedule.design and history.ok.sum() > schedule.design / 2:
        return None
    taken = np.vstack([history.x, runs.pending])
    if (x := next_untried(space, taken, rng, runs.crashes.survival)) is None:
        return None
    if not len(runs.seen):
        first = runs.live
    elif runs.has_worst and runs.is_sample and (results := runs.results(start)):
        cases = np.array(list(results))
        values = settings.means(start, results)[:, np.array(settings.combines) == "worst"]
        ranks = values.argsort(axis=0).argsort(axis=0).max(axis=1)
        first = cases[np.argsort(-ranks)[: _FIRST_OF_THE_HARDEST * values.shape[1]]]
    return OnCase(runs.as_run(x), int(first[runs.used % len(first)]))


def noise_test(runs: Runs) -> OnCase | None:
    """One repeat, if the user has not said whether there is noise."""
    history = runs.history
    if runs.problem.noise is not None or runs.noisy or runs.settings.freedom or not len(runs.seen):
        return None
    rows = np.flatnonzero(history.ok)
    row = rows[len(rows) // 2]
    waiting = zip(runs.pending, runs.pending_cases.tolist(), strict=True)
    if any(case in runs.results(x) for x, case in waiting):
        return None
    return OnCase(runs.as_run(history.x[row]), int(history.case[row]))


def any_run(runs: Runs, rng: Generator) -> OnCase | None:
    """A pair that has not run, or under noise any pair. None once a small space is used up."""
    taken = np.vstack([runs.history.x, runs.pending])
    untried = next_untried(runs.space, taken, rng)
    for x in map(runs.as_run, runs.space.settings() if untried is None else [untried]):
        if len(lacking := runs.lacking(x)):
            return OnCase(x, int(lacking[0]))
    if runs.noisy:
        return OnCase(next_point(runs.space, taken, rng), int(rng.choice(runs.live)))
    return noise_test(runs)
