"""A model of two parameters, as a map with the data on it."""

import numpy as np

from tunekit.record.ledger import Entry
from tunekit.report.html.fit import Fit, own_model
from tunekit.report.html.parts import (
    BEST_MARKER,
    BREAKS,
    BREAKS_MARKER,
    CRASH_MARKER,
    INK,
    Figure,
    Json,
    Section,
    along,
    best_place,
    grid,
    label,
    listed,
    parameter_axis,
    parted,
    places,
    sample,
    sample_note,
    thinned,
    tips,
    trace,
)
from tunekit.report.html.study import Study

_MOST_MARKERS = 1500
_MAP_POINTS = 41
_POOR_TO_GOOD = ("#f6f8fb", "#cfe0f2", "#8fb6e0", "#4d86c6")


def model_map(study: Study, fit: Fit) -> Section:
    across, up = study.space.names
    columns, rows = (grid(study, name, _MAP_POINTS) for name in (across, up))
    points, scale = np.array([(x, y) for y in rows for x in columns]), fit.scale
    heights, whose = fit.band(points)[1], f"a model of the results: darker is better. {fit.quality}"
    if (own := own_model(study, points)) is not None:
        heights = np.where(np.isnan(heights), np.nan, scale.place(own))
        whose = "the method's own model of the results: darker is better."
    surface = heights.reshape(len(rows), len(columns))
    # The colours span the results: far from them a model can take any value.
    seen = scale.place(study.values)
    low, high = float(seen.min()), float(seen.max())
    stops = _POOR_TO_GOOD if study.maximizing else _POOR_TO_GOOD[::-1]
    title = {"text": label(scale.title(study.quantity)), "side": "right"}
    # Not one shared `coloraxis`: plotly loops for ever when a contour and markers have one.
    shades = [[place / (len(stops) - 1), stop] for place, stop in enumerate(stops)]
    backdrop: Json = {
        "x": along(study, across, columns),
        "y": along(study, up, rows),
        "z": [listed(row) for row in surface],
        "colorscale": shades,
        "zmin": low,
        "zmax": high,
        "colorbar": {"title": title, "thickness": 12, "outlinewidth": 0, **scale.ticks()},
        "hoverinfo": "skip",
        "type": "heatmap",
    }
    if not study.space.unordered.any() and min(surface.shape) > 1:
        backdrop |= {
            "type": "contour",
            "connectgaps": False,
            "ncontours": 16,
            "line": {"color": "#fff", "width": 0.6},
        }
    shown = sample(study, _MOST_MARKERS)
    traces = [
        backdrop,
        *_map_markers(
            study,
            shown,
            {
                "color": listed(scale.place([e.value or 0.0 for e in shown])),
                "colorscale": shades,
                "cmin": low,
                "cmax": high,
            },
        ),
    ]
    axes = [{**parameter_axis(study, name), "showgrid": False} for name in (across, up)]
    text = f"The shading is {whose} Trust it only where there are trials."
    text += " Where it is blank, a constraint forbids the setting." * bool(np.isnan(heights).any())
    text += sample_note(study, len(shown))
    figure = Figure(traces, axes[0], axes[1], 460)
    return Section("model", "Fitted model", text, [figure])


def _map_markers(study: Study, shown: list[Entry], colours: Json) -> list[Json]:
    ring: Json = {"size": 8 if len(shown) < 300 else 5, "line": {"color": INK, "width": 0.8}}
    groups: list[tuple[str, list[Entry], Json]] = [
        ("trial, shaded by its result", shown, {**ring, **colours})
    ]
    if study.binary:
        groups = [
            ("success", [entry for entry in shown if entry.value], {**ring, "color": INK}),
            ("failure", [entry for entry in shown if not entry.value], {**ring, "color": "#fff"}),
        ]
    if infeasible := parted(study, shown)[1]:
        groups.append((BREAKS, infeasible, {**BREAKS_MARKER, "size": ring["size"] + 5}))
    groups.append(("crashed", thinned(study.crashes, _MOST_MARKERS // 3), CRASH_MARKER))
    across, up = study.space.names
    traces = [
        trace(
            name, places(study, across, group), places(study, up, group), tips(group), marker=marker
        )
        for name, group, marker in groups
        if group
    ]
    x, y = best_place(study, across), best_place(study, up)
    return [*traces, trace("recommendation", x, y, (), marker={**BEST_MARKER, "size": 15})]
