"""Finds all tables of a file in one pass, without regard to the columns that are wanted."""

import re
from dataclasses import replace

from tunekit.errors import ReadError
from tunekit.reading.blocks import Block, Log, Place
from tunekit.reading.cells import (
    PHRASE,
    RULE,
    Layout,
    is_message,
    is_padded,
    is_value,
    layouts,
    trimmed,
)
from tunekit.reading.declared import Declarations
from tunekit.reading.header_lines import Header, Kind, TextLine, find_header, is_units
from tunekit.reading.headers import SPACES, is_comment
from tunekit.reading.numbers import is_binary_word
from tunekit.reading.table import Rows, Table
from tunekit.reading.table_rows import is_row_of_words, judge, misfit, unclear
from tunekit.reading.text import fold, quote

TABLE_LIMIT = 100_000

_TITLE_LINES = 8
_LONG_RUN = 8000
_TO_ZERO = str.maketrans("123456789", "0" * 9)
_REMEMBERED = 40
"""How many lines above a row may hold its header."""
_MAY_HOLD_VALUE = re.compile(r"(?i)\d|nan|inf|\*|n/?a|\u221e")
_BROKEN_CELL = re.compile(
    r'(?:(?: *"(?:[^"]|"")*+" *|[^",;\t\n]*+)[,;\t])*+(?: *"(?:[^"]|"")*+" *|[^",;\t\n]*+)$', re.M
)
_SUMMARY_ROW = re.compile(
    r'(?i)\n[ \t"]*(?:(?:grand |sub)?(?:total|sum|mean|av|median|std|min|max|system)|warn|error'
    r"|note|info|debug)"
)
_FAILURE = re.compile(r"(?i)fail(?:ed|ure)|diverged|crashed|timed ?out|none|null|undefined")


def find_tables(log: Log, binary: bool = False, commas_separate: bool = False) -> list[Table]:
    """With `binary`, words such as `yes` are values.

    With `commas_separate`, `1,5` under a single name is two cells rather than one number.
    """
    scan = _Scan(binary, commas_separate)
    overhang = 0
    for block in log.blocks():
        overhang = scan.read(block, block.start + overhang) - block.end
    return scan.tables


