"""A table that was found in a file: its title, its header, and where its rows are."""

from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from tunekit.reading.blocks import Place
from tunekit.reading.cells import Layout, is_padded
from tunekit.reading.header_lines import Header, TextLine
from tunekit.reading.headers import SPACES


@dataclass(eq=False, slots=True)
class Rows:
    """Rows of one table in one block of the file. Only their places are kept."""

    layout: Layout
    offset: int
    spans: "array[int]"
    """In threes: a start, an end, and whether that is plain rows rather than a single odd one."""
    fault: str | None = None
    """Why this row cannot be read."""
    summary: bool = False
    """A total under a rule."""

    @property
    def start(self) -> Place:
        return self.offset, self.spans[0]

    @property
    def end(self) -> Place:
        return self.offset, self.spans[-2]

    def pieces(self) -> Iterator[tuple[int, int, int]]:
        return zip(self.spans[::3], self.spans[1::3], self.spans[2::3], strict=True)

    def within(self, start: Place, end: Place) -> "Rows | None":
        """Those of the rows that lie between two starts of lines."""
        if start <= self.start and self.end < end:
            return self
        if self.end < start or end <= self.start:
            return None
        low = start[1] if start[0] == self.offset else 0
        high = end[1] - 1 if end[0] == self.offset else self.end[1]
        cut = ((max(a, low), min(b, high), plain) for a, b, plain in self.pieces())
        spans = array("i", [number for piece in cut if piece[0] < piece[1] for number in piece])
        return Rows(self.layout, self.offset, spans, self.fault, self.summary) if spans else None


@dataclass(eq=False, slots=True)
class Table:
    layout: Layout
    header: Header | None
    titles: Sequence[TextLine]
    """The last lines of text above the header, since the table before."""
    first_row: str
    last_row: str = ""
    rows: list[Rows] = field(default_factory=list)
    count: int = 0
    """Of rows; it may stop short in a long table."""
    labelled: bool = False
    """Whether any row begins with a word."""
    refusal: str | None = None
    may_continue: "Table | None" = None
    """The table above, if the text between them may be only a message."""
    doubt: TextLine | None = None
    """That text."""
    doubted_by: "Table | None" = None
    """The table that may continue this one."""
    has_remarks: bool = False
    """Whether a comment among its rows could be another table's header."""

    @property
    def title(self) -> TextLine | None:
        """The nearest line above the header that is no sentence."""
        headings = [line for line in self.titles if not line.text.rstrip().endswith(".")]
        return (headings or self.titles)[-1] if self.titles else None

    @property
    def slight(self) -> bool:
        """Whether this may be just two lines of a log that happen to have as many words."""
        if self.count > 1 or all(self.layout.numeric):
            return False
        if self.header is None:
            return True
        text = self.header.text
        capitals = not any(word.islower() for word in text.split())
        names = capitals or (is_padded(text) and not text.islower())
        return self.layout.separator == SPACES and not self.header.ruled and not names

    @property
    def listing(self) -> bool:
        """Whether these may be settings or echoed commands, one a line."""
        if self.header is None or not self.layout.labelled:
            return self.layout.labelled
        spaced = self.layout.separator == SPACES
        return spaced and not self.header.ruled and self.header.text.islower()

    @property
    def place(self) -> Place:
        return self.header.place if self.header else self.rows[0].start

    def add(self, offset: int, start: int, end: int, plain: bool) -> None:
        last = self.rows[-1] if self.rows else None
        if last is None or last.offset != offset or last.fault or last.summary:
            self.rows.append(Rows(self.layout, offset, array("i", (start, end, plain))))
        elif plain and last.spans[-1] and last.spans[-2] + 1 == start:
            last.spans[-2] = end
        else:
            last.spans.extend((start, end, plain))

    def add_apart(self, place: Place, line: str, fault: str | None) -> None:
        """Add a row with a fault, or else a summary."""
        spans = array("i", (place[1], place[1] + len(line), False))
        self.rows.append(Rows(self.layout, place[0], spans, fault, fault is None))

    def goes_on_with(self, cell: str) -> bool | None:
        """Whether a cell takes up the first column where it rose to. None if it did not rise."""
        cells = (*(self.layout.split(row)[0] for row in (self.first_row, self.last_row)), cell)
        try:
            first, last, new = (float(text.replace(",", ".")) for text in cells)
        except ValueError:
            return None
        return new >= last and new > first if last > first or self.count == 1 else None
