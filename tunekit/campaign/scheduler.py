"""Shares the slots among campaigns, and refills each slot as soon as it frees."""

import math
import time
from itertools import count

from tunekit.campaign.campaign import CANCEL_PATIENCE_SECONDS
from tunekit.campaign.driver import Driver, Listener
from tunekit.campaign.signals import Signals, Urgency
from tunekit.executors.local import wait_for

# Ended local runs wake the loop at once. This is for signals, pauses, adopted runs and the display.
_LONGEST_SLEEP = 0.1


class Scheduler:
    def __init__(
        self, drivers: list[Driver], slots: int, signals: Signals, listener: Listener
    ) -> None:
        self._drivers, self._slots = drivers, slots
        self._signals, self._listener = signals, listener
        self._turns = list(drivers)
        """The campaign that has waited longest for a slot comes first."""
        self._leave_at = math.inf

    def run(self) -> None:
        while active := [driver for driver in self._drivers if driver.state == "running"]:
            self._obey_signals(active)
            for driver in active:
                driver.collect()
            launched = not self._signals.urgency and self._launch_one(len(active))
            if time.monotonic() > self._leave_at:
                for driver in active:
                    driver.conclude()
            elif not launched:
                self._obey_signals(active)
                for driver in active:
                    driver.keep_house()
            self._listener.refresh(self._drivers)
            if not launched and any(driver.state == "running" for driver in active):
                wait_for([w for driver in active for w in driver.attempts.wakers()], _LONGEST_SLEEP)

    def _obey_signals(self, active: list[Driver]) -> None:
        signals = self._signals
        if signals.received is None:
            return
        signals.announce()
        for driver in active:
            driver.halt("stopped", f"interrupted by {signals.received.name}")
            if signals.urgency == Urgency.FINISH_RUNS:
                driver.attempts.withdraw_queued()
            elif signals.urgency == Urgency.END_RUNS:
                driver.attempts.cancel_all()
        if signals.urgency >= Urgency.END_RUNS:
            patience = CANCEL_PATIENCE_SECONDS if signals.urgency == Urgency.END_RUNS else -1.0
            self._leave_at = min(self._leave_at, time.monotonic() + patience)

    def _launch_one(self, campaigns: int) -> bool:
        """Offer a free slot to the campaign that has the fewest. False if there is no such pair."""
        taken = [a.entry.slot for driver in self._drivers for a in driver.attempts.live.values()]
        wanting = [driver for driver in self._turns if driver.wants_slot]
        if len(taken) >= self._slots or not wanting:
            return False
        driver = min(wanting, key=lambda driver: len(driver.attempts.live))
        self._turns.remove(driver)
        self._turns.append(driver)
        in_use = set(taken)
        share = max(math.ceil(self._slots / campaigns), len(driver.attempts.live) + 1)
        driver.launch(
            next(slot for slot in count() if slot not in in_use), min(driver.slots, share)
        )
        return True
