"""Each measured series beside its simulation, with the scores of the fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tunekit.problem.series import Curve
from tunekit.problem.skill import moments, skill
from tunekit.record.ledger import Entry
from tunekit.record.series_store import LostSeries
from tunekit.report.calibration import SCORES, score_cells
from tunekit.report.html.parts import Section
from tunekit.report.html.series_figures import RECOMMENDED, START, Drawing, Simulation
from tunekit.report.html.study import Study
from tunekit.report.words import Table, case_name, counted

_MOST_DRAWN = 12
_POINTS_IN_ALL, _MOST_POINTS_OF_A_LINE = 18_000, 4_000
_MOST_REPEATS = 20
_NEAREST = "nearest run"
_SCORES_EXPLAINED = (
    "RMSE and bias (simulated minus measured) are in the measurements' units. NSE (Nash-Sutcliffe) "
    "and KGE (Kling-Gupta) are 1 for a perfect fit; the measurements' own mean has an NSE of 0."
)


@dataclass(frozen=True)
class _Panel:
    """One series, on one case."""

    curve: Curve
    case: Any
    held_out: bool
    sides: list[Simulation]

    @property
    def title(self) -> str:
        case = "" if self.case is None else f" on {case_name(self.case)}"
        return f"{self.curve.output}{case}{' (a test case)' * self.held_out}"

    def scores(self, side: Simulation, fitted: bool = True) -> dict[str, Any]:
        part, measured = self.curve.fitted == fitted, self.curve.measured.values
        table = np.array([moments(values[part], measured[part]) for values in side.at_points])
        return {"points": int(part.sum()), **skill(table)}


def measured_series(study: Study) -> list[Section]:
    """Where there are too many to draw, the worst fits, after a table of all."""
    if not study.goal.curves or not study.best or not study.results:
        return []
    try:
        panels = _panels(study, study.best["params"])
    except LostSeries as error:
        return [Section("series", "Measured and simulated", f"They cannot be drawn: {error}.")]
    sections = []
    if len(panels) > _MOST_DRAWN:
        panels.sort(key=lambda panel: panel.scores(panel.sides[0])["nse"] or 0)
        rows = [[panel.title, *score_cells(panel.scores(panel.sides[0]))] for panel in panels]
        text = f"The worst {_MOST_DRAWN} of these {len(panels)} fits are drawn below."
        sections.append(Section("series", "All series", text, table=Table(["", *SCORES], rows)))
    drawn = panels[:_MOST_DRAWN]
    most = min(_MOST_POINTS_OF_A_LINE, _POINTS_IN_ALL // max(1, len(drawn)))
    return sections + [_section(study, panel, n, most) for n, panel in enumerate(drawn)]


def _panels(study: Study, params: dict[str, Any]) -> list[_Panel]:
    name, runs = RECOMMENDED, study.runs_at(params)
    if not runs and (x := study.space.encode(params)) is not None:
        distances = study.space.distances(x[None], study.points(study.results))[0]
        name, runs = _NEAREST, study.runs_at(study.results[distances.argmin()].params)
    starts = study.runs_at(study.start) if study.start else []
    tuning, panels = study.problem.case_numbers, []
    for case in [*tuning, *(case.name for case in study.spec.testing_cases)]:
        for curve in study.goal.curves_of(case):
            if ours := _simulation(study, name, runs, curve, case):
                theirs = starts != runs and _simulation(study, START, starts, curve, case)
                sides = [ours, theirs] if theirs else [ours]
                panels.append(_Panel(curve, case, case not in tuning, sides))
    return panels


def _simulation(
    study: Study, name: str, runs: list[Entry], curve: Curve, case: Any
) -> Simulation | None:
    own = [run for run in runs if run.case == case and curve.output in (run.series or ())]
    # The search's runs, where it has any, so that the scores are those of `best`.
    own = [run for run in own if run.is_trial] or own
    files = [(run.series or {})[curve.output] for run in own][:_MOST_REPEATS]
    if len(set(files)) == 1:
        files = files[:1]
    found = [study.view.series.get(file) for file in files]
    return Simulation(name, found[0], [curve.simulated(s) for s in found]) if found else None


def _section(study: Study, panel: _Panel, place: int, most: int) -> Section:
    curve, ours = panel.curve, panel.sides[0]
    has_test = not curve.fitted.all()
    windows = {"fit": True, "test": False} if has_test else {"fit": True}
    rows = [
        [
            side.name.capitalize() + f", {window} window" * has_test,
            *score_cells(panel.scores(side, fitted)),
        ]
        for window, fitted in windows.items()
        for side in panel.sides
    ]
    entry = study.spec.objective.series[curve.output]
    along = entry.at if entry.file else study.spec.outputs[curve.output].at
    drawing = Drawing(curve, panel.sides, along if isinstance(along, str) else "", most)
    text = _caption(panel, drawing, entry.file if panel.case is None else None)
    if len(ours.at_points) > 1:
        text += f" Runs differ: one is drawn, and {len(ours.at_points)} are scored."
    table = Table(["", *(name[0].upper() + name[1:] for name in SCORES)], rows)
    title = f"Measured and simulated: {panel.title}" if place == 0 else panel.title
    # A logger's heading often has the units.
    figures = drawing.figures(entry.column if isinstance(entry.column, str) else curve.output)
    footnote = _SCORES_EXPLAINED * (place == 0)
    return Section(f"series_{place}", title, text, figures, table, stacked=True, footnote=footnote)


def _caption(panel: _Panel, drawing: Drawing, file: str | None) -> str:
    curve, count = panel.curve, len(panel.curve.fitted)
    text = f"{count:,} measurements" + f" from {file}" * bool(file)
    text += f", {curve.measured.span}" * (curve.measured.at is not None)
    text += f"; {counted(curve.gaps, 'gap')} skipped." if curve.gaps else "."
    if panel.held_out:
        text += " The search never saw this case."
    elif not curve.fitted.all():
        text += " The shaded test window played no part in the fit."
    if panel.sides[0].name == _NEAREST:
        text += " No trial ran the recommended setting, so this is the nearest that was run."
    these = "these" if curve.fitted.all() else "those outside the test window"
    text += f" The band is where 95% of measurements fall if they scatter as {these} do"
    if not curve.fitted.all():
        text += f"; it holds {drawing.inside[~curve.fitted].mean():.0%} of those inside it"
    thinned = " Lines are thinned, and keep their peaks and troughs." * (count > drawing.most)
    return f"{text}.{thinned}"
