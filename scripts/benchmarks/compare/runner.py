"""Runs one campaign and scores it; fills the store with the campaigns that it lacks."""

import sys
import time
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from benchmarks.compare.ours import UnsuitedError, tune
from benchmarks.compare.peers import PEERS
from benchmarks.compare.problem import Answer, Problem, Simulator
from benchmarks.compare.store import Result, Store

Tool = Callable[[Simulator], Answer]


def campaign(tool: Tool, problem: Problem, seed: int, budget_factor: float = 1) -> Result:
    """Scores the true value at the point that the tool recommends."""
    simulator = Simulator(problem, seed, round(problem.budget * budget_factor))
    began = time.process_time()
    answer = tool(simulator)
    seconds = time.process_time() - began - simulator.seconds + answer.other_seconds
    instance = simulator.instance
    truth = cache(lambda point: instance.truth(np.array(point, dtype=float)))
    *earlier, last = (truth(tuple(np.ravel(point))) for point in [*answer.earlier, answer.point])
    covered = width = None
    if instance.noise and answer.interval:
        low, high = answer.interval
        covered = float(low <= last <= high)
        width = (high - low) / (1 if problem.kind == "binary" else instance.noise)
    return Result(
        *(problem.name, problem.fingerprint, seed),
        *(last - instance.best, simulator.runs, seconds, covered, width),
        feasible=instance.met(np.ravel(answer.point)) if instance.limits else None,
        reached=simulator.reached,
        earlier=tuple(value - instance.best for value in earlier),
    )


def run_method(
    method: str,
    problem: Problem,
    seeds: Sequence[int],
    slots: int = 1,
    budget_factor: float = 1,
    curve: bool = False,
) -> list[Result]:
    tool = partial(tune, method, slots=slots, curve=curve)
    try:
        return [campaign(tool, problem, seed, budget_factor) for seed in seeds]
    except UnsuitedError as error:
        print(error, file=sys.stderr)
        return [Result(problem.name, problem.fingerprint, 0, note="unsuited")]


def _peer_campaign(name: str, problem: Problem, seed: int) -> Result:
    """A peer's failure is a result to show. A missing package or program is not."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return campaign(PEERS[name].run, problem, seed)
    except (ImportError, FileNotFoundError):
        raise
    except Exception as error:
        print(f"{name} on {problem.name}: {error!r}", file=sys.stderr)
        note = f"fails: {type(error).__name__}"
        return Result(problem.name, problem.fingerprint, seed, note=note)


def run_peers(
    store: Store, names: Sequence[str], problems: Sequence[Problem], seeds: int | None = None
) -> None:
    """Goes seed by seed, so that a run that is cut short still covers every problem."""
    wanted = [
        (seed, problem, name)
        for problem in problems
        for name in names
        if not PEERS[name].left_out(problem)
        for seed in range(seeds or PEERS[name].seeds)
    ]
    for seed, problem, name in sorted(wanted, key=lambda each: each[0]):
        if seed not in {result.seed for result in store.load(name, problem)}:
            result = _peer_campaign(name, problem, seed)
            store.save(name, problem, [result])
            outcome = result.note or f"{result.regret:.3g} in {result.seconds:.1f} s"
            print(f"{name} on {problem.name}, seed {seed}: {outcome}", file=sys.stderr, flush=True)
