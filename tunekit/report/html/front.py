"""The front of a trade-off: each pair of objectives as a figure, where a click picks a design."""

from itertools import combinations
from typing import Any

import numpy as np

from tunekit.problem.goal import Objective
from tunekit.problem.pareto import growth
from tunekit.report.front import design_names, front_table, numbering
from tunekit.report.html.parts import (
    BEST_MARKER,
    BLUE,
    BREAKS,
    BREAKS_MARKER,
    INK,
    PALE,
    Figure,
    Json,
    Section,
    axis,
    label,
    line,
    parted,
    thinned,
    trace,
)
from tunekit.report.html.study import Study
from tunekit.report.settings import shown_values
from tunekit.report.words import number

_MOST_MARKERS, _MOST_STEPS = 800, 100
_MOST_PARAMETERS_IN_TABLE = 8
_MOST_OUTPUTS_OF_A_DESIGN = 12
_RING = {"symbol": "circle-open", "size": 20, "color": INK, "line": {"width": 1.5}}
_START = {"symbol": "square-open", "size": 10, "color": INK, "line": {"width": 1.5}}


def front(study: Study) -> Section | None:
    best = study.best
    if not best or not best["front"]:
        return None
    pairs = list(combinations(study.goal.objectives, 2))
    figures = [_figure(study, best, pair, pair is pairs[0], len(pairs) == 1) for pair in pairs]
    text = "No other setting beats these designs in every objective. Click one for its parameters."
    if len(pairs) > 1:
        text += " A design that looks beaten in one figure wins in an objective that it leaves out."
    if numbering(best)[0] == "design":
        text += " Results vary, so these are estimates, also of settings that have not run."
    text += " The figures frame the front; double-click one to see all runs."
    table = front_table(best, study.problem, _MOST_PARAMETERS_IN_TABLE)
    designs = [_details(study, best, place) for place in range(len(best["front"]))]
    return Section("front", "The front", text, figures, table, designs=designs)


def front_growth(study: Study) -> Section | None:
    """A trade-off's progress. Runs on different cases do not compete, so it has none."""
    runs, objectives = parted(study, study.results)[0], study.goal.objectives
    if not study.goal.rivals or study.problem.cases or not runs:
        return None
    losses = np.array([[aim.flip(run.outputs[aim.output]) for aim in objectives] for run in runs])
    counts = np.linspace(1, len(runs), min(len(runs), _MOST_STEPS)).round().astype(int)
    numbers = [runs[count - 1].number for count in counts]
    curve = line("hypervolume", numbers, 100 * growth(losses, counts), BLUE, shape="hv")
    text = (
        "The hypervolume is how much the runs so far beat, in all objectives together. While it "
        f"climbs, a larger budget would gain more. The next two sections are about "
        f"{study.quantity} alone."
    )
    figure = Figure([curve], axis("trial"), axis("hypervolume, in % of the last"))
    return Section("progress", "Progress", text, [figure])


def _details(study: Study, best: dict[str, Any], place: int) -> Json:
    design, (kind, numbers) = best["front"][place], numbering(best)
    names = [*dict.fromkeys([*study.goal.outputs, *design["outputs"]])][:_MOST_OUTPUTS_OF_A_DESIGN]
    outputs = [(name, number(design["outputs"].get(name))) for name in names]
    return {
        "title": f"{kind.title()} {design_names(best)[place]}",
        "values": [*shown_values(design["params"], study.space).items(), *outputs],
        "command": f"{study.command('best')} --{kind} {numbers[place]} --yaml",
        "balanced": design["params"] == best["params"],
    }


def _figure(
    study: Study, best: dict[str, Any], pair: tuple[Objective, Objective], keyed: bool, alone: bool
) -> Figure:
    def points(outputs: list[dict[str, float]]) -> tuple[list[float], list[float]]:
        return [one[pair[0].output] for one in outputs], [one[pair[1].output] for one in outputs]

    traces = []
    # A run on one case is not comparable with a design's figure over all of them.
    runs = [] if study.problem.cases else thinned(study.results, _MOST_MARKERS)
    styles: list[tuple[str, Json]] = [("trial", {"color": PALE}), (BREAKS, BREAKS_MARKER)]
    for (name, style), group in zip(styles, parted(study, runs), strict=True):
        if group:
            x, y = points([entry.outputs for entry in group])
            traces.append(trace(name, x, y, (), marker={**style, "size": 5}))
    if best["start_outputs"]:
        traces.append(trace("your start", *points([best["start_outputs"]]), (), marker=_START))
    x, y = points([design["outputs"] for design in best["front"]])
    kind = numbering(best)[0]
    hover = [
        label(f"{kind} {name}: {number(across, 5)}, {number(up, 5)}", 60)
        for name, across, up in zip(design_names(best), x, y, strict=True)
    ]
    marker, places = {"color": BLUE, "size": 9}, list(range(len(x)))
    traces.append(trace("front", x, y, hover, marker=marker, customdata=places))
    traces.append(trace("balanced", *points([best["outputs"]]), (), marker=BEST_MARKER))
    traces.append(trace("", *points([best["outputs"]]), (), marker=_RING))
    across, up = (_axis(aim, values) for aim, values in zip(pair, (x, y), strict=True))
    return Figure(traces, across, up, 420 if alone else 320, {"showlegend": keyed})


def _axis(aim: Objective, values: list[float]) -> Json:
    """Poor runs can lie so far out that the front would shrink to a dot."""
    title = f"{aim.output} ({'higher' if aim.maximize else 'lower'} is better)"
    low, high = min(values), max(values)
    margin = 0.15 * (high - low)
    return axis(title, range=[low - margin, high + margin]) if margin else axis(title)
