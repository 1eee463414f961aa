"""The cells of a table's line, and which of them a name stands for."""

import csv
import re
from collections.abc import Sequence
from functools import lru_cache

from tunekit.reading.numbers import is_number
from tunekit.reading.text import fold

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)

_COMMENT = re.compile(r"""\s*"?(?:#(?![A-Z][A-Z/0]+[!?]|N/A)|[%!]|//)""")
_COMMENT_MARKS = re.compile(r"^\s*(?:[#%!]+|//)")
_REMARK = re.compile(r"\s#\s.*")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
# A unit in brackets belongs to the name before it.
_SPACED_NAME = re.compile(r'"([^"]*)"|(\S+(?: (?:\[[^\]]*\]|\([^)]*\)))?)')
_UNIT = re.compile(r" ?(?:\[[^\]]*\]|\([^)]*\))$")
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-=+@\uff1d\uff0b\uff0d\uff20])")
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?")


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def uncommented(line: str) -> str:
    """A line with spaces for the marks that make it a comment."""
    return _COMMENT_MARKS.sub(lambda marks: " " * len(marks[0]), line) if is_comment(line) else line


def split(line: str, separator: str) -> list[str]:
    """The cells of a row, without padding or quotes."""
    if "#" in line and '"' not in line:
        line = _REMARK.sub("", line)
    if '"' not in line:
        return line.split() if separator == SPACES else [c.strip() for c in line.split(separator)]
    if separator == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def ways_to_split(line: str) -> list[tuple[str, list[str]]]:
    """Each separator that a header may have, with the names that it gives."""
    line = _COMMENT_MARKS.sub("", line)
    ways = [(s, split(line, s)) for s in SEPARATORS if s != SPACES and s in line]
    ways.append((SPACES, [quoted or bare for quoted, bare in _SPACED_NAME.findall(line)]))
    ways.append((SPACES, re.split(r"\s\s+|\t", line.strip())))
    return ways


def columns_named(name: str, header: Sequence[str]) -> list[int]:
    """The columns with this name: as spelled, else in any case, else with a unit after it."""
    if exact := [index for index, cell in enumerate(header) if cell == name]:
        return exact
    wanted, cells = _plain(name), [_plain(cell) for cell in header]
    return [index for index, cell in enumerate(cells) if cell == wanted] or [
        index for index, cell in enumerate(cells) if _UNIT.sub("", cell) == wanted
    ]


@lru_cache(maxsize=16384)
def name_keys(name: str) -> tuple[str, str, str]:
    """A name as spelled, in any case, and without its unit or the bars of a magnitude."""
    plain = _plain(name)
    return name, plain, _UNIT.sub("", plain).strip("|.")


def ungroup(cell: str) -> str:
    """A cell without the spaces that group its digits, as in 12 345,6."""
    return cell.replace(" ", "") if " " in cell and _GROUPED.fullmatch(cell) else cell


def guard_formula(text: str) -> str:
    """Text with an apostrophe in front if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not is_number(text) else text


def unguard_formula(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _plain(name: str) -> str:
    return fold(name.replace("_", " ")).lstrip("#%! ").strip("'") or name
