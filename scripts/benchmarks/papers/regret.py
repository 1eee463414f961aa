"""Whole campaigns on the classic test functions."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.problems.classic import FUNCTIONS
from tunekit import Tuner


def simulator(name: str, noise: float, seed: int) -> Callable[[dict[str, float]], float]:
    """The function less its minimum, plus Gaussian noise."""
    rng = np.random.default_rng([seed, 1])
    return lambda params: FUNCTIONS[name].regret(params) + noise * rng.standard_normal()


def campaign(algorithm: Any, name: str, noise: float, budget: int, seed: int) -> list[float]:
    """The answer's true regret, the CPU seconds, and whether its interval holds the truth."""
    function, run = FUNCTIONS[name], simulator(name, noise, seed)
    began = time.process_time()
    tuner = Tuner(function.parameters, algorithm, budget=budget, seed=seed)
    while (trial := tuner.ask()) is not None:
        tuner.tell(trial, run(trial.params))
    best = tuner.best()
    regret = function.regret(best.params)
    held = best.interval is not None and best.interval[0] <= regret <= best.interval[1]
    return [regret, time.process_time() - began, float(held)]
