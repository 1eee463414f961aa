"""What each slot did, and when."""

import time
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from tunekit.record.ledger import Entry
from tunekit.report.html.parts import BLUE, GREEN, RED, Figure, Section, axis, trace
from tunekit.report.html.study import Study
from tunekit.report.words import counted, duration

_UNITS = ((86400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"))
_KINDS = {"ok": ("result", BLUE), "crashed": ("crashed", RED), "running": ("running", GREEN)}
_MOST_WITH_TIPS = 2000
_SHORTEST_PAUSE = 60.0


@dataclass(frozen=True)
class _Run:
    entry: Entry
    slot: int
    begin: float
    seconds: float


def timeline(study: Study) -> Section | None:
    runs = _runs(study)
    if not runs:
        return None
    runs, paused = _without_pauses(runs)
    span = max(run.begin + run.seconds for run in runs)
    slots = sorted({run.slot for run in runs})
    size, unit = next((pair for pair in _UNITS if span >= 3 * pair[0]), _UNITS[-1])
    rows = slots[-1] - slots[0] + 1
    row_height = min(26.0, 420 / rows)

    by_status = defaultdict(list)
    for run in runs:
        by_status[run.entry.status].append(run)
    traces = []
    for status, group in by_status.items():
        # One line with gaps is quick to draw, however many runs it has. A sliver is cut from each
        # run to part it from the next, and the shortest are stretched so that they show.
        lengths = np.array([run.seconds for run in group])
        lengths = np.maximum(lengths - np.minimum(span / 500, lengths / 10), span / 5000)
        begins = np.array([run.begin for run in group])
        x = np.column_stack([begins, begins + lengths, np.full(len(group), np.nan)]) / size
        hover = [f"trial {run.entry.number}: {duration(run.seconds)}" for run in group]
        name, colour = _KINDS[status]
        traces.append(
            trace(
                name,
                x.ravel().round(6),
                np.repeat([run.slot for run in group], 3),
                np.repeat(hover, 3).tolist() if len(runs) <= _MOST_WITH_TIPS else (),
                mode="lines",
                line={"color": colour, "width": max(1.0, 0.65 * row_height), "simplify": False},
                zorder=int(status != "ok"),
            )
        )
    seconds = [run.seconds for run in runs]
    text = (
        f"{counted(len(runs), 'run')} in {counted(len(slots), 'slot')}. A typical run took "
        f"{duration(float(np.median(seconds)))} and the longest {duration(max(seconds))}."
    )
    if span:
        text += f" The slots were busy {min(1, sum(seconds) / span / len(slots)):.0%} of the time."
    if paused:
        text += f" Pauses of {duration(paused)} in all are left out."
    up = axis("slot", range=[slots[-1] + 0.6, slots[0] - 0.6], showgrid=False, fixedrange=True)
    up["dtick"] = -(-rows // 16)
    figure = Figure(
        traces,
        axis(unit),
        up,
        round(110 + row_height * rows),
        {"showlegend": [*by_status] != ["ok"]},
    )
    return Section("timeline", "Timeline", text, [figure])


def _runs(study: Study) -> list[_Run]:
    """The last attempt of each trial that tunekit launched, in the order of their starts."""
    now = time.time() if study.view.running else study.ledger.last_written
    runs = []
    for entry in study.trials:
        if entry.started is None or entry.slot is None or entry.status not in _KINDS:
            continue
        seconds = now - entry.started if entry.status == "running" else entry.runtime
        if seconds is not None:
            runs.append(_Run(entry, entry.slot, entry.started, max(0.0, seconds)))
    return sorted(runs, key=lambda run: run.begin)


def _without_pauses(runs: list[_Run]) -> tuple[list[_Run], float]:
    """Times from the first start. A night between two resumes would dwarf the runs."""
    longest_gap = max(_SHORTEST_PAUSE, max(run.seconds for run in runs))
    moved, paused, busy_until = [], 0.0, runs[0].begin
    for run in runs:
        if run.begin - busy_until > longest_gap:
            paused += run.begin - busy_until
        busy_until = max(busy_until, run.begin + run.seconds)
        moved.append(replace(run, begin=run.begin - runs[0].begin - paused))
    return moved, paused
