"""The constraints at a setting, as people are told of them."""

from collections.abc import Mapping
from typing import Any

from tunekit.errors import ReadError, named
from tunekit.problem.constraint import Limit
from tunekit.problem.goal import Goal
from tunekit.problem.problem import Problem
from tunekit.report.words import Table, apart, number

_DIGITS, _MARGIN_DIGITS = 5, 3


def constraint_table(best: Mapping[str, Any]) -> Table | None:
    """Those that are not met come first, so that a shortened table keeps them."""
    rows = []
    for found in sorted(best["constraints"], key=lambda found: found["met"]):
        value, margin = found["value"], found["margin"]
        cells = ["", ""]
        if value is not None and margin is not None:
            # With too few digits, a value just outside its bound would look as if it lay on it.
            digits = _DIGITS if found["met"] else apart([value, value + margin], _DIGITS)
            # Where both sides vary, the value is their difference and only repeats the margin.
            cells = [
                number(value, digits) * (abs(value) != abs(margin)),
                number(margin, _MARGIN_DIGITS),
            ]
        rows.append([number(found["formula"]), *cells, _state(found)])
    return Table(["constraint", "value", "margin", "state"], rows) if rows else None


def _state(found: Mapping[str, Any]) -> str:
    if found["met"]:
        return "met, and binds" if found["binds"] else "met"
    return "not sure to be met" if _only_unsure(found) else "broken"


def _only_unsure(found: Mapping[str, Any]) -> bool:
    """Under noise the estimate can be inside the limit, but not by enough."""
    return (found["margin"] or 0) > 0


def infeasibility(best: Mapping[str, Any]) -> tuple[str, str]:
    """A lead and a text, for an answer that is not feasible."""
    missed = [found for found in best["constraints"] if not found["met"]]
    if broken := [_quoted(found["formula"]) for found in missed if not _only_unsure(found)]:
        return (
            "No setting was found that meets every constraint.",
            f"This is the nearest, and it breaks {named(broken)}. "
            "Loosen a limit, widen a range or raise the budget; the results are kept.",
        )
    unsure = named([_quoted(found["formula"]) for found in missed])
    return (
        "No setting is yet shown to meet every constraint.",
        f"This one may, but its runs vary too much to be 95% sure of {unsure}. Raise the budget.",
    )


def start_breaks(best: Mapping[str, Any], problem: Problem) -> str | None:
    """A sentence, if the start is known to be infeasible."""
    if best["start_feasible"] is not False:
        return None
    # What a case's own values decide cannot be told from outputs that are combined over cases.
    inputs = problem.space.decode(problem.space.start)
    broken = broken_limits(best["start_outputs"] or {}, inputs, problem.goal)
    return f"Your start breaks {named(broken) or 'a constraint'}."


def broken_limits(outputs: Mapping[str, Any], inputs: Mapping[str, Any], goal: Goal) -> list[str]:
    """The constraints, quoted, that these outputs are known to break."""
    values = {name: value for name, value in {**outputs, **inputs}.items() if value is not None}

    def is_broken(limit: Limit) -> bool:
        try:
            return not limit.formula.unknown(values) and limit.margin(limit.measure(values)) < 0
        except ReadError:
            return False

    return [*dict.fromkeys(_quoted(one.formula.text) for one in goal.limits if is_broken(one))]


def _quoted(formula: str) -> str:
    return f"`{number(formula)}`"
