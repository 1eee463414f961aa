"""The recommendation, drawn for a terminal: by `best`, and at the end of `run`."""

from collections.abc import Iterator
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from tunekit.problem.space import Derived, Space
from tunekit.record.ledger import Ledger
from tunekit.report.cautions import cautions
from tunekit.report.findings import with_outputs
from tunekit.report.outputs import OutputTable, output_table
from tunekit.report.panels import facts, table
from tunekit.report.settings import digits, parameters_of
from tunekit.report.words import apart, estimate, number, quantity

_MOST_OUTPUTS, _FIRST_OF_MORE = 20, 12


def answer(best: dict[str, Any] | None, ledger: Ledger, confirmed: bool = False) -> RenderableType:
    if best is None:
        return Text("No trial inside the ranges has a result yet, so there is no recommendation.")
    best, space = with_outputs(best, ledger), Space(parameters_of(ledger.setup))
    parts = [*_setting(best["params"], space), facts(_values(best, ledger))]
    if outputs := output_table(best, ledger, space):
        parts += ["", *_outputs(outputs)]
    parts += [Text(text, "yellow") for text in cautions(best, ledger, space, confirmed)]
    return Group(*parts)


def _setting(params: dict[str, Any], space: Space) -> Iterator[RenderableType]:
    rows: list[tuple[str, RenderableType]] = []
    rounded = False
    for name, value in params.items():
        parameter = space.parameters.get(name)
        text = Text(number(value, digits(parameter)))
        rounded |= isinstance(value, float) and float(text.plain) != value
        if isinstance(parameter, Derived):
            text.append(f"  (derived: {number(parameter.formula.text)})", "dim")
        rows.append((f"  {name}", text))
    hint = "  (rounded; `tunekit best --yaml` has every digit)" * rounded
    yield Text.assemble(("Recommendation", "bold"), (hint, "dim"))
    grid = facts(rows)
    grid.columns[0].style = "none"
    yield grid


def _values(best: dict[str, Any], ledger: Ledger) -> list[tuple[str, RenderableType]]:
    observed, start = best["best_observed"], best["start"]
    if (
        not start
        and (ran := (best["start_outputs"] or {}).get(ledger.setup["objective"])) is not None
    ):
        start = {"value": ran, "interval": None}
    shown = apart([best["value"], start and start["value"]])
    rows: list[tuple[str, RenderableType]] = [
        (quantity(ledger.setup), Text(estimate(best["value"], best["interval"], shown), "bold")),
        ("best single run", f"{number(observed['value'], shown)} (trial {observed['trial']})"),
    ]
    if start:
        rows.insert(1, ("at your start", estimate(start["value"], start["interval"], shown)))
    return rows


def _outputs(outputs: OutputTable) -> Iterator[RenderableType]:
    rows = outputs.rows[: _FIRST_OF_MORE if len(outputs.rows) > _MOST_OUTPUTS else None]
    drawn = table(*outputs.headers)
    for row in rows:
        drawn.add_row(*row)
    yield drawn
    if more := len(outputs.rows) - len(rows):
        yield Text(f"and {more} more, in `tunekit best --json` and in the report", "dim")
