"""How often `auto`'s answers truly meet limits on noisy outputs and on rates.

python scripts/benchmarks/noisy_limits.py [SEEDS]
"""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from tunekit import Tuner


class Design(NamedTuple):
    parameters: dict[str, Any]
    constraints: list[str]
    budget: int
    means: Callable[..., dict[str, float]]
    noisy: Callable[[float, np.random.Generator], float]
    """A result of a limited output, from its mean."""


def log_normal(sigma: float) -> Callable[[float, np.random.Generator], float]:
    return lambda mean, rng: mean * rng.lognormal(-(sigma**2) / 2, sigma)


def amplifier(width: float, length: float, current: float) -> dict[str, float]:
    return {
        "value": current * (1 + width / 100),
        "gain": 100 * np.sqrt(width * length / current),
        "speed": 50 * np.sqrt(current * width / length) / (1 + width * length / 10),
    }


def logarithmic(low: float, high: float) -> dict[str, Any]:
    return {"low": low, "high": high, "log": True}


UNIT = {"a": [0, 1], "b": [0, 1]}
DESIGNS = {
    "a disc, normal noise": Design(
        {"a": [-2, 1.5], "b": [-1.3, 2]},
        ["load <= 1"],
        80,
        lambda a, b: {"value": 3 + a + b, "load": a * a + b * b},
        lambda mean, rng: rng.normal(mean, 0.1),
    ),
    "two limits, 15% noise": Design(
        {
            "width": logarithmic(1, 100),
            "length": logarithmic(0.1, 3),
            "current": logarithmic(0.1, 30),
        },
        ["gain >= 200", "speed >= 300"],
        100,
        amplifier,
        log_normal(0.15),
    ),
    "skewed noise": Design(
        UNIT,
        ["time <= 3"],
        120,
        lambda a, b: {"value": 3 - a - b, "time": 1 + 3 * a * a + 2 * b * b},
        log_normal(0.7),
    ),
    "a rate": Design(
        UNIT,
        ["landed >= 0.9"],
        200,
        lambda a, b: {"value": a, "landed": 1 / (1 + np.exp(3.6 - 12 * a + 10 * (b - 0.6) ** 2))},
        lambda mean, rng: float(rng.random() < mean),
    ),
}


def campaign(design: Design, seed: int) -> tuple[bool, bool, float]:
    """Whether the answer is said to be feasible, whether it is, and its true value."""
    settings = {"budget": design.budget, "seed": seed, "constraints": design.constraints}
    tuner, rng = Tuner(design.parameters, **settings), np.random.default_rng(seed)
    while trial := tuner.ask():
        means = design.means(**trial.params)
        limited = {name: design.noisy(mean, rng) for name, mean in means.items() if name != "value"}
        tuner.tell(trial, means | limited)
    best = tuner.best()
    truth, judge = design.means(**best.params), Tuner(design.parameters, "random", **settings)
    judge.add(best.params, truth)
    return (
        best.feasible,
        all(limit.margin >= 0 for limit in judge.best().constraints),
        truth["value"],
    )


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if sys.argv[1:] else 20
    for name, design in DESIGNS.items():
        said, met, values = np.transpose([campaign(design, seed) for seed in range(seeds)])
        print(
            f"{name}: {met.sum():.0f} of {seeds} meet their limits; {said.sum():.0f} are said to, "
            f"{(said > met).sum()} wrongly; median value {np.median(values):.3g}",
            flush=True,
        )
