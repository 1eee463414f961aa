"""What the design problems are made of."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Design:
    """Objectives to minimise, then limits. A limit is met at zero or less, and is of order one."""

    formula: Callable[..., Sequence[Any]]  # takes each parameter as a number or an array
    ranges: Sequence[tuple[float, float]]
    objectives: int = 1
    published: float | None = None  # the least objective, where the literature gives it
    program: str = ""  # a real simulator, whose formula takes one setting at a time

    def outputs(self, points: ArrayLike) -> Array:
        """At one point of the unit cube, or at each row."""
        low, high = np.transpose(self.ranges)
        return np.array(self.formula(*(low + (high - low) * np.clip(points, 0, 1)).T)).T

    def feasible(self, outputs: Array) -> NDArray[np.bool_]:
        return np.all(outputs[..., self.objectives :] <= 0, axis=-1)


@dataclass(frozen=True)
class Parameter:
    """A range or a choice, active when each choice that `when` names is active and as listed."""

    low: float = 0
    high: float = 1
    choices: Sequence[Any] = ()
    when: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    def is_active(self, setting: Mapping[str, Any]) -> bool:
        return all(setting.get(name) in values for name, values in self.when.items())

    def value(self, place: float) -> Any:
        if self.choices:
            return self.choices[min(int(place * len(self.choices)), len(self.choices) - 1)]
        return self.low + (self.high - self.low) * place

    def place(self, given: Any) -> float:
        """Tools give a choice by its name, and a real parameter by its place from 0 to 1."""
        return (self.choices.index(given) + 0.5) / len(self.choices) if self.choices else given


def real(low: float, high: float, **when: Sequence[Any]) -> Parameter:
    return Parameter(low, high, when=when)


def reals(count: int, low: float = 0, high: float = 1) -> dict[str, Parameter]:
    return {f"x{i}": real(low, high) for i in range(count)}


def vector(setting: Mapping[str, float]) -> Array:
    return np.array(list(setting.values()))


def choice(*choices: Any, **when: Sequence[Any]) -> Parameter:
    return Parameter(choices=choices, when=when)


@dataclass(frozen=True)
class Conditional:
    """A positive value to minimise. Each parameter comes after those that it depends on."""

    formula: Callable[[dict[str, Any]], float]  # is given the active parameters only
    parameters: Mapping[str, Parameter]
    published: float | None = None
    draw: Callable[[dict[str, Any], np.random.Generator], float] | None = None  # one noisy run

    def setting(self, point: ArrayLike) -> dict[str, Any]:
        active: dict[str, Any] = {}
        for (name, parameter), place in zip(self.parameters.items(), np.ravel(point), strict=True):
            if parameter.is_active(active):
                active[name] = parameter.value(float(place))
        return active

    def branches(self) -> Iterator[dict[str, Any]]:
        """Every way to make the active choices."""
        found: list[dict[str, Any]] = [{}]
        for name, parameter in self.parameters.items():
            found = [
                longer
                for branch in found
                for longer in (
                    [branch | {name: value} for value in parameter.choices]
                    if parameter.choices and parameter.is_active(branch)
                    else [branch]
                )
            ]
        return iter(found)


@dataclass(frozen=True)
class Workload:
    """A positive cost on each case, of which the mean over unseen cases is to be least."""

    formula: Callable[[dict[str, Any], Array], Array]  # of a setting, and a row for each case
    parameters: Mapping[str, Parameter]
    cases: Callable[[np.random.Generator, int], Array]  # draws so many
    scatter: float = 0  # of a run's logarithm
    tests: int = 1000
    program: str = ""

    @cached_property
    def tested(self) -> Conditional:
        cases = self.cases(np.random.default_rng([0, 5]), self.tests)
        return Conditional(lambda setting: self.formula(setting, cases).mean(), self.parameters)
