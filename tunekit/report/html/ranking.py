"""Which parameters matter."""

import numpy as np

from tunekit.report.html.parts import BLUE, INK, Figure, Section, axis, label, rows_axis, trace
from tunekit.report.html.study import Study

_MOST_ROWS = 20
_UNSELECTED = "#c5ccd6"


def ranking(study: Study) -> Section | None:
    if study.space.dim < 2 or not study.results:
        return None
    rows, doubt = study.screening["ranking"], study.screening["doubt"]
    title = "Parameter ranking"
    if rows[0]["weight"] == rows[-1]["weight"]:
        return Section("ranking", title, doubt or "The results show no order.")
    selected = [row["weight"] for row in rows if row["selected"]]
    text = (
        f"Each parameter's share of the effect on {study.quantity}, "
        "over the settings that were tried."
    )
    text += " One with little effect on that may still matter to a limit." * bool(study.goal.limits)
    if len(selected) < len(rows):
        text += f" Selected: {len(selected)} of {len(rows)}, with {sum(selected):.0%} of it."
    if len(rows) > _MOST_ROWS:
        rows, rest = rows[: _MOST_ROWS - 1], rows[_MOST_ROWS - 1 :]
        weight = sum(row["weight"] for row in rest)
        chosen = all(row["selected"] for row in rest)
        rows.append({"name": f"{len(rest)} others", "weight": weight, "selected": chosen})

    names = [row["name"] for row in rows]
    weights = np.array([row["weight"] for row in rows])
    traces = []
    for name, chosen, colour in (("selected", True, BLUE), ("not selected", False, _UNSELECTED)):
        if places := [place for place, row in enumerate(rows) if row["selected"] == chosen]:
            hover = [f"{label(names[place])}: {weights[place]:.1%}" for place in places]
            bars = {"type": "bar", "orientation": "h", "width": 0.6, "marker": {"color": colour}}
            traces.append(trace(name, weights[places], places, hover, **bars))
    totals = weights.cumsum()
    hover = [f"the first {count}: {total:.1%}" for count, total in enumerate(totals, 1)]
    curve = {"mode": "lines+markers", "line": {"color": INK, "width": 1.5}}
    traces.append(trace("cumulative", totals, range(len(rows)), hover, **curve))
    share = axis("share of the effect", tickformat=".0%", range=[0, 1.03])
    figure = Figure(traces, share, rows_axis(names), 120 + 24 * len(rows))
    return Section("ranking", title, f"{text} {doubt or ''}".strip(), [figure])
