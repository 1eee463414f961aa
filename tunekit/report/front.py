"""The designs of a trade-off that no other beats, as a table."""

from collections.abc import Callable, Mapping
from typing import Any

from tunekit.errors import named
from tunekit.problem.problem import Problem
from tunekit.report.settings import shown_values
from tunekit.report.words import Table, counted, number

BALANCED = "balanced"
_DIGITS = 5


def numbering(best: Mapping[str, Any]) -> tuple[str, list[int]]:
    """The flag that picks a design, and each one's number: its trial, unless some have not run."""
    trials = [design["trial"] for design in best["front"]]
    return ("design", list(range(len(trials)))) if None in trials else ("trial", trials)


def design_names(best: Mapping[str, Any]) -> list[str]:
    return [
        str(name) + f" ({BALANCED})" * (design["params"] == best["params"])
        for name, design in zip(numbering(best)[1], best["front"], strict=True)
    ]


def front_table(best: Mapping[str, Any], problem: Problem, most_parameters: int) -> Table:
    """The parameters are left out if there are more than fit."""
    space, objectives = problem.space, problem.goal.objectives
    names = space.names if space.dim <= most_parameters else []
    rows = []
    for label, design in zip(design_names(best), best["front"], strict=True):
        values = [number(design["outputs"][aim.output], _DIGITS) for aim in objectives]
        params = shown_values(design["params"], space)
        rows.append([label, *values, *(params[name] for name in names)])
    aims = [f"{number(aim.output)} ({'max' if aim.maximize else 'min'})" for aim in objectives]
    return Table([numbering(best)[0], *aims, *map(number, names)], rows)


def against_start(best: Mapping[str, Any], problem: Problem) -> str:
    """Whether the front improves on the start, which the balanced design alone does not tell."""
    start, objectives = best["start_outputs"] or {}, problem.goal.objectives
    if best["start_feasible"] is False or any(aim.output not in start for aim in objectives):
        return ""
    kind, numbers = numbering(best)
    better = []
    for name, design in zip(numbers, best["front"], strict=True):
        gains = [a.flip(start[a.output]) - a.flip(design["outputs"][a.output]) for a in objectives]
        better += [str(name)] * (min(gains) > 0)
    if not better:
        return "By these figures, no design is better than your start in every objective."
    which = f"{kind}{'s' * (len(better) > 1)} {named(better)}"
    count = f"{counted(len(better), 'design')} {'is' if len(better) == 1 else 'are'}"
    return f"By these figures, {count} better than your start in every objective ({which})."


def spread_out(
    rows: list[list[str]], most: int, keep: Callable[[list[str]], bool]
) -> list[list[str]]:
    """Both ends, rows evenly between them, and any to `keep`."""
    if len(rows) <= most:
        return rows
    places = {round(step * (len(rows) - 1) / (most - 2)) for step in range(most - 1)}
    return [row for place, row in enumerate(rows) if place in places or keep(row)]
