"""The tables, as Markdown that is also readable in a terminal."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from statistics import geometric_mean, mean

import numpy as np

from benchmarks.compare.ours import METHODS, PUBLISHED
from benchmarks.compare.peers import PEERS
from benchmarks.compare.problem import KINDS, NEAR, Problem
from benchmarks.compare.score import (
    NEVER,
    Score,
    best_peer,
    overall,
    pairs,
    score,
    standard_error,
    tool_scores,
)
from benchmarks.compare.store import Store

Pairs = Sequence[tuple[Score, Score]]


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Leaves out the columns that are empty."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    widths = [max(3, *map(len, column)) for column in columns]
    head, *body = zip(*columns, strict=True) if columns else [()]
    lines = [head, ["-" * width for width in widths], *body]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def figure(value: float | None) -> str:
    """Two significant digits."""
    return "" if value is None else f"{float(f'{value:.2g}'):g}".replace("e-0", "e-")


def ratio(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= value < 10 else figure(value)


def label(problem: Problem) -> str:
    return problem.name + "†" * problem.held_out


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


def _with_seeds(found: Score) -> str:
    return f"{figure(found.regret)} ({len(found.regrets)})"


def _versus(ours: Score, peer: Score | None) -> list[str]:
    """A loss is bold, and has the span of one standard error."""
    if not peer:
        return [""] * 3
    found, share = ratio(ours.over(peer)), ours.share_to_reach(peer)
    if ours.over(peer) > 1:
        found = f"**{found}** ({'-'.join(map(figure, ours.span_over(peer)))})"
    return [f"{peer.tool} {_with_seeds(peer)}", found, "never" if share == NEVER else figure(share)]


def by_problem(store: Store, scores: Sequence[Score]) -> str:
    """One tool beside the best peer on each problem."""

    def row(ours: Score) -> list[str]:
        problem = ours.problem
        versus = _versus(ours, best_peer(store, problem))
        near = ""
        if problem.counts_runs and (rival := best_peer(store, problem, ["cobyqa"])):
            near = f"{ours.runs_to_come_near:g}, cobyqa {rival.runs_to_come_near:g}"
        honesty = [_percent(ours.feasible), _percent(ours.coverage), figure(ours.width)]
        worst, seconds = figure(max(ours.regrets)), figure(ours.seconds)
        return [label(problem), _with_spread(ours), *versus, worst, near, *honesty, seconds]

    header = ["Problem", "Regret", "Best peer (seeds)", "Ratio", "Runs"]
    more = ["Worst seed", f"Runs to {NEAR:.0%}", "Feasible", "Coverage", "Width", "CPU s"]
    return markdown(header + more, map(row, scores))


def in_brief(store: Store, scores: Sequence[Score]) -> str:
    """The ratio on each problem, under the name of its kind."""
    rows = []
    for kind, alike in groupby(scores, lambda each: each.problem.kind):
        rows.append([f"**{kind}**", "", "", ""])
        for ours in alike:
            theirs, found, _ = _versus(ours, best_peer(store, ours.problem))
            rows.append([label(ours.problem), _with_seeds(ours), theirs, found])
    return markdown(["Problem", "Regret (seeds)", "Best peer", "Ratio"], rows)


def _ratio(compared: Pairs) -> str:
    found = overall(ours.over(peer) for ours, peer in compared)
    return f"{ratio(found)} ± {figure(round(standard_error(compared), 2))}"


def _runs(compared: Pairs) -> str:
    shares = [ours.share_to_reach(peer) for ours, peer in compared]
    return ratio(geometric_mean(shares)) if all(shares) else ""


def _runs_to_come_near(compared: Pairs) -> str:
    ratios = [ours.runs_to_come_near / peer.runs_to_come_near for ours, peer in compared]
    return ratio(geometric_mean(ratios))


def _split(measure: Callable[[Sequence], str], items: Sequence, score_of: Callable) -> list[str]:
    """The measure on the tuning problems, the held-out ones, and all."""
    tuning, held = ([i for i in items if score_of(i).problem.held_out == h] for h in (False, True))
    return [measure(part) if part else "" for part in (tuning, held, items * bool(tuning and held))]


def _of_pairs(measure: Callable[[Pairs], str], compared: Pairs) -> list[str]:
    return _split(measure, compared, lambda pair: pair[0])


def by_kind(store: Store, scores: Sequence[Score]) -> str:
    """The geometric means of the ratios, and of the shares of the runs."""
    rows = []
    for kind in KINDS:
        if compared := pairs(store, [each for each in scores if each.problem.kind == kind]):
            exact = [pair for pair in compared if not pair[0].problem.noisy]
            worst = ratio(max(ours.over(peer) for ours, peer in compared))
            ratios = [*_of_pairs(_ratio, compared), _of_pairs(_ratio, exact)[1], worst]
            rows.append([kind, *ratios, _runs(compared)])
    header = "Kind|Tuning|Held out|All|Held out, no noise|Worst ratio|Runs"
    return markdown(header.split("|"), rows)


def _measures(store: Store, scores: Sequence[Score]) -> Iterator[list[str]]:
    def against(peer: str, kind: str) -> Pairs:
        return pairs(store, [each for each in scores if each.problem.kind == kind], [peer])

    def share(field: str, among: Iterable[Score]) -> list[str]:
        stated = [each for each in among if getattr(each, field) is not None]
        return _split(lambda p: _percent(mean(getattr(s, field) for s in p)), stated, lambda s: s)

    exact = [pair for pair in against("cobyqa", "constrained") if pair[0].problem.counts_runs]
    yield [f"Runs to come within {NEAR:.0%}, over COBYQA's", *_of_pairs(_runs_to_come_near, exact)]
    for kind in ("constrained", "trade-off"):
        noisy = [each for each in scores if each.problem.kind == kind and each.problem.noisy]
        yield [f"Noisy {kind} answers that meet their limits", *share("feasible", noisy)]
    yield [
        "Conditional regret over TPE's",
        *_of_pairs(_ratio, against("optuna-tpe", "conditional")),
    ]
    yield ["Runs to reach irace's result", *_of_pairs(_runs, against("irace", "cases"))]
    yield ["95% intervals that hold the true value", *share("coverage", scores)]


def measures(store: Store, scores: Sequence[Score]) -> str:
    """What only some kinds have."""
    rows = [row for row in _measures(store, scores) if any(row[1:])]
    return markdown(["Measure", "Tuning", "Held out", "All"], rows) if rows else ""


def published(store: Store, problems: Sequence[Problem]) -> str:
    """Each published method beside `random`. It is worse where a standard error is no excuse."""
    rows = []
    for method in PUBLISHED:
        if compared := pairs(store, tool_scores(store, method, problems), ["random"]):
            declined = sum(r.note == "unsuited" for p in problems for r in store.load(method, p))
            worse = [
                f"{label(ours.problem)} {ratio(ours.over(other))}"
                for ours, other in compared
                if ours.span_over(other)[0] > 1
            ]
            counts = map(str, (len(compared), declined))
            rows.append([f"`{method}`", *counts, _ratio(compared), ", ".join(worse) or "none"])
    return markdown(["Method", "Problems", "Declined", "Ratio to `random`", "Worse on"], rows)


def peers(store: Store, problems: Sequence[Problem]) -> str:
    """How much of each peer is stored."""
    best = [found.tool for problem in problems if (found := best_peer(store, problem))]
    rows = []
    for name, peer in PEERS.items():
        if seeds := [len(found.regrets) for found in tool_scores(store, name, problems)]:
            suited = sum(not peer.left_out(problem) for problem in problems)
            span = "-".join(map(str, sorted({min(seeds), max(seeds)})))
            rows.append([name, f"{len(seeds)}/{suited}", span, str(best.count(name))])
    return markdown(["Peer", "Problems run", "Seeds", "Best on"], rows)


def _cell(store: Store, tool: str, problem: Problem) -> str:
    results = store.load(tool, problem)
    if not (found := score(tool, problem, results)):
        return results[0].note if results else ""
    failed = len(results) - len(found.regrets)
    seeds = f"{failed} of {len(results)} failed" if failed else f"n={len(results)}"
    return f"{_with_spread(found)} ({seeds}, {figure(found.seconds)} s)"


def every_tool(store: Store, problems: Sequence[Problem]) -> str:
    """A row for each problem and tool: regret, seeds, and CPU time for a campaign."""
    cells = ((p, tool, _cell(store, tool, p)) for p in problems for tool in (*METHODS, *PEERS))
    rows = [[label(problem), tool, cell] for problem, tool, cell in cells if cell]
    return markdown(["Problem", "Tool", "Regret"], rows)


def suite(problems: Sequence[Problem]) -> str:
    rows = (
        [p.kind, label(p), str(p.dimension), str(p.budget), figure(p.floor), p.about]
        for p in problems
    )
    return markdown(["Kind", "Problem", "Parameters", "Runs", "Floor", "What it is"], rows)
