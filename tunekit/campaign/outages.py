"""Tells a simulator that is down from settings that crash, and waits for it to come back.

After several crashes in a row, a probe runs a setting that has worked. If that crashes too, the
ledger takes the crashes back, and only probes are launched until one works.
"""

import math
import time
from itertools import islice

from tunekit.campaign.campaign import Campaign
from tunekit.record.ledger import Entry
from tunekit.record.setup import breaks_a_rule

_CRASHES_BEFORE_PROBE = 3
_RECENT_RESULTS, _SETTINGS_PROBED = 10, 3
_FIRST_PAUSE_SECONDS, _PAUSE_GROWTH, _LONGEST_PAUSE_SECONDS = 1.0, 1.5, 300.0
_CHANCE_OF_NEEDLESS_STOP = 1e-3
_FEWEST_FAILURES, _MOST_FAILURES = 2, 12
_BEYOND_OPEN_BUDGET = 1000


class Outages:
    def __init__(self, campaign: Campaign) -> None:
        self._campaign, self._spec, self._ledger = campaign, campaign.spec, campaign.ledger
        self._failures = 0
        self._since = self._next_probe = 0.0

    @property
    def down(self) -> bool:
        # An edit of the spec may have left no setting to probe with.
        return self._ledger.crashes.down and bool(self._proven())

    def probe_is_due(self, at_the_end: bool = False) -> bool:
        """`at_the_end` of the budget, no further crash can add to the suspicion."""
        ledger, crashes = self._ledger, self._ledger.crashes
        # Each false alarm doubles it, so a search that wanders among crashes pays for few probes.
        enough = _CRASHES_BEFORE_PROBE << crashes.false_alarms
        if self.down:
            due = time.monotonic() >= self._next_probe
        elif at_the_end:
            due = len(crashes.suspects) >= (1 if self._spec.outage_wait else enough)
        else:
            about_to_abort = 0 < self._spec.stop_after_crashes.in_a_row <= ledger.crashes_in_a_row
            due = crashes.streak >= (1 if about_to_abort else enough)
        return due and all(e.origin != "probe" for e in ledger.unfinished) and bool(self._proven())

    def new_probe(self) -> Entry:
        proven, number = self._proven(), max(self._ledger.probes, default=-1) + 1
        like = proven[self._failures % len(proven)]
        setting = {**like.setting, "runs_as": self._spare_number()}
        self._campaign.record({"event": "probe", "trial": number, "probe": True, **setting})
        if not self.down:
            self._campaign.say(
                f"runs are crashing; to see whether their settings are at fault, the setting of "
                f"trial {like.number}, which worked, is run again"
            )
        return self._ledger.probes[number]

    def note(self, probe: Entry) -> bool:
        """Take in a probe's end. False if the simulator is down and it is time to stop."""
        say, now = self._campaign.say, time.monotonic()
        if probe.status == "ok":
            say(
                "the simulator works again"
                if self._failures
                else "that setting still works, so the crashes count"
            )
            self._failures = 0
            return True
        if not self._failures:
            self._since = now
        self._failures += 1
        left = self._since + self._spec.outage_wait - now
        if left <= 0 and self._failures >= self._failures_that_are_no_chance():
            return False
        growing = _FIRST_PAUSE_SECONDS * _PAUSE_GROWTH ** min(self._failures - 1, 100)
        pause = max(self._spec.retry_pause, min(growing, _LONGEST_PAUSE_SECONDS, left))
        self._next_probe = now + pause
        if self._failures == 1:
            say(
                f"outage: a setting that worked crashes too ({probe.error}); the crashes since "
                "the last good run cost no budget, and are forgotten"
            )
        if pause:
            say(f"the simulator is down; trying again in {pause:.3g} s")
        return True

    def _failures_that_are_no_chance(self) -> int:
        """A simulator that often crashes at random fails a probe now and then."""
        counts = self._ledger.counts
        crash_rate = (counts["crashed"] + 1) / (counts["crashed"] + counts["ok"] + 2)
        needed = math.ceil(math.log(_CHANCE_OF_NEEDLESS_STOP) / math.log(crash_rate))
        return min(max(needed, _FEWEST_FAILURES), _MOST_FAILURES)

    def _proven(self) -> list[Entry]:
        """The quickest of the latest runs that worked. If possible, ones inside the ranges."""
        worked = (
            entry
            for entry in reversed(self._ledger.trials.values())
            if entry.status == "ok" and entry.runtime is not None and not entry.timed_out
            if entry.params.keys() == self._spec.parameters.keys()
            if entry.case in self._campaign.problem.case_numbers
            if not breaks_a_rule(self._campaign.space, entry.params)
        )
        recent = list(islice(worked, _RECENT_RESULTS))
        recent = [entry for entry in recent if self._campaign.fits(entry)] or recent
        return sorted(recent, key=lambda entry: entry.runtime or 0)[:_SETTINGS_PROBED]

    def _spare_number(self) -> int:
        """The `{{trial}}` of a probe: one that no trial has, so that they share no file."""
        ledger, trials = self._ledger, self._spec.budget.trials
        to_come = max(0, trials - ledger.used) if trials else _BEYOND_OPEN_BUDGET
        return ledger.next_number + to_come
