"""The rows of a whole CSV or JSON file, each with its place, as text under its headings."""

import csv
import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from tunekit.errors import ReadError
from tunekit.reading.headers import SPACES, is_comment, split, unguard_formula, ways_to_split
from tunekit.reading.json_values import DECODER, Number, Twice, describe_damage
from tunekit.reading.numbers import looks_numeric
from tunekit.reading.text import fold, quote

_TITLE_LINES = 200
"""How far down a file its header may be."""
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\n])', re.IGNORECASE)
_JSON = re.compile(r"""\s*(?:\[\s*(?:[{\[\]]|\Z)|\{\s*["'}/])""")
_BETWEEN = re.compile(r"(?:[\s,]+|(?://|#|```).*)*+")
_RULE = re.compile(r"[-=_+|:,;\s\"`]*")

Score = Callable[[Sequence[str]], int]
"""How many of the names that the caller needs are among these headings."""


class Record(NamedTuple):
    place: str
    """`line 12`, or `row 3` where lines say nothing."""
    header: tuple[str, ...]
    cells: list[str]


def is_json(text: str) -> bool:
    return _JSON.match(text, _after_gap(text, 0)) is not None


def table_records(text: str, score: Score, notes: list[str]) -> Iterator[Record]:
    """The rows under the line that scores best as a header. The header comes first, cell-less."""
    lines = text.split("\n")
    top, separator, names = _find_header(lines, score)
    header = _trimmed(names)
    yield Record(f"line {top + 1}", header, [])
    for number, line in enumerate(lines[:top], 1):
        above = _trimmed(split(line, separator))
        numbers = sum(map(looks_numeric, above))
        if numbers > 1 and 2 * numbers >= len(above) and not is_comment(line):
            raise ReadError(f"line {number}: a row of numbers stands above the header")
    for number, cells in _rows(lines, top + 1, separator):
        line = lines[number - 1]
        if _RULE.fullmatch(line):
            continue
        if _same_names(cells, header):
            header = _trimmed(cells)
        elif is_comment(line) or _is_prose(cells, separator, len(header)):
            if len(cells) >= len(header) and any(map(looks_numeric, cells[1:])):
                notes.append(f"line {number} is passed over as a comment")
        elif len(cells) < len(header) or any(cells[len(header) :]):
            cause = "; put numbers with commas in quotes" if separator == "," else ""
            raise ReadError(
                f"line {number}: the row has {len(cells)} cells and the header {len(header)}"
                f"{cause if len(cells) > len(header) else ''}: {quote(line)}"
            )
        else:
            yield Record(f"line {number}", header, [*map(unguard_formula, cells[: len(header)])])


def _find_header(lines: list[str], score: Score) -> tuple[int, str, list[str]]:
    declared = _DECLARED_SEPARATOR.match(lines[0])
    candidates = [
        (index, separator, names)
        for index, line in enumerate(lines[:_TITLE_LINES])
        if line.strip() and not (declared and index == 0)
        for separator, names in (
            [(declared[1], split(line, declared[1]))] if declared else ways_to_split(line)
        )
    ]
    if not candidates:
        raise ReadError("the file is empty")

    def rank(candidate: tuple[int, str, list[str]]) -> tuple[int, bool, bool, bool]:
        index, separator, names = candidate
        below = next((line for line in lines[index + 1 : index + 9] if line.strip()), "")
        cells = split(below, separator)
        fits = len(_trimmed(cells)) <= len(_trimmed(names)) <= len(cells)
        heads = fits and any(map(looks_numeric, cells))
        return score(names), heads, separator != SPACES, not is_comment(lines[index])

    # The header may be repeated further down, and rank better there.
    _, separator, names = max(candidates, key=rank)
    return next(c for c in candidates if c[1] == separator and _same_names(c[2], names))


def _same_names(one: Sequence[str], other: Sequence[str]) -> bool:
    return {*map(fold, one), ""} == {*map(fold, other), ""}


