"""The method's model with the data: a curve for one parameter, a map for two, slices for more."""

import numpy as np

from tunekit.problem.space import Array, Choice
from tunekit.record.ledger import Entry
from tunekit.report.html.parts import (
    BEST_MARKER,
    BLUE,
    CRASH_MARKER,
    GREY,
    INK,
    Figure,
    Json,
    Section,
    coordinates,
    label,
    line,
    listed,
    parameter_axis,
    places,
    thinned,
    tips,
    trace,
    value_axis,
)
from tunekit.report.html.scale import Scale
from tunekit.report.html.study import Study
from tunekit.report.words import counted, number

_MOST_SLICES = 9
_MOST_MARKERS = 1500
_MOST_MARKERS_IN_SLICE = 300
_CURVE_POINTS = 101
_MAP_POINTS = 41
_RATE_GROUPS = 10
_POOR_TO_GOOD = ("#f6f8fb", "#cfe0f2", "#8fb6e0", "#4d86c6")


def surrogate(study: Study) -> Section | None:
    if not study.results:
        return None
    best = study.best and study.space.encode(study.best["params"])
    centre = best if isinstance(best, np.ndarray) else study.points(study.results)[0]
    if study.space.dim == 2 and (section := _map(study)):
        return section
    names = study.ranked_names[:_MOST_SLICES]
    grids = [_grid(study, name, _CURVE_POINTS, centre) for name in names]
    lines = [np.tile(centre, (len(grid), 1)) for grid in grids]
    for name, grid, points in zip(names, grids, lines, strict=True):
        points[:, study.space.names.index(name)] = grid
    # One call for all slices, since a method may fit its model anew for each.
    fitted = study.predict(np.vstack(lines))
    shown = _sample(study, _MOST_MARKERS if len(names) == 1 else _MOST_MARKERS_IN_SLICE)
    scale = study.scale.for_model(fitted)
    figures = [
        _slice(study, name, scale, shown, None if fitted is None else centre) for name in names
    ]
    if fitted is not None:
        curves = np.split(scale.place(fitted), np.cumsum([len(grid) for grid in grids])[:-1])
        for name, grid, curve, figure in zip(names, grids, curves, figures, strict=True):
            figure.traces.insert(1, _curve(study, name, grid, curve))
    if len(names) > 1:
        _share_value_axis(study, scale, figures, shown)
    title = "Results by parameter" if fitted is None else "Fitted model"
    return Section("model", title, _caption(study, fitted is not None, len(shown)), figures)


def _caption(study: Study, fitted: bool, shown: int) -> str:
    dim = study.space.dim
    if not fitted:
        text = "The method has no model to draw, so these are the results against each parameter."
    elif dim == 1:
        text = (
            "The line is the method's model of the results. Trust it only where there are trials."
        )
    else:
        text = (
            "Each line is the method's model along one parameter, with the others held at the "
            "recommendation. Trials differ in those too, so they need not lie on the line: "
            "the darker a dot, the nearer it is to the slice."
        )
    if dim > 1:
        text += " The diamond is the recommendation."
    if study.binary and (dim == 1 or not fitted):
        text += " Squares are the rates in groups of neighbouring trials."
    if dim > _MOST_SLICES:
        text += f" Shown are the {_MOST_SLICES} most relevant of {dim} parameters."
    return text + _sample_note(study, shown)


def _sample(study: Study, most: int) -> list[Entry]:
    best = study.values.argmax() if study.maximizing else study.values.argmin()
    return thinned(study.results, most, [study.results[best]])


def _sample_note(study: Study, shown: int) -> str:
    count = len(study.results)
    return f" The dots are a sample of the {count} results." * (shown < count)


def _grid(study: Study, name: str, most: int, centre: Array | None = None) -> Array:
    """Places on one axis of the unit cube, each of which is a value that can be run."""
    parameter = study.space.axes[name]
    count = parameter.levels if isinstance(parameter, Choice) else most
    grid = np.linspace(0, 1, count)
    if centre is not None:
        grid = np.append(grid, centre[study.space.names.index(name)])
    return np.unique(parameter.snap(grid))


def _along(study: Study, name: str, grid: Array) -> list[float]:
    parameter = study.space.axes[name]
    return coordinates(parameter, [parameter.decode(place) for place in grid.tolist()])


def _best_place(study: Study, name: str) -> list[float]:
    return coordinates(study.space.axes[name], [study.best["params"][name]] if study.best else [])


