"""What `auto` claims over cases, and what it costs. `scripts/compare` sets it beside the peers."""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from benchmarks.problems.corners import CORNERED, CORNERS, Cornered
from tunekit import Tuner

Array = NDArray[np.float64]

_TRAITS = 4
_UNSEEN = 20_000
_SHARE_OF_RUNS = 0.6


def cube(dim: int, start: float | None = None) -> dict[str, Any]:
    given = {} if start is None else {"start": start}
    return {f"x{axis}": {"low": 0, "high": 1, **given} for axis in range(dim)}


def point(params: dict[str, Any]) -> Array:
    return np.array(list(params.values()), dtype=float)


@dataclass(frozen=True)
class Load:
    """A cost on cases with normal traits (n, 4), which is least on average at 0.3 on each axis."""

    cost: Callable[[Array, Array], Array]
    cases: int
    scatter: float = 0.0
    """Of a run's logarithm."""


def _misfit(x: Array, traits: Array) -> Array:
    return np.asarray(((x - 0.3 - 0.1 * traits[:, 1:]) ** 2).sum(axis=1))


def _chaos(x: Array, traits: Array) -> Array:
    """Repeatable, but unlike that of any other setting."""
    return np.asarray(np.sin(1e4 * traits[:, 1:] @ (1 + x)))


def _time_outs(x: Array, traits: Array) -> Array:
    """The first axis saves time, until a fragile case runs into the limit: 1.5% do at 0.3."""
    usual = np.exp(0.5 * traits[:, 0] - 1.5 * x[0] + 2 * np.sum((x[1:] - 0.3) ** 2))
    return np.where(x[0] + 0.25 * traits[:, 1] > 0.845, 8.0, usual)


LOADS = {
    "normal levels": Load(lambda x, t: 10 + 2 * t[:, 0] + 4 * _misfit(x, t), 200),
    "log-normal levels, noisy": Load(lambda x, t: np.exp(t[:, 0] + 2 * _misfit(x, t)), 1000, 0.4),
    "log-normal levels, chaotic": Load(
        lambda x, t: np.exp(t[:, 0] + _misfit(x, t) + 0.7 * _chaos(x, t)), 30
    ),
    "rare time-outs": Load(_time_outs, 40),
    "no effect, noisy": Load(lambda x, t: np.exp(t[:, 0]), 50, 0.5),
    "no effect, chaotic": Load(lambda x, t: np.exp(t[:, 0] + 0.7 * _chaos(x, t)), 20),
}


def claims(load: Load, seed: int, budget: int = 80) -> tuple[bool, float, bool]:
    """Whether the interval holds the mean on unseen cases; its relative width; a claimed gain."""
    rng = np.random.default_rng(seed)
    traits, unseen = (rng.normal(size=(count, _TRAITS)) for count in (load.cases, _UNSEEN))
    tuner = Tuner(cube(3, start=0.3), cases=range(load.cases), budget=budget, seed=seed)
    while trial := tuner.ask():
        luck = rng.lognormal(-(load.scatter**2) / 2, load.scatter)
        tuner.tell(trial, float(load.cost(point(trial.params), traits[[trial.case]])[0] * luck))
    best = tuner.best()
    truth, (low, high) = load.cost(point(best.params), unseen).mean(), best.interval or (0, 0)
    return low <= truth <= high, (high - low) / truth, bool(best.beats_start)


def honesty(seeds: range) -> None:
    print("| Cases | Intervals that hold | Median width over the mean | False gains |")
    for name, load in LOADS.items():
        held, width, gains = np.array([claims(load, seed) for seed in seeds]).T
        shown = f"{held.sum():.0f} of {len(seeds)} | {np.median(width):.2f} | {gains.sum():.0f}"
        print(f"| {load.cases}, {name} | {shown} |", flush=True)


def worst_outputs(problem: Cornered, x: Array) -> dict[str, float]:
    found = [problem.outputs(x, corner) for corner in CORNERS]
    return {name: max(outputs[name] for outputs in found) for name in found[0]}


def cornered(problem: Cornered, seed: int, runs: int, every_corner: bool) -> float:
    """The answer's worst value, which is infinite if it breaks a limit on some corner."""
    limits = [f"{name} <= 0" for name in worst_outputs(problem, np.full(problem.dim, 0.5))][1:]
    settings: dict[str, Any] = {"cases": range(len(CORNERS)), "combine": "worst", "budget": runs}
    tuner = Tuner(
        cube(problem.dim),
        objective={"minimize": "cost"},
        constraints=limits,
        seed=seed,
        **({"budget": runs // len(CORNERS)} if every_corner else settings),
    )
    while trial := tuner.ask():
        x = point(trial.params)
        found = (
            worst_outputs(problem, x) if every_corner else problem.outputs(x, CORNERS[trial.case])
        )
        tuner.tell(trial, found)
    cost, *excesses = worst_outputs(problem, point(tuner.best().params)).values()
    return cost if max(excesses, default=0) <= 0 else np.inf


def corners(seeds: range) -> None:
    print("| Problem | Runs | Every corner each time | `worst`, in 0.6 of the runs |")
    for name, problem in CORNERED.items():
        plans = (problem.runs, True), (round(_SHARE_OF_RUNS * problem.runs), False)
        values = [np.median([cornered(problem, seed, *plan) for seed in seeds]) for plan in plans]
        shown = " | ".join(f"{value / problem.best - 1:.2g}" for value in values)
        print(f"| {name} | {problem.runs} | {shown} |", flush=True)


def speed(seeds: range, dim: int = 18, cases: int = 1000, results: int = 5000) -> None:
    for combine in ("mean", "worst"):
        rng = np.random.default_rng(seeds[0])
        levels, spent = rng.normal(size=cases), []

        def cost(x: Array, case: int) -> float:
            return float(np.exp(levels[case] + np.sum((x - 0.3) ** 2) + 0.3 * rng.normal()))  # noqa: B023

        tuner = Tuner(cube(dim), cases=range(cases), combine=combine, budget=10 * results, seed=1)
        for x in rng.random((results // 5, dim)):
            for case in rng.choice(cases, 5, replace=False).tolist():
                tuner.add(dict(zip(cube(dim), x.tolist(), strict=True)), cost(x, case), case=case)
        for _ in range(results):
            began = time.process_time()
            trial = tuner.ask()
            assert trial
            if set(trial.params.values()) != {0.5}:  # the start's runs need no model
                spent.append(time.process_time() - began)
            tuner.tell(trial, cost(point(trial.params), trial.case))
            if len(spent) == 20:
                break
        print(f"{combine}: median {np.median(spent):.3f} s of CPU, slowest {max(spent):.3f} s")


def main() -> None:
    parts = {part.__name__: part for part in (honesty, corners, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seeds", type=int, default=20)
    given = parser.parse_args()
    parts[given.part](range(given.seeds))
