"""Poses a design as a problem: what each seed varies, what a tool sees, and what it scores.

The optima are kept in `optima.json`.
"""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.compare.problem import Array, Instance, Problem
from benchmarks.problems import optima
from benchmarks.problems.design import Conditional, Design, Workload

OPTIMA = Path(__file__).with_name("optima.json")
SOLVED = 1e-4  # four digits
CASES = 40  # that a tool may run on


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
    solve = optima.constrained_program if design.program else optima.constrained
    return replace(problem, program=design.program, solve=partial(solve, design))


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


def _shuffled(design: Conditional, rng: np.random.Generator) -> Conditional:
    """Mirrors ranges and reorders choices at random."""
    space = {}
    for key, parameter in design.parameters.items():
        low, high = rng.permutation([parameter.low, parameter.high]).tolist()
        choices = rng.permutation(parameter.choices).tolist()
        space[key] = replace(parameter, low=low, high=high, choices=choices)
    return replace(design, parameters=space)


def with_choices(
    name: str, design: Conditional, budget: int, about: str, noise: float = 0
) -> Problem:
    """Conditional if any parameter is. `noise` is a share of the value."""

    def instance(seed: int) -> Instance:
        posed, best = _shuffled(design, np.random.default_rng([seed, 0])), optimum(name)["best"]

        def value(point: Array) -> float:
            return float(posed.formula(posed.setting(point)))

        return Instance(
            truth=lambda point: value(point) / best - 1,
            best=0,
            observe=lambda point, rng: value(point) * (1 + noise * rng.normal()),
            space=posed.parameters,
        )

    about += f"; noise of {noise:.0%}" * bool(noise)
    nested = any(parameter.when for parameter in design.parameters.values())
    kind, solve = (
        ("conditional", optima.conditional) if nested else ("many-choices", optima.many_choices)
    )
    size = len(design.parameters)
    problem = Problem(name, kind, size, budget, instance, SOLVED, noise > 0, about, family(design))
    return replace(problem, solve=partial(solve, design))


def _cropped(design: Conditional, at: list[float], rng: np.random.Generator) -> Conditional:
    """Moves each end of a range up to a third of the way to the optimum."""
    space = {}
    for (key, parameter), place in zip(design.parameters.items(), at, strict=True):
        low, high = map(parameter.value, [0, 1] + rng.random(2) * [place, place - 1] / 3)
        space[key] = replace(parameter, low=low, high=high)
    return replace(design, parameters=space)


def continuous(
    name: str, kind: str, design: Conditional, budget: int, about: str, noise: float = 0
) -> Problem:
    """The formula is a mean or, if binary, the rate of failure. `noise` is normal, of that size."""
    binary = kind == "binary"

    def instance(seed: int) -> Instance:
        rng, known = np.random.default_rng([seed, 0]), optimum(name)
        posed = _shuffled(_cropped(design, known["at"], rng), rng)

        def value(point: Array) -> float:
            return float(posed.formula(posed.setting(point)))

        def observe(point: Array, rng: np.random.Generator) -> float:
            if design.draw:
                return float(design.draw(posed.setting(point), rng))
            return float(rng.random() < value(point)) if binary else rng.normal(value(point), noise)

        return Instance(value, known["best"], observe, 0.5 if binary else known.get("noise", noise))

    noisy = bool(binary or noise or design.draw)
    floor = noise / 100 or (1e-3 if noisy else 1e-8)
    about += f"; normal noise of {noise:g}" * bool(noise)
    size = len(design.parameters)
    problem = Problem(name, kind, size, budget, instance, floor, noisy, about, family(design))
    return replace(problem, solve=partial(optima.continuous, design))


def over_cases(name: str, workload: Workload, budget: int, about: str) -> Problem:
    """Each seed draws its own cases to tune on. All are scored on the same, other cases."""
    scatter, group = workload.scatter, family(workload)

    def instance(seed: int) -> Instance:
        rng = np.random.default_rng([seed, 0])
        posed, cases = _shuffled(workload.tested, rng), workload.cases(rng, CASES)

        def truth(point: Array) -> float:
            mean = float(posed.formula(posed.setting(point)))
            return mean if workload.program else mean / optimum(name)["best"] - 1

        def observe(point: Array, rng: np.random.Generator, case: int) -> float:
            cost = workload.formula(posed.setting(point), cases[case : case + 1])[0]
            return float(cost * rng.lognormal(-(scatter**2) / 2, scatter))

        return Instance(truth, 0, observe, space=posed.parameters, cases=CASES)

    about += f"; log-normal noise of {scatter:g}" * bool(scatter)
    size = len(workload.parameters)
    problem = Problem(name, "cases", size, budget, instance, 1e-3, scatter > 0, about, group)
    if not workload.program:
        return replace(problem, solve=lambda: optima.conditional(workload.tested))
    # The mean over the test cases is rugged, so the best known value is partly luck.
    return replace(
        problem, floor=0.02, program=workload.program, best_known=lambda: optimum(group)["best"]
    )
