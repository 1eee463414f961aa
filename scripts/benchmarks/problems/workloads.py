"""Made problems in which one setting must serve many cases."""

import numpy as np
from scipy.special import expit

from benchmarks.problems.design import Workload, choice, real, reals, vector


def _bowls(p, cases):
    """Each case has its own optimum, and a level that dwarfs the differences between settings."""
    offsets = vector(p) - [0.3, 0.7, 0.6, 0.35] - 0.12 * cases[:, 1:]
    return 5 * np.exp(0.4 * cases[:, 0]) + np.sum(np.cumsum(offsets, axis=1) ** 2, axis=1) * 3


BOWLS = Workload(_bowls, reals(4), lambda rng, count: rng.normal(size=(count, 5)))


def _run_times(p, cases):
    """The few hard cases set the mean, and they want other settings than the easy ones."""
    hardness, own = cases[:, :1], cases[:, 1:]
    wanted = [0.3, 0.65, 0.4, 0.7] + hardness * [0.1, -0.08, 0, 0] + 0.08 * own
    misfit = (np.array([p[f"x{i}"] for i in range(4)]) - wanted) ** 2 @ [5, 4, 3, 1]
    if p["method"] == "greedy":
        growth = 1.35 * hardness - 0.1
    elif p["method"] == "restarts":
        growth = hardness + 3 * (p["period"] - 0.65) ** 2
    else:
        growth = 0.9 * hardness + 0.5 + 2 * (p["depth"] - 0.3) ** 2
    return 100 * np.exp(growth[:, 0] + misfit)


RUN_TIMES = Workload(
    _run_times,
    {
        "method": choice("greedy", "restarts", "lookahead"),
        "period": real(0, 1, method=["restarts"]),
        "depth": real(0, 1, method=["lookahead"]),
        **reals(4),
    },
    lambda rng, count: rng.normal(size=(count, 5)),
    scatter=0.4,
)


def _cut_offs(p, cases):
    """Boldness is quick on most cases, and runs the fragile ones into the time limit."""
    size, fragile = np.exp(0.5 * cases[:, 0]), cases[:, 1]
    x = vector(p)
    usual = size * np.exp(-1.5 * x[0] + 3 * np.sum((x[1:] - [0.7, 0.3, 0.55, 0.4]) ** 2))
    stuck = expit((x[0] + 0.4 * (0.5 - x[1]) - 0.9 + 0.25 * fragile) / 0.02)
    return usual + stuck * (8 - usual)


CUT_OFFS = Workload(_cut_offs, reals(5), lambda rng, count: rng.normal(size=(count, 2)))
