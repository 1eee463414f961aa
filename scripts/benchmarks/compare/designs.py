"""Poses a design as a problem: what each seed varies, what a tool sees, and what it scores.

An instance's `truth` is the regret itself, relative to the optimum in `optima.json`.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.compare.problem import Array, Instance, Problem
from benchmarks.problems import optima
from benchmarks.problems.design import Conditional, Design

OPTIMA = Path(__file__).with_name("optima.json")
SOLVED = 1e-4  # four digits


@cache
def optimum(name: str) -> dict[str, Any]:
    return json.loads(OPTIMA.read_text())[name]


def keep_optimum(name: str, found: dict[str, Any]) -> None:
    rounded = json.loads(json.dumps(found), parse_float=lambda text: float(f"{float(text):.10g}"))
    known = json.loads(OPTIMA.read_text()) | {name: rounded}
    lines = (f"  {json.dumps(name)}: {json.dumps(known[name])}" for name in sorted(known))
    OPTIMA.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def family(source: Any) -> str:
    return source.formula.__name__.strip("_")


def _mirrored(design: Design, rng: np.random.Generator) -> Design:
    return replace(design, ranges=[ends[:: rng.choice([1, -1])] for ends in design.ranges])


def _with_noise(outputs: Callable[[Array], Array], sizes: Array) -> Callable[..., Array]:
    return lambda point, rng: outputs(point) + sizes * rng.normal(size=len(sizes))


def _printed(outputs: Array, digits: int) -> Array:
    """A program prints the response, of which a limit is the excess over one."""
    offset = np.arange(len(outputs)) > 0
    return np.array([float(f"{value:.{digits}g}") for value in outputs + offset]) - offset


def constrained(
    name: str,
    design: Design,
    budget: int,
    about: str,
    feasible_start: bool,
    noise: float = 0,
    digits: int = 0,
) -> Problem:
    """`noise` is a share of the best objective, and of each limit."""

    def instance(seed: int) -> Instance:
        rng = np.random.default_rng([seed, 0])
        posed, known = _mirrored(design, rng), optimum(name)
        best, worst = known["best"], known["worst"]
        points = rng.random((20_000, len(design.ranges)))
        start = next(x for x in points if posed.feasible(posed.outputs(x)) == feasible_start)

        def outputs(point: Array) -> Array:
            return _printed(posed.outputs(point), digits) if digits else posed.outputs(point)

        def met(point: Array) -> float:
            return float(posed.feasible(outputs(point)))

        def regret(point: Array) -> float:
            value = min(posed.outputs(point)[0], worst) if met(point) else worst
            return float((value - best) / abs(best))

        limits = len(outputs(start)) - 1
        sizes = noise * np.array([abs(best)] + [1] * limits)
        observe = _with_noise(outputs, sizes)
        return Instance(regret, 0, observe, limits=limits, sizes=sizes, met=met, start=start)

    about += "; starts " + ("feasible" if feasible_start else "infeasible")
    about += f"; noise of {noise:.1%}" * bool(noise) + f"; printed to {digits} digits" * bool(
        digits
    )
    size = len(design.ranges)
    problem = Problem(
        name, "constrained", size, budget, instance, SOLVED, noise > 0, about, family(design)
    )
    return replace(problem, solve=lambda: optima.constrained(design))


def trade_off(name: str, design: Design, budget: int, about: str, noise: float = 0) -> Problem:
    """`noise` is a share of the front's extent, and of each limit."""
    size, count = len(design.ranges), design.objectives

    def instance(seed: int) -> Instance:
        posed, known = _mirrored(design, np.random.default_rng([seed, 0])), optimum(name)
        low, extent = known["low"], np.subtract(known["high"], known["low"])

        def met(front: Array) -> float:
            return float(np.mean(posed.feasible(posed.outputs(front.reshape(-1, size)))))

        def regret(front: Array) -> float:
            outputs = posed.outputs(front.reshape(-1, size))
            values = outputs[posed.feasible(outputs), :count]
            return 1 - optima.volume((values - low) / extent) / known["best"]

        limits = len(posed.outputs(np.zeros(size))) - count
        sizes = noise * np.hstack([extent, np.ones(limits)])
        observe = _with_noise(posed.outputs, sizes)
        return Instance(regret, 0, observe, objectives=count, limits=limits, sizes=sizes, met=met)

    about += f"; {count} objectives" + f"; noise of {noise:.0%}" * bool(noise)
    problem = Problem(
        name, "trade-off", size, budget, instance, SOLVED, noise > 0, about, family(design)
    )
    return replace(problem, solve=lambda: optima.trade_off(design, budget))


def conditional(
    name: str, design: Conditional, budget: int, about: str, noise: float = 0
) -> Problem:
    """`noise` is a share of the value."""

    def instance(seed: int) -> Instance:
        rng, best = np.random.default_rng([seed, 0]), optimum(name)["best"]
        space = {}
        for key, parameter in design.parameters.items():
            low, high = rng.permutation([parameter.low, parameter.high]).tolist()
            choices = rng.permutation(parameter.choices).tolist()
            space[key] = replace(parameter, low=low, high=high, choices=choices)
        posed = replace(design, parameters=space)

        def value(point: Array) -> float:
            return float(posed.formula(posed.setting(point)))

        return Instance(
            truth=lambda point: value(point) / best - 1,
            best=0,
            observe=lambda point, rng: value(point) * (1 + noise * rng.normal()),
            space=space,
        )

    about += f"; noise of {noise:.0%}" * bool(noise)
    size = len(design.parameters)
    problem = Problem(
        name, "conditional", size, budget, instance, SOLVED, noise > 0, about, family(design)
    )
    return replace(problem, solve=lambda: optima.conditional(design))
