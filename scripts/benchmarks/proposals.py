"""Seeded campaigns of every method on a few small problems, through the public interface."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tunekit import TunekitError, Tuner
from tunekit.algorithms import REGISTRY

RUNS = 50
REALS = {"x": {"low": -2, "high": 3, "start": 1}, "y": {"low": 0.1, "high": 10, "log": True}}
MIXED = {**REALS, "y": {"low": 1, "high": 9, "type": "int"}, "c": {"choices": ["a", "b", "c"]}}
MATCH = {"objective": {"match": {"sum": 3, "product": 1.5}}}


@dataclass(frozen=True)
class Toy:
    simulate: Callable[[dict[str, Any], np.random.Generator], Any]
    settings: dict[str, Any] = field(default_factory=dict)
    slots: int = 1


def _valley(p: dict[str, Any]) -> float:
    return (p["x"] - 0.5) ** 2 + 3 * (np.log(p["y"]) - p["x"] ** 2) ** 2 + (p.get("c") == "a")


def _metrics(p: dict[str, Any], noise: float) -> dict[str, float]:
    return {"sum": p["x"] + p["y"] + noise, "product": p["x"] * p["y"] - noise}


TOYS = {
    "exact": Toy(lambda p, rng: _valley(p)),
    "noisy": Toy(lambda p, rng: _valley(p) + rng.normal()),
    "binary": Toy(lambda p, rng: rng.random() > np.exp(-_valley(p)), {"binary": True}),
    "match": Toy(lambda p, rng: _metrics(p, 0), MATCH),
    "noisy-match": Toy(lambda p, rng: _metrics(p, 0.05 * rng.normal()), MATCH),
    "mixed-crashing": Toy(
        lambda p, rng: None if p["x"] > 1.5 else _valley(p), {"parameters": MIXED}, slots=3
    ),
}


def digest(method: str, toy: Toy) -> str:
    tuner = Tuner(**{"parameters": REALS, **toy.settings}, algorithm=method, budget=RUNS, seed=1)
    tried = []
    while batch := [trial for _ in range(toy.slots) if (trial := tuner.ask())]:
        for trial in reversed(batch):
            tried.append(trial.params)
            tuner.tell(trial, toy.simulate(trial.params, np.random.default_rng(trial.seed)))
    best = tuner.best()
    text = json.dumps([tried, best.params, best.value, best.interval])
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def main() -> None:
    for method in REGISTRY:
        for name, toy in TOYS.items():
            try:
                print(method, name, digest(method, toy))
            except TunekitError:
                print(method, name, "unsuited")