class _Scan:
    def __init__(self, binary: bool, commas_separate: bool) -> None:
        self.tables: list[Table] = []
        self._binary, self._commas_separate = binary, commas_separate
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
        self._tried: Block | None = None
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
                if was_row:
                    following = self._take_plain_rows(block, following)
            position = following
        return max(block.end, position - (text[position - 1 : position] != "\n"))

    def _take_plain_rows(self, block: Block, start: int) -> int:
        table, text = self._open, block.text
        if table is None or table.count < 4 or self._declared.row_limit is not None:
            return start
        if start >= block.end or (rows := table.layout.plain_rows()) is None:
            return start
        end = start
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
        if self._earlier and self._was_no_row(table, cells):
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
            if titles or (table.header is None and (wider or self._gap)):
                return False
            fault = misfit(line, len(cells), layout.width, layout.separator)
            table.add_apart(place, line, fault)
        elif verdict == "unclear":
            table.add_apart(place, line, unclear(line, "a row"))
            self._doubted = table.rows[-1]
        elif verdict == "summary":
            if table.labelled:
                table.add_apart(place, line, None)
        elif titles and self._may_be_title(table, line, titles):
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
        if table.layout.width == layout.width and not table.layout.labelled:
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

    def _repeats_header(self, table: Table, cells: list[str]) -> bool:
        return table.header is not None and cells[: table.layout.width] in table.header.lines

    def _was_no_row(self, table: Table, cells: list[str]) -> bool:
        """Whether a second row shows that the first, with its words, was a title or a header."""
        layout = table.layout
        kinds = tuple(map(is_value, cells[: layout.width]))
        if table.header is None:
            return kinds != layout.numeric and not all(layout.numeric)
        spaced = layout.separator == SPACES and not table.header.ruled
        failed = _FAILURE.search(table.first_row)
        return (
            spaced
            and layout.labelled
            and kinds[0]
            and kinds[1:] != layout.numeric[1:]
            and not failed
        )

    def _may_be_title(self, table: Table, line: str, titles: list[TextLine]) -> bool:
        goes_on = table.goes_on_with(table.layout.split(line)[0])
        if goes_on is False or any(text.kind == "rule" for text in self._above):
            return True
        set_off = [text for text in titles if text.after_gap]
        return any(not (goes_on and text.text.lstrip()[0].islower()) for text in set_off)

    def _begin(
        self, line: str, place: Place, rival: Table | None = None, headed: bool = False
    ) -> bool:
        """Begin a table if the line is a first row. It would also fit the table `rival`."""
        if not (self._binary or _MAY_HOLD_VALUE.search(line) or _FAILURE.search(line)):
            return False
        above = [*self._earlier, *self._above] if not self._above else self._above
        options = [layout for way in layouts(line) if (layout := self._as_row(way, line))]
        in_csv = self._open is not None and self._open.layout.separator == ","
        if (self._commas_separate or in_csv) and options and options[0].separator == ",":
            del options[1:]
        fitting = ((layout, self._header(above, layout, line)) for layout in options)
        layout, header = next((pair for pair in fitting if pair[1]), (None, None))
        if header and rival and not _is_firm(header, rival, above, line):
            near = [text for text in above if text.kind == "words"]
            if not near or header.text != near[-1].text.strip():
                return False
        elif header:
            rival = None
        elif not headed:
            bare = (option for option in options if self._stands_alone(option, line))
            layout = next(bare, rival.layout if rival else None)
        if layout:
            self._open_table(layout, header, above, line, place, rival)
        return layout is not None

    def _stands_alone(self, layout: Layout, line: str) -> bool:
        """Whether a line is a row even with no header: `1 1 Reynolds number fixed` is not."""
        if all(layout.numeric) or not any(layout.numeric):
            return all(layout.numeric)
        if layout.separator != SPACES:
            return True
        amid_table = self._open is not None and self._open.header is not None and not self._gap
        measured = layout.numeric[:2] == (True, True) and "." in line.split()[1]
        mostly_values = 2 * sum(layout.numeric) > layout.width
        return not amid_table and (not _is_prose(layout) or measured or mostly_values)

    def _as_row(self, way: Layout, line: str) -> Layout | None:
        """The layout that a line has when it is split in this way, if that shows a value."""
        cells = way.split(line)
        filled = trimmed(cells)
        numeric = tuple(map(is_value, filled))
        values = [cell for cell in filled if self._is_value(cell) and cell.strip("*")]
        if not values and not any(map(_FAILURE.fullmatch, filled[1:])):
            return None
        if (
            not numeric[0]
            and {*values} == {"1"}
            and sum(map(bool, filled)) > 2
            and is_units(filled)
        ):
            return None
        layout = replace(way, width=len(filled), stride=len(cells), numeric=numeric)
        if way.separator != SPACES:
            return layout if len(cells) > 1 else None
        if not numeric[0]:
            # In "Time   Sensor 1   Sensor 2", the numbers are parts of names.
            named = is_padded(line) and not any(map(self._is_value, PHRASE.findall(line)))
            if (
                (named and values)
                or {":", "="} & {*cells}
                or (is_message(line) and not is_padded(line))
            ):
                return None
        return layout if way.vectors else replace(layout, places=tuple(way.spans(line)))

    def _header(self, above: list[TextLine], layout: Layout, line: str) -> Header | None:
        if declared := self._declared.header(layout.width):
            return declared
        header = find_header(above, layout, line) if above else None
        if header and layout.separator == SPACES and not all(layout.numeric):
            framed = _is_prose(layout) and (header.ruled or not line.lstrip()[0].isalnum())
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
            table.may_continue = rival
            table.doubt = next(t for t in reversed(above) if t.kind in ("words", "values"))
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


def _all_match(rows: re.Pattern[str], text: str) -> bool:
    """Apart from their digits, the lines of a long table come in few shapes."""
    *lines, unfinished = text.translate(_TO_ZERO).split("\n")
    return not unfinished and all(rows.fullmatch(shape + "\n") for shape in set(lines))


def _is_prose(layout: Layout) -> bool:
    pairs = zip(layout.numeric, layout.numeric[1:], strict=False)
    return any(not one and not other for one, other in pairs)


def _is_firm(header: Header, rival: Table, above: list[TextLine], row: str) -> bool:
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
        return lines[0].kind == "comment" and heads and anew and not is_message(header.text)
    if header.ruled or len(header.lines) > 1 or rival.header is None:
        return True
    if rival.layout.separator != SPACES:
        return any(text.after_gap for text in above)
    return is_padded(header.text) or (above[0] is not lines[0] and above[0].after_gap)
