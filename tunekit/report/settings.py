"""A campaign's problem, and its settings as people read them."""

from collections.abc import Mapping
from typing import Any

from tunekit.problem.cases import Case
from tunekit.problem.problem import Problem
from tunekit.problem.space import Derived, Parameter, Range, Space
from tunekit.record.ledger import Entry, Ledger
from tunekit.report.words import number
from tunekit.spec.model import Spec

_DIGITS, _ALL_DIGITS = 6, 15


def problem_of(setup: Mapping[str, Any]) -> Problem:
    """Unlike `Spec.problem`, this loads no algorithm."""
    spec = Spec.model_validate(setup["spec"])
    noise = None if spec.noise == "auto" else spec.noise
    cases = tuple(Case(name, values) for name, values in setup.get("cases") or ())
    return Problem(spec.space(setup["formats"]), spec.goal(spec.binary), noise, cases)


def case_values(setup: Mapping[str, Any]) -> dict[Any, Mapping[str, Any]]:
    """By name, for the test cases too."""
    cases = [*setup.get("cases", ()), *setup.get("test_cases", ())]
    return {name: {"case": name, **values} for name, values in cases}


def trials_at(params: Mapping[str, Any], ledger: Ledger, space: Space) -> list[Entry]:
    """The finished trials of one setting, crashes included."""
    return [
        entry
        for entry in ledger.trials.values()
        if (entry.value is not None or entry.status == "crashed")
        and all(entry.params.get(name) == params[name] for name in space.names)
    ]


def start_on_fewer_cases(best: Mapping[str, Any], ledger: Ledger, problem: Problem) -> str:
    """A phrase, if the start's figure is a bare one from other cases than the answer's."""
    if not (problem.cases and best["start"]) or best["start"]["interval"]:
        return ""
    ours, theirs = (
        {e.case for e in trials_at(side["params"], ledger, problem.space) if e.status == "ok"}
        for side in (best, best["start"])
    )
    if not theirs or ours <= theirs:
        return ""
    share = f"{len(theirs)} of {len(problem.cases)} cases"
    return f"run on only {share}; `tunekit confirm` compares fairly"


def shown_values(params: Mapping[str, Any], space: Space) -> dict[str, str]:
    inactive = space.inactive(params)
    return {
        name: "inactive" if name in inactive else number(value, digits(space.parameters.get(name)))
        for name, value in params.items()
    }


def figure_name(quantity: str, problem: Problem) -> str:
    """What the answer's figure is of. A plain mean over seeds goes without saying."""
    objective = problem.goal.objective
    if objective.combine == "worst":
        return f"worst-case {quantity}"
    said = objective.combine != "mean" or (problem.cases and not objective.binary)
    return f"{objective.combine} {quantity}" if said else quantity


def digits(parameter: Parameter | None) -> int:
    """Enough to tell values apart, also in a range that is narrow for its size.

    A value that the spec itself spells out, as a choice or a step, is never rounded.
    """
    if isinstance(parameter, Derived):
        return _DIGITS
    if not isinstance(parameter, Range) or parameter.levels:
        return _ALL_DIGITS
    size = max(abs(parameter.low), abs(parameter.high))
    return min(_ALL_DIGITS, _DIGITS - 1 + len(str(int(size / (parameter.high - parameter.low)))))
