"""Which crashes may be no fault of their settings, and which turned out not to be."""

from tunekit.record.entry import Entry, Outage
from tunekit.record.journal import Record


class Crashes:
    """The ledger's account of recent crashes. `campaign/outages.py` acts on it."""

    def __init__(self) -> None:
        self.suspects: dict[Entry, int] = {}
        """The crashes since which no run has begun and worked, each with its record's number."""
        self.streak = 0
        """Runs that crashed in a row, since the last probe."""
        self.false_alarms = 0
        self.outages: list[Outage] = []
        self.down = False
        """Whether the latest probe crashed, and its driver has not ended."""

    def note(self, entry: Entry, record: Record) -> None:
        """Take in the result of a trial or a probe."""
        if entry.status == "crashed":
            ran = entry.started is not None
            self.streak += ran
            if ran or self.suspects:
                self.suspects[entry] = record["n"]
            return
        self.streak = 0
        # A run from before a crash says nothing of it: it may have held its licence already.
        self.suspects = {e: n for e, n in self.suspects.items() if n > entry.launched_in}
        if not entry.is_trial:
            self.false_alarms += not self.down
            self.down = False
        if self.outages and not self.down and self.outages[-1].ended is None:
            self.outages[-1].ended = record["time"]

    def note_outage(self, record: Record, taken_back: list[Entry]) -> None:
        if not self.outages or self.outages[-1].ended is not None:
            times = [entry.started for entry in taken_back if entry.started]
            self.outages.append(Outage(min(times, default=record["time"]), record["error"]))
        self.outages[-1].trials += len(taken_back)
        self.down = True
        self.close()

    def close(self) -> None:
        """The crashes so far are settled, one way or the other."""
        self.suspects, self.streak = {}, 0
