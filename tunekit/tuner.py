"""Ask and tell from Python."""

import time
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike, fspath
from typing import Any, Literal

import numpy as np

from tunekit.algorithms import algorithm_class
from tunekit.algorithms.base import Finished, Wait
from tunekit.errors import SpecError, TunekitError
from tunekit.search.answer import Best
from tunekit.search.budget import reason_to_stop, trials_left
from tunekit.search.outcome import Outcome, Run, run_of
from tunekit.search.search import Search
from tunekit.search.seeds import new_campaign_seed, trial_seed
from tunekit.search.threads import one_thread
from tunekit.spec.axis import with_typed_axes
from tunekit.spec.faults import refusal
from tunekit.spec.search import search_spec


@dataclass(frozen=True)
class Trial:
    """A setting to try."""

    number: int
    params: dict[str, Any]
    seed: int
    """For the simulator's own random numbers; it differs from trial to trial."""
    case: Any = None
    """The value or name of the case to run it on, if there are cases."""


@contextmanager
def _model_work() -> Iterator[None]:
    """The models check their own numbers, so NumPy's remarks on them are of no use to a caller."""
    with one_thread(), np.errstate(all="ignore"):
        yield


class Tuner:
    """A search that your own code drives. It keeps nothing on disk.

    The arguments take the forms of the spec's keys of the same names. `binary` says that results
    are successes and failures. `parallel` says how many trials you mean to run at once.
    """

    def __init__(
        self,
        parameters: Mapping[str, Any],
        algorithm: str | Mapping[str, Any] = "auto",
        objective: str | Mapping[str, Any] = "minimize",
        budget: int | Mapping[str, Any] = 100,
        seed: int | None = None,
        binary: bool = False,
        noise: bool | Literal["auto"] = "auto",
        parallel: int = 1,
        constraints: str | Iterable[str] = (),
        cases: Iterable[Any] | Mapping[str, Mapping[str, Any]] | None = None,
        combine: Literal["mean", "median", "worst"] = "mean",
    ) -> None:
        self._spec = search_spec(
            {
                "parameters": parameters,
                "algorithm": algorithm,
                "objective": with_typed_axes(objective),
                "budget": budget,
                "seed": seed,
                "noise": noise,
                "parallel": parallel,
                "constraints": constraints,
                "cases": cases,
                "combine": combine,
            }
        )
        for name, entry in self._spec.objective.series.items():
            if entry.file:
                raise SpecError(f"objective.match.{name}: from Python, give `values`, not a file")
        if faults := list(self._spec.objective.series_faults()):
            raise refusal([str(fault) for fault in faults])
        drawn = new_campaign_seed() if self._spec.seed is None else self._spec.seed
        self._search = Search(self._spec, binary, {}, drawn)
        self._pending: dict[int, tuple[dict[str, Any], Any]] = {}
        self._numbered = self._asked = 0
        self._began = time.monotonic()
        self._method_stop: str | None = None
        if caveat := algorithm_class(self._spec.algorithm.name).caveat(self._search.problem):
            warnings.warn(caveat, stacklevel=2)

    @property
    def done(self) -> bool:
        """Whether the search is over and every trial has been told."""
        return not self._pending and self.stop_reason is not None

    @property
    def stop_reason(self) -> str | None:
        """Why `ask` gives no more trials; None while it does, or only waits for results."""
        seconds = time.monotonic() - self._began
        budget, search = self._spec.budget, self._search
        with _model_work():
            spent = reason_to_stop(budget, self._asked, seconds, search.reached, search.stalled)
        return spent or self._method_stop

    def ask(self) -> Trial | None:
        """The next trial; None when the search is over or waits for results (see `done`)."""
        if self.stop_reason:
            return None
        seconds, told = time.monotonic() - self._began, self._asked - len(self._pending)
        left = trials_left(
            self._spec.budget, self._asked, seconds, seconds / told if told else None
        )
        slots = max(self._spec.parallel or 1, len(self._pending) + 1)
        with _model_work():
            params = self._search.propose(self._numbered, left, slots)
        if isinstance(params, Finished):
            self._method_stop = params.reason
        if isinstance(params, Finished | Wait):
            return None
        seed, case = (
            trial_seed(self._search.seed, self._numbered),
            self._search.case_of(self._numbered),
        )
        trial = Trial(self._numbered, dict(params), seed, case)
        self._pending[trial.number] = params, case
        self._numbered += 1
        self._asked += 1
        return trial

    def tell(self, trial: Trial, result: Outcome) -> None:
        """Give a trial's result: a number, a dict of outputs, or None for a crash.

        NaN and infinity also count as a crash. A series is an array, or a pair (axis, values).
        """
        if trial.number not in self._pending:
            raise TunekitError(f"trial {trial.number} is not waiting for a result")
        run = self._run(result, self._pending[trial.number][1])
        self._learn(trial.number, *self._pending.pop(trial.number), run)

    def add(self, params: Mapping[str, Any], result: Outcome, case: Any = None) -> None:
        """Give the result of a setting that was not asked for. It does not use up the budget."""
        space = self._search.space
        if space.encode(params) is None:
            raise TunekitError(f"{dict(params)} lacks a parameter, or has one outside its range")
        if broken := space.broken(params):
            raise TunekitError(f"{dict(params)} breaks the constraint `{broken[0]}`")
        cases, case = (
            self._search.problem.case_numbers,
            fspath(case) if isinstance(case, PathLike) else case,
        )
        if not isinstance(case, Hashable) or case not in cases:
            mend = "say on which of the cases it ran" if case is None else "give it in `cases`"
            raise TunekitError(f"case={case!r} is not a case of this search; {mend}")
        setting = space.complete(space.at_rest(params))
        for name in space.fixed.keys() & params.keys():
            if params[name] != setting[name]:
                raise TunekitError(
                    f"{name} is fixed at {setting[name]!r}, so a result with {params[name]!r} "
                    "is one of another problem"
                )
        self._learn(self._numbered, setting, case, self._run(result, case))
        self._numbered += 1

    def best(self) -> Best:
        """The recommendation so far."""
        with _model_work():
            best = self._search.best()
        if best is None:
            raise TunekitError("no trial has a result yet")
        return best

    def _learn(self, number: int, params: dict[str, Any], case: Any, run: Run) -> None:
        with _model_work():
            self._search.observe(number, params, run.outputs, case, run.series)
        self._method_stop = None

    def _run(self, result: Outcome, case: Any) -> Run:
        return run_of(result, self._search.goal, self._spec.objective.bare, case)
