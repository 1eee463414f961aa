"""Values that a regular expression finds in a log."""

import re
import warnings
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from itertools import chain

from tunekit.errors import ReadError
from tunekit.reading.blocks import MEGABYTE, Block, Found, Text
from tunekit.reading.cuts import cuts_number, cuts_word
from tunekit.reading.numbers import MINUSES, NOT_A_NUMBER, looks_numeric
from tunekit.reading.text import quote

WHOLE_TEXT_LIMIT = 8 * MEGABYTE
"""The largest file for a pattern that may span all of it."""

_Place = tuple[int, int, int, int, bool]
"""The span of a match, the span of its value, and whether the user's own pattern matched."""

_NEARBY = 64
_FEW = 20
_OPENING = re.compile(r"(\^(?:(?:\\s| )[*+])?|\\b|)((?:(?:[\w =:,<>/-]|\\\W)(?![*+?{]))+)")
_LONG_LINE = 8192
_PIECE = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?#[^)]*\)|\(\?P<\w+>|\(\??|.", re.DOTALL)
_SPANS_ALL = re.compile(r"\(\?[a-z]*s[a-z]*[:)]|\[\\[sS]\\[sS]\]|\(\??:?\.\|\\n\)|(?<!\\)\\[AZ]")
_SIGN = f"[-+{MINUSES}]"
_NO_NUMBER = rf"(?<![\w.]){NOT_A_NUMBER}(?![\w.])"
_NAN_OR_INF = r"(?<![\w.])(?i:[-+]?(?:nan|inf(?:inity)?))(?![\w.])"
# What may follow a label in place of a value that the group allows.
_ANY_VALUE = (
    rf"{_NO_NUMBER}|\*{{3,}}|{_SIGN}?\d*[.,]\d[-+\w]*|{_SIGN}\d[-+\w]*|\d+[eEdD]{_SIGN}?\d+"
    r"|(?<![\w.])\d+(?=[ \t]*$)|(?:(?<=[=:])|(?<=[=:] ))[ \t]*$"
)


class Pattern:
    """Raises `ReadError` unless `source` is a regular expression with one group for the value."""

    def __init__(self, source: str, binary: bool) -> None:
        self.source, self._binary = source, binary
        self._regex = _compile(source)
        self._group = self._regex.groupindex.get("value", min(1, self._regex.groups))
        before, _, after = self._parts = _split(source, self._group)
        if "value" not in self._regex.groupindex and any(map(_captures, _PIECE.findall(after))):
            raise ReadError(
                "the pattern has several groups; write the others as (?:...), "
                "or name the one to read (?P<value>...)"
            )
        self._neighbours = _literal(_PIECE.findall(before)[-1:]), _literal(_PIECE.findall(after))
        self.label = " ".join(
            "".join(p if p.isalnum() else " " for p in _PIECE.findall(f"{before} {after}")).split()
        )
        """The words that the pattern spells around its group."""
        self._labelled = any(letter.isalpha() for letter in self.label)
        self._lead, self._opening = _opening(source, before)
        self._spans_all = _SPANS_ALL.search(source) is not None

    def find(self, log: Text, backwards: bool) -> Iterator[Found]:
        size = WHOLE_TEXT_LIMIT if self._spans_all else MEGABYTE
        if self._spans_all and log.size > size:
            raise ReadError(
                f"a pattern with (?s), \\A or \\Z reads at most {size // MEGABYTE} MB; "
                "use one that stays within a few lines"
            )
        for block in log.blocks(backwards, size):
            yield from self.find_in(block, backwards)

    def find_in(self, block: Block, backwards: bool = False) -> Iterator[Found]:
        text = self._searchable(block.text)
        places = self._few_places(text)
        if places is None:
            places = self._places(text)
        end_of_block = block.end + (block.end == len(text))
        for start, end, first, last, matched in reversed([*places]) if backwards else places:
            if not block.start <= first < end_of_block:
                continue
            if matched:
                yield self._judge(block, start, end, first, last)
                continue
            token, line = text[first:last].strip(), block.line_at(first)[1].strip()
            if not (token.startswith("*") and line.startswith("*")):  # A banner is no overflow.
                fault = f"the pattern's group does not match the value in {quote(line)}"
                yield Found(token, block, first, fault)

    def _searchable(self, text: str) -> str:
        """The text with the same positions, but plain spaces and minus signs, and less junk."""
        for fancy, plain in (("\u00a0", " "), ("\u2212", "-")):
            if fancy not in self.source:
                text = text.replace(fancy, plain)
        if len(text) < _LONG_LINE or self._spans_all or not self._labelled:
            return text
        return _mask_long_lines(text, self.label.lower().split())

    def _places(self, text: str) -> Iterator[_Place]:
        """The matches, and values between them that the group does not allow, such as NaN."""
        wider = self._wider.finditer(text) if self._wider else iter(())
        other = next(wider, None)
        for match in chain(self._regex.finditer(text), [None]):
            while other and (match is None or other.start() < match.end()):
                if (match is None or other.end() <= match.start()) and "\n" not in other[0].strip():
                    yield *other.span(), *other.span(self._group), False
                other = next(wider, None)
            if match:
                yield *match.span(), *match.span(self._group), True

    def _few_places(self, text: str) -> Iterable[_Place] | None:
        """The matches, if the pattern's opening words are rare and each begins one.

        With thousands of patterns for one file, this spares each a scan and a wider pattern.
        """
        if not self._opening:
            return None
        places: list[_Place] = []
        at = text.find(self._opening)
        while at >= 0:
            start = text.rfind("\n", 0, at) + 1 if "^" in self._lead else at
            match = self._regex.match(text, start)
            if not match or len(places) == _FEW or not match.start() <= at < match.end():
                return None
            places.append((*match.span(), *match.span(self._group), True))
            at = text.find(self._opening, match.end())
        return places

    def _judge(self, block: Block, start: int, end: int, first: int, last: int) -> Found:
        text, captured = block.text, block.text[first:last]
        first += len(captured) - len(captured.lstrip())
        # Punctuation after a value is no part of it: "Cd = 0.03, Cl = 1.2".
        token = captured.strip().rstrip(".,;)]}") or captured.strip()
        last = first + len(token)
        before, after = text[max(0, first - _NEARBY) : first], text[last : last + _NEARBY]
        found = Found(token, block, first)
        if (looks_numeric(token) and cuts_number(before, token, after, self._neighbours)) or (
            self._binary and token and cuts_word(before, after)
        ):
            whole = re.split(r"[\s=]", before)[-1] + token + re.split(r"[ \t\n]", after)[0]
            found.fault = f"the pattern cuts {quote(whole)} short: it captures {quote(token)}"
        elif self._strays(text[start:first], text, end):
            found.fault = (
                f"no value follows {quote(text[start:first].strip())} on its line; "
                "to read the next line, put \\n in the pattern"
            )
        return found

    def _strays(self, lead: str, text: str, end: int) -> bool:
        r"""Whether `\s*` ran past a missing value into the words of another line."""
        if "\n" not in lead[len(lead.rstrip()) :] or lead.isspace() or "\\n" in self.source:
            return False
        rest = text[end : end + 4 * _NEARBY].partition("\n")[0]
        return "\n" not in self.source and not all(map(looks_numeric, rest.split()))

    @cached_property
    def _wider(self) -> re.Pattern[str] | None:
        before, inside, after = self._parts
        if not self._group or self._binary:
            return None
        has_label = self._labelled or "=" in _PIECE.findall(before)
        opening = _PIECE.findall(inside)[0]
        try:
            return _compile(
                f"{before}{opening}{_ANY_VALUE if has_label else _NAN_OR_INF}"
                f"{'(){0}' * (sum(map(_captures, _PIECE.findall(inside))) - 1)}){after}"
            )
        except ReadError:
            return None


