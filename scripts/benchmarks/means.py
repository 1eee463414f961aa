"""How often the 95% interval of `auto` holds the true mean, and how often it claims a false gain.

Each shape of noise lies on a bowl in three parameters, placed by the seed. Every other campaign
has a flat mean instead, where any gain over the start is false.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tunekit import Tuner

NAMES = ("x", "y", "z")


@dataclass(frozen=True)
class Shape:
    """A run's deviation from the mean, and its standard deviation, given that mean and x."""

    draw: Callable[[float, float, np.random.Generator], float]
    sd: Callable[[float, float], float]


def _chance(x):
    return 0.02 + 0.2 * x**2


SHAPES = {
    "normal": Shape(lambda mean, x, rng: 0.3 * rng.normal(), lambda mean, x: 0.3),
    "log-normal": Shape(
        lambda mean, x, rng: mean * (rng.lognormal(-0.5, 1) - 1),
        lambda mean, x: mean * np.sqrt(np.e - 1),
    ),
    "student-t": Shape(lambda mean, x, rng: 0.3 * rng.standard_t(3), lambda mean, x: 0.3 * 3**0.5),
    "disasters": Shape(
        lambda mean, x, rng: 0.1 * rng.normal() + 10 * ((rng.random() < _chance(x)) - _chance(x)),
        lambda mean, x: np.sqrt(0.01 + 100 * _chance(x) * (1 - _chance(x))),
    ),
}


@dataclass(frozen=True)
class Outcome:
    holds: bool
    width: float  # in standard deviations of one run at the answer
    regret: float
    claims_gain: bool


def campaign(shape: Shape, flat: bool, seed: int, budget: int, combine: str) -> Outcome:
    rng = np.random.default_rng([seed, 1])
    optimum, start = rng.uniform(0.2, 0.8, (2, len(NAMES)))

    def mean(params):
        return 1 + (not flat) * 4 * float(np.sum((list(params.values()) - optimum) ** 2))

    parameters = {
        name: {"low": 0, "high": 1, "start": float(at)}
        for name, at in zip(NAMES, start, strict=True)
    }
    tuner = Tuner(parameters, budget=budget, seed=seed, combine=combine)
    while (trial := tuner.ask()) is not None:
        expected = mean(trial.params)
        tuner.tell(trial, expected + shape.draw(expected, trial.params["x"], rng))
    best = tuner.best()
    truth, (low, high) = mean(best.params), best.interval
    width = (high - low) / shape.sd(truth, best.params["x"])
    return Outcome(low <= truth <= high, width, truth - 1, best.beats_start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", action="append", choices=list(SHAPES))
    parser.add_argument("--seeds", type=int, default=40, help="for the bowl, and for the flat")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--budget", type=int, default=100)
    parser.add_argument("--combine", choices=["mean", "median"], default="mean")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    print("| Noise | Holds (bowl) | Holds (flat) | Width | Regret | True gains | False gains |")
    print("|---" * 7 + "|")
    for name in args.shape or SHAPES:
        bowl, flat = (
            [campaign(SHAPES[name], level, seed, args.budget, args.combine) for seed in seeds]
            for level in (False, True)
        )
        cells = (
            *(f"{np.mean([each.holds for each in found]):.0%}" for found in (bowl, flat)),
            f"{np.median([each.width for each in bowl + flat]):.2f}",
            f"{np.median([each.regret for each in bowl]):.3f}",
            *(f"{np.mean([each.claims_gain for each in found]):.0%}" for found in (bowl, flat)),
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
