"""tunekit's methods, driven through `Tuner`. None is told whether there is noise."""

import heapq
import time
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from benchmarks.compare.problem import Answer, Simulator
from benchmarks.problems.design import Parameter
from tunekit import Tuner
from tunekit.errors import TunekitError

PUBLISHED = ("ibr", "done", "espo", "ce-cv", "screen-mask")
METHODS = ("auto", *PUBLISHED, "random")


class UnsuitedError(Exception):
    """The method refuses this kind of problem, or warns that it does not suit."""


def _names(letter: str, count: int) -> list[str]:
    return [f"{letter}{i}" for i in range(count)]


def _conditions(space: Mapping[str, Parameter], name: str) -> Iterator[str]:
    for parent, values in space[name].when.items():
        yield from _conditions(space, parent)
        yield f"{parent} in {list(values)}"


def _parameters(simulator: Simulator) -> dict[str, dict[str, Any]]:
    has_start = simulator.problem.kind == "calibration" or simulator.instance.start is not None
    stated: dict[str, dict[str, Any]] = {}
    for (name, parameter), start in zip(simulator.space.items(), simulator.start, strict=True):
        choices = list(parameter.choices)
        stated[name] = {"choices": choices} if choices else {"low": 0, "high": 1}
        if has_start:
            stated[name]["start"] = float(start)
        if parameter.when:
            stated[name]["when"] = " and ".join(_conditions(simulator.space, name))
    return stated


def _goal(simulator: Simulator) -> dict[str, Any]:
    problem, instance = simulator.problem, simulator.instance
    if problem.kind == "binary":
        return {"objective": "maximize", "binary": True}
    if problem.kind == "calibration":
        names = _names("r", instance.residuals)
        return {"objective": {"match": {name: {"value": 0, "scale": 1} for name in names}}}
    if problem.has_limits_or_front:
        objectives = _names("f", instance.objectives) if instance.objectives > 1 else "f0"
        limits = [f"{name} <= 0" for name in _names("g", instance.limits)]
        return {"objective": {"minimize": objectives}, "constraints": limits}
    return {"cases": _names("c", instance.cases)} if instance.cases else {}


def new_tuner(method: str, simulator: Simulator, slots: int = 1) -> Tuner:
    return Tuner(
        _parameters(simulator),
        algorithm=method,
        budget=simulator.budget,
        seed=simulator.seed,
        parallel=slots,
        **_goal(simulator),
    )


def outcome(simulator: Simulator, params: Mapping[str, Any], *case: int) -> Any:
    """One run, in the form that `Tuner.tell` takes."""
    result, instance = simulator.observe(simulator.point(params), *case), simulator.instance
    if simulator.problem.kind == "calibration":
        names = _names("r", instance.residuals)
    elif simulator.problem.has_limits_or_front:
        names = _names("f", instance.objectives) + _names("g", instance.limits)
    else:
        return float(1 - result if simulator.problem.kind == "binary" else result)
    return dict(zip(names, map(float, result), strict=True))


def answer(tuner: Tuner, simulator: Simulator) -> Answer:
    best = tuner.best()
    if simulator.problem.kind == "trade-off":
        return Answer([simulator.point(each.params) for each in best.front or [best]])
    interval = best.interval
    if interval and simulator.problem.kind == "binary":
        interval = (1 - interval[1], 1 - interval[0])
    return Answer(simulator.point(best.params), interval)


def clock(tuner: Tuner, simulator: Simulator, slots: int) -> Iterator[float]:
    """The simulated time of each result. Runs take log-normal times, and a free slot is filled."""
    rng = np.random.default_rng([simulator.seed, 4])
    now = 0.0
    running: list[tuple[float, int, Any]] = []
    while True:
        while len(running) < slots and (trial := tuner.ask()) is not None:
            heapq.heappush(running, (now + rng.lognormal(0, 0.5), trial.number, trial))
        if not running:
            return
        now, _, trial = heapq.heappop(running)
        case = [int(trial.case[1:])] if simulator.instance.cases else []
        tuner.tell(trial, outcome(simulator, trial.params, *case))
        yield now


def tune(method: str, simulator: Simulator, slots: int = 1, curve: bool = False) -> Answer:
    """With `curve`, it is also asked for its recommendation after each tenth of the budget."""
    try:
        with warnings.catch_warnings(action="error", category=UserWarning):
            tuner = new_tuner(method, simulator, slots)
    except (TunekitError, UserWarning) as error:
        raise UnsuitedError(str(error)) from error
    earlier = []
    for _ in clock(tuner, simulator, slots):
        if (
            curve
            and simulator.left
            and 10 * simulator.runs >= (len(earlier) + 1) * simulator.budget
        ):
            began = time.process_time()
            earlier.append(answer(tuner, simulator).point)
            simulator.seconds += time.process_time() - began
    last = answer(tuner, simulator)
    earlier += [last.point] * (9 - len(earlier)) * curve  # it may have stopped early
    return Answer(last.point, last.interval, earlier)
