"""Finds all tables of a file in one pass, without regard to the columns that are wanted."""

import re
from dataclasses import replace
from typing import NamedTuple

from tunekit.errors import ReadError
from tunekit.reading.blocks import Block, Log, Place
from tunekit.reading.cells import (
    RULE,
    Layout,
    is_message,
    is_padded,
    is_sentence,
    is_value,
    layouts,
)
from tunekit.reading.declared import Declarations
from tunekit.reading.header_lines import Header, Kind, TextLine, find_header
from tunekit.reading.headers import SPACES, is_comment
from tunekit.reading.numbers import is_binary_word
from tunekit.reading.table import Rows, Table
from tunekit.reading.table_bulk import Bulk
from tunekit.reading.table_rows import is_row_of_words, judge, misfit, unclear
from tunekit.reading.table_start import (
    FAILURE,
    as_first_row,
    is_firm,
    is_prose,
    may_be_title,
    stands_alone,
    was_no_row,
)
from tunekit.reading.text import quote

TABLE_LIMIT = 100_000

_TITLE_LINES = 8
_REMEMBERED = 40
"""How many lines above a row may hold its header."""
_MAY_HOLD_VALUE = re.compile(r"(?i)\d|nan|inf|\*|n/?a|\u221e")
_BROKEN_CELL = re.compile(
    r'(?:(?: *"(?:[^"]|"")*+" *|[^",;\t\n]*+)[,;\t])*+(?: *"(?:[^"]|"")*+" *|[^",;\t\n]*+)$', re.M
)


class Dialect(NamedTuple):
    """How to take what a file leaves open."""

    binary: bool = False
    """Words such as `yes` are values."""
    commas_separate: bool = False
    """`1,5` under a single name is two cells rather than one number."""
    comments_head: bool = False
    """A comment between rows, with a word for each column, is a header rather than a remark."""


def find_tables(log: Log, dialect: Dialect) -> list[Table]:
    scan = _Scan(dialect, log.finished)
    overhang = 0
    for block in log.blocks():
        overhang = scan.read(block, block.start + overhang) - block.end
    return scan.tables


