"""What the algorithm says about its own work."""

from typing import Any

import numpy as np

from tunekit.report.html.parts import BLUE, Figure, Json, Section, axis, label, rows_axis, trace
from tunekit.report.html.scale import Scale
from tunekit.report.html.study import Study
from tunekit.report.words import number

Rows = list[dict[str, Any]]

# A list that is not named here is drawn all the same, under its own keys.
_CAPTIONS = {
    "choices": "For each generation, cross-validation chose the percentile of the results that "
    "counts as elite, and the number of components in the mixture that is fitted to them.",
    "stages": "Masking climbs on a subset of the parameters in each stage, and holds the others "
    "still. The figures show the size of each stage, the runs that it took and where it ended.",
    "batches": "The figure shows how much each batch of results changed the fitted rate. "
    "The fit has settled when the change stays small.",
    "frequencies": "Sigma is the spread of the model's frequencies along a parameter: "
    "the larger it is, the faster the model can vary there.",
}


def method(study: Study) -> Section | None:
    if not study.results:
        return None
    facts, figures, captions = {}, [], []
    for name, detail in study.details.items():
        if isinstance(detail, list) and detail and all(isinstance(row, dict) for row in detail):
            figures += _figures(study, detail)
            captions.append(_CAPTIONS.get(name, ""))
        elif not isinstance(detail, list | dict) and detail is not None:
            facts[name] = number(detail, 4)
    if not facts and not figures:
        return None
    title = f"Method: {study.setup['algorithm']}"
    return Section("method", title, " ".join(captions).strip(), figures, facts=facts)


def _figures(study: Study, rows: Rows) -> list[Figure]:
    """One figure for each numeric key, against the first key."""
    key, *others = rows[0]
    figures = []
    for name in others:
        cells = [row.get(name) for row in rows]
        if any(isinstance(cell, str | list | dict) for cell in cells):
            continue
        if name == "loss":
            name = study.quantity
            cells = [None if cell is None else study.goal.flip(cell) for cell in cells]
        figures.append(_figure(study, key, [row.get(key) for row in rows], name, cells))
    return figures


def _figure(study: Study, key: str, keys: list[Any], name: str, cells: list[Any]) -> Figure:
    values = np.array(cells, dtype=float)
    scale = Scale.suiting(values[np.isfinite(values)], study.maximizing and name == study.quantity)
    heights = scale.place(values)
    hover = [
        label(f"{key} {number(at)}: {number(cell)}", 60)
        for at, cell in zip(keys, cells, strict=True)
    ]
    measure = axis(scale.title(name), **(scale.ticks() or _whole_ticks(cells)))
    if any(isinstance(at, str) for at in keys):
        bars = {"type": "bar", "orientation": "h", "marker": {"color": BLUE}, "width": 0.6}
        drawn = trace("", heights, range(len(keys)), hover, **bars)
        return Figure([drawn], measure, rows_axis(list(map(number, keys))), 90 + 22 * len(keys))
    if name != study.quantity:
        measure["rangemode"] = "tozero"
    style = {"line": {"color": BLUE, "width": 1.5}, "marker": {"size": 7 if len(keys) < 40 else 4}}
    drawn = trace("", keys, heights, hover, mode="lines+markers", **style)
    return Figure([drawn], axis(key, **_whole_ticks(keys)), measure, 240)


def _whole_ticks(cells: list[Any]) -> Json:
    """A count of a few things has no halves."""
    few = all(isinstance(cell, int) and abs(cell) < 9 for cell in cells)
    return {"dtick": 1} if few else {}
