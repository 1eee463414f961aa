"""The quick way through a long table: rows of the plainest form are taken by one pattern."""

import re

from tunekit.reading.blocks import Block
from tunekit.reading.table import Table

_FEWEST = 4
"""The rows that are judged one by one, to be sure of the table."""
_LONG_RUN = 8000
_TO_ZERO = str.maketrans("123456789", "0" * 9)
_SUMMARY_ROW = re.compile(
    r'(?i)\n[ \t"]*(?:(?:grand |sub)?(?:total|sum|mean|av|median|std|min|max|system)|warn|error'
    r"|note|info|debug)"
)


class Bulk:
    def __init__(self) -> None:
        self._tried: Block | None = None

    def take(self, table: Table, block: Block, start: int) -> int:
        """Add the plain rows from `start` on. Returns where they end."""
        if table.count < _FEWEST or start >= block.end:
            return start
        if (rows := table.layout.plain_rows()) is None:
            return start
        end, text = start, block.text
        while (match := rows.match(text, end, block.end)) and match.end() > end:
            long_run, end = end == start and match.end() - end > _LONG_RUN, match.end()
            if long_run and self._tried is not block:
                self._tried = block
                end = block.end if _all_match(rows, text[end : block.end]) else end
        if table.layout.labelled and (summary := _SUMMARY_ROW.search(text, start - 1, end)):
            end = summary.start() + 1
        if end > start:
            table.add(block.offset, start, end - 1, True)
            table.last_row = text[text.rfind("\n", 0, end - 1) + 1 : end - 1]
        return end


def _all_match(rows: re.Pattern[str], text: str) -> bool:
    """Apart from their digits, the lines of a long table come in few shapes."""
    *lines, unfinished = text.translate(_TO_ZERO).split("\n")
    return not unfinished and all(rows.fullmatch(shape + "\n") for shape in set(lines))
