"""What the adapters share: driving another method as the search drives them."""

from abc import abstractmethod
from dataclasses import replace
from importlib import import_module
from typing import Any

from numpy.random import Generator

from tunekit.algorithms.base import Algorithm, Finished, OnCase, Options, Wait
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.settings import Settings
from tunekit.problem.space import Array


class Adapter(Algorithm[Options]):
    """Its `inner` method sees a plainer problem, and numbers its own trials."""

    unsaved = (*Algorithm.unsaved, "_settings")
    _settings: Settings | None = None

    def __init__(
        self, method: type[Algorithm[Any]], problem: Problem, options: Options, rng: Generator
    ) -> None:
        super().__init__(problem, options, rng)
        self._method = method.__module__, method.__name__
        self.inner: Algorithm[Any] | None = None
        self.order: list[int] = rng.permutation(len(problem.case_numbers)).tolist()
        """In which the cases are taken."""

    @property
    def method(self) -> type[Algorithm[Any]]:
        found: type[Algorithm[Any]] = getattr(import_module(self._method[0]), self._method[1])
        return found

    @property
    def settings(self) -> Settings:
        self._settings = self._settings or Settings(self.problem, self.history)
        self._settings.catch_up()
        return self._settings

    @abstractmethod
    def inner_problem(self) -> Problem: ...

    def bind(self, problem: Problem, options: Options) -> None:
        super().bind(problem, options)
        if self.inner:
            self.inner.bind(self.inner_problem(), options)

    def extend(self) -> None:
        if self.inner:
            self.inner.extend()

    def details(self) -> dict[str, Any]:
        return self.inner.details() if self.inner else {}

    def predict(self, x: Array) -> Array | None:
        return self.inner.predict(x) if self.inner else None

    def as_run(self, x: Array) -> Array:
        """Where the history will have a run of this point."""
        run = self.space.encode(self.space.decode(self.space.settle(x)))
        return x if run is None else run

    def ask(self, number: int, left: int, slots: int, rng: Generator) -> Array | Wait | Finished:
        """The inner method's next point, which the caller must `expect`."""
        inner = self.inner
        assert inner
        plan = inner.budget, inner.slots
        inner.budget, inner.slots = len(inner.history) + len(inner.pending) + left, slots
        proposal = inner.propose(number, rng)
        if isinstance(proposal, Wait | Finished):
            inner.budget, inner.slots = plan
            return proposal
        return self.as_run(proposal.x if isinstance(proposal, OnCase) else proposal)

    def expect(self, number: int, x: Array) -> None:
        if self.inner:
            self.inner.pending[number], self.inner.pending_cases[number] = x, 0

    def tell(self, result: Result, rng: Generator) -> None:
        if self.inner:
            self.inner.pending.pop(result.trial, None)
            self.inner.pending_cases.pop(result.trial, None)
            self.inner.history.add(result := replace(result, case=0))
            self.inner.observe(result, rng)

    def started(self, x: Array) -> dict[int, int]:
        """By case, how many runs of this setting are over or under way."""
        counts = {case: max(len(rows), 1) for case, rows in self.settings.pairs(x).items()}
        for trial, point in self.pending.items():
            if (point == x).all():
                case = self.pending_cases[trial]
                counts[case] = counts.get(case, 0) + 1
        return counts

    def next_case(self, x: Array, order: list[int], again: bool) -> int | None:
        """The first of the cases on which `x` has run least. None if all have, unless `again`."""
        counts, dead = self.started(x), self.settings.dead
        case = min((c for c in order if c not in dead), key=lambda c: counts.get(c, 0))
        return case if again or case not in counts else None
