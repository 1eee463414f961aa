"""Cases on which no setting works. Their crashes say nothing against a setting."""

import json
from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from typing import Any

from tunekit.record.entry import Entry

_FEWEST_SETTINGS = 2
_MOST_NAMED = 5
_BROKEN = "mend it and use `tunekit retry`, or remove it"
_TOO_SLOW = "raise `timeout` and use `tunekit retry`, or give a timeout its cost with `on_timeout`"


class CaseTally:
    def __init__(self) -> None:
        self.values: dict[Any, dict[str, Any]] = {}
        """Of each tuning and test case, by name."""
        self.tuning: set[Any] = set()
        self._ok: Counter[Any] = Counter()
        self._crashed: defaultdict[Any, set[Entry]] = defaultdict(set)

    def count(self, entry: Entry, change: int) -> None:
        """Add a trial as it stands, or with -1 take it away."""
        if entry.case is None:
            return
        if entry.status == "ok":
            self._ok[entry.case] += change
        elif entry.status == "crashed":
            crashed = self._crashed[entry.case]
            (crashed.add if change > 0 else crashed.discard)(entry)

    def excuses(self, crash: Entry) -> bool:
        """Whether its case has only ever crashed, and others may still work."""
        if self._ok[crash.case] or len(self._crashed.get(crash.case, ())) < 2:
            return False
        return any(self._ok[case] or not self._crashed.get(case) for case in self.tuning)

    def warnings(self, unsettled: Container[Entry]) -> Iterator[tuple[str, str]]:
        """Topics and texts. `unsettled` crashes may yet turn out to be an outage's."""
        named = 0
        for case, crashed in self._crashed.items() if any(self._ok.values()) else ():
            if self._ok[case] or case not in self.tuning or named == _MOST_NAMED:
                continue
            settled = [entry for entry in crashed if entry not in unsettled]
            settings = len({json.dumps(entry.params) for entry in settled})
            if settings >= _FEWEST_SETTINGS:
                named += 1
                last = max(settled, key=lambda entry: entry.number)
                mend = _TOO_SLOW if all(entry.timed_out for entry in settled) else _BROKEN
                yield (
                    f"case {case}",
                    f"all {settings} settings tried on the case {case} crashed (trial "
                    f"{last.number}: {last.error}); {mend}",
                )
