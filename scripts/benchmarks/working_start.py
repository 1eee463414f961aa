"""How much of a working start's regret `auto` removes, in a box where most settings crash.

python scripts/benchmarks/working_start.py --help
"""

from collections.abc import Callable
from itertools import groupby
from typing import NamedTuple

import click
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit import Tuner

Array = NDArray[np.float64]
RUNS_PER_PARAMETER = 10


class Island(NamedTuple):
    """Functions of the offset from the start. The least loss that works is 0."""

    loss: Callable[[Array], float]
    works: Callable[[Array], bool]


def _turn(dim: int, rng: Generator) -> Array:
    return np.asarray(np.linalg.qr(rng.normal(size=(dim, dim)))[0])


def _bowl(bottom: Array, rng: Generator) -> Callable[[Array], float]:
    """Rotated, of condition 25, and not a quadratic."""
    shape = _turn(len(bottom), rng) * np.geomspace(0.2, 1, len(bottom)) / np.linalg.norm(bottom)
    return lambda v: float(np.sum(np.expm1(0.7 * (v - bottom) @ shape) ** 2))


def corner(dim: int, rng: Generator) -> Island:
    """A slope that ends on a threshold of every parameter."""
    signs = rng.choice([-1, 1], dim)
    return Island(lambda v: float(signs @ v + 0.2 * dim), lambda v: bool(np.abs(v).max() <= 0.2))


def box(dim: int, rng: Generator) -> Island:
    low, high = rng.uniform(0.05, 0.25, (2, dim))
    bottom = 0.8 * rng.uniform(-low, high)
    return Island(_bowl(bottom, rng), lambda v: bool(((v > -low) & (v < high)).all()))


def ball(dim: int, rng: Generator, radius: float = 0.25) -> Island:
    middle = 0.5 * radius * _turn(dim, rng)[0]
    bottom = middle + 0.6 * radius * _turn(dim, rng)[0]
    return Island(_bowl(bottom, rng), lambda v: bool(np.linalg.norm(v - middle) < radius))


def speck(dim: int, rng: Generator) -> Island:
    return ball(dim, rng, 0.02)


def channel(dim: int, rng: Generator) -> Island:
    """Half of the slanted directions are narrow, and the minimum lies far along the others."""
    turn, widths = _turn(dim, rng), np.where(np.arange(dim) % 2, 0.06, 0.4)
    bottom = turn @ (widths * rng.uniform(-0.5, 0.5, dim))
    return Island(_bowl(bottom, rng), lambda v: bool((np.abs(v @ turn) < widths).all()))


def shore(dim: int, rng: Generator) -> Island:
    """A slope that ends on a round edge."""
    down = _turn(dim, rng)[0]
    return Island(lambda v: float(0.25 - down @ v), lambda v: bool(np.linalg.norm(v) <= 0.25))


PROBLEMS = {
    f"{make.__name__}-{dim}": (make, dim)
    for make, dims in [
        *[(corner, (4, 8)), (box, (3, 8, 16)), (ball, (6,))],
        *[(speck, (5,)), (channel, (6,)), (shore, (5,))],
    ]
    for dim in dims
}


def campaign(name: str, seed: int, slots: int) -> tuple[float, float, int]:
    """The share of the regret that is left, that of the runs which crashed, and most in a row."""
    (make, dim), rng = PROBLEMS[name], np.random.default_rng(seed)
    island, start = make(dim, rng), rng.uniform(0.35, 0.65, dim)
    parameters = {f"x{i}": {"low": 0, "high": 1, "start": float(x)} for i, x in enumerate(start)}
    tuner = Tuner(parameters, budget=RUNS_PER_PARAMETER * dim, seed=seed, parallel=slots)
    running, crashed = [], []
    while not tuner.done:
        while len(running) < slots and (trial := tuner.ask()) is not None:
            running.append(trial)
        trial = running.pop(0)
        offset = np.array(list(trial.params.values())) - start
        crashed.append(not island.works(offset))
        tuner.tell(trial, None if crashed[-1] else island.loss(offset))
    in_a_row = max(sum(streak) for _, streak in groupby(crashed))
    return tuner.best().value / island.loss(0 * start), float(np.mean(crashed)), in_a_row


@click.command(help=__doc__)
@click.option("--problem", "names", type=click.Choice(list(PROBLEMS)), multiple=True)
@click.option("--seeds", default=10, show_default=True)
@click.option("--slots", default=1, show_default=True)
def main(names: tuple[str, ...], seeds: int, slots: int) -> None:
    click.echo("Problem     Median left  Worst left  Crashed  Most in a row")
    for name in names or PROBLEMS:
        left, crashed, in_a_row = np.array([campaign(name, s, slots) for s in range(seeds)]).T
        figures = f"{np.median(left):12.2g}{left.max():12.2g}{crashed.mean():9.0%}"
        click.echo(f"{name:11}{figures}{in_a_row.max():15.0f}")


if __name__ == "__main__":
    main()
