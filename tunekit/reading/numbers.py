"""Numbers and binary words. A token is read whole or not at all."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

from tunekit.errors import ReadError
from tunekit.reading.text import quote

Mark = Literal["point", "comma", "mixed", "spice"]
"""The decimal mark of a file or column; `mixed` where it leaves both 1,234 and 1.234 in doubt.

`spice` is a point, with multipliers as in 4.7u. No file proves it: only a spec can say so.
"""

MINUSES = "\u2212\u2010\u2011\u2012\u2013\ufe63\uff0d"
GROUPERS = "'\u2019\u00a0\u2009\u202f"
NOT_A_NUMBER = (
    r"(?i:[-+]?(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?|\u221e|1\.\#(?:inf|ind|[qs]nan)\d*"
    r"|\#?n/a|na|null|none|undefined|overflow))"
)
"""A pattern for what programs print where they have no finite number."""

_TO_ASCII = str.maketrans(dict.fromkeys(MINUSES, "-") | dict.fromkeys(GROUPERS, "'"))
_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# Fortran drops the E from an exponent of three digits.
_PARTS = re.compile(r"([-+]?)([0-9.,']+)(?:[eEdDqQ]([-+]?[0-9]+)|([-+][1-9][0-9]{2}))?")
_DIGITS = {
    "point": re.compile(r"(?=.*\d)(?:\d*|[1-9]\d{0,2}(?:[,']\d{3})+)(?:\.\d*)?"),
    "comma": re.compile(r"(?=.*\d)(?:\d*|[1-9]\d{0,2}(?:[.']\d{3})+)(?:,\d+)?"),
}
_POWERS = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3, "meg": 6, "g": 9, "t": 12}
_MULTIPLIED = re.compile(rf"(?ai)([-+]?(?:\d+\.?\d*|\.\d+))({'|'.join(_POWERS)})")
_TWO_WAYS = re.compile(rf"[-+{MINUSES}]?[1-9][0-9]{{0,2}}[.,][0-9]{{3}}")
_NOT_FINITE = re.compile(NOT_A_NUMBER)
_MISSING = re.compile(rf"{NOT_A_NUMBER}|\**|-+|<NA>|#[A-Z][A-Z/0]+[!?]")
_GAP = re.compile(r"(?i)[.?\u2014]|n\.? ?[adv]\.?|n/[dv]|#nv|nat|nil|missing|no ?data|\\N")
_NUMERIC = re.compile(rf"[-+{MINUSES}]?[.,]?[0-9]|(?:{NOT_A_NUMBER}|\*+)$")
_WORDS = {
    **dict.fromkeys(("1", "true", "yes", "pass", "success", "win", "w"), 1.0),
    **dict.fromkeys(("0", "false", "no", "fail", "failure", "loss", "l"), 0.0),
}


class AmbiguousNumber(ReadError):
    """A number such as 1,234, whose value depends on the decimal mark."""


class NotFinite(ReadError):
    """NaN, infinity, or a field of stars."""


def parse_number(token: str, mark: Mark | None = None) -> float:
    """The finite number that the whole token spells. Raises `ReadError` otherwise."""
    token = token.strip()
    if mark == "spice":
        parts = _MULTIPLIED.fullmatch(token)
        token, mark = f"{parts[1]}e{_POWERS[parts[2].lower()]}" if parts else token, "point"
    if mark in (None, "point") and _PLAIN.fullmatch(token):
        value = float(token)
    else:
        value = _choose(token, _readings(token), mark)
    if not math.isfinite(value):
        raise NotFinite(f"{quote(token)} is not a finite number")
    return value


def parse_binary(token: str) -> float:
    """1.0 for a word of success and 0.0 for one of failure. Raises `ReadError` otherwise."""
    word = token.strip().lower()
    if word in _WORDS:
        return _WORDS[word]
    with suppress(ReadError):
        if (value := parse_number(word)) in (0, 1):
            return abs(value)
    raise ReadError(
        f"{quote(token.strip())} is not a binary result: expected 1/0, true/false, yes/no, "
        "pass/fail, success/failure, win/loss or W/L"
    )


def is_number(token: str) -> bool:
    """Whether the token spells a number, with either decimal mark."""
    return bool(_readings(token))


def is_binary_word(token: str) -> bool:
    return token.lower() in _WORDS


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value: empty, NaN, stars or a spreadsheet's error."""
    return _MISSING.fullmatch(cell.strip().translate(_TO_ASCII)) is not None


def is_gap(cell: str) -> bool:
    """Whether a cell among measurements says that none was taken."""
    return is_missing(cell) or _GAP.fullmatch(cell.strip()) is not None


def looks_numeric(token: str) -> bool:
    """Whether the token stands where a number would, even if it is damaged or NaN."""
    return _NUMERIC.match(token) is not None


def needs_mark(token: str) -> bool:
    """Whether the token's value depends on the decimal mark, as for 1,234 and 1.234."""
    return _TWO_WAYS.fullmatch(token) is not None


def decimal_mark(tokens: Iterable[str]) -> Mark | None:
    """The decimal mark that these tokens prove, or None if they prove none."""
    marked = {token.strip() for token in tokens if "." in token or "," in token}
    proofs = {token: [*marks] for token in marked if len(marks := _readings(token)) == 1}
    if not proofs:
        return None
    if all(marks == ["point"] for marks in proofs.values()):
        return "point"
    if any(marks == ["point"] for marks in proofs.values()):
        return "mixed"
    # Among decimal commas, 1.234 may be a slip of the hand unless other numbers are grouped too.
    grouped = any("." in token for token in proofs)
    return "comma" if grouped or not any("." in t and needs_mark(t) for t in marked) else "mixed"


def _readings(token: str) -> dict[str, float]:
    """The token's value under each decimal mark that allows it."""
    if len(token) > 1000 or not (parts := _PARTS.fullmatch(token.translate(_TO_ASCII))):
        return {}
    sign, digits, exponent, bare_exponent = parts.groups()
    readings = {}
    for mark, own in (("point", "."), ("comma", ",")):
        whole, found, fraction = digits.partition(own)
        plain = re.sub(r"\D", "", whole)
        if not _DIGITS[mark].fullmatch(digits) or (bare_exponent and not found):
            continue
        if plain == whole or not (exponent or bare_exponent):
            readings[mark] = float(f"{sign}{plain}.{fraction}e{exponent or bare_exponent or 0}")
    return readings


def _choose(token: str, readings: dict[str, float], mark: Mark | None) -> float:
    if len(set(readings.values())) == 1:
        return next(iter(readings.values()))
    if mark in readings:
        return readings[mark]
    if readings:
        low, high = sorted(readings.values(), key=abs)
        raise AmbiguousNumber(f"{quote(token)} is ambiguous: it may mean {low:g} or {high:g}")
    if token and not token.strip("*"):
        raise NotFinite(f"{quote(token)} is a number that overflowed its field")
    if _NOT_FINITE.fullmatch(token.translate(_TO_ASCII)):
        raise NotFinite(f"{quote(token)} is not a finite number")
    if _MULTIPLIED.fullmatch(token):
        mend = "if its end is a multiplier as in SPICE, set `decimal: spice`"
        raise ReadError(f"{quote(token)} is not a number; {mend}")
    raise ReadError(f"{quote(token)} is not a number" if token else "the value is empty")
