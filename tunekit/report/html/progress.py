"""The results in the order of the trials."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tunekit.report.html.front import front_growth
from tunekit.report.html.overview import start_value
from tunekit.report.html.parts import (
    BLUE,
    BREAKS,
    BREAKS_MARKER,
    CRASH_MARKER,
    GREEN,
    GREY,
    INK,
    PALE,
    Figure,
    Json,
    Section,
    axis,
    line,
    parted,
    thinned,
    tips,
    trace,
    value_axis,
)
from tunekit.report.html.study import Study

_MOST_MARKERS = 1500
_MOST_LINE_POINTS = 400
_FEWEST_FOR_TREND = 15
# Crashes have no value, so they get a strip of their own above the results.
_CRASH_STRIP = {"domain": [0.95, 1], "visible": False, "fixedrange": True}


def progress(study: Study) -> Section | None:
    if not study.results:
        return None
    if growth := front_growth(study):
        return growth
    # On different cases, runs do not compete.
    contenders = [] if study.problem.cases else parted(study, study.results)[0]
    numbers = np.array([entry.number for entry in contenders])
    extreme = np.maximum if study.maximizing else np.minimum
    so_far = extreme.accumulate(np.array([entry.value for entry in contenders], dtype=float))
    records = np.flatnonzero(so_far != np.r_[np.nan, so_far][:-1])
    keep = [contenders[row] for row in records[-_MOST_LINE_POINTS:]]
    shown = thinned(study.results, _MOST_MARKERS, keep)

    traces, (feasible, infeasible) = [], parted(study, shown)
    for name, group, style in (
        ("trial", [entry for entry in feasible if entry.origin == "search"], {"color": PALE}),
        ("imported", [entry for entry in feasible if entry.origin == "import"], {"color": GREY}),
        (BREAKS, infeasible, BREAKS_MARKER),
    ):
        if group:
            x, y = [e.number for e in group], study.scale.place([e.value or 0.0 for e in group])
            marker = {**style, "size": 7 if len(shown) < 300 else 4}
            traces.append(trace(name, x, y, tips(group), marker=marker))
    if contenders and not study.binary:
        x = [*numbers[records], study.results[-1].number]
        height = study.scale.place(so_far[[*records, -1]])
        name = f"best {'feasible run' if study.goal.limits else 'run'} so far"
        traces.append(line(name, x, height, BLUE, shape="hv"))
    traces += _trend(study) + _levels(study)

    y_axis, layout = value_axis(study, study.scale), {}
    if crashed := thinned([e for e in study.trials if e.status == "crashed"], _MOST_MARKERS // 3):
        x, y = [entry.number for entry in crashed], np.zeros(len(crashed))
        traces.append(trace("crashed", x, y, tips(crashed), marker=CRASH_MARKER, yaxis="y2"))
        y_axis, layout = {**y_axis, "domain": [0, 0.93]}, {"yaxis2": _CRASH_STRIP}

    text = f"{'Higher' if study.maximizing else 'Lower'} is better."
    if study.goal.rivals:
        text += f" This section and the next two are about {study.quantity} alone."
    if study.problem.cases:
        text += " Each dot is a run on one case, and a good one may only have had an easy case."
    if study.binary:
        text += " A success is drawn at 1 and a failure at 0."
    if len(shown) < len(study.results):
        text += f" The dots are a sample of the {len(study.results)} results; the lines use all."
    if study.view.state == "finished" and (reason := study.ledger.end.get("reason")):
        text += f" Finished: {reason}."
    x_axis = axis("trial", **({"dtick": 1} if len(study.trials) < 8 else {}))
    return Section("progress", "Progress", text, [Figure(traces, x_axis, y_axis, layout=layout)])


def _trend(study: Study) -> list[Json]:
    """Under noise, the typical result says more than the best."""
    count = len(study.results)
    if not (study.noisy or study.problem.cases) or count < _FEWEST_FOR_TREND:
        return []
    width = max(count // 5, 10) if study.binary else max(count // 10, 5)
    ends = np.unique(np.linspace(width - 1, count - 1, _MOST_LINE_POINTS).astype(int))
    windows = sliding_window_view(study.scale.place(study.values), width)[ends - width + 1]
    typical = windows.mean(axis=1) if study.binary else np.median(windows, axis=1)
    name = f"{'rate' if study.binary else 'median'} of the last {width}"
    return [line(name, [study.results[end].number for end in ends], typical, INK, width=1.5)]


def _levels(study: Study) -> list[Json]:
    """The values of the cards, as lines across the figure."""
    ends, place = [study.trials[0].number, study.trials[-1].number], study.scale.place
    traces = []
    if (start := start_value(study)) is not None:
        traces.append(line("your start", ends, place([start, start]), GREY, dash="dot"))
    best = study.best
    if best and best["interval"] and best["interval"][0] != best["interval"][1]:
        band = line("", [*ends, *ends[::-1]], np.repeat(place(best["interval"]), 2), GREEN, width=0)
        traces.append({**band, "fill": "toself", "fillcolor": "rgba(15,123,95,.12)"})
    if best and best["value"] != best["best_observed"]["value"]:
        name = "balanced design" if best["front"] else "recommendation"
        traces.append(line(name, ends, place([best["value"]] * 2), GREEN, dash="dash"))
    return traces
