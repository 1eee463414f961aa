"""A campaign's state and trials as JSON data. The displays draw the same data."""

import time
from typing import Any

from tunekit.record.ledger import Entry, Ledger
from tunekit.record.view import View
from tunekit.report.words import quantity

_STATUSES = ("ok", "crashed", "running", "pending", "interrupted")


def status_of(
    view: View, state: str, summary: dict[str, Any], seconds: float | None = None
) -> dict[str, Any]:
    """`seconds` is the campaign time so far, where the caller knows it better than the journal."""
    ledger, now = view.ledger, time.time()
    running = [entry for entry in ledger.unfinished if entry.status == "running"]
    if seconds is None:
        seconds = ledger.seconds + (
            max(0.0, now - ledger.last_written) if state == "running" else 0
        )
    crash = ledger.last_crash
    return {
        "name": view.folder.name,
        "state": state,
        "reason": None if state == "running" else ledger.end.get("reason"),
        "algorithm": ledger.setup["algorithm"],
        "goal": ledger.setup["goal"],
        "quantity": quantity(ledger.setup),
        "trials": {status: ledger.counts[status] for status in _STATUSES},
        "budget": ledger.setup["budget"],
        "budget_used": ledger.used - ledger.waiting,
        "seconds": round(seconds, 3),
        "seconds_left": _seconds_left(ledger, running, seconds, now)
        if state == "running"
        else None,
        "best": summary.get("best"),
        "best_observed": ledger.best
        and {"trial": ledger.best.number, "params": ledger.best.params, "value": ledger.best.value},
        "details": summary.get("details", {}),
        "running": [
            {
                "trial": e.number,
                "params": e.params,
                "slot": e.slot,
                "seconds": round(now - (e.started or now), 3),
            }
            for e in running
        ],
        "last_crash": crash and {"trial": crash.number, "error": crash.error},
    }


def trial_row(entry: Entry) -> dict[str, Any]:
    """One row of `export`."""
    return {
        "trial": entry.number,
        "status": entry.status,
        "seed": entry.seed,
        "params": entry.params,
        "outputs": entry.outputs,
        "value": entry.value,
        "error": entry.error,
    }


def _seconds_left(ledger: Ledger, running: list[Entry], seconds: float, now: float) -> float | None:
    budget, limits = ledger.setup["budget"], []
    if budget["time"]:
        limits.append(budget["time"] - seconds)
    if budget["trials"] and (run_time := ledger.pace(1)):
        finished = ledger.used - ledger.waiting
        spent = sum(min(now - (entry.started or now), run_time) for entry in running)
        by_runs = ((budget["trials"] - finished) * run_time - spent) / max(1, len(running))
        # Short runs are outweighed by the time between them.
        by_clock = (budget["trials"] - ledger.used) * ledger.seconds / ledger.timed_runs
        limits.append(by_clock if run_time < 1 else by_runs)
    return round(max(0.0, min(limits)), 1) if limits else None
