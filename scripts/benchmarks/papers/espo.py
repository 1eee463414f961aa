"""Figures 12 and 16 of Vogel and Wilke, and ESPO and the baselines against random search."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.papers import image, table, text
from benchmarks.papers.repeating import Runs, acceptance_curves, mean_and_error
from benchmarks.problems.swarm import ATTRACTION, INERTIA, SIX, TEN, Array, Swarm
from tunekit import Tuner

TITLE = "ESPO"

AS_PRINTED = "ESPO, as printed"
METHODS: dict[str, dict[str, Any]] = {
    "ESPO": {"name": "espo"},
    AS_PRINTED: {"name": "espo", "shape": "distance"},
    "SPO": {"name": "spo"},
    "SPO, as printed": {"name": "spo", "model": "rbf", "max_repeats": 64},
    "F-Race": {"name": "f-race"},
    "F-Race, one race": {"name": "f-race", "races": 1},
    "Random search": {"name": "random"},
}
SWARMS = {"Six": Swarm(SIX), "Ten": Swarm(TEN)}
BUDGET = 100
CHECKING_RUNS = 20
_CENTRE = np.array([0.3, 0.7, 0.62, 0.2, 0.45])


def _bowl(x: Array) -> float:
    return float(np.sum((x - _CENTRE[: len(x)]) ** 2))


def _branin(x: Array) -> float:
    a, b = 15 * x[0] - 5, 15 * x[1]
    valley = b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6
    return float(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * (np.cos(a) + 1))


# On the unit cube, each with a minimum of 0: the function, its dimension and its noise.
SMOOTH: dict[str, tuple[Callable[[Array], float], int, float]] = {
    "Bowl": (_bowl, 5, 0.1),
    "Gaussian well": (lambda x: 1 - float(np.exp(-8 * _bowl(x))), 3, 0.1),
    "Branin": (_branin, 2, 2.0),
}
AGAINST_RANDOM = [("espo", 100), ("spsa", 100), ("spo", 100), ("f-race", 100), ("f-race", 500)]


def _point(params: dict[str, float]) -> Array:
    return np.array(list(params.values()))


def tune_swarms(swarm: Swarm, method: str, seeds: int) -> list[list[float]]:
    """For each seed: the answer's orders of improvement in fresh runs, its inertia and attraction.

    The campaigns advance in step, because swarms fly much faster together.
    """
    parameters = {"inertia": list(INERTIA), "attraction": list(ATTRACTION)}
    tuners = [Tuner(parameters, METHODS[method], budget=BUDGET, seed=seed) for seed in range(seeds)]
    rng = np.random.default_rng([seeds, *method.encode()])
    for _ in range(BUDGET):
        trials = [tuner.ask() for tuner in tuners]
        latest = np.array([_point(trial.params) for trial in trials])
        results = swarm.runs(*latest.T, rng, seeds)
        for tuner, trial, result in zip(tuners, trials, results, strict=True):
            tuner.tell(trial, result)
    answers = latest if method == AS_PRINTED else [_point(tuner.best().params) for tuner in tuners]
    return [[-swarm.runs(*answer, rng, CHECKING_RUNS).mean(), *answer] for answer in answers]


def tune_smooth(name: str, algorithm: str, budget: int, seed: int) -> list[float]:
    """The answer's regret, and whether its interval holds its true value (NaN if it has none)."""
    function, dimension, noise = SMOOTH[name]
    parameters = {f"x{axis}": [0, 1] for axis in range(dimension)}
    tuner = Tuner(parameters, algorithm, budget=budget, seed=seed)
    while (trial := tuner.ask()) is not None:
        error = noise * np.random.default_rng(trial.seed).normal()
        tuner.tell(trial, function(_point(trial.params)) + error)
    best = tuner.best()
    truth = function(_point(best.params))
    return [truth, best.interval[0] <= truth <= best.interval[1] if best.interval else np.nan]


def _swarm_table(found: dict[str, dict[str, Array]]) -> str:
    rows = {method: [method] for method in METHODS}
    for by_method in found.values():
        for method, results in by_method.items():
            rows[method] += [mean_and_error(results[:, 0], 2), f"{results[:, 0].min():.2f}"]
    return table(["Method", "Six", "Least", "Ten", "Least"], rows.values())


def _smooth_table(runs: Runs, seeds: int) -> str:
    def repeat(name: str, algorithm: str, budget: int) -> Array:
        experiment = partial(tune_smooth, name, algorithm, budget)
        return runs.repeat(f"{name} {algorithm} {budget}", experiment, seeds)

    rows = []
    for algorithm, budget in AGAINST_RANDOM:
        rows.append([f"`{algorithm}`", budget])
        for name in SMOOTH:
            ours, held = repeat(name, algorithm, budget).T
            ratio = ours.mean() / repeat(name, "random", budget)[:, 0].mean()
            share = "" if np.isnan(held).all() else f", {np.nanmean(held):.0%}"
            rows[-1].append(f"{ratio:.2f}{share}")
    return table(["Method", "Runs", *SMOOTH], rows)


def _seeds(problems: str, method: str) -> int:
    """Most go to the paper's main claim, and fewest to the costlier problems."""
    if problems == "Ten":
        return 10
    return 30 if method.startswith("ESPO") else 20


def report(quick: bool) -> str:
    seeds, runs = 2 if quick else 20, Runs("espo")
    found = {
        name: {
            method: runs.together(
                f"{name} {method}",
                partial(tune_swarms, swarm, method),
                2 if quick else _seeds(name, method),
            )
            for method in METHODS
        }
        for name, swarm in SWARMS.items()
    }
    orders = {
        f"{name} problems": {method: results[:, 0] for method, results in by_method.items()}
        for name, by_method in found.items()
    }
    curves = acceptance_curves(orders, "required orders of improvement", solid="ESPO")
    return text(
        "espo",
        seeds=seeds,
        swarms=_swarm_table(found),
        curves=image(curves, "espo-acceptance", "Acceptance curves", quick),
        smooth=_smooth_table(runs, seeds),
        minutes=runs.minutes,
    )
