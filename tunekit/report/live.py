"""What a run shows while it goes: a live display on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.live import Live

from tunekit.campaign.driver import Driver, Listener
from tunekit.reading.tail import printable
from tunekit.record.ledger import Entry, Ledger
from tunekit.report.console import console, say
from tunekit.report.panels import batch_table, status_panel
from tunekit.report.status import infeasibility, status_of
from tunekit.report.words import duration, number, setting

_FRAME_SECONDS = 0.25


@contextmanager
def listening(batch: bool, live: bool = True) -> Iterator[Listener]:
    screen = console(stderr=True)
    if not (live and sys.stderr.isatty()) or screen.is_dumb_terminal:
        yield PlainLines(batch)
        return
    with Live(console=screen, auto_refresh=False, transient=True, redirect_stderr=False) as display:
        yield LiveDisplay(batch, display)


def driver_status(driver: Driver) -> dict[str, Any]:
    status = status_of(driver.campaign.view, driver.state, driver.summary, driver.campaign.seconds)
    remarks = {a.entry.slot: a.executor.remark(a.job) for a in driver.attempts.live.values()}
    for run in status["running"]:
        run["remark"] = remarks.get(run["slot"]) or run["remark"]
    return {**status, "reason": driver.reason}


def _objectives(entry: Entry, ledger: Ledger) -> str:
    names = [name for name, _ in ledger.setup["objectives"]]
    several = " ".join(f"{name}={number(entry.outputs.get(name))}" for name in names)
    return (several if names[1:] else number(entry.value)) + infeasibility(entry, ledger)


class PlainLines:
    def __init__(self, batch: bool) -> None:
        self._batch = batch

    def say(self, text: str, campaign: str | None = None) -> None:
        self._write(printable(f"{campaign}: {text}" if campaign and self._batch else text))

    def trial_finished(self, driver: Driver, entry: Entry) -> None:
        ledger = driver.ledger
        budget = ledger.setup["budget"]["trials"]
        label = f"[{ledger.used - ledger.waiting}{f'/{budget}' if budget else ''}] trial"
        result = f"crashed: {entry.error}" if entry.error else _objectives(entry, ledger)
        case = "" if entry.case is None else f" on {number(entry.case)}"
        self.say(
            f"{'confirming run' if entry.confirming else label} {entry.number}{case}: {result} "
            f"({setting(entry.params)}; {duration(entry.runtime or 0)})",
            driver.campaign.folder.name,
        )

    def refresh(self, drivers: list[Driver]) -> None:
        """A log has nothing to redraw."""

    def _write(self, line: str) -> None:
        say(line)


class LiveDisplay(PlainLines):
    def __init__(self, batch: bool, display: Live) -> None:
        super().__init__(batch)
        self._display = display
        self._next_frame = 0.0

    def trial_finished(self, driver: Driver, entry: Entry) -> None:
        if self._batch and entry.error:
            super().trial_finished(driver, entry)

    def refresh(self, drivers: list[Driver]) -> None:
        if time.monotonic() >= self._next_frame:
            self._next_frame = time.monotonic() + _FRAME_SECONDS
            statuses = [driver_status(driver) for driver in drivers]
            self._display.update(
                batch_table(statuses) if self._batch else status_panel(statuses[0]), refresh=True
            )

    def _write(self, line: str) -> None:
        self._display.console.print(line)
