"""Drives a search on a toy problem, one step at a time."""

import io
import json
import pickle
import sys
from dataclasses import dataclass

import numpy as np

from tunekit.algorithms import REGISTRY
from tunekit.algorithms.base import Finished, Wait
from tunekit.search.search import Search
from tunekit.search.threads import one_thread
from tunekit.spec.search import search_spec

KINDS = {
    "auto": ["binary", "noisy", "exact", "match", "noisy-match", "exact+worst"],
    "ibr": ["binary"],
    "screen-mask": ["match"],
    "done": ["exact", "noisy-match"],
    "hill-climb": ["exact", "noisy+limit", "exact+cases"],
    "f-race": ["noisy", "exact+cases"],
}
EXTRAS = {
    "": {},
    "limit": {"constraints": ["load <= 2"], "objective": {"minimize": "value"}},
    "cases": {"cases": [0, 1]},
    "worst": {"cases": [0, 1], "combine": "worst"},
}
BUDGETS = {"ce-cv": 120, "screen-mask": 80, "ibr": 60}


def bowl(x):
    return float(np.sum((x - 0.15) ** 2))


def metrics(x):
    return np.array([(1 - x[0]) ** 2 / 2, x[-1] - 1.2 + 0.1 * x[0]])


@dataclass(frozen=True)
class Case:
    name: str
    kind: str
    extra: str = ""
    """Whether it has a limit on an output, or cases."""

    @property
    def id(self):
        return f"{self.name}-{self.kind}-{self.extra}".rstrip("-")


def cases():
    kinds = [(name, kind) for name in REGISTRY for kind in KINDS.get(name, ["noisy"])]
    return [Case(name, *kind.split("+")) for name, kind in kinds]


class Driver:
    def __init__(
        self, case, parameters=None, *, seed=1, slots=1, noise="auto", budget=None, **behaviour
    ):
        self.case, self.slots = case, slots
        self.budget = budget or BUDGETS.get(case.name, 28 if case.extra == "worst" else 40)
        self.crash = behaviour.get("crash", lambda trial, x: False)
        self.constant = behaviour.get("constant")
        self.seed = seed
        match = {"match": {"a": 1 / 3, "b": -1.0}}
        objectives = {"match": match, "noisy-match": match, "binary": "maximize"}
        settings = {
            "parameters": parameters or {"x": [-2, 3], "y": [10, 20]},
            "algorithm": case.name,
            "objective": objectives.get(case.kind, "minimize"),
            "budget": self.budget,
            "noise": noise,
            **EXTRAS[case.extra],
        }
        settings["constraints"] = settings.get("constraints", []) + behaviour.get("constraints", [])
        self.search = Search(search_spec(settings), case.kind == "binary", {}, seed)
        self.trials, self.pending, self.busy = [], {}, []
        self.number = 0
        self.finished = None

    def outputs(self, number, params, case=None):
        x = self.search.space.encode(params)
        if self.crash(number, x):
            return None
        if self.constant is not None:
            return dict.fromkeys(["value", "a", "b", "load"], self.constant)
        rng, kind = np.random.default_rng([self.seed, number, 1]), self.case.kind
        if kind == "binary":
            return {"value": float(rng.random() < 0.95 * np.exp(-8 * bowl(x)))}
        noise = 0.02 * rng.normal(size=2) * kind.startswith("noisy")
        if kind.endswith("match"):
            return dict(zip("ab", (metrics(x) + noise).tolist(), strict=True))
        return {
            "value": bowl(x) + float(noise[0]) + (case or 0),
            "load": float(x.sum() + 1 + noise[1]),
        }

    def true_loss(self, x):
        if self.case.kind.endswith("match"):
            return float(np.sum((metrics(x) / [1 / 3, -1] - 1) ** 2))
        return bowl(x)

    def add(self, x):
        params = self.search.space.decode(x)
        case = self.number % 2 if self.search.problem.cases else None
        self.search.observe(self.number, params, self.outputs(self.number, params, case), case)
        self.number += 1

    def step(self):
        """Fill the slots and finish one trial. False when the search is over."""
        with one_thread():
            self._fill()
            if not self.pending:
                return False
            self.busy.append(len(self.pending))
            number = list(self.pending)[self.number * 7 % 5 % len(self.pending)]
            params = self.pending.pop(number)
            case = self.search.case_of(number)
            self.search.observe(number, params, self.outputs(number, params, case), case)
        return True

    def _fill(self):
        while len(self.pending) < self.slots and len(self.trials) != self.budget:
            left = self.budget and self.budget - len(self.trials)
            params = self.search.propose(self.number, left, self.slots)
            if isinstance(params, Wait):
                assert self.pending, "waits although nothing is pending"
                return
            if isinstance(params, Finished):
                self.finished = params.reason
                return
            self.trials.append(params)
            self.pending[self.number] = params
            self.number += 1

    def run(self, steps=10_000):
        for _ in range(steps):
            if not self.step():
                break
        return self

    def snapshot(self):
        data, arrays = self.search.state()
        file = io.BytesIO()
        np.savez(file, **arrays)
        return json.dumps(data), file.getvalue(), list(self.trials), dict(self.pending), self.number


def continue_each(case, snapshots):
    """Restore each snapshot, and answer with where one step leads."""
    reached = []
    for data, arrays, *progress in snapshots:
        driver = Driver(case, slots=2, crash=lambda trial, x: trial == 5)
        driver.search.restore(json.loads(data), dict(np.load(io.BytesIO(arrays))))
        driver.trials, driver.pending, driver.number = progress
        driver.step()
        with one_thread():  # as in the test: sums over two threads round otherwise
            reached.append((driver.trials, driver.search.best()))
    return reached


def serve():
    """`continue_each` for each request on standard input."""
    while sys.stdin.buffer.peek(1):
        pickle.dump(continue_each(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
        sys.stdout.flush()