def _slice(
    study: Study, name: str, scale: Scale, shown: list[Entry], centre: Array | None
) -> Figure:
    """The data along one parameter. `centre` is where the model is cut, if there is one."""
    alone = study.space.dim == 1
    marker: Json = {"color": GREY, "size": 6 if len(shown) < 200 else 4, "opacity": 0.6}
    if centre is not None and not alone:
        gaps = np.delete(study.points(shown) - centre, study.space.names.index(name), axis=1)
        nearness = np.exp(-((gaps / 0.15) ** 2).mean(axis=1))
        marker["opacity"] = np.round(0.15 + 0.75 * nearness, 2).tolist()
    heights = scale.place([entry.value or 0.0 for entry in shown])
    traces = [trace("trial", places(study, name, shown), heights, tips(shown), marker=marker)]
    if study.binary and (alone or centre is None):
        traces.append(_rates(study, name))
    if study.best:
        x, y = _best_place(study, name), scale.place([study.best["value"]])
        tip = [f"recommendation: {number(study.best['value'])}"]
        traces.append(trace("recommendation", x, y, tip, marker=BEST_MARKER))
    axes = parameter_axis(study, name), value_axis(study, scale)
    return Figure(traces, *axes, height=340 if alone else 260, layout={"showlegend": alone})


def _curve(study: Study, name: str, grid: Array, y: Array) -> Json:
    x = _along(study, name, grid)
    if isinstance(study.space.axes[name], Choice):
        dash = {"symbol": "line-ew", "size": 30, "line": {"color": BLUE, "width": 2.5}}
        return trace("model", x, y, (), marker=dash)
    return line("model", x, y, BLUE, width=2.5)


def _rates(study: Study, name: str) -> Json:
    """Dots at 0 and 1 are hard to read; the rates of groups show the shape."""
    parameter = study.space.axes[name]
    x = np.array(coordinates(parameter, [entry.params[name] for entry in study.results]))
    edges = np.unique(x)
    if not isinstance(parameter, Choice) and len(edges) > _RATE_GROUPS:
        count = min(_RATE_GROUPS, len(x) // 8 + 1)
        edges = np.unique(np.quantile(x, np.arange(count) / count, method="lower"))
    group = np.searchsorted(edges, x, side="right")
    members = [group == index for index in np.unique(group)]
    middles = [np.median(x[rows]) for rows in members]
    rates = [study.values[rows].mean() for rows in members]
    hover = [f"{study.values[r].sum():.0f} of {counted(int(r.sum()), 'trial')}" for r in members]
    marker = {"symbol": "square", "size": 8, "color": INK}
    return trace("rate in a group", middles, rates, hover, marker=marker)


def _share_value_axis(
    study: Study, scale: Scale, figures: list[Figure], shown: list[Entry]
) -> None:
    """One range for all slices, so that a steep one looks steep. The data set it, not the model."""
    if study.binary:
        return
    values = [entry.value for entry in shown] + [(study.best or {}).get("value")]
    heights = scale.place([value for value in values if value is not None]).tolist()
    low, high = min(heights), max(heights)
    if margin := 0.08 * high - 0.08 * low:
        for figure in figures:
            figure.y["range"] = listed([low - margin, high + margin])


def _map(study: Study) -> Section | None:
    across, up = study.space.names
    columns, rows = (_grid(study, name, _MAP_POINTS) for name in (across, up))
    fitted = study.predict(np.array([(x, y) for y in rows for x in columns]))
    if fitted is None or study.values.min() == study.values.max():
        return None
    scale = study.scale.for_model(fitted)
    surface = scale.place(fitted).reshape(len(rows), len(columns))
    # The colours span the results: far from them a model can take any value.
    seen = scale.place(study.values)
    low, high = float(seen.min()), float(seen.max())
    stops = _POOR_TO_GOOD if study.maximizing else _POOR_TO_GOOD[::-1]
    title = {"text": label(scale.title(study.quantity)), "side": "right"}
    # Not one shared `coloraxis`: plotly loops for ever when a contour and markers have one.
    shades = [[place / (len(stops) - 1), stop] for place, stop in enumerate(stops)]
    backdrop: Json = {
        "x": _along(study, across, columns),
        "y": _along(study, up, rows),
        "z": [listed(row) for row in surface],
        "colorscale": shades,
        "zmin": low,
        "zmax": high,
        "colorbar": {"title": title, "thickness": 12, "outlinewidth": 0, **scale.ticks()},
        "hoverinfo": "skip",
        "type": "heatmap",
    }
    if not study.space.unordered.any() and min(surface.shape) > 1:
        backdrop |= {"type": "contour", "ncontours": 16, "line": {"color": "#fff", "width": 0.6}}
    shown = _sample(study, _MOST_MARKERS)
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
    text = (
        "The shading is the method's model of the results: darker is better. "
        f"Trust it only where there are trials.{_sample_note(study, len(shown))}"
    )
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
    groups.append(("crashed", thinned(study.crashes, _MOST_MARKERS // 3), CRASH_MARKER))
    across, up = study.space.names
    traces = [
        trace(
            name, places(study, across, group), places(study, up, group), tips(group), marker=marker
        )
        for name, group, marker in groups
        if group
    ]
    x, y = _best_place(study, across), _best_place(study, up)
    return [*traces, trace("recommendation", x, y, (), marker={**BEST_MARKER, "size": 15})]
