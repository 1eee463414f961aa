"""Why trials crashed, and where."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, xlogy

from tunekit.problem.space import Array, Choice
from tunekit.reading.tail import last_lines
from tunekit.record.ledger import Entry
from tunekit.report.html.parts import (
    BREAKS,
    BREAKS_MARKER,
    CRASH_MARKER,
    PALE,
    Figure,
    Section,
    axis,
    parameter_axis,
    parted,
    places,
    thinned,
    tips,
    trace,
)
from tunekit.report.html.study import Study
from tunekit.report.words import Table, counted, number
from tunekit.simulator.run import STDERR

_MOST_REASONS = 8
_MOST_MARKERS = 700
_SIGNIFICANCE = 0.01
# What differs between crashes of one kind: figures, but not the exit code.
_FIGURES = re.compile(r"(^exit code -?\d+)|(?<![\w.])[-+]?\d[\d.]*(?:e[-+]?\d+)?")


@dataclass(frozen=True)
class _Split:
    """The division of one parameter's values that best parts crashes from results."""

    name: str
    chance: float
    """Of so clean a division if crashes struck at random."""
    strength: float
    words: str


def crashes(study: Study) -> Section | None:
    crashed = [entry for entry in study.trials if entry.status == "crashed"]
    if not crashed:
        return None
    finished = len(crashed) + study.ledger.counts["ok"]
    text = f"{len(crashed)} of {counted(finished, 'finished trial')} gave no result."
    if lost := sum(outage.trials for outage in study.ledger.outages):
        text += f" Not counted: {counted(lost, 'run')} that failed while the simulator was down."
    figures = []
    if study.crashes:
        splits = [_split(study, name) for name in study.space.names]
        splits.sort(key=lambda split: -split.strength)
        if splits[0].chance * len(splits) < _SIGNIFICANCE:
            text += f" {splits[0].words}"
        elif study.results:
            text += " No single parameter explains where."
        figures = [_figure(study, [split.name for split in splits[:2]])]
    return Section("crashes", "Crashes", text, figures, _reasons(study, crashed))


def _reasons(study: Study, crashed: list[Entry]) -> Table:
    kinds = defaultdict(list)
    for entry in crashed:
        kinds[_FIGURES.sub(r"\1", entry.error or "")].append(entry)
    groups = sorted(kinds.values(), key=len, reverse=True)
    rows = []
    for group in groups[:_MOST_REASONS]:
        varied = any(entry.error != group[-1].error for entry in group)
        reason = number(group[-1].error) + " (and the like)" * varied
        # An exit code alone says little; the simulator's last words often say why.
        for said in last_lines(study.view.folder.trial(group[-1].number) / STDERR, 1):
            reason += f"\nstderr of the latest: {said}"
        rows.append([reason, str(len(group)), str(group[-1].number)])
    if rest := groups[_MOST_REASONS:]:
        latest = max(group[-1].number for group in rest)
        rows.append([counted(len(rest), "other reason"), str(sum(map(len, rest))), str(latest)])
    return Table(["Reason", "Crashes", "Latest trial"], rows)


def _split(study: Study, name: str) -> _Split:
    entries = [*study.crashes, *study.results]
    values = [entry.params[name] for entry in entries]
    parameter = study.space.axes[name]
    keys = [parameter.encode(v) for v in values] if isinstance(parameter, Choice) else values
    _, first, level = np.unique(np.array(keys, float), return_index=True, return_inverse=True)
    if len(first) < 2:
        return _Split(name, 1.0, 0.0, "")
    total, lost = len(entries), len(study.crashes)
    runs = np.bincount(level).astype(float)
    hits = np.bincount(level[:lost], minlength=len(runs)).astype(float)
    if not isinstance(parameter, Choice):
        runs, hits = runs.cumsum()[:-1], hits.cumsum()[:-1]
    whole = _log_likelihood(np.array(float(lost)), np.array(float(total)))
    gains = _log_likelihood(hits, runs) + _log_likelihood(lost - hits, total - runs) - whole
    cut = int(gains.argmax())
    sides = [(int(hits[cut]), int(runs[cut])), (lost - int(hits[cut]), total - int(runs[cut]))]
    inside = sides[0][0] * sides[1][1] > sides[1][0] * sides[0][1]
    worse, better = sides if inside else sides[::-1]
    if isinstance(parameter, Choice):
        where = f"{'is' if inside else 'is not'} {number(values[first[cut]])}"
    elif inside:
        where = f"is at most {number(values[first[cut]], 4)}"
    else:
        where = f"is at least {number(values[first[cut + 1]], 4)}"
    words = (
        f"Where {name} {where}, {worse[0]} of {worse[1]} crashed; "
        f"elsewhere {better[0]} of {better[1]}."
    )
    # A likelihood-ratio test. Neighbouring cuts are nearly one test, so they count for less.
    tests = len(runs) if isinstance(parameter, Choice) else 1 + 2 * math.log2(len(runs))
    strength = max(0.0, 2 * float(gains[cut]))
    return _Split(name, tests * float(chdtrc(1, strength)), strength, words)


def _log_likelihood(hits: Array, runs: Array) -> Array:
    return np.asarray(xlogy(hits, hits / runs) + xlogy(runs - hits, 1 - hits / runs))


def _figure(study: Study, names: list[str]) -> Figure:
    """Over the two parameters that say most about the crashes, or over one and the trials."""
    traces = []
    dots = {"color": PALE, "size": 5}
    feasible, infeasible = parted(study, study.results)
    for title, entries, marker in (
        ("result", feasible, dots),
        *[(BREAKS, infeasible, {**BREAKS_MARKER, "size": 5})] * bool(infeasible),
        ("crashed", study.crashes, CRASH_MARKER),
    ):
        # The same share of each, so that the picture does not overstate either.
        share = _MOST_MARKERS * 2 / (len(study.results) + len(study.crashes))
        shown = thinned(entries, math.ceil(share * len(entries)))
        x = places(study, names[0], shown)
        y = places(study, names[1], shown) if names[1:] else [entry.number for entry in shown]
        traces.append(trace(title, x, y, tips(shown), marker=marker))
    up = parameter_axis(study, names[1]) if names[1:] else axis("trial")
    return Figure(traces, parameter_axis(study, names[0]), up)
