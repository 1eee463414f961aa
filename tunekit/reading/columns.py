"""The cells and numbers in columns of a file's tables."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

from tunekit.errors import ReadError
from tunekit.reading.blocks import Found, Log
from tunekit.reading.headers import ungroup
from tunekit.reading.numbers import (
    AmbiguousNumber,
    Mark,
    decimal_mark,
    is_gap,
    needs_mark,
    parse_number,
)
from tunekit.reading.part import Part
from tunekit.reading.table import Rows
from tunekit.reading.table_choice import Column, Tables
from tunekit.reading.table_scan import Dialect, find_tables
from tunekit.reading.text import quote

DECIMAL_MEND = "; set `decimal: comma` or `decimal: point`"
_EVIDENCE = 2000
"""How many rows are asked for their decimal mark."""
_NOT_POINT = ("comma", "mixed")
_FRACTION = re.compile(r"[.,]\d.*")


class Grid:
    """The cells of some rows."""

    def __init__(self, log: Log, rows: Rows) -> None:
        self._log, self._rows, self._layout = log, rows, rows.layout
        self._block = log.block_at(rows.offset)
        self._marks: dict[int, Mark | None] = {}
        self._cells: list[str] = []
        text, stride = self._block.text, rows.layout.stride
        for start, end, plain in rows.pieces():
            if plain:
                self._cells += rows.layout.split_plain(text[start:end])
            else:
                self._cells += (rows.layout.row(text[start:end]) + [""] * stride)[:stride]
        self.count = len(self._cells) // stride

    def cells(self, index: int) -> list[str]:
        """A column's text. It may be padded."""
        return self._cells[index :: self._layout.stride]

    def plain_numbers(
        self, index: int, decimal: Mark | None, gaps: bool = False
    ) -> list[float] | None:
        """A column at once, or None if any of its cells needs a closer look."""
        if self.fault(index, self.count - 1):
            return None
        cells = self.cells(index)
        if not gaps or not (marks := {c for c in {*cells} if not c[-1:].isdigit() and is_gap(c)}):
            return self._plain(cells, index, decimal)
        numbers = self._plain(["0" if cell in marks else cell for cell in cells], index, decimal)
        return numbers and [
            math.nan if c in marks else n for c, n in zip(cells, numbers, strict=True)
        ]

    def _plain(self, cells: list[str], index: int, decimal: Mark | None) -> list[float] | None:
        text = " ".join(cells)
        if "," in text and "." not in text and (decimal or self.mark(index)) == "comma":
            cells = [cell.replace(",", ".") for cell in cells]
        elif "." in text and (decimal or (self._has_commas and self.mark(index))) in _NOT_POINT:
            return None
        try:
            # `float` also takes underscores and foreign digits, and NaN, which the sum shows.
            numbers = list(map(float, cells)) if text.isascii() and "_" not in text else []
        except ValueError:
            return None
        return numbers if numbers and math.isfinite(sum(numbers)) else None

    def token(self, index: int, row: int) -> str:
        return ungroup(self._cells[row * self._layout.stride + index].strip())

    def found(self, index: int, row: int) -> Found:
        return Found(self.token(index, row), self._block, self._start(row), self.fault(index, row))

    def fault(self, index: int, row: int) -> str | None:
        """Why a cell cannot be trusted, whatever it holds."""
        text = self._block.text
        if self._rows.fault or row < self.count - 1 or self._rows.end[1] < len(text):
            return self._rows.fault
        line = text[self._start(row) :]
        recent = [self.token(index, above) for above in range(max(0, row - 5), row)]
        if _looks_cut(line, self.token(index, row), recent):
            return f"the last row is cut off: {quote(line.strip())}"
        return None

    def mark(self, index: int) -> Mark | None:
        """The decimal mark that the column proves, or else the rest of the table."""
        if index not in self._marks:
            self._marks[index] = _mark(self.cells(index)[-_EVIDENCE:]) or self._table_mark
        return self._marks[index]

    def line(self, row: int) -> int:
        return self._log.line_number(self._block, self._starts[row])

    def _start(self, row: int) -> int:
        start, end, plain = self._rows.spans[-3:]
        if row == self.count - 1:
            return max(start, self._block.text.rfind("\n", start, end) + 1) if plain else start
        if plain and len(self._rows.spans) == 3 and self.count > _EVIDENCE:
            return end - len(self._block.text[start:end].split("\n", row)[-1])
        return self._starts[row]

    @cached_property
    def _table_mark(self) -> Mark | None:
        return _mark(self._cells[-_EVIDENCE * self._layout.stride :])

    @cached_property
    def _has_commas(self) -> bool:
        telltale = '"' if self._layout.separator == "," else ","
        return self._block.text.find(telltale, self._rows.start[1], self._rows.end[1]) >= 0

    @cached_property
    def _starts(self) -> list[int]:
        starts = []
        for start, end, plain in self._rows.pieces():
            for line in self._block.text[start:end].split("\n") if plain else [""]:
                starts.append(start)
                start += len(line) + 1
        return starts


