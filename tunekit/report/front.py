"""The designs of a trade-off that no other beats, as a table."""

from collections.abc import Callable, Mapping
from typing import Any

from tunekit.errors import named
from tunekit.problem.problem import Problem
from tunekit.report.settings import shown_values
from tunekit.report.words import Table, counted, number

BALANCED = "balanced"
_DIGITS = 5


def design_name(design: Mapping[str, Any], best: Mapping[str, Any]) -> str:
    name = "not run" if design["trial"] is None else str(design["trial"])
    return f"{name} ({BALANCED})" if design["params"] == best["params"] else name


def front_table(best: Mapping[str, Any], problem: Problem, most_parameters: int) -> Table:
    """The parameters are left out if there are more than fit."""
    space, objectives = problem.space, problem.goal.objectives
    names = space.names if space.dim <= most_parameters else []
    rows = []
    for design in best["front"]:
        values = [number(design["outputs"][aim.output], _DIGITS) for aim in objectives]
        params = shown_values(design["params"], space)
        rows.append([design_name(design, best), *values, *(params[name] for name in names)])
    aims = [f"{number(aim.output)} ({'max' if aim.maximize else 'min'})" for aim in objectives]
    return Table(["trial", *aims, *map(number, names)], rows)


def against_start(best: Mapping[str, Any], problem: Problem) -> str:
    """Whether the front improves on the start, which the balanced design alone does not tell."""
    start, objectives = best["start_outputs"] or {}, problem.goal.objectives
    if best["start_feasible"] is False or any(aim.output not in start for aim in objectives):
        return ""
    better = []
    for design in best["front"]:
        gains = [a.flip(start[a.output]) - a.flip(design["outputs"][a.output]) for a in objectives]
        better += [design["trial"]] * (min(gains) > 0)
    if not better:
        return "By these figures, no design is better than your start in every objective."
    trials = [str(trial) for trial in better if trial is not None]
    which = f" (trial{'s' * (len(trials) > 1)} {named(trials)})" * bool(trials)
    count = f"{counted(len(better), 'design')} {'is' if len(better) == 1 else 'are'}"
    return f"By these figures, {count} better than your start in every objective{which}."


def spread_out(
    rows: list[list[str]], most: int, keep: Callable[[list[str]], bool]
) -> list[list[str]]:
    """Both ends, rows evenly between them, and any to `keep`."""
    if len(rows) <= most:
        return rows
    places = {round(step * (len(rows) - 1) / (most - 2)) for step in range(most - 1)}
    return [row for place, row in enumerate(rows) if place in places or keep(row)]
