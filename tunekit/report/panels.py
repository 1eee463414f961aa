"""Status and rankings, drawn for a terminal."""

from collections.abc import Iterator
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from tunekit.reading.tail import printable
from tunekit.report.words import (
    case_name,
    counted,
    duration,
    estimate,
    listed_aims,
    number,
    setting,
)

Status = dict[str, Any]

_COLOURS = {"running": "cyan", "finished": "green", "stopped": "yellow", "aborted": "red"}
_MOST_RUNNING_SHOWN = 6


def facts(rows: list[tuple[str, RenderableType]]) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", no_wrap=True)
    grid.add_column(overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


def table(*headers: str) -> Table:
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header in headers:
        drawn.add_column(header, overflow="fold")
    return drawn


def status_panel(status: Status) -> RenderableType:
    state = status["state"]
    title = Text.assemble((printable(status["name"]), "bold"), "  ", (state, _COLOURS[state]))
    aim = "minimize" if status["goal"] == "match" else status["goal"]
    aim = listed_aims(status["objectives"]) or f"{aim} {status['quantity']}"
    title.append(f"  {status['algorithm']}: {aim}", "dim")
    return Group(title, facts(list(_status_rows(status))))


def batch_table(statuses: list[Status]) -> Table:
    """One row a campaign: the live display of a batch, and its closing table."""
    drawn = table("campaign", "state", "trials", "crashed", "estimate", "")
    for status in statuses:
        state, left = status["state"], status["seconds_left"]
        note = (status["reason"] or "").partition("\n")[0].partition(". ")[0]
        if state == "running":
            note = f"{status['trials']['running']} running" + (
                f", {duration(left)} left" if left else ""
            )
        drawn.add_row(
            printable(status["name"]),
            Text(state, _COLOURS[state]),
            _progress(status),
            str(status["trials"]["crashed"]),
            number((status["best"] or {}).get("value")),
            note,
        )
    return drawn


def ranking_table(ranking: list[dict[str, Any]]) -> Table:
    drawn = table("parameter", "weight", "", "cumulative", "selected")
    total = 0.0
    for row in ranking:
        total += row["weight"]
        bar = Text(
            "━" * round(24 * row["weight"] / (ranking[0]["weight"] or 1)),
            "cyan" if row["selected"] else "dim",
        )
        drawn.add_row(
            row["name"], f"{row['weight']:.1%}", bar, f"{total:.1%}", "yes" * row["selected"]
        )
    return drawn


def _progress(status: Status) -> str:
    trials = status["budget"]["trials"]
    return f"{status['budget_used']}/{trials}" if trials else str(status["budget_used"])


def _status_rows(status: Status) -> Iterator[tuple[str, RenderableType]]:
    budget, trials, best = status["budget"], status["trials"], status["best"]
    share = max(
        status["budget_used"] / budget["trials"] if budget["trials"] else 0,
        status["seconds"] / budget["time"] if budget["time"] else 0,
    )
    left = (
        "" if status["seconds_left"] is None else f", about {duration(status['seconds_left'])} left"
    )
    line = Table.grid(padding=(0, 2))
    line.add_row(
        f"{_progress(status)}",
        ProgressBar(1.0, share, width=20),
        f"{duration(status['seconds'])}{left}",
    )
    yield "progress", line
    counts = [f"{amount} {name}" for name, amount in trials.items() if amount]
    if infeasible := status.get("infeasible"):
        counts[0] += f" ({infeasible} infeasible)"
    yield "trials", ", ".join(counts) or "none yet"
    if best and best.get("front"):
        yield from _front_rows(best, list(status["objectives"]))
    elif best:
        title = "best so far" if best.get("feasible", True) else "nearest, not feasible"
        yield title, Text(estimate(best["value"], best["interval"]), "bold")
        yield "", setting(best["params"])
    elif (observed := status["best_observed"]) and observed.get("case") is None:
        title = "nearest, not feasible" if observed.get("feasible") is False else "best run"
        yield title, f"{number(observed['value'])} at {setting(observed['params'])}"
    for name, detail in status["details"].items():
        if not isinstance(detail, list | dict) and detail is not None:
            yield name, number(detail, 4)
    yield from _running_rows(status)
    if outage := status.get("outage"):
        text = f"the simulator has been down for {duration(outage['seconds'])}: "
        yield "outage", Text(text + printable(outage["error"]), "yellow")
    if crash := status["last_crash"]:
        yield "last crash", Text(f"trial {crash['trial']}: {printable(crash['error'])}", "red")
    if status["reason"]:
        yield "reason", printable(status["reason"])


def _front_rows(best: dict[str, Any], names: list[str]) -> Iterator[tuple[str, RenderableType]]:
    yield "front", Text(counted(len(best["front"]), "design"), "bold")
    for name in names:
        values = [design["outputs"][name] for design in best["front"]]
        yield "", f"{number(name)} from {number(min(values), 4)} to {number(max(values), 4)}"
    yield "balanced design", Text(setting({name: best["outputs"][name] for name in names}), "bold")
    yield "", setting(best["params"])


def _running_rows(status: Status) -> Iterator[tuple[str, RenderableType]]:
    running = status["running"]
    if running and status["state"] != "running":
        yield (
            "left running",
            f"{counted(len(running), 'trial')}, which `tunekit run` will take over",
        )
        return
    for position, run in enumerate(running[:_MOST_RUNNING_SHOWN]):
        age = run.get("remark") or duration(run["seconds"])
        case = "" if run.get("case") is None else f" on {case_name(run['case'])}"
        text = f"trial {run['trial']}{case}  {age}  {setting(run['params'])}"
        yield "" if position else "running", Text(text, no_wrap=True, overflow="ellipsis")
    if len(running) > _MOST_RUNNING_SHOWN:
        yield "", f"and {len(running) - _MOST_RUNNING_SHOWN} more"
