"""What a section of the report is made of. Figures are plain data in plotly's format."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tunekit.problem.space import Array, Choice, Range
from tunekit.record.ledger import Entry
from tunekit.report.html.scale import Scale
from tunekit.report.html.study import Study
from tunekit.report.words import Table, case_name, number, setting

Json = dict[str, Any]

BLUE, PALE, GREY, INK = "#2563b0", "#9dbbe0", "#8a94a3", "#1c2430"
GREEN, RED, AMBER = "#0f7b5f", "#c8452f", "#d99a1e"
BREAKS = "breaks a limit"
BREAKS_MARKER = {"symbol": "circle-open", "color": AMBER, "line": {"width": 1.3}}
CRASH_MARKER = {"symbol": "x-thin", "size": 6, "line": {"color": RED, "width": 1.3}}
BEST_MARKER = {
    "symbol": "diamond",
    "size": 12,
    "color": GREEN,
    "line": {"color": "#fff", "width": 1.5},
}
_LONGEST_TICK = 22
_LONGEST_TITLE = 40


@dataclass
class Figure:
    traces: list[Json]
    x: Json
    y: Json
    height: int = 340
    layout: Json = field(default_factory=dict)

    def for_plotly(self) -> Json:
        layout = {"xaxis": self.x, "yaxis": self.y, "height": self.height, **self.layout}
        return {"data": self.traces, "layout": layout}


@dataclass
class Section:
    key: str
    title: str
    text: str
    figures: list[Figure] = field(default_factory=list)
    table: Table | None = None
    facts: dict[str, str] = field(default_factory=dict)
    stacked: bool = False
    """Whether each figure takes the whole width, above the table."""
    footnote: str = ""
    designs: list[Json] = field(default_factory=list)
    """What a click on a marker shows. The marker's `customdata` is a place in this list."""


def label(text: str, longest: int = _LONGEST_TITLE) -> str:
    """Text that plotly shows as it is, not as tags, formulas or templates."""
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[1 - longest // 2 :]}"
    return html.escape(text, quote=False).replace("$", "&#36;").replace("%", "&#37;")


def listed(numbers: ArrayLike, digits: int = 12) -> list[float | None]:
    """Numbers for JSON, where null leaves a gap in a line."""
    values = np.asarray(numbers, dtype=float).tolist()
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]


def trace(name: str, x: ArrayLike, y: ArrayLike, hover: Sequence[str], **style: Any) -> Json:
    """Markers, unless `style` says otherwise. `hover` must have been through `label`."""
    tips = {"hoverinfo": "text", "hovertext": list(hover)} if hover else {"hoverinfo": "skip"}
    data = {"x": listed(x), "y": listed(y)}
    return {"name": name, "showlegend": bool(name), "mode": "markers", **data, **tips, **style}


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, **style: Any) -> Json:
    return trace(name, x, y, (), mode="lines", line={"color": colour, "width": 2, **style})


def tips(entries: list[Entry]) -> list[str]:
    return [
        f"trial {entry.number}{_on_case(entry)}: {label(entry.error or number(entry.value), 60)}"
        f"<br>{label(setting(entry.params, 3), 60)}"
        for entry in entries
    ]


def _on_case(entry: Entry) -> str:
    return "" if entry.case is None else f" on {label(case_name(entry.case))}"


