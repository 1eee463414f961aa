"""Fresh runs of the recommendation and the start, on common seeds."""

from tunekit.algorithms.base import Finished, Wait
from tunekit.campaign.campaign import Campaign
from tunekit.campaign.driver import Driver, Listener
from tunekit.campaign.signals import Signals
from tunekit.errors import TunekitError
from tunekit.record.ledger import Confirmation, Entry
from tunekit.search.seeds import trial_seed

_ALL_MADE = Finished("all confirming runs are made")


class ConfirmDriver(Driver):
    """Its runs are journalled, adopted and retried like trials, but the search never sees them."""

    watches_for_outages = False

    def __init__(
        self, campaign: Campaign, slots: int, signals: Signals, listener: Listener, runs: int
    ) -> None:
        self._entries = _resumed_or_new(campaign, runs).entries
        super().__init__(campaign, slots, signals, listener)

    def next_entry(self, share: int) -> Entry | Wait | Finished:
        return next((entry for entry in self._entries if self.may_start(entry)), _ALL_MADE)

    def crash_limit(self) -> str | None:
        statuses = [entry.status for entry in self._entries]
        limit = min(self.campaign.spec.stop_after_crashes.first, len(statuses))
        if "ok" not in statuses and 0 < limit <= statuses.count("crashed"):
            return "every confirming run so far crashed"
        return None

    def verdict(self) -> tuple[str, str]:
        if failure := self.crash_limit():
            crashes = [entry for entry in self._entries if entry.status == "crashed"]
            return "aborted", self.with_crash(failure, crashes[-1])
        return "finished", _ALL_MADE.reason

    def natural_end(self) -> Finished | None:
        over = all(entry.status in ("ok", "crashed") for entry in self._entries)
        return _ALL_MADE if over else None

    def withdraw_queued_runs(self) -> None:
        """The budget does not apply to confirming runs."""

    def record_end(self, saved: bool) -> None:
        """The state of the search stays as it was."""


def _resumed_or_new(campaign: Campaign, runs: int) -> Confirmation:
    ledger, space = campaign.ledger, campaign.space
    best = campaign.learner.summary()["best"]
    if best is None:
        raise TunekitError("no trial has a result yet, so there is no recommendation to confirm")
    if ledger.confirmations:
        last = ledger.confirmations[-1]
        statuses = {entry.status for entry in last.entries}
        resumable = statuses - {"ok", "crashed"} and ("ok" in statuses or "crashed" not in statuses)
        if resumable and [entry.params for entry in last.recommendation] == [best["params"]] * runs:
            return last
    settings = {"recommendation": best["params"]}
    if space.has_start:
        settings["start"] = space.decode(space.start)
    first = max(ledger.confirm_runs, default=-1) + 1
    seeds = [trial_seed(ledger.setup["seed"], first + run, confirming=True) for run in range(runs)]
    campaign.record({"event": "confirm", "first": first, "settings": settings, "seeds": seeds})
    return ledger.confirmations[-1]
