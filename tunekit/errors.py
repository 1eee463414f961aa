"""The errors that users are meant to see, and the phrases that messages share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class TunekitError(Exception):
    """A fault that the user can mend. The message names the cause."""


class SpecError(TunekitError, ValueError):
    """A spec, or the same settings given from Python, cannot be used."""


class ReadError(TunekitError, ValueError):
    """A file or a value cannot be read as what it should be."""


class NothingFound(ReadError):
    """A text has no value where one is sought, not even a bad one."""


class StorageError(TunekitError):
    """The campaign folder cannot be written, as on a full disk."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: its likely spelling, or the valid ones."""
    by_lower_case = {name.lower(): name for name in known}
    if close := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"did you mean {by_lower_case[close[0]]!r}?"
    names = list(by_lower_case.values())
    if not names:
        return "there are none"
    return f"choose from {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}"


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 3]}..."


def named(things: Sequence[str], most: int = 5) -> str:
    """The first few, and how many more there are."""
    more = len(things) - most
    return ", ".join(things[:most]) + f" and {more} more" * (more > 0)
