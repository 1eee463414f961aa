"""The recommendation, drawn for a terminal: by `best`, and at the end of `run`."""

from collections.abc import Iterator
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from tunekit.errors import named
from tunekit.problem.problem import Problem
from tunekit.problem.space import Derived, Space
from tunekit.record.ledger import Ledger
from tunekit.report.calibration import NOT_DETERMINED, fit_table, known_values
from tunekit.report.cautions import cautions
from tunekit.report.findings import completed
from tunekit.report.front import BALANCED, against_start, front_table, spread_out
from tunekit.report.limits import broken_limits, constraint_table
from tunekit.report.outputs import output_table
from tunekit.report.panels import facts, table
from tunekit.report.settings import figure_name, problem_of, start_on_fewer_cases
from tunekit.report.words import Table, apart, counted, estimate, number, quantity

_MOST_ROWS, _FIRST_OF_MORE = 20, 12
_MOST_PARAMETERS_OF_A_DESIGN = 5
_ELSEWHERE = "in `tunekit best --json` and in the report"
_POOLED = "These take all cases as one, which can flatter NSE and KGE; the report scores each."


def answer(best: dict[str, Any] | None, ledger: Ledger, confirmed: bool = False) -> RenderableType:
    if best is None:
        return Text("No trial inside the ranges has a result yet, so there is no recommendation.")
    best, problem = completed(best, ledger), problem_of(ledger.setup)
    title = "A balanced design" if best["front"] else "Recommendation"
    title = title if best["feasible"] else "Nearest setting, not feasible"
    parts = [*_setting(title, best, problem.space)]
    if not problem.goal.rivals:
        parts.append(facts(_values(best, ledger, problem)))
    if fits := fit_table(best):
        parts += ["", *_first_rows(fits)]
        parts += [Text(_POOLED, "dim")] * bool(problem.cases)
    for found in (output_table(best, ledger, problem), constraint_table(best)):
        parts += ["", *_first_rows(found)] if found else []
    if best["front"]:
        parts += ["", *_front(best, problem)]
    if said := [Text(text, "yellow") for text in cautions(best, ledger, problem, confirmed)]:
        parts += ["", *said]
    return Group(*parts)


def one_design(design: dict[str, Any], ledger: Ledger) -> RenderableType:
    """A trial that the user has picked, or a design of the front."""
    problem, outputs = problem_of(ledger.setup), design["outputs"]
    entry = ledger.trials.get(design["trial"])
    title = f"Trial {entry.number}" if entry else "A design that has not run, as the models see it"
    parts = [*_setting(title, {**design, "uncertainty": {}}, problem.space), ""]
    rows = [[number(name), number(value)] for name, value in outputs.items()]
    parts += _first_rows(Table(["output", "value"], rows)) if rows else ()
    if entry and (broken := broken_limits(outputs, ledger.inputs(entry), problem.goal)):
        parts.append(Text(f"It breaks {named(broken)}.", "yellow"))
    return Group(*parts)


def _setting(title: str, best: dict[str, Any], space: Space) -> Iterator[RenderableType]:
    rows: list[tuple[str, RenderableType]] = []
    params, (values, intervals) = best["params"], known_values(best, space)
    rounded, inactive = False, space.inactive(params)
    width = max((len(values[name]) for name in intervals), default=0)
    for name, shown in values.items():
        text, value = Text(shown, "dim" * (name in inactive)), params[name]
        rounded |= name not in inactive and isinstance(value, float) and float(shown) != value
        if isinstance(parameter := space.parameters.get(name), Derived):
            text.append(f"  (derived: {number(parameter.formula.text)})", "dim")
        if name in intervals:
            text.append(f"{'':{width - len(shown)}}  95% interval {intervals[name]}", "dim")
            if not best["uncertainty"][name]["determined"]:
                text.append(f"  {NOT_DETERMINED}", "yellow")
        rows.append((f"  {name}", text))
    hint = "  (rounded; `tunekit best --yaml` has every digit)" * rounded
    yield Text.assemble((title, "bold"), (hint, "dim"))
    grid = facts(rows)
    grid.columns[0].style = "none"
    yield grid


def _values(
    best: dict[str, Any], ledger: Ledger, problem: Problem
) -> list[tuple[str, RenderableType]]:
    observed, start = best["best_observed"], best["start"]
    ran = (best["start_outputs"] or {}).get(ledger.setup["objective"])
    # Over cases, only the method can make the start's figure comparable with the answer's.
    if not start and ran is not None and not problem.cases:
        start = {"value": ran, "interval": None}
    shown = apart([best["value"], start and start["value"]])
    figure = Text.assemble((estimate(best["value"], best["interval"], shown), "bold"))
    if best["basis"]:
        figure.append(f"  {best['basis']}", "dim")
    rows: list[tuple[str, RenderableType]] = [
        (figure_name(quantity(ledger.setup), problem), figure)
    ]
    if start:
        text = estimate(start["value"], start["interval"], shown)
        remarks = (
            "not feasible" * (best["start_feasible"] is False),
            start_on_fewer_cases(best, ledger, problem),
        )
        rows.append(("at your start", "  ".join(filter(None, (text, *remarks)))))
    if best["feasible"] and not problem.cases:
        title = "best feasible run" if problem.goal.limits else "best single run"
        rows.append((title, f"{number(observed['value'], shown)} (trial {observed['trial']})"))
    return rows


def _drawn(headers: list[str], rows: list[list[str]]) -> RenderableType:
    drawn = table(*headers)
    for row in rows:
        drawn.add_row(*row)
    return drawn


def _first_rows(found: Table) -> Iterator[RenderableType]:
    rows = found.rows[: _FIRST_OF_MORE if len(found.rows) > _MOST_ROWS else None]
    yield _drawn(found.headers, rows)
    if more := len(found.rows) - len(rows):
        yield Text(f"and {more} more, {_ELSEWHERE}", "dim")


def _front(best: dict[str, Any], problem: Problem) -> Iterator[RenderableType]:
    front = front_table(best, problem, _MOST_PARAMETERS_OF_A_DESIGN)
    rows = spread_out(front.rows, _MOST_ROWS, keep=lambda row: BALANCED in row[0])
    yield Text(f"The front: {counted(len(front.rows), 'design')} that no other beats", "bold")
    yield _drawn(front.headers, rows)
    if more := len(front.rows) - len(rows):
        yield Text(f"and {more} more between these, {_ELSEWHERE}", "dim")
    flag = f"--{front.headers[0]} N"
    yield Text(f"`tunekit best {flag}` shows or renders one; `confirm {flag}` tests it.", "dim")
    if compared := against_start(best, problem):
        yield Text(compared)
