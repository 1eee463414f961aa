"""Whether a line is the first row of a table, and whether the words above it are its header."""

import re
from collections.abc import Callable
from dataclasses import replace

from tunekit.reading.cells import PHRASE, Layout, is_message, is_padded, is_value, trimmed
from tunekit.reading.header_lines import Header, TextLine, is_units
from tunekit.reading.headers import SPACES, is_comment
from tunekit.reading.table import Table
from tunekit.reading.text import fold

FAILURE = re.compile(r"(?i)fail(?:ed|ure)|diverged|crashed|timed ?out|none|null|undefined")
_FIELD_FORMAT = re.compile(r"\d+[sdn]")
"""The line under the header of an RDB file."""


def as_first_row(way: Layout, line: str, holds_value: Callable[[str], bool]) -> Layout | None:
    """The layout that a line has when it is split in this way, if that shows a value."""
    cells = way.split(line)
    filled = trimmed(cells)
    numeric = tuple(map(is_value, filled))
    values = [cell for cell in filled if holds_value(cell) and cell.strip("*")]
    if not values and not any(map(FAILURE.fullmatch, filled[1:])):
        return None
    if not numeric[0] and {*values} == {"1"} and sum(map(bool, filled)) > 2 and is_units(filled):
        return None
    if len(filled) > 2 and all(map(_FIELD_FORMAT.fullmatch, filled)):
        return None
    layout = replace(way, width=len(filled), stride=len(cells), numeric=numeric)
    if way.separator != SPACES:
        return layout if len(cells) > 1 else None
    if not numeric[0]:
        # In "Time   Sensor 1   Sensor 2", the numbers are parts of names.
        named = is_padded(line) and not any(map(holds_value, PHRASE.findall(line)))
        if (
            (named and values)
            or {":", "="} & {*cells}
            or (is_message(line) and not is_padded(line))
        ):
            return None
    return layout if way.vectors else replace(layout, places=tuple(way.spans(line)))


def is_prose(layout: Layout) -> bool:
    pairs = zip(layout.numeric, layout.numeric[1:], strict=False)
    return any(not one and not other for one, other in pairs)


def stands_alone(layout: Layout, line: str, amid_table: bool) -> bool:
    """Whether a line is a row even with no header: `1 1 Reynolds number fixed` is not."""
    if all(layout.numeric) or not any(layout.numeric):
        return all(layout.numeric)
    if layout.separator != SPACES:
        return True
    measured = layout.numeric[:2] == (True, True) and "." in line.split()[1]
    mostly_values = 2 * sum(layout.numeric) > layout.width
    return not amid_table and (not is_prose(layout) or measured or mostly_values)


def was_no_row(table: Table, cells: list[str]) -> bool:
    """Whether a second row shows that the first, with its words, was a title or a header."""
    layout = table.layout
    kinds = tuple(map(is_value, cells[: layout.width]))
    if table.header is None:
        return kinds != layout.numeric and not all(layout.numeric)
    spaced = layout.separator == SPACES and not table.header.ruled
    differs = kinds[0] and kinds[1:] != layout.numeric[1:]
    return spaced and layout.labelled and differs and not FAILURE.search(table.first_row)


def may_be_title(table: Table, line: str, titles: list[TextLine], above: list[TextLine]) -> bool:
    """Whether `titles`, the words among the text above a row, may begin another table."""
    goes_on = table.goes_on_with(table.layout.split(line)[0])
    if goes_on is False or any(text.kind == "rule" for text in above):
        return True
    set_off = [text for text in titles if text.after_gap]
    return any(not (goes_on and text.text.lstrip()[0].islower()) for text in set_off)


def is_firm(header: Header, rival: Table, above: list[TextLine], row: str) -> bool:
    """Whether words that could be a message in the table above are surely a header."""
    old = {*map(fold, rival.header.names)} if rival.header else set()
    if len(old & {*map(fold, header.names)} - {""}) >= min(2, rival.layout.width):
        return True
    if rival.header and header.lines[0] == rival.header.lines[0]:
        return True
    lines = [text for text in above if text.place >= header.place]
    if not lines:
        return True
    if lines[0].kind != "words":
        anew = lines[0].after_gap or not rival.goes_on_with(rival.layout.split(row)[0])
        heads = rival.header is not None and is_comment(rival.header.text)
        anew = anew or (rival.header is not None and header.names[0] == rival.header.names[0])
        return lines[0].kind == "comment" and heads and anew and not is_message(header.text)
    if header.ruled or len(header.lines) > 1 or rival.header is None:
        return True
    if rival.layout.separator != SPACES:
        return any(text.after_gap for text in above)
    return is_padded(header.text) or (above[0] is not lines[0] and above[0].after_gap)
