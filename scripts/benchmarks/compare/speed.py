"""What tunekit itself costs in time and memory. Every figure is the median of its measurements."""

import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import yaml

from benchmarks.compare.ours import new_tuner, outcome, tune
from benchmarks.compare.peers import optuna_gp
from benchmarks.compare.problem import Array, Simulator
from benchmarks.compare.runner import Tool, campaign
from benchmarks.compare.suite import BY_NAME

Row = tuple[str, str, str, str]
HEADER = ("Measure", "tunekit", "Against", "Ratio")
REPEATS = 3
BIN = Path(sys.executable).parent

# Sleeps for a second, logs when it began and ended, and prints a noisy bowl.
LOGGING_SIMULATOR = """
import sys, time
began = time.time()
import random
seed, *x = map(float, sys.argv[1:])
print(sum((value - 0.3) ** 2 for value in x) + random.Random(seed).gauss(0, 0.1))
time.sleep(1)
with open("times.log", "a") as log:
    log.write(f"{began} {time.time()}\\n")
"""


def _row(measure: str, ours: float, other: float, unit: str, against: str) -> Row:
    return measure, f"{ours:.3g} {unit}", f"{other:.3g} {unit} {against}", f"{ours / other:.2f}"


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def _in_fresh_processes(measure: Callable[[int], Any]) -> Array:
    """The median over seeds. Each has a process of its own, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        return np.median(list(fresh.map(measure, range(REPEATS))), axis=0)


def _proposal_cost(name: str, results: int, seed: int, proposals: int = 30) -> tuple[float, float]:
    """CPU milliseconds for an ask and its tell after imported results, and peak megabytes."""
    simulator = Simulator(BY_NAME[name], seed, 2 * results)
    tuner = new_tuner("auto", simulator)
    for point in np.random.default_rng(seed).random((results, len(simulator.names))):
        params = dict(zip(simulator.names, point.tolist(), strict=True))
        tuner.add(params, outcome(simulator, params))
    began = time.process_time()
    made = 0
    # A calibration ends once its references are matched.
    while made < proposals and (trial := tuner.ask()):
        tuner.tell(trial, outcome(simulator, trial.params))
        made += 1
    return 1000 * (time.process_time() - began) / made, _peak_megabytes()


def scale() -> Iterator[Row]:
    for name in ("noisy-sphere-6", "powers-10", "few-matter-47"):
        few, _ = _in_fresh_processes(partial(_proposal_cost, name, 500))
        many, peak = _in_fresh_processes(partial(_proposal_cost, name, 5000))
        yield _row(
            f"A proposal at 5,000 results, {name} ({peak:.0f} MB)", many, few, "ms", "at 500"
        )


def _campaign_cost(tool: Tool, name: str, seed: int) -> tuple[float, float]:
    problem = replace(BY_NAME[name], budget=100)
    with warnings.catch_warnings(action="ignore"):
        campaign(tool, problem, seed, budget_factor=0.12)  # so that imports are not timed
        return campaign(tool, problem, seed).seconds or 0, _peak_megabytes()


def _beside_optuna(name: str, about: str) -> Row:
    ours, peak = _in_fresh_processes(partial(_campaign_cost, partial(tune, "auto"), name))
    optuna, _ = _in_fresh_processes(partial(_campaign_cost, optuna_gp, name))
    return _row(f"100 trials, {about} ({peak:.0f} MB)", ours, optuna, "s", "for Optuna GP")


def cpu() -> Iterator[Row]:
    yield _beside_optuna("noisy-sphere-6", "6 parameters, noise")
    yield _beside_optuna("valley-5", "5 parameters, no noise")


def limits() -> Iterator[Row]:
    yield _beside_optuna("stepped-beam-10", "10 parameters, 6 limits")


def _wall(*command: str | Path) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def _run_spec(folder: Path, **spec: Any) -> float:
    path = folder / f"{spec['budget']}.yaml"
    path.write_text(yaml.safe_dump({"objective": "minimize", "seed": 1, **spec}))
    return _wall(BIN / "tunekit", "run", path)


def start() -> Iterator[Row]:
    times = [[_wall(BIN / name, "--help") for name in ("tunekit", "optuna")] for _ in range(11)]
    ours, optuna = 1000 * np.median(times, axis=0)
    yield _row("`--help`", ours, optuna, "ms", "for `optuna`")


def _busy_share(slots: int) -> float:
    """From the first start to the last, after which no trial is left to fill a slot."""
    names = [f"x{i}" for i in range(6)]
    command = "{{python}} -S sim.py {{seed}} " + " ".join(f"{{{{{name}}}}}" for name in names)
    parameters = {name: [0, 1] for name in names}
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sim.py").write_text(LOGGING_SIMULATOR)
        _run_spec(folder, budget=200, parallel=slots, parameters=parameters, command=command)
        began, ended = np.loadtxt(folder / "times.log").T
    return np.sum(np.minimum(ended, began.max()) - began) / (slots * np.ptp(began))


def busy(slots: int = 8) -> Iterator[Row]:
    share = np.median([_busy_share(slots) for _ in range(REPEATS)])
    yield f"Time that {slots} slots are busy, with one-second runs", f"{share:.1%}", "", ""


PARTS: dict[str, Callable[[], Iterator[Row]]] = {
    "scale": scale,
    "cpu": cpu,
    "limits": limits,
    "start": start,
    "busy": busy,
}
