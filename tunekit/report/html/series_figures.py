"""The figures of one series: measured and simulated along their axis, and the residuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from tunekit.problem.series import Curve, Series, transformed
from tunekit.problem.space import Array
from tunekit.report.html.parts import GREEN, GREY, INK, Figure, Json, axis, listed

RECOMMENDED, START = "recommendation", "your start"

_BAND, _WINDOW = "rgba(15, 123, 95, 0.18)", "rgba(217, 154, 30, 0.09)"
_MARGIN = {"l": 72, "r": 12, "t": 12, "b": 10}
"""The same in both figures, so that their axes line up."""
_TIME_UNITS = ((3 * 86400, 86400, "days"), (3 * 3600, 3600, "hours"), (180, 60, "minutes"))


@dataclass(frozen=True)
class Simulation:
    """The runs of one setting."""

    name: str
    series: Series
    """Of the first run."""
    at_points: list[Array]
    """Of each run, at the measurements' places."""


class Drawing:
    """`most` is how many points a line may have."""

    def __init__(self, curve: Curve, sides: list[Simulation], along: str, most: int) -> None:
        self.curve, self.sides, self.most = curve, sides, most
        measured, simulated = curve.measured, sides[0].at_points[0]
        self._at: Array = curve.rows.astype(float) + 1 if measured.at is None else measured.at
        self._unit, self._along = 1.0, "point" if measured.at is None else along
        if measured.kind == "time":
            units = (unit for unit in _TIME_UNITS if np.ptp(self._at) > unit[0])
            _, self._unit, self._along = next(units, (0, 1, "seconds"))
        errors = curve.errors(simulated)
        self._spread = float(stdtrit(len(errors), 0.975) * np.sqrt(np.mean(errors**2)))
        low, high = self._band(self._at, simulated)
        self.inside = (low <= measured.values) & (measured.values <= high)
        """Whether the band holds each measurement."""

    def figures(self, quantity: str) -> list[Figure]:
        curve, ours = self.curve, self.sides[0]
        measured, simulated = curve.measured.values, ours.at_points[0]
        at, values = self._course(ours)
        low, high = self._band(at, values)
        over = [
            self._outline(at, low, high),
            *(self._line(s.name, *self._course(s), GREY, dash="dash") for s in self.sides[1:]),
            self._points("measured", measured, INK),
            self._line(ours.name, at, values, GREEN),
        ]
        low, high = self._band(self._at, simulated)
        residuals = [
            self._outline(self._at, simulated - high, simulated - low),
            self._points("", simulated - measured, INK),
        ]
        up = axis(quantity, automargin=False)
        if curve.transform == "log" and min(measured.min(), values.min()) > 0:
            up |= {"type": "log", "minorloglabels": "complete"}
        off = axis("simulated - measured", zeroline=True, zerolinecolor=GREEN, automargin=False)
        layout = {"margin": _MARGIN, "shapes": self._test_window(), "showlegend": False}
        return [
            Figure(over, self._across(), up, 400, {**layout, "showlegend": True}),
            Figure(residuals, self._across(), off, 210, layout),
        ]

    def _course(self, side: Simulation) -> tuple[Array, Array]:
        """At its own places, as far as the measurements reach, so that it runs through gaps."""
        series, ends = side.series, self._at[[0, -1]]
        if series.at is None or self.curve.measured.at is None:
            return self._at, side.at_points[0]
        rows = np.flatnonzero((series.at > ends[0]) & (series.at < ends[1]))
        rows = rows[np.argsort(series.at[rows], kind="stable")]
        first, last = side.at_points[0][[0, -1]]
        return np.r_[ends[0], series.at[rows], ends[1]], np.r_[first, series.values[rows], last]

    def _band(self, at: Array, values: Array) -> tuple[Array, Array]:
        """Its shape is that of the scales, and its width that of the errors which are left."""
        curve = self.curve
        usable = np.isfinite(curve.scale) & (curve.scale > 0)
        reach = self._spread * np.interp(at, self._at[usable], curve.scale[usable])
        centre = transformed(values, curve.transform)
        low, high = centre - reach, centre + reach
        with np.errstate(all="ignore"):
            if curve.transform == "log":
                low, high = np.exp(low), np.exp(high)
            elif curve.transform == "sqrt":
                low, high = np.maximum(low, 0) ** 2, high**2
        if min(curve.measured.values.min(), values.min()) >= 0:
            low = np.maximum(low, 0)
        return np.where(np.isfinite(low), low, values), np.where(np.isfinite(high), high, values)

    def _outline(self, at: Array, low: Array, high: Array) -> Json:
        below, above = (_extremes(edge, self.most // 2) for edge in (low, high))
        back = below[::-1]
        drawn = self._trace("95% band", np.r_[at[above], at[back]], np.r_[high[above], low[back]])
        style = {"fill": "toself", "fillcolor": _BAND, "line": {"width": 0}, "legendrank": 4}
        return drawn | style | {"hoverinfo": "skip"}

    def _line(self, name: str, at: Array, values: Array, colour: str, **style: Any) -> Json:
        rows = _extremes(values, self.most)
        line = {"color": colour, "width": 1.5 if style else 2, **style}
        rank = 3 if name == START else 2
        return self._trace(name, at[rows], values[rows]) | {"line": line, "legendrank": rank}

    def _points(self, name: str, values: Array, colour: str) -> Json:
        rows = _extremes(values, self.most)
        drawn = self._trace(name, self._at[rows], values[rows]) | {"legendrank": 1}
        if len(rows) < len(values):
            return drawn | {"line": {"color": colour, "width": 0.6}, "opacity": 0.55}
        marker = {"color": colour, "size": 4.5 if len(rows) < 500 else 2.5, "opacity": 0.75}
        return drawn | {"mode": "markers", "marker": marker}

    def _trace(self, name: str, at: Array, values: Array) -> Json:
        digits = 6 + int(np.log10(1 + np.abs(values).max() / (np.ptp(values) or np.inf)))
        data = {"x": self._places(at), "y": listed(values, digits)}
        return {"name": name, "mode": "lines", "hoverinfo": "x+y+name", **data}

    def _places(self, at: Array) -> list[Any]:
        if self.curve.measured.kind != "date":
            return listed(at / self._unit)
        # As text, since a browser would shift numbers into its own time zone.
        moments = np.round(at * 1000).astype("datetime64[ms]")
        return [text.removesuffix(".000") for text in np.datetime_as_string(moments).tolist()]

    def _across(self) -> Json:
        margin = 0.01 * np.ptp(self._at) or 0.5
        ends = self._places(self._at[[0, -1]] + [-margin, margin])
        if self.curve.measured.kind == "date":
            return {"type": "date", "range": ends}
        return axis(self._along, range=ends)

    def _test_window(self) -> list[Json]:
        if not len(tested := self._at[~self.curve.fitted]):
            return []
        begin, end = self._places(tested[[0, -1]])
        label = {
            "text": "test window",
            "textposition": "top left",
            "font": {"color": INK},
            "padding": 5,
        }
        place = {"x0": begin, "x1": end, "y0": 0, "y1": 1, "yref": "paper", "layer": "above"}
        return [
            {"type": "rect", **place, "fillcolor": _WINDOW, "line": {"width": 0}, "label": label}
        ]


def _extremes(values: Array, most: int) -> NDArray[np.intp]:
    """About `most` rows: the ends, and the lowest and highest of each stretch."""
    if len(values) <= most:
        return np.arange(len(values))
    length = -(-2 * len(values) // most)
    stretches = np.pad(values, (0, -len(values) % length), mode="edge").reshape(-1, length)
    firsts = np.arange(len(stretches)) * length
    rows = np.r_[0, firsts + stretches.argmin(1), firsts + stretches.argmax(1), len(values) - 1]
    return np.asarray(np.unique(rows))
