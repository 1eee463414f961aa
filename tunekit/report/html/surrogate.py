"""A model with the data: a curve for one parameter, a map for two, slices for more."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from tunekit.problem.space import Array, Choice
from tunekit.record.ledger import Entry
from tunekit.report.html.fit import Fit, fit_results, own_model
from tunekit.report.html.model_map import model_map
from tunekit.report.html.parts import (
    BEST_MARKER,
    BLUE,
    BREAKS,
    BREAKS_MARKER,
    GREY,
    INK,
    PALE,
    Figure,
    Json,
    Section,
    along,
    best_place,
    coordinates,
    grid,
    line,
    listed,
    parameter_axis,
    parted,
    places,
    sample,
    sample_note,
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
_RATE_GROUPS = 10
_BAND = "rgba(37,99,176,.14)"


def surrogate(study: Study) -> Section | None:
    # A calibration's intervals rest on every residual; a model of their sum would only blur them.
    if not study.results or (study.best and study.best["fit"] and study.best["uncertainty"]):
        return None
    best = study.best and study.space.encode(study.best["params"])
    centre = best if isinstance(best, np.ndarray) else study.points(study.results)[0]
    fit = fit_results(study, centre)
    if isinstance(fit, Fit) and len(study.ranked_names) == study.space.dim == 2:
        return model_map(study, fit)
    names = study.ranked_names[:_MOST_SLICES]
    shown = sample(study, _MOST_MARKERS if len(names) == 1 else _MOST_MARKERS_IN_SLICE)
    scale, cut = (fit.scale, centre) if isinstance(fit, Fit) else (study.scale, None)
    figures = [_slice(study, name, scale, shown, cut) for name in names]
    if isinstance(fit, Fit) and names:
        for figure, curves in zip(figures, _curves(study, fit, names, centre), strict=True):
            figure.traces[:0] = curves
    if len(names) > 1:
        _share_value_axis(study, scale, figures, shown)
    title = "Fitted model" if isinstance(fit, Fit) else "Results by parameter"
    return Section("model", title, _caption(study, fit) + sample_note(study, len(shown)), figures)


def _caption(study: Study, fit: Fit | str) -> str:
    dim = len(study.ranked_names)
    if not isinstance(fit, Fit):
        text = f"{fit}. These are only the results against each parameter."
    elif dim == 1:
        text = f"The line is a model of the results, with its 95% band. {fit.quality}"
    else:
        text = (
            "Each line is a model of the results along one parameter, with its 95% band, and with "
            f"the others held at the recommendation. {fit.quality} Trials differ in the others "
            "too, so they need not lie on the line: the darker a dot, the nearer it is."
        )
    if dim > 1:
        text += " The diamond is the recommendation."
        text += " Rings break a limit." * bool(study.infeasible)
    if isinstance(fit, Fit) and dim > 1 and own_model(study, study.space.start[None]) is not None:
        text += f" The dashed line is the model of `{study.setup['algorithm']}` itself."
    if isinstance(fit, Fit) and study.space.rules:
        text += " A line ends where a constraint forbids the setting."
    if study.binary and (dim == 1 or not isinstance(fit, Fit)):
        text += " Squares are the rates in groups of neighbouring trials."
    if dim > _MOST_SLICES:
        text += f" Shown are the {_MOST_SLICES} most relevant of {dim} parameters."
    return text


def _curves(study: Study, fit: Fit, names: list[str], centre: Array) -> Iterator[list[Json]]:
    grids = [grid(study, name, _CURVE_POINTS, centre) for name in names]
    lines = [np.tile(centre, (len(places), 1)) for places in grids]
    for name, on_axis, points in zip(names, grids, lines, strict=True):
        points[:, study.space.names.index(name)] = on_axis
    # One call for all slices, since a method may fit its model anew for each.
    own, first = own_model(study, np.vstack(lines)), 0
    for name, on_axis, points in zip(names, grids, lines, strict=True):
        x, (low, middle, high) = along(study, name, on_axis), fit.band(points)
        rows, first = slice(first, first + len(x)), first + len(x)
        if isinstance(study.space.axes[name], Choice):
            dash = {"symbol": "line-ew", "size": 30, "line": {"color": BLUE, "width": 2.5}}
            bars = {"array": listed(high - middle), "arrayminus": listed(middle - low)}
            error = {**bars, "symmetric": False, "color": PALE}
            yield [trace("model", x, middle, (), marker=dash, error_y=error)]
            continue
        traces = [_band(np.array(x), low, high), line("model", x, middle, BLUE, width=2.5)]
        if own is not None:
            y = np.where(np.isnan(middle), np.nan, fit.scale.place(own[rows]))
            traces.append(line("the method's model", x, y, INK, width=1.2, dash="dash"))
        yield traces


def _band(x: Array, low: Array, high: Array) -> Json:
    """One outline for each stretch of legal settings."""
    outline: list[Array] = [np.full((2, 1), np.nan)]
    for rows in np.split(np.arange(len(x)), np.flatnonzero(np.isnan(low))):
        rows = rows[~np.isnan(low[rows])]
        back = rows[::-1]
        outline += [np.array([np.r_[x[rows], x[back]], np.r_[low[rows], high[back]]]), outline[0]]
    across, up = np.hstack(outline)
    return {**line("95% band", across, up, BLUE, width=0), "fill": "toself", "fillcolor": _BAND}


def _slice(
    study: Study, name: str, scale: Scale, shown: list[Entry], centre: Array | None
) -> Figure:
    """The data along one parameter. `centre` is where the model is cut, if there is one."""
    alone, axis, traces = len(study.ranked_names) == 1, study.space.names.index(name), []
    shown = list(compress(shown, study.space.active(study.points(shown))[:, axis]))
    styles: list[tuple[str, Json]] = [("trial", {"color": GREY}), (BREAKS, BREAKS_MARKER)]
    for (title, style), group in zip(styles, parted(study, shown), strict=True):
        if not group:
            continue
        marker = {**style, "size": 6 if len(shown) < 200 else 4, "opacity": 0.6}
        if centre is not None and not alone:
            gaps = np.delete(study.points(group) - centre, axis, axis=1)
            nearness = np.exp(-((gaps / 0.15) ** 2).mean(axis=1))
            marker["opacity"] = np.round(0.25 + 0.7 * nearness, 2).tolist()
        heights = scale.place([entry.value or 0.0 for entry in group])
        traces.append(trace(title, places(study, name, group), heights, tips(group), marker=marker))
    if study.binary and (alone or centre is None):
        traces.append(_rates(study, name))
    if study.best:
        x, y = best_place(study, name), scale.place([study.best["value"]])
        tip = [f"recommendation: {number(study.best['value'])}"]
        traces.append(trace("recommendation", x, y, tip, marker=BEST_MARKER))
    axes = parameter_axis(study, name), value_axis(study, scale)
    return Figure(traces, *axes, height=340 if alone else 260, layout={"showlegend": alone})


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
