"""Crashed trials, run again at no cost to the budget."""

from collections.abc import Sequence

from tunekit.algorithms.base import Finished, Wait
from tunekit.campaign.campaign import Campaign
from tunekit.campaign.driver import Driver, Listener
from tunekit.campaign.signals import Signals
from tunekit.errors import TunekitError
from tunekit.record.ledger import Entry

_ALL_RUN = Finished("the crashed trials were run again")


class RetryDriver(Driver):
    """It proposes nothing. The search forgets a crash once that trial has a result."""

    watches_for_outages = False

    def __init__(
        self,
        campaign: Campaign,
        slots: int,
        signals: Signals,
        listener: Listener,
        trials: Sequence[int],
    ) -> None:
        self._end_before = campaign.ledger.end
        self.entries = _reopened(campaign, trials)
        super().__init__(campaign, slots, signals, listener)

    def next_entry(self, share: int) -> Entry | Wait | Finished:
        return next((entry for entry in self.entries if self.may_start(entry)), _ALL_RUN)

    def crash_limit(self) -> str | None:
        return None

    def verdict(self) -> tuple[str, str]:
        return "finished", _ALL_RUN.reason

    def natural_end(self) -> Finished | None:
        return None if any(entry.reopened for entry in self.entries) else _ALL_RUN

    def withdraw_queued_runs(self) -> None:
        """The budget does not apply to these runs."""

    def record_end(self, saved: bool) -> None:
        if not self.entries:
            return
        state, reason = self.state, self.reason
        if state == "finished":
            if not self.ledger.counts["ok"]:
                state, reason = "aborted", "no trial gave a result"
            elif self._end_before.get("state") == "finished":
                reason = self._end_before["reason"]
            elif end := super().natural_end():
                reason = end.reason
            else:
                state = "stopped"
        self.campaign.end(state, reason, self.summary if saved else None)


def _reopened(campaign: Campaign, numbers: Sequence[int]) -> list[Entry]:
    """The trials to run. Without numbers, those of an interrupted `retry`, or else all."""
    ledger = campaign.ledger
    for number in numbers:
        if fault := _why_not(campaign, ledger.trials.get(number)):
            raise TunekitError(f"trial {number} {fault}, so it cannot be run again")
    if not numbers and not any(entry.reopened for entry in ledger.unfinished):
        numbers = [n for n, entry in ledger.trials.items() if not _why_not(campaign, entry)]
        if left_out := ledger.counts["crashed"] - len(numbers):
            campaign.say(f"left as they are: {left_out} imported, or no longer fitting the spec")
    if crashed := sorted({n for n in numbers if ledger.trials[n].status == "crashed"}):
        campaign.record({"event": "reopen", "trials": crashed}, sync=True)
    campaign.withdraw_misfits()
    return [entry for entry in ledger.unfinished if entry.reopened]


def _why_not(campaign: Campaign, entry: Entry | None) -> str | None:
    if entry is None:
        return "does not exist"
    if entry.status != "crashed" and not entry.reopened:
        return f"has not crashed (it is {entry.status})"
    if entry.origin == "import":
        return "was imported"
    return None if campaign.fits(entry) else "no longer fits the spec"
