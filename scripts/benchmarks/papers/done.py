"""DONE's exactness and cost, and its comparison with a Bayesian optimiser."""

import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from benchmarks.papers import table, text
from benchmarks.papers.regret import campaign, simulator
from benchmarks.papers.repeating import Runs, mean_and_error
from benchmarks.problems.classic import FUNCTIONS
from tunekit import Tuner
from tunekit.models.fourier import FourierExpansion

TITLE = "DONE"

# Sigma 10 and noise 0.01 in the camel's own units, whose ranges are 4 and 2 wide.
_FIXED = {
    "name": "done",
    "features": 500,
    "ridge": 1e-10,
    "sigma": {"x0": 20, "x1": 10},
    "exploration": {"x0": 0.005, "x1": 0.01},
}
CAMEL_SETTINGS: dict[str, dict[str, Any]] = {
    "`done`": {"name": "done"},
    "`done`, fixed": _FIXED,
    "`done`, fixed, `initial: 1`, `probes: 0`": _FIXED | {"initial": 1, "probes": 0},
}
# The function, the noise's standard deviation and the number of runs.
CAMEL, NOISY_PEAK = ("Camel", 0.0, 100), ("Peak-5", 0.05, 100)
SMOOTH = [CAMEL, ("Branin", 1.0, 100), ("Hartmann-3", 0.1, 100), NOISY_PEAK, ("Bowl-10", 0.1, 150)]
Case = tuple[str, float, int]


def _expansion(features: int, rng: np.random.Generator) -> FourierExpansion:
    return FourierExpansion(
        3 * rng.standard_normal((features, 2)), rng.uniform(0, 2 * np.pi, features), 0.1
    )


def _weight_error(updates: int, seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    model, x = _expansion(1000, rng), rng.uniform(-1, 1, (updates, 2))
    y = FUNCTIONS["Camel"].regret_on_cube((x + 1) / 2) + 0.1 * rng.standard_normal(updates)
    for point, value in zip(x, y, strict=True):
        model.update(point, value)
    rows = model.cosines(x)
    batch = np.linalg.solve(rows.T @ rows + model.ridge * np.eye(1000), rows.T @ y)
    return [float(np.abs(model.weights[:, 0] - batch).max())]


def _milliseconds(action: Callable[[], object]) -> float:
    began = time.process_time()
    action()
    return 1000 * (time.process_time() - began)


def _update_costs(seed: int) -> list[float]:
    rng = np.random.default_rng(seed)
    costs = []
    for features in (1000, 2000):
        update = partial(_expansion(features, rng).update, rng.random(2), 1.0)
        costs.append(float(np.median([_milliseconds(update) for _ in range(40)])))
    return costs


def _step_costs(late_run: int, seed: int) -> list[float]:
    """The median cost of 100 steps around run 200, and of 100 around a late run."""
    run = simulator("Camel", 0.1, seed)

    def step(tuner: Tuner) -> None:
        trial = tuner.ask()
        assert trial is not None
        tuner.tell(trial, run(trial.params))

    tuners = [Tuner(FUNCTIONS["Camel"].parameters, "done", budget=3000, seed=seed) for _ in "ab"]
    for tuner, middle in zip(tuners, (200, late_run), strict=True):
        for _ in range(middle - 50):
            step(tuner)
    # In turns, so that a change in the machine's load reaches both.
    costs = [[_milliseconds(partial(step, tuner)) for tuner in tuners] for _ in range(100)]
    return [float(cost) for cost in np.median(costs, axis=0)]


def _costs(runs: Runs, quick: bool) -> str:
    late, seeds = (200, 1) if quick else (2000, 3)
    errors = runs.repeat(f"weights {late}", partial(_weight_error, late), seeds)
    rows = [[f"Largest difference from batch weights, {late} updates", f"{errors.max():.0e}", ""]]
    for label, costs in {
        f"A step at run 200, and at run {late}": runs.repeat(
            f"steps {late}", partial(_step_costs, late), seeds
        ),
        "An update at D = 1000, and at D = 2000": runs.repeat("updates", _update_costs, 3 * seeds),
    }.items():
        (first, second), ratios = np.median(costs, axis=0), costs[:, 1] / costs[:, 0]
        spread = f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"
        rows.append([label, f"{first:.2f} ms, {second:.2f} ms", spread])
    return table(["Measure", "Value", "Ratio (range over seeds)"], rows)


def _optuna(name: str, noise: float, budget: int, seed: int) -> list[float]:
    """As `campaign`, for Optuna's Gaussian process. Its answer is its best run."""
    if not find_spec("optuna"):
        raise SystemExit("the comparison with Optuna needs `pip install -e '.[peers]'`")
    import optuna
    import torch

    torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    function, run = FUNCTIONS[name], simulator(name, noise, seed)
    ranges = function.parameters.items()
    began = time.process_time()
    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=not noise)
    study = optuna.create_study(sampler=sampler)
    study.optimize(
        lambda trial: run({key: trial.suggest_float(key, *ends) for key, ends in ranges}), budget
    )
    return [function.regret(study.best_params), time.process_time() - began]


def _ours(runs: Runs, case: Case, algorithm: dict[str, Any], seeds: int) -> Any:
    key = " ".join(map(str, [*case, *algorithm.values()]))
    return runs.repeat(key, partial(campaign, algorithm, *case), seeds)


def _against_bayesian(runs: Runs, seeds: int, peer_seeds: int) -> str:
    rows = []
    for case, settings in ((CAMEL, CAMEL_SETTINGS), (NOISY_PEAK, {"`done`": {"name": "done"}})):
        results = {label: _ours(runs, case, each, seeds) for label, each in settings.items()}
        if peer_seeds:
            results["Optuna's `GPSampler`"] = runs.repeat(
                f"optuna {case}", partial(_optuna, *case), peer_seeds
            )
        for label, found in results.items():
            regret, seconds = found[:, 0], found[:, 1]
            close = "" if case[1] else f"{np.sum(regret < 1e-4)} of {len(regret)}"
            figures = [f"{np.median(regret):.2g}", close, f"{seconds.mean():.2f}"]
            rows.append([case[0], label, len(regret), *figures])
    return table(["Problem", "Method", "Seeds", "Regret", "Within 1e-4", "CPU seconds"], rows)


def _against_random(runs: Runs, seeds: int) -> str:
    rows = []
    for case in SMOOTH:
        ours, _, held = _ours(runs, case, {"name": "done"}, seeds).T
        blind = _ours(runs, case, {"name": "random"}, seeds)[:, 0]
        ratio = f"{ours.mean() / blind.mean():.3f}"
        interval = f"{held.sum():.0f} of {seeds}"
        rows.append([*case, mean_and_error(ours, 4), ratio, interval])
    return table(["Problem", "Noise", "Runs", "Regret", "Of `random`", "Held"], rows)


def report(quick: bool) -> str:
    seeds, peer_seeds = (2, 0) if quick else (20, 3)
    runs = Runs("done")
    return text(
        "done",
        seeds=seeds,
        costs=_costs(runs, quick),
        bayesian=_against_bayesian(runs, seeds, peer_seeds),
        defaults=_against_random(runs, seeds),
        minutes=runs.minutes,
    )