def _rows(lines: list[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row's first line number and its cells. A cell in quotes may span lines."""
    while start < len(lines):
        line, length = lines[start], 1
        if separator == SPACES or '"' not in line or is_comment(line):
            cells = split(line, separator) if separator == SPACES else line.split(separator)
        else:
            cells, length = _quoted_row(lines, start, separator)
        yield start + 1, [cell.strip() for cell in cells]
        start += length


def _quoted_row(lines: list[str], start: int, separator: str) -> tuple[list[str], int]:
    # One line more than there is, which only a quote that never closes will take.
    rest = (lines[i] + "\n" if i < len(lines) else "" for i in range(start, len(lines) + 1))
    reader = csv.reader(rest, delimiter=separator, skipinitialspace=True)
    try:
        cells = next(reader)
        if reader.line_num > 1:
            # Only a well-formed cell may take in further lines, or rows would vanish into it.
            spanned = [line + "\n" for line in lines[start : start + reader.line_num]]
            next(csv.reader(spanned, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise ReadError(f"line {start + 1}: a quote is not closed") from None
    return cells, reader.line_num


def _trimmed(cells: list[str]) -> tuple[str, ...]:
    return tuple(cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)])


def _is_prose(cells: list[str], separator: str, width: int) -> bool:
    """Whether the row is a sentence, such as a footnote, with no cell beside it."""
    if separator == SPACES:
        return len(cells) != width and not any(map(looks_numeric, cells))
    return not any(cells[1:]) and len(cells[0].split()) > 2 and cells[0][0].isalpha()


def json_records(text: str, score: Score) -> Iterator[Record]:
    """The objects of a list, of JSON lines, or of the one list inside an object."""
    items = list(_items(text))
    if len(items) == 1 and isinstance(items[0][1], dict):
        items = _unwrapped(items[0][1], score) or items
    for place, item in items:
        if not isinstance(item, dict):
            raise ReadError(f"{place}: expected an object with a key for each parameter and result")
        if fields := dict(_flattened(item, place)):
            yield Record(place, tuple(fields), list(fields.values()))


def _items(text: str) -> Iterator[tuple[str, Any]]:
    position = _after_gap(text, 0)
    in_list = text.startswith("[", position)
    position, counted, line, number = position + in_list, 0, 1, 0
    while (position := _after_gap(text, position)) < len(text) or in_list:
        if in_list and text.startswith("]", position):
            position, in_list = position + 1, False
            continue
        lines_passed = text.count("\n", counted, position)
        line, counted, number = line + lines_passed, position, number + 1
        try:
            item, position = DECODER.raw_decode(text, position)
        except (json.JSONDecodeError, RecursionError) as error:
            damage = describe_damage(error, text, getattr(error, "pos", position))
            raise ReadError(f"line {getattr(error, 'lineno', line)}: {damage}") from None
        yield f"line {line}" + ("" if lines_passed or number == 1 else f", row {number}"), item


def _after_gap(text: str, position: int) -> int:
    gap = _BETWEEN.match(text, position)
    return gap.end() if gap else position


def _unwrapped(document: dict[str, Any], score: Score) -> list[tuple[str, Any]]:
    """The rows of `{"trials": [...]}`, or of an object with a list for each column."""
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    tables = [rows for rows in lists.values() if rows and isinstance(rows[0], dict)]
    if score(list(lists)) > 1:
        if len({len(column) for column in lists.values()}) > 1:
            raise ReadError("the columns differ in length")
        rows = [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    else:
        rows = tables[0] if len(tables) == 1 and score(list(document)) < 2 else []
    return [(f"row {number}", row) for number, row in enumerate(rows, 1)]


def _flattened(item: dict[str, Any], place: str, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in item.items():
        if isinstance(value, Twice):
            raise ReadError(f"{place}: the key {key!r} is given twice")
        if isinstance(value, dict) and not prefix:
            yield from _flattened(value, place, f"{key.strip()}.")
        elif isinstance(value, str):
            yield prefix + key.strip(), value
        elif isinstance(value, list) and value and all(isinstance(v, Number) for v in value):
            yield prefix + key.strip(), f"[{', '.join(value)}]"
        else:
            kinds = {list: "[...]", dict: "{...}", type(None): ""}
            yield prefix + key.strip(), kinds.get(type(value), "true" if value else "false")
