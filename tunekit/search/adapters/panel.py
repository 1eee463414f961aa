"""Any method over cases and under limits. It sees one result for each setting that it proposes."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.base import Algorithm, Finished, OnCase, Options, Recommendation, Wait
from tunekit.errors import SpecError
from tunekit.problem.design import next_untried
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array
from tunekit.search.adapters.base import Adapter
from tunekit.search.adapters.finals import Finals
from tunekit.search.adapters.judging import Judge
from tunekit.search.adapters.penalty import Penalty
from tunekit.search.adapters.plain import hardest_first, panel_size, plain_problem, plain_result

_SHARE_OF_FINALS, _MOST_SHARE_OF_FINALS = 0.25, 0.6
_SHARE_OF_DESIGN = 0.25
_SHARE_OF_SURVEY, _CRASHES_TO_END_SURVEY = 0.3, 3
_SHARE_FOR_EARLIER_SETTINGS = 0.1
_SIDESTEPS = np.geomspace(1e-3, 1, 60)


@dataclass
class _Evaluation(Saved):
    """One setting on its way through the panel."""

    x: Array
    todo: list[int]
    own: bool
    """Whether the inner method proposed it."""
    running: set[int] = field(default_factory=set)


class Panel(Adapter):
    """Every setting runs on the same panel of cases: all, or as many as the budget affords.

    Their own levels then cancel. A method that knows no limits gets them as a penalty. Where the
    panel or the noise leaves doubt, the last runs test the best settings. Whenever the loss
    changes its meaning, the method is made anew and told the results again.
    """

    def __init__(
        self, method: type[Algorithm[Any]], problem: Problem, options: Options, rng: Generator
    ) -> None:
        super().__init__(method, problem, options, rng)
        self._panel: list[int] = []
        heeded = problem.goal.rivals or method.knows_limits(plain_problem(problem, 1, False))
        self._penalised = bool(problem.goal.limits) and not heeded
        if method.objection(self.inner_problem(), options):
            raise SpecError(
                "this method takes a success rate only as a plain mean, with no limits on "
                "outputs; use `algorithm: auto`"
            )
        self._penalty: Penalty | None = None
        self._open: dict[int, _Evaluation] = {}
        self._evaluation_of: dict[int, int] = {}
        self._numbered = 0
        self._excused: set[int] = set()
        """Cases that were left out of a result, as no setting had worked on them."""
        self._finals: Finals | None = None
        self._searching = True
        self._noise_tested = problem.noise is False

    def inner_problem(self) -> Problem:
        return plain_problem(self.problem, len(self._panel), self._penalised)

    def propose(self, trial: int, rng: Generator) -> OnCase | Wait | Finished:
        used, horizon = len(self.history) + len(self.pending), self._horizon()
        if not self._noise_tested and not self.settings.freedom and self.history.ok.any():
            self._noise_tested, row = True, int(np.nanargmin(self.history.loss))
            return OnCase(self.as_run(self.history.x[row]), int(self.history.case[row]))
        if not self._panel and (run := self._survey(used, horizon)):
            return run
        self._choose_panel(horizon, horizon - used)
        if not any(each.todo for each in self._open.values()):
            left = horizon - used - self._reserve(horizon)
            if left < len(self._panel) and (run := self._final_run(horizon - used, rng)):
                return run
            if stop := self._begin(max(left // len(self._panel), 1), rng):
                final = self._final_run(horizon - used, rng) if isinstance(stop, Finished) else None
                return final or (Wait() if self.pending else stop)
        number, evaluation = next(item for item in self._open.items() if item[1].todo)
        evaluation.running.add(trial)
        self._evaluation_of[trial] = number
        return OnCase(evaluation.x, evaluation.todo.pop(0))

    def observe(self, result: Result, rng: Generator) -> None:
        settings, number = self.settings, self._evaluation_of.pop(result.trial, None)
        blamed = result.crashed and result.case in settings.working
        if number in self._open:
            evaluation = self._open[number]
            evaluation.running.remove(result.trial)
            if blamed or not (evaluation.todo or evaluation.running):
                self._report(number, evaluation.x, self._open.pop(number).own, blamed, rng)
        elif number is None and not result.own and result.case in self._panel:
            pairs = settings.pairs(result.x)
            new = len(pairs[result.case]) == 1 or len(self._panel) == 1
            if blamed or (new and all(case in pairs for case in settings.live(self._panel))):
                self._report(self._number(), result.x, False, blamed, rng)
        if self._excused & settings.working:
            self.inner, self._excused = None, set()
        if (penalty := self._penalty) and self._searching:
            weak = penalty.strengthen(settings.scores(self._panel)[1])
            self.inner = None if weak else self.inner

    def recommend(self, rng: Generator) -> Recommendation:
        finalists = self._finals.alive if self._finals else []
        if self._method_answers() and self.inner and self.inner.history.ok.any():
            found = self.inner.recommend(rng)
            if found.estimate.interval or not self.settings.pairs(found.x):
                return replace(found, notes=(*found.notes, *self.settings.notes()))
            finalists = [found.x]
        return self._judge().answer(finalists)

    def predict(self, x: Array) -> Array | None:
        """A penalised loss, or one on a part of the cases, is not the objective."""
        plain = not self._penalised and len(self._panel) == len(self.order)
        return super().predict(x) if plain and self.inner and self.inner.history.ok.any() else None

    def details(self) -> dict[str, Any]:
        shown = {"cases for each setting": len(self._panel)} if self.problem.cases else {}
        return {**super().details(), **shown} | ({} if self._searching else {"phase": "finals"})

    def _horizon(self) -> int:
        """The budget. With none, finals are held each time that the runs have doubled."""
        cycles = (len(self.history) + len(self.pending)) // self.planned
        return self.budget or self.planned << cycles.bit_length()

    def _judge(self) -> Judge:
        return Judge(self.problem, self.settings, self._panel or self.order)

    def _number(self) -> int:
        self._numbered += 1
        return self._numbered

    def _method_answers(self) -> bool:
        """Under noise its model knows more than a few repeats would, if it sees the true loss."""
        whole = len(self._panel) == len(self.order) and set(self.settings.combines) == {"mean"}
        return whole and not self._penalised and self.settings.noisy

    def _reserve(self, horizon: int) -> int:
        """The runs to keep for the finals."""
        unseen, settings = len(self.order) - len(self._panel), self.settings
        if self._method_answers() or not (unseen or settings.noisy):
            return 0
        runs = _SHARE_OF_FINALS * horizon
        if "worst" in settings.combines:
            runs = min(max(runs, 1.5 * unseen), _MOST_SHARE_OF_FINALS * horizon)
        return math.ceil(runs if settings.noisy else min(runs, 4 * unseen))

    def _survey(self, used: int, horizon: int) -> OnCase | None:
        """Few cases are ever the worst. The start runs on all, so that the panel can have those."""
        count, settings = len(self.order), self.settings
        wanted = "worst" in settings.combines and panel_size(self.problem, horizon) < count
        hopeless = len(self.history) >= _CRASHES_TO_END_SURVEY and not settings.working
        if not wanted or hopeless or used > count or count > _SHARE_OF_SURVEY * horizon:
            return None
        case = self.next_case(x := self.as_run(self.space.start), self.order, False)
        return None if case is None else OnCase(x, case)

    def _choose_panel(self, horizon: int, left: int) -> None:
        """At first, and when a raised budget affords twice as many cases."""
        size = panel_size(self.problem, horizon)
        if len(self._panel) == len(self.order) or size < 2 * len(self._panel) or self._open:
            return
        runs = np.bincount(self.history.case, minlength=len(self.order))
        others = sorted(self.order[len(self._panel) :], key=lambda case: -runs[case])
        if "worst" in self.settings.combines and self.history.ok.any():
            others = hardest_first(others, self.history, self.settings)
        self.order = self._panel + others
        self._panel = self.order[:size]
        self.inner, allowed = None, _SHARE_FOR_EARLIER_SETTINGS * left
        # Earlier settings that lack only some of the panel are worth completing, the best first.
        known = [case for case in self._panel if runs[case] and runs[case] >= runs.max() / 2]
        judge = Judge(self.problem, self.settings, known)
        for x in judge.hopeful() if self.history.ok.any() else ():
            if allowed > 0 and (todo := self._missing(x := self.as_run(x))):
                self._open[self._number()], allowed = (
                    _Evaluation(x, todo, False),
                    allowed - len(todo),
                )

    def _missing(self, x: Array) -> list[int]:
        started = self.started(x)
        return [case for case in self.settings.live(self._panel) if case not in started]

    def _begin(self, left: int, rng: Generator) -> Wait | Finished | None:
        """Open the next evaluation, of which `left` are to come, or say why there is none."""
        settings, space, exact = self.settings, self.space, self.problem.noise is False
        cases = settings.live(self._panel) or settings.live(self.order)[:1]
        if space.size and not settings.noisy and (exact or settings.freedom):
            exact, points = (
                True,
                {x.tobytes(): x for x in (*settings.points, *self.pending.values())},
            )
            if sum(not self._is_untried(x) for x in points.values()) >= space.size:
                return Finished("every setting has been tried")
        if not self.inner and not self._restart(rng):
            x = next_untried(space, self.taken, rng)
            x = self.as_run(space.sample(1, rng)[0] if x is None else x)
        else:
            slots = math.ceil(self.slots / len(self._panel))
            if isinstance(asked := self.ask(self._numbered + 1, left, slots, rng), Wait | Finished):
                return asked
            x = self._untried_near(asked, rng) if exact else asked
            self.expect(self._numbered + 1, x)
        # A repeat is a test for noise until that is found, and one case is enough for it.
        todo = cases if settings.noisy else self._missing(x) or cases[:1]
        self._open[self._number()] = _Evaluation(x, todo, self.inner is not None)
        self._searching = True
        return None

    def _is_untried(self, x: Array) -> bool:
        return bool(self._missing(x)) and not self.settings.fails(x)

    def _untried_near(self, x: Array, rng: Generator) -> Array:
        if self._is_untried(x):
            return x
        reach = np.maximum(_SIDESTEPS[:, None], self.space.level_width / 2)
        for near in (x + reach * rng.normal(size=reach.shape), self.space.settings()):
            runs = (self.as_run(self.space.clip(point)) for point in near)
            if (found := next(filter(self._is_untried, runs), None)) is not None:
                return found
        return x

    def _restart(self, rng: Generator) -> bool:
        """Make the method and tell it all results, unless the penalty still lacks its scales."""
        settings = self.settings
        if self._penalised and not self._penalty:
            scores = settings.scores(self._panel)[1]
            short = len(self.history) < _SHARE_OF_DESIGN * self._horizon()
            if len(scores) < (self.space.dim + 4 if short else 2):
                return False
            self._penalty = Penalty(scores)
        self.inner = self.method(self.inner_problem(), self.options, rng)
        for number, evaluation in self._open.items():
            evaluation.own = False
            self.expect(number, evaluation.x)
        under_way, cases = {each.x.tobytes() for each in self._open.values()}, self._panel
        for x in settings.points:
            whole = all(case in settings.pairs(x) for case in settings.live(cases))
            if x.tobytes() not in under_way and (whole or settings.fails(x)):
                self._report(self._number(), x, False, settings.fails(x), rng)
        return True

    def _report(self, number: int, x: Array, own: bool, crashed: bool, rng: Generator) -> None:
        if self.inner:
            pairs = self.settings.pairs(x)
            rows = [pairs[case][-1] if pairs.get(case) else None for case in self._panel]
            lacking = {case for case in self._panel if not pairs.get(case)}
            crashed |= bool(lacking & self.settings.working) or len(lacking) == len(rows)
            self._excused |= set() if crashed else lacking
            problem, penalty = self.inner.problem, self._penalty
            found = plain_result(
                problem, self.history, self.settings, rows * (not crashed), penalty
            )
            self.tell(replace(found, trial=number, x=x, own=own), rng)

    def _final_run(self, left: int, rng: Generator) -> OnCase | None:
        settings = self.settings
        if not self._reserve(self._horizon()) or not self.history.ok.any():
            return None
        judge, worst = self._judge(), "worst" in settings.combines
        order = hardest_first(self.order, self.history, settings) if worst else self.order
        finals, run = self._finals, None
        if worst and not settings.noisy:
            hopeful = judge.hopeful()  # of which the leader must be able to finish
            needed = len(judge.cases) - left
            leader = next((x for x in hopeful if len(self.started(x)) >= needed), hopeful[0])
            if (case := self.next_case(leader, order, False)) is not None:
                run = OnCase(leader, case)
        else:
            if self._searching or not finals:
                candidates = [*(finals.alive[:1] if finals else ()), *judge.shortlist()]
                if settings.noisy and self.inner and self.inner.history.ok.any():
                    candidates.insert(1, self.as_run(self.inner.recommend(rng).x))
                finals = Finals(candidates, max(left, 1))
            run = finals.next_run(judge, lambda x: self.next_case(x, order, settings.noisy))
        if run:
            self._finals, self._searching = finals, False
        return run
