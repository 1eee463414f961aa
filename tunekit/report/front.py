"""The designs of a trade-off that no other beats, as a table."""

from collections.abc import Callable, Mapping
from typing import Any

from tunekit.problem.problem import Problem
from tunekit.report.settings import shown_values
from tunekit.report.words import Table, number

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


def spread_out(
    rows: list[list[str]], most: int, keep: Callable[[list[str]], bool]
) -> list[list[str]]:
    """Both ends, rows evenly between them, and any to `keep`."""
    if len(rows) <= most:
        return rows
    places = {round(step * (len(rows) - 1) / (most - 2)) for step in range(most - 1)}
    return [row for place, row in enumerate(rows) if place in places or keep(row)]
