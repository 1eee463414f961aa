"""The tables, as Markdown that is also readable in a terminal."""

from collections.abc import Iterable, Sequence
from statistics import mean

import numpy as np

from benchmarks.compare.ours import METHODS
from benchmarks.compare.peers import PEERS
from benchmarks.compare.problem import KINDS, Problem
from benchmarks.compare.score import (
    Score,
    best_peer,
    overall,
    ratios,
    score,
    standard_error,
    stored_scores,
)
from benchmarks.compare.store import Store

RIVALS = {"noise-free": "pybads", "calibration": "dfo-ls"}


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = list(rows)
    widths = [max(3, *map(len, column)) for column in zip(header, *body, strict=True)]
    lines = [header, ["-" * width for width in widths], *body]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def figure(value: float | None) -> str:
    """Two significant digits."""
    return "" if value is None else f"{float(f'{value:.2g}'):g}".replace("e-0", "e-")


def ratio(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= value < 10 else figure(value)


def label(problem: Problem) -> str:
    return problem.name + " (held out)" * problem.held_out


def _percent(share: float | None) -> str:
    return "" if share is None else f"{share:.0%}"


def _with_spread(found: Score) -> str:
    """The mean and its standard error, or the median and the quartiles."""
    regrets, centre = found.regrets, figure(found.regret)
    if len(regrets) == 1:
        return centre
    if found.problem.by_mean:
        return f"{centre} ± {figure(np.std(regrets, ddof=1) / np.sqrt(len(regrets)))}"
    return f"{centre} [{', '.join(map(figure, np.percentile(regrets, [25, 75]).clip(0)))}]"


def by_problem(store: Store, scores: Sequence[Score]) -> str:
    """One tool beside the best peer on each problem."""

    def row(ours: Score) -> list[str]:
        versus = ["", "", ""]
        if peer := best_peer(store, ours.problem):
            versus = [peer.tool, figure(peer.regret), ratio(ours.over(peer))]
        own = [label(ours.problem), _with_spread(ours), figure(max(ours.regrets))]
        return [*own, *versus, _percent(ours.coverage), figure(ours.width), figure(ours.seconds)]

    header = "Problem|Regret|Worst seed|Best peer|Its regret|Ratio|Coverage|Width|CPU s"
    return markdown(header.split("|"), map(row, scores))


def _overall(store: Store, scores: Sequence[Score], peers: Iterable[str] = PEERS) -> str:
    found = overall(ratios(store, scores, peers))
    return f"{ratio(found)} ± {figure(standard_error(store, scores, peers))}"


def _summary(store: Store, kind: str, scores: Sequence[Score]) -> list[str]:
    found = ratios(store, scores)
    cells = [_overall(store, scores), ratio(max(found))] if found else ["", ""]
    rival = ratios(store, scores, [RIVALS[kind]]) if kind in RIVALS else []
    cells.append(f"{_overall(store, scores, [RIVALS[kind]])} of {RIVALS[kind]}" if rival else "")
    noisy = [each for each in scores if each.problem.noisy]
    if widths := [each.width for each in noisy if each.width is not None]:
        return [*cells, _percent(mean(each.coverage or 0 for each in noisy)), figure(max(widths))]
    return [*cells, "", ""]


def by_kind(store: Store, scores: Sequence[Score]) -> str:
    """The geometric mean of the ratios, for the tuning and held-out problems apart and together."""
    rows = []
    for kind in KINDS:
        every = [each for each in scores if each.problem.kind == kind]
        tuning = [each for each in every if not each.problem.held_out]
        held_out = [each for each in every if each.problem.held_out]
        groups = {"tuning": tuning, "held out": held_out, "all": every * bool(tuning and held_out)}
        rows += [[kind, name, *_summary(store, kind, g)] for name, g in groups.items() if g]
    header = "Kind|Problems|Ratio|Worst ratio|Ratio to one peer|Coverage|Largest width"
    return markdown(header.split("|"), rows)


def _cell(store: Store, tool: str, problem: Problem) -> str:
    results = store.load(tool, problem)
    if not (found := score(tool, problem, results)):
        reason = PEERS[tool].left_out(problem) if tool in PEERS else None
        return reason or (results[0].note if results else "not run")
    text = _with_spread(found)
    if found.floored == min(s.floored for s in stored_scores(store, [*METHODS, *PEERS], problem)):
        text = f"**{text}**"
    if failed := len(results) - len(found.regrets):
        return f"{text} ({failed} of {len(results)} failed)"
    return text if len(results) == 20 else f"{text} (n={len(results)})"


def every_tool(store: Store, problems: Sequence[Problem]) -> str:
    rows = []
    for tool in (METHODS[0], *PEERS, *METHODS[1:]):
        cells = [_cell(store, tool, problem) for problem in problems]
        seconds = [s.seconds for problem in problems for s in stored_scores(store, [tool], problem)]
        if set(cells) != {"unsuited"}:
            rows.append([tool, *cells, figure(mean(seconds)) if seconds else ""])
    return markdown(["Tool", *map(label, problems), "CPU s"], rows)


def suite(problems: Sequence[Problem]) -> str:
    rows = (
        [p.kind, label(p), str(p.dimension), str(p.budget), figure(p.floor), p.about]
        for p in sorted(problems, key=lambda problem: KINDS.index(problem.kind))
    )
    return markdown(["Kind", "Problem", "Parameters", "Runs", "Floor", "What it is"], rows)
