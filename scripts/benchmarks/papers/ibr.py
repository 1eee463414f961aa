"""Table I and Figure 6 of Cao and Ma, and IBR's defaults against random search."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.papers import image, table, text
from benchmarks.papers.repeating import Runs, acceptance_curves, mean_and_error
from benchmarks.problems.binary import GAUSSIAN2, QUADRATIC, Array, BinaryProblem, clop
from tunekit import Tuner

TITLE = "IBR"

METHODS: dict[str, dict[str, Any]] = {
    "IBR, LSE": {"name": "ibr"},
    "IBR, WLSE": {"name": "ibr", "fit": "wlse"},
    "IBR, MLE": {"name": "ibr", "fit": "mle"},
    "Blind random search": {"name": "random", "repeats": 20},
    "SPSA, 10 runs a side": {"name": "spsa", "repeats": 10},
    "SPSA, 1 run a side": {"name": "spsa"},
}
PROBLEMS = {"Quadratic": QUADRATIC, "Gaussian2": GAUSSIAN2}
# Table I, in the order of METHODS: average performance, and the chance to beat a random setting.
PUBLISHED = {
    "Quadratic": [(0.99, 1.0), (0.98, 1.0), (0.99, 1.0), (0.94, 0.98), (0.76, 0.76), None],
    "Gaussian2": [(0.82, 1.0), (0.81, 1.0), (0.76, 1.0), (0.62, 0.84), (0.29, 0.34), None],
}
SMOOTH = {
    "Quadratic": (QUADRATIC, 100),
    "Gaussian2": (GAUSSIAN2, 100),
    "CLOP Log": (clop("log"), 100),
    "CLOP Rosenbrock": (clop("rosenbrock"), 300),
    "CLOP Log, 3 copies": (clop("log", 3), 300),
}


def _simulators_stream(seed: int) -> np.random.Generator:
    """A spawned stream cannot coincide with one that the tuner makes from the same seed."""
    return np.random.default_rng(seed).spawn(1)[0]


def campaign(problem: BinaryProblem, algorithm: Any, budget: int, seed: int) -> list[float]:
    """The true success rate of the recommendation, and the ends of its interval."""
    rng = _simulators_stream(seed)
    axis = {"low": problem.low, "high": problem.high}
    if algorithm["name"] == "spsa":  # it would start at the centre, which is Quadratic's optimum
        axis["start"] = rng.uniform(problem.low, problem.high)
    parameters = {f"x{i}": axis for i in range(problem.dimension)}
    tuner = Tuner(parameters, algorithm, "maximize", budget, seed, binary=True)
    while (trial := tuner.ask()) is not None:
        tuner.tell(trial, problem.run(list(trial.params.values()), rng))
    best = tuner.best()
    return [problem.probability(list(best.params.values())), *(best.interval or (0, 1))]


def independent_draws(fit: str, seed: int) -> list[float]:
    """The true success rate of the answer on Gaussian2, from settings drawn as in the paper."""
    rng, ends = _simulators_stream(seed), [GAUSSIAN2.low, GAUSSIAN2.high]
    tuner = Tuner({"x": ends}, {"name": "ibr", "fit": fit}, "maximize", seed=seed, binary=True)
    for x in rng.uniform(*ends, 100).tolist():
        tuner.add({"x": x}, GAUSSIAN2.run(x, rng))
    return [GAUSSIAN2.probability(tuner.best().params["x"])]


def _repeat(runs: Runs, name: str, algorithm: dict[str, Any], seeds: int) -> Array:
    problem, budget = SMOOTH[name]
    key = " ".join([name, *map(str, algorithm.values())])
    return runs.repeat(key, partial(campaign, problem, algorithm, budget), seeds)


def _rates_over_range(problem: BinaryProblem) -> Array:
    return np.array([problem.probability(x) for x in np.linspace(problem.low, problem.high, 1001)])


def _table_one(rates: dict[str, dict[str, Array]]) -> str:
    rows = {method: [method] for method in METHODS}
    for name, problem in PROBLEMS.items():
        average = _rates_over_range(problem).mean()
        for (method, found), paper in zip(rates[name].items(), PUBLISHED[name], strict=True):
            ours = f"{mean_and_error(found, 3)}, {np.mean(found >= average):.2f}"
            rows[method] += [ours, ", ".join(f"{figure:.2f}" for figure in paper or ())]
    return table(["Method", "Quadratic", "Paper", "Gaussian2", "Paper"], rows.values())


def _independent(runs: Runs, fit: str, repeats: int) -> str:
    found = runs.repeat(f"independent {fit}", partial(independent_draws, fit), repeats)
    return f"{mean_and_error(found[:, 0], 3)} ({fit.upper()})"


def _against_random(runs: Runs, repeats: int) -> str:
    rows = []
    for name, (problem, budget) in SMOOTH.items():
        rate, low, high = _repeat(runs, name, {"name": "ibr"}, repeats).T
        ours = problem.best - rate
        blind = problem.best - _repeat(runs, name, {"name": "random"}, repeats)[:, 0]
        figures = [mean_and_error(ours, 3), f"{ours.mean() / blind.mean():.2f}"]
        held = f"{np.mean((low <= rate) & (rate <= high)):.0%}"
        rows.append([name, problem.dimension, budget, *figures, held, f"{np.mean(high - low):.2f}"])
    return table(["Problem", "Parameters", "Runs", "Regret", "Of `random`", "Held", "Width"], rows)


def report(quick: bool) -> str:
    more, repeats, fewer = (5, 5, 2) if quick else (1000, 500, 100)
    runs = Runs("ibr")
    rates = {
        name: {label: _repeat(runs, name, each, repeats)[:, 0] for label, each in METHODS.items()}
        for name in PROBLEMS
    }
    curves = acceptance_curves(rates, "required success rate", solid="IBR")  # (20)
    return text(
        "ibr",
        repeats=repeats,
        more=more,
        fewer=fewer,
        table_one=_table_one(rates),
        curves=image(curves, "ibr-acceptance", "Acceptance curves", quick),
        independent=", ".join(_independent(runs, fit, more) for fit in ("lse", "wlse", "mle")),
        defaults=_against_random(runs, fewer),
        minutes=runs.minutes,
    )