@dataclass(frozen=True)
class Columns:
    """Some columns of one table, whole. They are counted from 0, in the order asked for."""

    _pieces: list[tuple[Grid, list[list[int]]]]

    def __len__(self) -> int:
        return sum(grid.count for grid, _ in self._pieces)

    def text(self, column: int) -> list[str]:
        """The cell of each row. A date and a time under one name are one cell."""
        cells: list[str] = []
        for grid, indices in self._pieces:
            parts = [map(str.strip, grid.cells(index)) for index in indices[column]]
            cells += parts[0] if len(parts) == 1 else map(" ".join, zip(*parts, strict=True))
        return cells

    def numbers(self, column: int, decimal: Mark | None = None, gaps: bool = False) -> list[float]:
        """Raises `ReadError` with the line of a bad cell. With `gaps`, a missing value is NaN."""
        numbers = []
        for grid, indices in self._pieces:
            index = indices[column][0]
            if (plain := grid.plain_numbers(index, decimal, gaps)) is not None:
                numbers += plain
                continue
            for row in range(grid.count):
                token = grid.token(index, row)
                try:
                    if fault := grid.fault(index, row):
                        raise ReadError(fault)
                    mark = decimal or (grid.mark(index) if needs_mark(token) else None)
                    numbers.append(
                        math.nan if gaps and is_gap(token) else parse_number(token, mark)
                    )
                except ReadError as error:
                    mend = DECIMAL_MEND * isinstance(error, AmbiguousNumber)
                    raise ReadError(f"line {grid.line(row)}: {error}{mend}") from None
        return numbers

    def line(self, row: int) -> int:
        """The line of a row, for a message."""
        grid, _, row = self._piece(row)
        return grid.line(row)

    def found(self, column: int, row: int) -> Found:
        grid, indices, row = self._piece(row)
        return grid.found(indices[column][0], row)

    def _piece(self, row: int) -> tuple[Grid, list[list[int]], int]:
        for grid, indices in self._pieces:
            if row < grid.count:
                return grid, indices, row
            row -= grid.count
        raise IndexError(row)


class TableReader:
    """Finds the tables of a file once, for all that is read from them."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self._grid = lru_cache(maxsize=16)(partial(Grid, log))
        self._tables: dict[Dialect, Tables] = {}

    def read(self, columns: Sequence[Column], part: Part | None = None) -> Columns:
        """Columns of the table that has the first of them. Raises `ReadError`."""
        pieces = []
        for rows, indices in self.locate(columns, part or Part(self.log)):
            if rows.fault:
                raise ReadError(f"line {self.log.line_at(rows.start)}: {rows.fault}")
            if not rows.summary:
                pieces.append((self._grid(rows), indices))
        return Columns(pieces)

    def locate(
        self,
        columns: Sequence[Column],
        part: Part,
        binary: bool = False,
        decimal: Mark | None = None,
    ) -> Iterator[tuple[Rows, list[list[int]]]]:
        """The rows, and which of their cells each column has. No row is split yet."""
        tables = self._found(Dialect(binary))
        by_number = isinstance(columns[0], int) and decimal != "comma"
        if by_number and (doubtful := tables.maybe_pairs):
            if columns[0] == 1 and decimal is None:
                raise ReadError(
                    f"{quote(doubtful.first_row.strip())} may be one number or two; "
                    "set `decimal: comma` or `decimal: point` on the output"
                )
            tables = self._found(Dialect(binary, commas_separate=True))
        if isinstance(columns[0], str) and tables.have_remarks and not tables.has(columns[0], part):
            # That the column is asked for shows that the comment which names it is a header.
            headed = self._found(Dialect(binary, comments_head=True))
            tables = headed if headed.has(columns[0], part) else tables
        for piece in tables.choose(columns[0], part):
            indices = [tables.indices(piece, column) for column in columns]
            yield from ((rows, indices) for rows in piece.rows)

    def _found(self, dialect: Dialect) -> Tables:
        if dialect not in self._tables:
            self._tables[dialect] = Tables(self.log, find_tables(self.log, dialect))
        return self._tables[dialect]


def _mark(cells: list[str]) -> Mark | None:
    return decimal_mark(ungroup(cell.strip()) for cell in cells)


def _looks_cut(line: str, cell: str, recent: list[str]) -> bool:
    """Whether a cell that ends the file has fewer digits than the fixed format above it."""
    if line.count('"') % 2:
        return True
    shapes = {*map(_shape, recent)}
    if len(recent) < 2 or len(shapes) > 1 or not line.endswith(cell):
        return False
    return _shape(cell) < shapes.pop()


def _shape(cell: str) -> tuple[bool, int]:
    fraction = _FRACTION.search(cell)
    return "e" in cell.lower() or "d" in cell.lower(), len(fraction[0]) if fraction else 0
