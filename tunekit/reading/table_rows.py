"""Whether a line belongs to the table above it."""

import re
from collections.abc import Sequence
from typing import Literal

from tunekit.reading.cells import Layout, is_message, is_padded, is_sentence, is_value
from tunekit.reading.header_lines import TextLine
from tunekit.reading.headers import SPACES
from tunekit.reading.table import Table
from tunekit.reading.text import fold, quote

Verdict = Literal["row", "summary", "misfit", "unclear", "text"]

SUMMARY = re.compile(
    r"(?:(?:grand |sub)?(?:totals?|sum|mean|average|avg|median|std|min|max)(?:imum)?|system):?"
)
_WHOLE = re.compile(r"\d+")
_MEND = "begin a message with #, end the table with `before`, or read the value with `regex`"


def judge(
    table: Table, line: str, cells: list[str], above: Sequence[TextLine], after_gap: bool
) -> Verdict:
    """For a line with values. `above` is the text since the table's last row."""
    layout = table.layout
    spaced = layout.separator == SPACES
    apart = after_gap or any(text.kind != "comment" for text in above)
    begins_with_word = bool(cells[0]) and not is_value(cells[0])
    like_a_row = table.labelled and layout.fits(cells) and layout.agrees(cells, 1)
    if begins_with_word and (spaced or not table.labelled) and not like_a_row and is_message(line):
        return "text"
    if not layout.fits(cells):
        if not (spaced or len(cells) == 1 or begins_with_word):
            return "misfit"
        prose = len(cells) == 1 and is_sentence(cells[0])
        worded = not layout.agrees([c for c in cells if c.strip("-+.")], table.labelled)
        return "text" if prose or worded or (begins_with_word and apart) else "misfit"
    agrees = layout.agrees(cells, 1)
    if not begins_with_word:
        # Set apart, "2 Pipe Summary" is a title; in line, "2 diverged" is a row.
        return (
            "text"
            if spaced and apart and not agrees and not any(map(is_value, cells[1:]))
            else "row"
        )
    if SUMMARY.fullmatch(fold(cells[0])):
        ruled_off = bool(above) and above[-1].kind == "rule"
        return "summary" if ruled_off or not table.labelled else "row"
    if table.labelled:
        return "row" if not apart else _label_set_apart(table, line, cells) if agrees else "text"
    return _label_among_numbers(table, line, cells) if spaced else "row"


def _label_set_apart(table: Table, line: str, cells: list[str]) -> Verdict:
    """After a gap, `Elapsed 35` has the cells of a row, but not its looks."""
    layout, last = table.layout, table.last_row
    if layout.separator != SPACES:
        return "row"
    if is_padded(last) and lines_up(layout, last):
        return "row" if lines_up(layout, line) else "unclear" if is_padded(line) else "text"
    decimals = [[len(re.split("[.,]", c + ".")[1]) for c in r[1:]] for r in (cells, last.split())]
    return "row" if decimals[0] == decimals[1] else "unclear"


def _label_among_numbers(table: Table, line: str, cells: list[str]) -> Verdict:
    """Names such as 7 and J8 mix in a first column; times and words do not."""
    layout, label = table.layout, cells[0]
    if not _WHOLE.fullmatch(layout.split(table.last_row)[0]) or label.endswith((":", "=")):
        return "text"
    numbered = any(map(str.isdigit, label))
    if not layout.agrees(cells, 1):
        return "row" if numbered and lines_up(layout, line) else "text"
    if numbered or lines_up(layout, line):
        return "row"
    return "text" if label.islower() or layout.width < 3 else "unclear"


def lines_up(layout: Layout, line: str) -> bool:
    """Whether a line's cells after the first are where those of the first row are."""
    if layout.by_place(line):
        return True
    pairs = list(zip(layout.spans(line), layout.places, strict=False))[1:]
    return is_padded(line) and all(a[0] == b[0] or a[1] == b[1] for a, b in pairs)


def is_row_of_words(table: Table, line: str, cells: list[str]) -> bool:
    """Whether a line with no value, right under a row, is a row such as `b,failed`."""
    layout = table.layout
    if table.header is None or not layout.fits(cells) or is_message(line):
        return False
    if not any(cells[1:]) and layout.width > 1 and (" " in cells[0] or not table.labelled):
        return False
    names = {fold(name) for names in table.header.lines for name in names} - {""}
    if len(names & {*map(fold, cells)}) >= min(2, layout.width):
        return False
    if layout.separator == SPACES and table.labelled and is_padded(table.last_row):
        return lines_up(layout, line)
    return table.labelled or layout.separator != SPACES or layout.width == 1


def misfit(line: str, count: int, width: int, separator: str) -> str:
    cause = "; is it cut off?" if count < width else ""
    if count > width and separator == ",":
        cause = "; are there commas inside its numbers?"
    return f"the row {quote(line.strip())} has {count} cells and the header {width}{cause}"


def unclear(line: str, otherwise: str) -> str:
    return f"cannot tell whether {quote(line.strip())} is a message or {otherwise}; {_MEND}"
