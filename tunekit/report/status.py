"""A campaign's state and trials as JSON data. The displays draw the same data."""

import time
from typing import Any

from tunekit.executors.queued import running_since
from tunekit.record.ledger import Entry, Ledger
from tunekit.record.view import View
from tunekit.report.words import aims, quantity

_STATUSES = ("ok", "crashed", "running", "pending", "interrupted")


def status_of(
    view: View, state: str, summary: dict[str, Any], seconds: float | None = None
) -> dict[str, Any]:
    """`seconds` is the campaign time so far, where the caller knows it better than the journal."""
    ledger, now = view.ledger, time.time()
    launched = {
        entry: running_since(view.folder.trial(entry.number, entry.origin), entry.launch)
        for entry in ledger.unfinished
        if entry.launch
    }
    counts = {status: ledger.counts[status] for status in _STATUSES}
    if queued := sum(entry.is_trial and since is None for entry, since in launched.items()):
        counts |= {"running": counts["running"] - queued, "queued": queued}
    down = ledger.crashes.down and state == "running"
    if seconds is None:
        ticking = state == "running" and not down
        seconds = ledger.seconds + (max(0.0, now - ledger.last_written) if ticking else 0)
    ages = [now - since for entry, since in launched.items() if since and entry.origin != "probe"]
    crash = ledger.last_crash
    return {
        "name": view.folder.name,
        "state": state,
        "reason": None if state == "running" else ledger.end.get("reason"),
        "algorithm": ledger.setup["algorithm"],
        "goal": ledger.setup["goal"],
        "quantity": quantity(ledger.setup),
        "objectives": aims(ledger.setup),
        "trials": counts,
        "budget": ledger.setup["budget"],
        "budget_used": ledger.used - ledger.waiting,
        "seconds": round(seconds, 3),
        "seconds_left": _seconds_left(ledger, ages, seconds)
        if state == "running" and not down
        else None,
        "best": summary.get("best"),
        "best_observed": ledger.best and _observed(ledger.best),
        "infeasible": ledger.infeasible if ledger.setup.get("constraints") else None,
        "details": summary.get("details", {}),
        "running": [_run_row(entry, since, now) for entry, since in launched.items()],
        "outage": {"seconds": round(now - outage.began, 3), "error": outage.error}
        if (outage := ledger.outages[-1] if down else None)
        else None,
        "warnings": ledger.warnings,
        "last_crash": crash and {"trial": crash.number, "error": crash.error},
    }


def infeasibility(entry: Entry, ledger: Ledger) -> str:
    """What to say after a run's value: nothing, unless it breaks a constraint."""
    if entry.feasible is not False:
        return ""
    first, *others = ledger.broken(entry) or ["a constraint"]
    return f", infeasible: breaks {first}" + f" and {len(others)} more" * bool(others)


def _observed(entry: Entry) -> dict[str, Any]:
    found = {"trial": entry.number, "params": entry.params, "value": entry.value}
    return found | {"case": entry.case, "feasible": entry.feasible is not False}


def _run_row(entry: Entry, since: float | None, now: float) -> dict[str, Any]:
    probe = "a setting that worked, to test for an outage" if entry.origin == "probe" else None
    return {
        "trial": entry.number if entry.runs_as is None else entry.runs_as,
        "params": entry.params,
        "case": entry.case,
        "slot": entry.slot,
        "seconds": round(max(0.0, now - (since or now)), 3),
        "queued": since is None,
        "remark": "queued" if since is None else probe,
    }


def trial_rows(view: View) -> list[dict[str, Any]]:
    """The rows of `export`. They have `case`, `feasible` and `series` only where those apply."""
    ledger = view.ledger
    entries = [ledger.trials[number] for number in sorted(ledger.trials)]
    applies = {
        "case": ledger.setup.get("cases") or any(entry.case is not None for entry in entries),
        "feasible": ledger.setup.get("constraints"),
    }
    more = [name for name, given in applies.items() if given]
    rows = [_trial_row(entry) | {name: getattr(entry, name) for name in more} for entry in entries]
    if any(entry.series for entry in entries):
        store = view.folder.series.relative_to(view.folder.path.parent)
        for row, entry in zip(rows, entries, strict=True):
            row["series"] = {name: str(store / file) for name, file in (entry.series or {}).items()}
    return rows


def _trial_row(entry: Entry) -> dict[str, Any]:
    return {
        "trial": entry.number,
        "status": entry.status,
        "seed": entry.seed,
        "params": entry.params,
        "outputs": entry.outputs,
        "value": entry.value,
        "error": entry.error,
    }


def _seconds_left(ledger: Ledger, ages: list[float], seconds: float) -> float | None:
    """`ages` are those of the runs under way."""
    budget, limits = ledger.setup["budget"], []
    if budget["time"]:
        limits.append(budget["time"] - seconds)
    if budget["trials"] and (run_time := ledger.pace(1)):
        finished = ledger.used - ledger.waiting
        spent = sum(min(age, run_time) for age in ages)
        by_runs = ((budget["trials"] - finished) * run_time - spent) / max(1, len(ages))
        # Short runs are outweighed by the time between them.
        by_clock = (budget["trials"] - ledger.used) * ledger.seconds / ledger.timed_runs
        limits.append(by_clock if run_time < 1 else by_runs)
    return round(max(0.0, min(limits)), 1) if limits else None
