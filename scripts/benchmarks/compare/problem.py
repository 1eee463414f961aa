"""What a problem is, and the simulator that a tool sees of it. All lie on the unit cube."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from benchmarks.problems.design import Parameter

Array = NDArray[np.float64]

KINDS = (
    *("binary", "noisy", "noise-free", "calibration", "many-parameters", "many-choices"),
    *("constrained", "trade-off", "conditional", "cases"),
)
NEAR = 0.01  # the relative regret for which a constrained campaign's runs are counted


@dataclass(frozen=True)
class Instance:
    """A problem with its optimum placed. Values are losses: the rate of failure if binary."""

    truth: Callable[[Array], float]
    best: float
    observe: Callable[..., float | Array]  # takes a point, a generator, and a case if there are any
    noise: float = 0.0  # the standard deviation of one run's loss at the optimum
    residuals: int = 0  # how many a run of a calibration gives
    # A run of a constrained problem or a trade-off gives its objectives, and then its limits.
    objectives: int = 1
    limits: int = 0
    sizes: Array | float = 0.0  # the standard deviation of each of those outputs
    met: Callable[[Array], float] | None = None  # the share of an answer that is truly feasible
    start: Array | None = None
    space: Mapping[str, Parameter] | None = None  # where there are choices
    cases: int = 0  # how many a tool may run on; `truth` is the mean over others


@dataclass(frozen=True)
class Problem:
    name: str
    kind: str
    dimension: int
    budget: int
    instance: Callable[[int], Instance]  # from a seed
    floor: float  # regrets below this count as equal
    noisy: bool
    about: str
    family: str  # the function or generator; held-out problems share none with the others
    held_out: bool = False
    program: str = ""  # the real simulator that it runs, if any
    solve: Callable[[], dict[str, Any]] | None = None  # finds its entry in `optima.json` anew
    # Where the optimum is unknown, values are stored as they are and this is applied in scoring.
    best_known: Callable[[], float] | None = None

    @property
    def counts_runs(self) -> bool:
        """Whether the runs that it takes to come near the optimum are compared."""
        return self.kind == "constrained" and not self.noisy

    @property
    def by_mean(self) -> bool:
        """Whether regret is summed up over seeds by its mean, rather than by its median."""
        return self.kind in ("binary", "noisy")

    @property
    def has_limits_or_front(self) -> bool:
        return self.kind in ("constrained", "trade-off")

    @cached_property
    def fingerprint(self) -> str:
        """Changes with the problem's behaviour, so that results stored before then are dropped."""
        instance, rng = self.instance(0), np.random.default_rng(0)
        points, case = rng.random((5, self.dimension)), [0] * bool(instance.cases)
        runs = [instance.observe(point, rng, *case) for point in points]
        if self.kind == "calibration":
            # The digits of a residual near zero differ from machine to machine.
            runs = [np.sum(np.square(run)) for run in runs]
        truth = [] if self.best_known else instance.truth(points[0])
        values = np.hstack([self.budget, instance.best, truth, *runs])
        if (self.has_limits_or_front or self.kind == "conditional") and not self.program:
            # Five points may all be infeasible, and so say nothing of the optimum.
            regrets = [instance.truth(point) for point in rng.random((200, self.dimension))]
            values = np.hstack([values, min(regrets)])
        if instance.start is not None:
            values = np.hstack([values, instance.start])
        return sha256(" ".join(f"{value:.4g}" for value in values).encode()).hexdigest()[:6]


class Simulator:
    """One campaign's runs. Tools take from here all that they know, and it keeps the count."""

    def __init__(self, problem: Problem, seed: int, budget: int) -> None:
        self.problem, self.seed, self.budget = problem, seed, budget
        self.instance = problem.instance(seed)
        start = self.instance.start
        self.start = np.full(problem.dimension, 0.5) if start is None else start
        plain = {f"x{i:02}": Parameter() for i in range(problem.dimension)}
        self.space = self.instance.space or plain
        self.names = list(self.space)
        self.runs = 0
        self.reached: int | None = None  # the first run that was feasible and near the optimum
        self.seconds = 0.0  # of CPU that are not the tool's
        self._rng = np.random.default_rng([seed, 1])

    @property
    def left(self) -> int:
        return self.budget - self.runs

    def point(self, params: Mapping[str, Any]) -> list[float]:
        """Where a tool's setting lies in the cube. It may leave out what is inactive."""
        return [p.place(params[name]) if name in params else 0.5 for name, p in self.space.items()]

    def observe(self, point: ArrayLike, *case: int) -> float | Array:
        if not self.left:
            raise RuntimeError(f"asked for more than the budget of {self.budget} runs")
        began = time.process_time()
        point = np.asarray(point, dtype=float).ravel()
        result = self.instance.observe(point, self._rng, *case)
        self.runs += 1
        if self.problem.counts_runs and not self.reached and self.instance.truth(point) <= NEAR:
            self.reached = self.runs
        self.seconds += time.process_time() - began
        return result

    def loss(self, point: ArrayLike, *case: int) -> float:
        """One run, as a single number to minimise."""
        result = self.observe(point, *case)
        return float(np.sum(np.square(result)) if self.problem.kind == "calibration" else result)


@dataclass(frozen=True)
class Answer:
    """A tool's own recommendation, with its 95% interval for the loss there if it gives one."""

    point: ArrayLike  # for a trade-off, a row for each point of the front
    interval: tuple[float, float] | None = None
    earlier: Sequence[ArrayLike] = ()  # what it recommended after each tenth of the budget
    other_seconds: float = 0.0  # of CPU, in a process of its own