pattern = lru_cache(maxsize=16384)(Pattern)


def _mask_long_lines(text: str, words: list[str]) -> str:
    """Blanks each long line up to its first word, as `.*Cd` takes quadratic time on one."""
    pieces, kept, start, spared = [], 0, 0, _LONG_LINE // 8
    while start + _LONG_LINE < len(text):
        if (newline := text.rfind("\n", start, start + _LONG_LINE)) >= 0:
            start = newline + 1
            continue
        end = text.find("\n", start) % (len(text) + 1)
        line = text[start:end].replace("\u0130", "i").lower()  # Its lower case would be longer.
        first_word = min(line.find(word) % (len(line) + 1) for word in words)
        if (pairs := (first_word - 2 * spared) // 2) > 0:
            pieces += [text[kept : start + spared], "\1\n" * pairs]
            kept = start + spared + 2 * pairs
        start = end + 1
    return "".join([*pieces, text[kept:]])


def _compile(source: str) -> re.Pattern[str]:
    try:
        with warnings.catch_warnings(action="error"):
            return re.compile(source, re.MULTILINE)
    except (re.error, OverflowError, RecursionError, Warning) as error:
        raise ReadError(f"not a valid regular expression: {error}") from None


def _opening(source: str, before: str) -> tuple[str, str]:
    """The anchor that a pattern begins with, and the text after it that every match spells."""
    if "|" in _PIECE.findall(source) or not (opening := _OPENING.match(before)):
        return "", ""
    return opening[1], re.sub(r"\\(.)", r"\1", opening[2])


def _captures(piece: str) -> bool:
    return piece == "(" or piece.startswith("(?P<")


def _split(source: str, group: int) -> tuple[str, str, str]:
    """The source before, of and after a group."""
    opened: list[tuple[int, int]] = []
    count = 0
    for piece in _PIECE.finditer(source):
        if piece[0].startswith("(") and not piece[0].startswith("(?#"):
            count += _captures(piece[0])
            opened.append((count if _captures(piece[0]) else -1, piece.start()))
        elif piece[0] == ")" and opened:
            number, start = opened.pop()
            if number == group:
                return source[:start], source[start : piece.end()], source[piece.end() :]
    return "", source, ""


def _literal(pieces: list[str]) -> str:
    """The first piece of a pattern if it spells one character, else nothing."""
    piece = pieces[0] if pieces else ""
    if len(piece) == 2 and piece[0] == "\\" and not piece[1].isalnum():
        return piece[1]
    return piece if len(piece) == 1 and piece not in ".^$*+?{}()|" else ""
