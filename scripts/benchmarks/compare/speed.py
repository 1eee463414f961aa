"""What tunekit itself costs in time and memory. Each part yields rows for one table."""

import resource
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import yaml

from benchmarks.compare.ours import new_tuner, outcome, tune
from benchmarks.compare.peers import optuna_gp
from benchmarks.compare.problem import Problem, Simulator
from benchmarks.compare.runner import Tool, campaign
from benchmarks.compare.suite import BY_NAME, bbob

Row = tuple[str, str, str, str]
HEADER = ("Measure", "tunekit", "Against", "Ratio")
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


def _proposal_cost(name: str, results: int, proposals: int = 30) -> tuple[float, float]:
    """CPU milliseconds for an ask and its tell after imported results, and peak megabytes."""
    simulator = Simulator(BY_NAME[name], 0, 2 * results)
    tuner = new_tuner("auto", simulator)
    for point in np.random.default_rng(0).random((results, len(simulator.names))):
        params = dict(zip(simulator.names, point.tolist(), strict=True))
        tuner.add(params, outcome(simulator, params))
    began = time.process_time()
    made = 0
    # A calibration ends once its references are matched.
    while made < proposals and (trial := tuner.ask()):
        tuner.tell(trial, outcome(simulator, trial.params))
        made += 1
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return 1000 * (time.process_time() - began) / made, megabytes


def scale() -> Iterator[Row]:
    for name in ("clop-log-3", "noisy-sphere-6", "powers-10", "few-matter-47"):
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
            (few, _), (many, peak) = fresh.map(partial(_proposal_cost, name), (500, 5000))
        measure = f"A proposal at 5,000 results, {name} (peak {peak:.0f} MB)"
        yield _row(measure, many, few, "ms", "at 500")


def _cpu_seconds(tool: Tool, problem: Problem) -> float:
    with warnings.catch_warnings(action="ignore"):
        campaign(tool, problem, 0, budget_factor=0.2)  # so that imports are not timed
        return statistics.mean(campaign(tool, problem, seed).seconds or 0 for seed in range(3))


def cpu() -> Iterator[Row]:
    for problem in (BY_NAME["noisy-sphere-6"], bbob("rosenbrock-6", 8, 6, 100, "a valley", "")):
        ours, optuna = (_cpu_seconds(tool, problem) for tool in (partial(tune, "auto"), optuna_gp))
        yield _row(f"CPU time for 100 trials, {problem.name}", ours, optuna, "s", "for Optuna GP")


def _wall(*command: str | Path) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def _run_spec(folder: Path, **spec: Any) -> float:
    path = folder / f"{spec['budget']}.yaml"
    path.write_text(yaml.safe_dump({"objective": "minimize", "seed": 1, **spec}))
    return _wall(BIN / "tunekit", "run", path)


def trial() -> Iterator[Row]:
    """The difference between a long and a short campaign leaves out the program's start."""
    spec = {"algorithm": "random", "parameters": {"x": [0, 1]}, "command": "echo {{x}}"}
    with TemporaryDirectory() as folder:
        short, long = (_run_spec(Path(folder), budget=budget, **spec) for budget in (100, 2100))
    bare = statistics.mean(_wall("sh", "-c", "echo 0.5") for _ in range(2000))
    ours = (long - short) / 2000
    yield _row(
        "A trial of `echo`, `random`", 1000 * ours, 1000 * bare, "ms", "for `subprocess.run`"
    )


def start() -> Iterator[Row]:
    times = [[_wall(BIN / name, "--help") for name in ("tunekit", "optuna")] for _ in range(11)]
    ours, optuna = 1000 * np.median(times, axis=0)
    yield _row("`--help`", ours, optuna, "ms", "for `optuna`")


def busy(slots: int = 8) -> Iterator[Row]:
    """From the first start to the last, after which no trial is left to fill a slot."""
    names = [f"x{i}" for i in range(6)]
    command = "{{python}} -S sim.py {{seed}} " + " ".join(f"{{{{{name}}}}}" for name in names)
    parameters = {name: [0, 1] for name in names}
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "sim.py").write_text(LOGGING_SIMULATOR)
        _run_spec(folder, budget=200, parallel=slots, parameters=parameters, command=command)
        began, ended = np.loadtxt(folder / "times.log").T
    share = np.sum(np.minimum(ended, began.max()) - began) / (slots * np.ptp(began))
    yield f"Time that {slots} slots are busy, 200 one-second runs of `auto`", f"{share:.1%}", "", ""


# `scale` comes before `cpu` loads PyTorch: on Linux a child inherits its parent's peak memory.
PARTS: dict[str, Callable[[], Iterator[Row]]] = {
    "scale": scale,
    "cpu": cpu,
    "trial": trial,
    "start": start,
    "busy": busy,
}