def parted(study: Study, entries: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The runs that keep to every limit, and those that break one."""
    broken = study.infeasible
    return [e for e in entries if e not in broken], [e for e in entries if e in broken]


def thinned(entries: list[Entry], most: int, keep: Sequence[Entry] = ()) -> list[Entry]:
    """A fair sample, and those to `keep`, since a browser draws each marker by itself."""
    if len(entries) <= most:
        return entries
    rows = np.random.default_rng(0).choice(len(entries), most, replace=False)
    return sorted({*keep, *(entries[row] for row in rows)}, key=lambda entry: entry.number)


def axis(title: str, **settings: Any) -> Json:
    return {"title": {"text": label(title)}, **settings}


def named_axis(names: Sequence[str], title: str = "", **settings: Any) -> Json:
    """An axis with a name at each of 0, 1, 2 and so on."""
    ticks = [label(name, _LONGEST_TICK) for name in names]
    return axis(title, tickvals=list(range(len(names))), ticktext=ticks, showgrid=False, **settings)


def rows_axis(names: Sequence[str]) -> Json:
    """The upright axis of a figure with one row a name, the first on top."""
    return named_axis(names, range=[len(names) - 0.5, -0.5], fixedrange=True)


def value_axis(study: Study, scale: Scale) -> Json:
    if study.binary:
        return axis(study.quantity, range=[-0.06, 1.06])
    return axis(scale.title(study.quantity), **scale.ticks())


def parameter_axis(study: Study, name: str) -> Json:
    """It spans the whole range, whatever part of it was tried."""
    parameter = study.space.axes[name]
    if isinstance(parameter, Choice):
        names = [number(choice) for choice in parameter.choices]
        return named_axis(names, name, range=[-0.5, len(names) - 0.5])
    low, high = parameter.low, parameter.high
    settings: Json = {}
    if parameter.log:
        marks = _log_marks(low, high)
        settings = {"type": "log", "tickvals": marks, "ticktext": [f"{m:g}" for m in marks]}
        low, high = math.log10(low), math.log10(high)
    elif parameter.integer and high - low < 8:
        settings = {"dtick": 1}
    margin = 0.03 * (high - low)
    return axis(name, range=[low - margin, high + margin], **settings)


def _log_marks(low: float, high: float) -> list[float]:
    """Few round values; plotly's own crowd a small figure."""
    powers = range(math.floor(math.log10(low)), math.floor(math.log10(high)) + 1)
    for factors in ((1,), (1, 3), (1, 2, 5), range(1, 10)):
        marks = [float(f"{factor}e{power}") for power in powers for factor in factors]
        marks = [mark for mark in marks if low <= mark <= high]
        if len(marks) >= 3:
            return marks[:: math.ceil(len(marks) / 5)]
    return [low, high]


def coordinates(parameter: Range | Choice, values: Sequence[Any], spread: float = 0) -> list[float]:
    """Where values lie on their `parameter_axis`. `spread` parts the markers of one choice."""
    if isinstance(parameter, Range):
        return list(values)
    shifts = (
        np.random.default_rng(list(repr(parameter).encode()))
        .uniform(-spread, spread, len(values))
        .tolist()
    )
    return [parameter.choices.index(v) + shift for v, shift in zip(values, shifts, strict=True)]


def places(study: Study, name: str, entries: list[Entry]) -> list[float]:
    return coordinates(study.space.axes[name], [entry.params[name] for entry in entries], 0.25)


def sample(study: Study, most: int) -> list[Entry]:
    best = study.values.argmax() if study.maximizing else study.values.argmin()
    return thinned(study.results, most, [study.results[best]])


def sample_note(study: Study, shown: int) -> str:
    count = len(study.results)
    return f" The dots are a sample of the {count} results." * (shown < count)


def grid(study: Study, name: str, most: int, centre: Array | None = None) -> Array:
    """Places on one axis of the unit cube, each of which is a value that can be run."""
    parameter = study.space.axes[name]
    count = parameter.levels if isinstance(parameter, Choice) else most
    points = np.linspace(0, 1, count)
    if centre is not None:
        points = np.append(points, centre[study.space.names.index(name)])
    return np.unique(parameter.snap(points))


def along(study: Study, name: str, on_axis: Array) -> list[float]:
    parameter = study.space.axes[name]
    return coordinates(parameter, [parameter.decode(place) for place in on_axis.tolist()])


def best_place(study: Study, name: str) -> list[float]:
    return coordinates(study.space.axes[name], [study.best["params"][name]] if study.best else [])
