"""Reasons to doubt a campaign's results, each as a sentence with its mend."""

from collections.abc import Iterable

from tunekit.problem.goal import LARGEST_MODELLED, Goal
from tunekit.record.entry import Entry
from tunekit.record.journal import Record

_MOST_OUTPUTS_NAMED = 3


def too_large(subject: str, value: float) -> str:
    return (
        f"{subject} gave {value:g}, and a result beyond ±{LARGEST_MODELLED:g} is too large to "
        "model, so it is treated as a crash; if it is a true value, rescale it or take its log "
        "with an output's `formula`"
    )


class Doubts:
    """`found` holds them by topic. Those that follow from results go when the results change."""

    def __init__(self) -> None:
        self.found: dict[str, str] = {}
        self._recorded: dict[str, Record] = {}
        self._fewest: dict[str, tuple[int, int]] = {}
        """By output: the smallest number of values, and the first trial that had it."""
        self._most: dict[str, int] = {}
        self._uneven: set[str] = set()

    def record(self, record: Record) -> None:
        self._recorded[record["topic"]] = record
        self.found[record["topic"]] = record["text"]

    def review(self, setup: Record, goal: Goal, entries: Iterable[Entry]) -> None:
        """Start again under new settings. A warning about one way of reading goes with it."""
        self.found = {text: text for text in setup.get("warnings", ())}
        self._fewest, self._most, self._uneven = {}, {}, set()
        for topic, record in self._recorded.items():
            if record.get("meaning", {}).items() <= setup["meaning"].items():
                self.found[topic] = record["text"]
        for entry in entries:
            self.note(entry, goal)

    def note(self, entry: Entry, goal: Goal) -> None:
        if entry.value is None:
            return
        if not goal.can_model(entry.value):
            self.found.setdefault("too large", too_large(f"trial {entry.number}", entry.value))
        for name, count in (entry.counts or {}).items():
            own = (count, entry.number)
            fewest, trial = self._fewest[name] = min(self._fewest.get(name, own), own)
            most = self._most[name] = max(self._most.get(name, 0), count)
            if fewest < most and (name in self._uneven or len(self._uneven) < _MOST_OUTPUTS_NAMED):
                self._uneven.add(name)
                self.found[f"count of {name}"] = (
                    f"output {name!r} was made of {fewest} value{'s' * (fewest != 1)} in trial "
                    f"{trial}, where other runs had {most}; if a run with fewer is incomplete, "
                    f"add `count: {most}` to the output and run with --keep-results"
                )
