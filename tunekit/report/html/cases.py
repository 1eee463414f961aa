"""The recommendation against the start, case by case."""

from collections import defaultdict
from statistics import fmean
from typing import Any

import numpy as np

from tunekit.report.confirmation import fresh_runs
from tunekit.report.html.parts import (
    BEST_MARKER,
    GREEN,
    GREY,
    RED,
    Figure,
    Section,
    axis,
    label,
    line,
    rows_axis,
    trace,
)
from tunekit.report.html.scale import Scale
from tunekit.report.html.study import Study
from tunekit.report.settings import trials_at
from tunekit.report.words import Table, case_name, counted, number

_MOST_ROWS_DRAWN, _MOST_ROWS = 25, 1000
_START_MARKER = {"symbol": "circle-open", "size": 9, "color": GREY, "line": {"width": 2}}
Row = tuple[str, float, float | None]
"""A case's name, and its mean result at the recommendation and at the start."""


def case_by_case(study: Study) -> Section | None:
    if not (study.problem.cases and study.best):
        return None
    if (confirmed := study.confirmation) and confirmed["recommendation"]["runs"]:
        found = [(row["case"], row["recommendation"], row["start"]) for row in confirmed["cases"]]
        text = f"From `tunekit confirm`, on {fresh_runs(confirmed)}."
    else:
        ours, theirs = _means(study, study.best["params"]), _means(study, study.start)
        found = [(case, value, theirs.get(case)) for case, value in ours.items()]
        text = (
            f"The search ran the recommendation on {len(ours)} of "
            f"{counted(len(study.problem.cases), 'case')}. It chose by these runs, so they may "
            "flatter it; `tunekit confirm` makes fresh ones."
        )
    rows = [(case_name(case), value, start) for case, value, start in found if value is not None]
    if not rows:
        return None
    flip = study.goal.flip
    gains = {row: flip(row[2]) - flip(row[1]) for row in rows if row[2] is not None}
    rows.sort(key=lambda row: (gains.get(row, np.inf), -flip(row[1])))
    text += " The smallest gains come first." if gains else " The hardest cases come first."
    cells = [[*map(number, row), number(gains.get(row), 3)] for row in rows[:_MOST_ROWS]]
    headers = ["Case", "Recommended", "Your start", "Gain"][: 4 if gains else 2]
    table = Table(headers, [row[: len(headers)] for row in cells])
    values = np.array([value for row in rows for value in row[1:] if value is not None])
    scale = Scale.suiting(values, study.maximizing)
    many = len(gains) > _MOST_ROWS_DRAWN
    figure = _against(study, gains, scale) if many else _rows(study, rows[:_MOST_ROWS_DRAWN], scale)
    return Section("cases", "Case by case", text, [figure], table)


def _means(study: Study, params: dict[str, Any] | None) -> dict[Any, float]:
    values = defaultdict(list)
    for entry in trials_at(params, study.ledger, study.space) if params else ():
        if entry.value is not None:
            values[entry.case].append(entry.value)
    return {case: fmean(seen) for case, seen in values.items()}


def _rows(study: Study, rows: list[Row], scale: Scale) -> Figure:
    traces = []
    for name, side, marker in (
        ("your start", 2, _START_MARKER),
        ("recommendation", 1, BEST_MARKER),
    ):
        seen = {place: row[side] for place, row in enumerate(rows) if row[side] is not None}
        if seen:
            hover = [f"{label(rows[place][0])}: {number(value)}" for place, value in seen.items()]
            x = scale.place(np.array([*seen.values()], dtype=float))
            traces.append(trace(name, x, [*seen], hover, marker=marker))
    across = axis(scale.title(study.quantity), **scale.ticks())
    up = {**rows_axis([row[0] for row in rows]), "showgrid": True}
    return Figure(traces, across, up, 120 + 26 * len(rows), {"showlegend": True})


def _against(study: Study, gains: dict[Row, float], scale: Scale) -> Figure:
    """One dot a case. On the diagonal, the two are level."""
    traces = []
    for name, colour, better in (("better than the start", GREEN, True), ("no better", RED, False)):
        if rows := [row for row, gain in gains.items() if (gain > 0) == better]:
            y, x = scale.place(np.array([row[1:] for row in rows], dtype=float)).T
            hover = [f"{label(case)}: {number(ours)} against {number(s)}" for case, ours, s in rows]
            traces.append(trace(name, x, y, hover, marker={"color": colour, "size": 6}))
    places = scale.place(np.array([row[1:] for row in gains], dtype=float))
    ends = [places.min(), places.max()]
    traces.append(line("", ends, ends, GREY, width=1, dash="dot"))
    titles = (scale.title(f"{study.quantity} at {side}") for side in ("your start", "the answer"))
    across, up = (axis(title, **scale.ticks()) for title in titles)
    return Figure(traces, across, up, 420)
