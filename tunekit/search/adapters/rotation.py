"""A success rate over cases: each run takes the next case, whose luck is then like a seed's."""

from dataclasses import replace
from typing import Any

from numpy.random import Generator

from tunekit.algorithms.base import Algorithm, Finished, OnCase, Options, Recommendation, Wait
from tunekit.problem.design import next_untried
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.search.adapters.base import Adapter


class Rotation(Adapter):
    def __init__(
        self, method: type[Algorithm[Any]], problem: Problem, options: Options, rng: Generator
    ) -> None:
        super().__init__(method, problem, options, rng)
        self.inner = method(self.inner_problem(), options, rng)

    @staticmethod
    def suits(problem: Problem) -> bool:
        goal = problem.goal
        plain = not goal.limits and not goal.rivals
        return problem.binary and goal.objective.combine == "mean" and plain

    def inner_problem(self) -> Problem:
        return replace(self.problem, cases=(), noise=True)

    def propose(self, trial: int, rng: Generator) -> OnCase | Wait | Finished:
        used, again = len(self.history) + len(self.pending), self.problem.noise is not False
        settings = self.settings
        if not again and used >= (self.space.size or used + 1) * len(settings.live(self.order)):
            return Finished("every setting has been tried on every case")
        x = self.ask(trial, max(self.planned - used, 1), self.slots, rng)
        if isinstance(x, Wait | Finished):
            return x
        turn = used % len(self.order)
        order = self.order[turn:] + self.order[:turn]
        case = self.next_case(x, order, again)
        if case is None:
            spare = (
                x for x in self.space.settings() if self.next_case(x, order, again) is not None
            )
            untried = next_untried(self.space, self.taken, rng)
            x = self.as_run(next(spare, x) if untried is None else untried)
            case = self.next_case(x, order, True)
        self.expect(trial, x)
        return OnCase(x, case or 0)

    def observe(self, result: Result, rng: Generator) -> None:
        self.tell(result, rng)

    def recommend(self, rng: Generator) -> Recommendation:
        assert self.inner
        found = self.inner.recommend(rng)
        return replace(found, notes=(*found.notes, *self.settings.notes()))
