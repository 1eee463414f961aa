"""What an edit of the spec changed, in a few words."""

import json
import re
from contextlib import suppress
from difflib import SequenceMatcher

from tunekit.errors import shortened
from tunekit.simulator.meaning import changes

_LONGEST_SHOWN = 60
_MOST_LINES, _MOST_PIECES = 12, 3
_NOTHING = "(none)"


def changes_of_meaning(old: dict[str, str], new: dict[str, str]) -> list[str]:
    """One line for each thing that makes new results unlike the old ones."""
    labels = [label for kind in changes(old, new) for label in kind]
    lines = [f"{label}: {_change(label, old.get(label), new.get(label))}" for label in labels]
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"and {more} more"] if more > 0 else lines


def _change(label: str, old: str | None, new: str | None) -> str:
    if old is None or new is None:
        return "added" if old is None else "removed"
    if label == "parameters":
        before, after = old.split(", "), new.split(", ")
        pieces = [f"{name} added" for name in after if name not in before]
        return _some(pieces + [f"{name} removed" for name in before if name not in after])
    if label.startswith(("templates.", "files.", "cases.")) and not old.startswith("{"):
        return "its contents changed"
    with suppress(ValueError):
        if isinstance(was := json.loads(old), dict) and isinstance(now := json.loads(new), dict):
            return _some(_keys_changed(was, now))
    return _words_changed(old, new)


def _keys_changed(old: dict[str, object], new: dict[str, object], path: str = "") -> list[str]:
    pieces = []
    for key in {**old, **new}:
        was, now = old.get(key), new.get(key)
        if isinstance(was, dict) and isinstance(now, dict):
            pieces += _keys_changed(was, now, f"{path}{key}.")
        elif was != now:
            texts = (_NOTHING if value is None else str(value) for value in (was, now))
            pieces.append(f"{path}{key}: {_words_changed(*texts)}")
    return pieces


def _words_changed(old: str, new: str) -> str:
    if max(len(old), len(new)) <= _LONGEST_SHOWN / 2 and "\n" not in old + new:
        return f"{old} -> {new}"
    before, after = (re.findall(r"\S+|\n", text) for text in (old, new))
    pieces = []
    for kind, i, j, k, m in SequenceMatcher(None, before, after).get_opcodes():
        was, now = _quoted(before[i:j]), _quoted(after[k:m])
        place = f" after {_quoted(before[max(0, i - 2) : i])}" if i else " at the start"
        words = {"replace": f"{was} -> {now}", "delete": f"{was} removed", "insert": f"{now} added"}
        if kind != "equal":
            pieces.append(words[kind] + place)
    return _some(pieces) or "its spacing changed"


def _quoted(words: list[str]) -> str:
    text = " ".join(words).replace("\n", "\\n")
    return f"`{shortened(text, _LONGEST_SHOWN)}`"


def _some(pieces: list[str]) -> str:
    more = len(pieces) - _MOST_PIECES
    return "; ".join(pieces[:_MOST_PIECES]) + f"; and {more} more" * (more > 0)
