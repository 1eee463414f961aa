"""Poses functions whose optimum is known as problems: binary, exact, noisy or to be matched."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.compare.problem import Array, Instance, Problem
from benchmarks.problems import least_squares
from benchmarks.problems.binary import BinaryProblem
from benchmarks.problems.least_squares import LeastSquares
from benchmarks.problems.swarm import ATTRACTION, INERTIA, Swarm

SWARM = Swarm(dimension=5, particles=12, evaluations=600)
SWARM_RUNS = 400  # for a true value, whose standard error is then about 0.02
# The minimum of a quadratic fitted to 200 runs at each of 60 settings along the valley,
# and the mean and standard deviation of 8,000 fresh runs there.
SWARM_OPTIMUM, SWARM_BEST, SWARM_NOISE = (0.43, 1.53), -3.653, 0.41


def _moved(seed: int, low: ArrayLike, high: ArrayLike, best: ArrayLike) -> Callable[[Array], Array]:
    """Mirrors axes at random and shifts each by up to a fifth, keeping the optimum inside."""
    rng = np.random.default_rng([seed, 0])
    width = np.subtract(high, low)
    was = np.subtract(best, low) / width
    shift = rng.uniform(np.maximum(was - 0.2, 0.05), np.minimum(was + 0.2, 0.95)) - was
    mirrored = rng.random(len(was)) < 0.5
    return lambda point: low + width * np.clip(np.where(mirrored, 1 - point, point) - shift, 0, 1)


def binary(name: str, source: BinaryProblem, budget: int, about: str, family: str) -> Problem:
    def instance(seed: int) -> Instance:
        move = _moved(seed, source.low, source.high, source.optimum)
        return Instance(
            truth=lambda point: 1 - source.probability(move(point)),
            best=1 - source.best,
            observe=lambda point, rng: float(not source.run(move(point), rng)),
            noise=0.5,
        )

    return Problem(name, "binary", source.dimension, budget, instance, 1e-3, True, about, family)


def _bbob_instance(function: int, dimension: int, seed: int) -> Instance:
    from cocoex import BareProblem

    source = BareProblem("bbob", function, dimension, seed + 1)

    def truth(point: Array) -> float:
        return float(source(10 * point - 5))

    return Instance(truth, float(source.best_value()), lambda point, rng: truth(point))


def bbob(name: str, function: int, dimension: int, budget: int, about: str, family: str) -> Problem:
    instance = partial(_bbob_instance, function, dimension)
    about = f"BBOB f{function}: {about}"
    return Problem(name, "noise-free", dimension, budget, instance, 1e-8, False, about, family)


def noisy(exact: Problem, size: float, growth: float = 0, outliers: bool = False) -> Problem:
    """Adds noise whose standard deviation is `size`, plus `growth` times the regret."""

    def instance(seed: int) -> Instance:
        clean = exact.instance(seed)

        def observe(point: Array, rng: np.random.Generator) -> float:
            draw = rng.standard_t(3) / np.sqrt(3) if outliers else rng.normal()
            value = clean.truth(point)
            return float(value + (size + growth * (value - clean.best)) * draw)

        return replace(clean, observe=observe, noise=size)

    shape = "Student's t (3 degrees)" if outliers else "normal"
    about = f"{exact.about}; {shape} noise of {size:g}" + (f" + {growth:g} regret" * bool(growth))
    return replace(
        exact, kind="noisy", instance=instance, floor=size / 100, noisy=True, about=about
    )


def swarm_instance(seed: int) -> Instance:
    low, high = zip(INERTIA, ATTRACTION, strict=True)
    move = _moved(seed, np.array(low), high, SWARM_OPTIMUM)

    def mean(point: Array, rng: np.random.Generator, runs: int) -> float:
        inertia, attraction = move(point)
        return float(SWARM.runs(inertia, attraction, rng, runs).mean())

    return Instance(
        truth=lambda point: mean(point, np.random.default_rng([seed, 2]), SWARM_RUNS),
        best=SWARM_BEST,
        observe=partial(mean, runs=1),
        noise=SWARM_NOISE,
    )


def calibration(
    name: str,
    source: Callable[[np.random.Generator], LeastSquares],
    dimension: int,
    budget: int,
    about: str,
    family: str,
    size: float = 0,
) -> Problem:
    """Each residual gets normal noise of the given `size`. The true value is free of it."""

    def instance(seed: int) -> Instance:
        fit = source(np.random.default_rng([seed, 0]))
        count = len(fit.residuals(fit.solution))

        def truth(point: Array) -> float:
            return float(np.sum(fit.residuals(point) ** 2))

        return Instance(
            truth=truth,
            best=truth(fit.solution),
            observe=lambda point, rng: fit.residuals(point) + size * rng.normal(size=count),
            noise=size**2 * float(np.sqrt(2 * count)),
            residuals=count,
        )

    floor = size**2 / 100 if size else 1e-10
    about += f"; normal noise of {size:g} on each" if size else ""
    return Problem(name, "calibration", dimension, budget, instance, floor, size > 0, about, family)


def metrics(name: str, dimension: int, relevant: int, count: int, size: float = 0) -> Problem:
    source = partial(least_squares.metrics, dimension=dimension, relevant=relevant, count=count)
    about = f"{count} metrics that depend on {relevant} of the parameters"
    return calibration(name, source, dimension, 150, about, "metrics", size)
