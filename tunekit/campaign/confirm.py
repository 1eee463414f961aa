"""Fresh runs of the recommendation and the start, on common seeds and cases."""

import math
import random

from tunekit.algorithms.base import Finished, Wait
from tunekit.campaign.campaign import Campaign
from tunekit.campaign.driver import Driver, Listener
from tunekit.campaign.signals import Signals
from tunekit.errors import TunekitError
from tunekit.problem.space import Params, Value
from tunekit.record.ledger import Confirmation, Entry
from tunekit.search.answer import design_on_front
from tunekit.search.seeds import trial_seed

_USUAL_RUNS = 20
_MOST_TUNING_CASES = 100
_ALL_MADE = Finished("all confirming runs are made")


class ConfirmDriver(Driver):
    """Its runs are journalled, adopted and retried like trials, but the search never sees them."""

    watches_for_outages = False

    def __init__(
        self,
        campaign: Campaign,
        slots: int,
        signals: Signals,
        listener: Listener,
        runs: int | None,
        trial: int | None = None,
        design: int | None = None,
    ) -> None:
        self._entries = _resumed_or_new(
            campaign, _setting(campaign, trial, design), runs, trial
        ).entries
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


def _resumed_or_new(
    campaign: Campaign, params: Params, runs: int | None, trial: int | None
) -> Confirmation:
    ledger, space = campaign.ledger, campaign.space
    cases = _cases(campaign, runs)
    if ledger.confirmations:
        last = ledger.confirmations[-1]
        statuses = {entry.status for entry in last.entries}
        resumable = statuses - {"ok", "crashed"} and ("ok" in statuses or "crashed" not in statuses)
        planned = [(entry.params, entry.case) for entry in last.recommendation]
        if resumable and planned == [(params, case) for case in cases]:
            return last
    start = space.decode(space.start) if space.has_start else None
    settings = {"recommendation": params, **({"start": start} if start and start != params else {})}
    first, seed = max(ledger.confirm_runs, default=-1) + 1, ledger.setup["seed"]
    campaign.record(
        {
            "event": "confirm",
            "first": first,
            "settings": settings,
            "seeds": [trial_seed(seed, first + run, confirming=True) for run in range(len(cases))],
            "cases": cases if campaign.cases else None,
            "test": bool(campaign.spec.testing_cases),
            "is_start": start == params,
            "of_trial": trial,
        }
    )
    return ledger.confirmations[-1]


def _setting(campaign: Campaign, trial: int | None, design: int | None) -> Params:
    if trial is None:
        best = campaign.learner.summary()["best"]
        if best is None:
            raise TunekitError(
                "no trial has a result yet, so there is no recommendation to confirm"
            )
        return dict((best if design is None else design_on_front(best, design))["params"])
    entry = campaign.ledger.trials.get(trial)
    if entry is None:
        raise TunekitError(f"there is no trial {trial} to confirm")
    if not campaign.fits(entry):
        raise TunekitError(f"trial {trial} no longer fits the spec, so it cannot be confirmed")
    return entry.params


def _cases(campaign: Campaign, runs: int | None) -> list[Value | None]:
    """The case of each run of a setting. None runs twice until all have run."""
    spec = campaign.spec
    names: list[Value | None] = [case.name for case in spec.testing_cases or spec.tuning_cases]
    if not names:
        return [None] * (runs or _USUAL_RUNS)
    if runs is None:
        noisy = spec.noise is True or (spec.binary and spec.noise is not False)
        runs = len(names) * (math.ceil(_USUAL_RUNS / len(names)) if noisy else 1)
        if not spec.testing_cases and spec.combine != "worst":
            runs = min(runs, _MOST_TUNING_CASES)
    elif spec.noise is False and runs > len(names):
        campaign.say(f"without noise, one run on each of the {len(names)} cases tells all")
        runs = len(names)
    if runs % len(names):
        # The first few of a sorted list may all be of one kind.
        random.Random(campaign.ledger.setup["seed"]).shuffle(names)
    return [names[run % len(names)] for run in range(runs)]
