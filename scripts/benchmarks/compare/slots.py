"""How soon several slots reach the result of one, on a simulated clock."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import geometric_mean, median, median_high

import numpy as np

from benchmarks.compare.ours import answer, clock, new_tuner
from benchmarks.compare.problem import Problem, Simulator
from benchmarks.compare.tables import label, markdown, ratio

MORE_RUNS = 4  # the budget of several slots, as a multiple of that of one
HEADER = ("Of one slot's campaign", "Of its time to that result")
Progress = Iterator[tuple[float, float]]
Shares = Sequence[tuple[Problem, tuple[float, float]]]


def progress(problem: Problem, seed: int, slots: int, budget: int) -> Progress:
    """The time of each result, and the regret of what `auto` then recommends."""
    simulator = Simulator(problem, seed, budget)
    tuner, instance = new_tuner("auto", simulator, slots), simulator.instance
    for now in clock(tuner, simulator, slots):
        yield now, instance.truth(np.ravel(answer(tuner, simulator).point)) - instance.best


def time_to(target: float, campaign: Progress) -> float:
    return next((now for now, regret in campaign if regret <= target), np.inf)


def time_shares(problem: Problem, seeds: int, slots: int) -> tuple[float, float]:
    """The median time to one slot's final regret, over its whole time and over its time to there.

    The two differ where one slot solves the problem, or stalls, before its budget is spent.
    """
    alone = [list(progress(problem, seed, 1, problem.budget)) for seed in range(seeds)]
    target = max(median_high(steps[-1][1] for steps in alone), problem.floor)
    several = (progress(problem, s, slots, MORE_RUNS * problem.budget) for s in range(seeds))
    needed = median(time_to(target, campaign) for campaign in several)
    whole = median(steps[-1][0] for steps in alone)
    return needed / whole, needed / median(time_to(target, iter(steps)) for steps in alone)


def _share(value: float) -> str:
    return ratio(value) if value < np.inf else "never"


def slots_by_problem(shares: Shares) -> str:
    rows = [[label(problem), *map(_share, found)] for problem, found in shares]
    return markdown(["Problem", *HEADER], rows)


def slots_by_kind(shares: Shares) -> str:
    """Geometric means, in which a problem on which the slots never get there counts as no gain."""
    rows = []
    for kind, group in groupby(shares, lambda each: each[0].kind):
        alike = list(group)
        columns = np.nan_to_num([found for _, found in alike], posinf=1).T
        worst, (share, _) = max(alike, key=lambda each: each[1])
        means = (ratio(geometric_mean(column)) for column in columns)
        rows.append([kind, str(len(alike)), *means, f"{label(worst)} {_share(share)}"])
    return markdown(["Kind", "Problems", *HEADER, "Worst, of the campaign"], rows)
