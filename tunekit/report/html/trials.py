"""The table of trials, as data for the page's script to sort and page."""

from typing import Any

from tunekit.report.html.study import Study
from tunekit.report.settings import digits
from tunekit.report.words import number

_RESULT_DIGITS = 7


def trial_table(study: Study) -> dict[str, Any]:
    """One list of cells a column. Columns in which no trial has anything are left out."""
    trials, objective = study.trials, study.spec.objective
    # Trials from before an edit of the spec may hold names that it no longer has.
    parameters = dict.fromkeys([*study.space.names, *(n for e in trials for n in e.params)])
    outputs = dict.fromkeys(name for entry in trials for name in entry.outputs)
    values = [entry.value for entry in trials]
    status = [
        e.status + ", infeasible" * (e in study.infeasible) + ", imported" * (e.origin == "import")
        for e in trials
    ]
    inactive = [study.space.inactive(entry.params) for entry in trials]
    params = [e.params | dict.fromkeys(names) for e, names in zip(trials, inactive, strict=True)]
    columns: list[tuple[str, list[Any], int]] = [
        ("trial", [entry.number for entry in trials], 0),
        ("status", status, 0),
        (
            study.quantity if objective.match else objective.outputs[0],
            values,
            _RESULT_DIGITS,
        ),
        ("case", [entry.case for entry in trials], 0),
        *(
            (
                name,
                [setting.get(name) for setting in params],
                digits(study.space.parameters.get(name)),
            )
            for name in parameters
        ),
        *(
            (name, [entry.outputs.get(name) for entry in trials], _RESULT_DIGITS)
            for name in outputs
            if objective.match or name != study.goal.objective.output
        ),
        ("seconds", [entry.runtime for entry in trials], 3),
        ("seed", [entry.seed for entry in trials], 0),
        ("crash reason", [entry.error for entry in trials], 0),
    ]
    return {
        "columns": [
            # Results keep all their digits, so that sorting parts the closest of them.
            {
                "name": name,
                "digits": shown,
                "cells": cells if cells is values else [_cell(cell, shown) for cell in cells],
            }
            for name, cells, shown in columns
            if any(cell is not None for cell in cells)
        ],
        "best": _best_run(study),
    }


def _best_run(study: Study) -> int | None:
    best = study.best
    if not best or not best["feasible"] or study.problem.cases or study.goal.rivals:
        return None
    return int(best["best_observed"]["trial"])


def _cell(value: Any, kept_digits: int) -> Any:
    if isinstance(value, float):
        rounded = float(number(value, kept_digits))
        return rounded if abs(rounded) < float("inf") else number(value)
    return number(value) if isinstance(value, str | bool) else value
