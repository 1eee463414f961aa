"""A word now and then from work that turns out to be long."""

import time
from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

T = TypeVar("T")
Say = Callable[[str], None]

FIRST_SECONDS, LONGEST_PAUSE = 2.0, 30.0
"""The pauses double from the first, so that an hour's work does not flood a log."""


def with_progress(items: Collection[T], doing: str, say: Say | None) -> Iterator[T]:
    """The items. While they last, it says as much as "reading rows: 12,000 of 50,000"."""
    pause = FIRST_SECONDS
    due = time.monotonic() + pause
    for done, item in enumerate(items):
        if say and done and time.monotonic() >= due:
            say(f"{doing}: {done:,} of {len(items):,}")
            pause = min(2 * pause, LONGEST_PAUSE)
            due = time.monotonic() + pause
        yield item