class _Scan:
    def __init__(self, dialect: Dialect, ragged: bool) -> None:
        self._ragged = ragged
        """Whether a row may leave out the empty cells that end it, as spreadsheets do."""
        self.tables: list[Table] = []
        self._binary, self._commas_separate, self._comments_head = dialect
        self._open: Table | None = None
        self._above: list[TextLine] = []
        """The text since the last row."""
        self._earlier: list[TextLine] = []
        """The text above the open table, and its first row, while that is its only one."""
        self._declared = Declarations()
        self._headed: int | None = None
        """The index of the last table with a sure header, which later rows may take up."""
        self._gap = True
        self._word_row: Place | None = None
        self._bulk = Bulk()
        self._doubted: Rows | None = None

    def read(self, block: Block, position: int) -> int:
        """Take the lines from `position` on. The last row may reach into the next block."""
        text = block.text
        while position < block.end:
            end = text.find("\n", position, block.end)
            line = text[position : block.end if end < 0 else end]
            if line.count('"') % 2 and (whole := _BROKEN_CELL.match(text, position)):
                line = whole[0] if whole[0].count("\n") < 100 else line
            following = position + len(line) + 1
            if not line or line.isspace():
                self._gap = True
            elif not block.is_split(position, line):
                was_row = self._take(line, (block.offset, position), following <= len(text))
                self._gap = self._gap and not was_row and not line.strip(',;"\t ')
                if was_row and self._open and self._declared.row_limit is None:
                    following = self._bulk.take(self._open, block, following)
            position = following
        return max(block.end, position - (text[position - 1 : position] != "\n"))

    def _take(self, line: str, place: Place, finished: bool) -> bool:
        """Whether the line is a row."""
        if self._declared.take(line.strip(), place):
            self._open, self._headed, self._above, self._earlier = None, None, [], []
            return False
        table = self._open
        if table and table.count == self._declared.row_limit:
            return False
        in_line = table is not None and not self._gap and not self._above
        if RULE.fullmatch(line):
            cells = table.layout.split(line) if table and in_line and "*" in line else []
            if table and table.layout.fits(cells) and (len(cells) > 1 or len(line.strip()) < 30):
                return self._add(table, line, place, cells)
            if not line.strip(',;"\t '):  # A spreadsheet's empty row.
                self._gap = True
                return False
            return self._note(line, place, "rule")
        if is_comment(line):
            return self._note(line, place, "comment")
        if table and self._resume(table, line):
            table = self._open
        if table and self._continue(table, line, place, finished):
            return True
        if self._begin(line, place):
            return True
        valued = any(map(is_value, re.split(r"[\s,;|]+", line)))
        return self._note(line, place, "values" if valued else "words")

    def _note(self, line: str, place: Place, kind: Kind) -> bool:
        self._above.append(TextLine(line, place, kind, self._gap))
        if len(self._above) > _REMEMBERED:
            comments = (i for i, text in enumerate(self._above) if text.kind == "comment")
            del self._above[next(comments, 0) if kind == "comment" else 0]
        return False

    def _is_value(self, cell: str) -> bool:
        return is_value(cell) or (self._binary and is_binary_word(cell))

    def _add(self, table: Table, line: str, place: Place, cells: list[str]) -> bool:
        table.add(*place, place[1] + len(line), table.layout.is_plain(line, cells))
        table.count, table.last_row = table.count + 1, line
        table.labelled = table.labelled or (bool(cells[0]) and not is_value(cells[0]))
        self._above, self._earlier = [], []
        return True

    def _continue(self, table: Table, line: str, place: Place, finished: bool) -> bool:
        """Whether the line was dealt with, as a row of this table or of one that it begins."""
        layout, above = table.layout, self._above
        cells = layout.row(line)
        if not cells:
            return False
        short = layout.separator != SPACES and table.header and len(cells) < layout.width
        if self._ragged and short and is_value(cells[0]) and not is_sentence(cells[0]):
            return self._add(table, line, place, cells)
        if not any(map(self._is_value, cells)) or self._repeats_header(table, cells):
            if self._gap or any(text.place != self._word_row for text in above):
                return False
            if is_row_of_words(table, line, cells):
                table.add(*place, place[1] + len(line), False)
                self._above, self._word_row = [], place
            elif table.labelled and not finished and len(line.split()) == 1:
                table.add_apart(place, line, f"the last row is cut off: {quote(line.strip())}")
            return False
        if table.labelled and (not is_value(cells[0]) or not layout.labelled or table.count > 2):
            above = self._above = [text for text in above if text.place != self._word_row]
        if self._earlier and was_no_row(table, cells):
            return False
        verdict = judge(table, line, cells, above, self._gap)
        if verdict == "text":
            return False
        # What follows a line in doubt is in doubt too.
        if verdict == "row" and table.rows[-1] is self._doubted:
            verdict = "row" if is_value(cells[0]) else "unclear"
        worded = [text for text in above if text.kind in ("words", "values")]
        blanks = verdict == "row" and "" in cells and layout.separator == SPACES
        if blanks and (worded or not (table.header and table.header.ruled)):
            verdict, cells = "misfit", layout.split(line)
        if above and self._begin(line, place, table if verdict == "row" else None, headed=True):
            return True
        titles = [text for text in worded if not is_message(text.text)]
        if verdict == "misfit":
            wider = len(cells) > layout.width and table.count == 1 and all(map(is_value, cells))
            anew = wider or self._gap or self._taken_up(line) is not None
            if titles or (table.header is None and anew):
                return False
            fault = misfit(line, len(cells), layout.width, layout.separator)
            table.add_apart(place, line, fault)
        elif verdict == "unclear":
            table.add_apart(place, line, unclear(line, "a row"))
            self._doubted = table.rows[-1]
        elif verdict == "summary":
            if table.labelled:
                table.add_apart(place, line, None)
        elif titles and may_be_title(table, line, titles, self._above):
            return self._begin(line, place, table)
        else:
            return self._add(table, line, place, cells)
        self._above = []
        return True

    def _resume(self, table: Table, line: str) -> bool:
        """Go back to the table with a header, if messages that looked like rows broke into it."""
        if self._headed is None or (headed := self.tables[self._headed]) is table:
            return False
        layout, between = headed.layout, self.tables[self._headed + 1 : self._headed + 5]
        cells = layout.split(line)
        if layout.labelled or not (layout.fits(cells) and is_value(cells[0])):
            return False
        alike = (table.layout.separator, table.layout.width) == (layout.separator, layout.width)
        if alike and not table.layout.labelled:
            return False
        if sum(t.count for t in between) > 3 or any(t.kind == "words" for t in self._above):
            return False
        if not layout.agrees(cells):
            return False
        del self.tables[self._headed + 1 :]
        lost = [TextLine(t.first_row, t.rows[0].start, "values", False) for t in between]
        self._above = [*between[0].titles, *lost, *self._above][-_REMEMBERED:]
        self._open, self._earlier = headed, []
        return True

    def _taken_up(self, line: str) -> Table | None:
        """The last table with a header, if the line would be its next row."""
        if self._headed is None or (headed := self.tables[self._headed]) is self._open:
            return None
        cells = headed.layout.split(line)
        fits = headed.layout.fits(cells) and headed.layout.agrees(cells)
        return headed if fits and headed.goes_on_with(cells[0]) else None

    def _repeats_header(self, table: Table, cells: list[str]) -> bool:
        return table.header is not None and cells[: table.layout.width] in table.header.lines

    def _begin(
        self, line: str, place: Place, rival: Table | None = None, headed: bool = False
    ) -> bool:
        """Begin a table if the line is a first row. It would also fit the table `rival`."""
        if not (self._binary or _MAY_HOLD_VALUE.search(line) or FAILURE.search(line)):
            return False
        above = [*self._earlier, *self._above] if not self._above else self._above
        options = [
            layout for way in layouts(line) if (layout := as_first_row(way, line, self._is_value))
        ]
        in_csv = self._open is not None and self._open.layout.separator == ","
        if (self._commas_separate or in_csv) and options and options[0].separator == ",":
            del options[1:]
        if self._ragged and options and options[0].separator != SPACES and self._above:
            stride = len(options[0].split(self._above[-1].text))
            options[0] = replace(options[0], stride=max(stride, options[0].stride))
        fitting = ((layout, self._header(above, layout, line)) for layout in options)
        layout, header = next((pair for pair in fitting if pair[1]), (None, None))
        commented = header is not None and is_comment(header.text)
        if commented and self._comments_head:
            rival = None
        elif header and rival and not is_firm(header, rival, above, line):
            rival.has_remarks = rival.has_remarks or commented
            near = [text for text in above if text.kind == "words"]
            if not near or header.text != near[-1].text.strip():
                return False
        elif header:
            rival = None
        elif not headed:
            amid_table = bool(self._open and self._open.header and not self._gap)
            bare = (option for option in options if stands_alone(option, line, amid_table))
            rival = rival or self._taken_up(line)
            layout = rival.layout if rival else next(bare, None)
        if layout:
            self._open_table(layout, header, above, line, place, rival)
        return layout is not None

    def _header(self, above: list[TextLine], layout: Layout, line: str) -> Header | None:
        if declared := self._declared.header(layout.width):
            return declared
        header = find_header(above, layout, line) if above else None
        if header and layout.separator == SPACES and not all(layout.numeric):
            framed = is_prose(layout) and (header.ruled or not line.lstrip()[0].isalnum())
            sentence = not is_padded(line) and (is_message(line) or (self._gap and framed))
            return None if sentence else header
        return header

    def _was_text(self, last: Table, header: Header | None) -> bool:
        """Whether the one row of the last table is rather the title or header of the next."""
        if not self._above:
            return header is not None or last.header is None
        return last.header is None and not is_padded(last.first_row)

    def _open_table(
        self,
        layout: Layout,
        header: Header | None,
        above: list[TextLine],
        line: str,
        place: Place,
        rival: Table | None,
    ) -> None:
        last = self._open
        if last and self._earlier and not rival:
            if was_text := self._was_text(last, header):
                self.tables.pop()
            if was_text or last.slight:
                above = [*self._earlier, *self._above]
        if len(self.tables) == TABLE_LIMIT:
            raise ReadError(f"there are over {TABLE_LIMIT} tables; read the value with `regex`")
        refusal = self._declared.refusal
        if header and (width := len(header.lines[0])) != layout.width:
            if layout.width < width <= layout.stride:
                blank = (True,) * (width - layout.width)
                layout = replace(layout, width=width, numeric=layout.numeric + blank)
            else:
                refusal = refusal or misfit(line, layout.width, width, layout.separator)
        texts = [t for t in above if t.kind != "rule" and (not header or t.place < header.place)]
        if declared := self._declared.title:
            texts = [TextLine(*declared, "words", True)]
        table = Table(layout, header, texts[-_TITLE_LINES:], line, refusal=refusal)
        if rival:
            table.may_continue, rival.doubted_by = rival, table
            worded = (text for text in reversed(above) if text.kind in ("words", "values"))
            junk = self.tables[-1]
            table.doubt = next(
                worded, TextLine(junk.first_row, junk.rows[0].start, "values", False)
            )
        self._declared.table_began()
        self.tables.append(table)
        self._open = table
        self._add(table, line, place, layout.split(line))
        if header and not (table.slight or table.listing):
            self._headed = len(self.tables) - 1
        elif self._headed is not None and self._headed >= len(self.tables) - 1:
            self._headed = None
        if not all(layout.numeric) and not (header and header.ruled):
            self._earlier = [*above[-_REMEMBERED:], TextLine(line, place, "values", self._gap)]
