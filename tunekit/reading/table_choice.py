"""Which table of a file an output means. Where two could be meant, neither is."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

from tunekit.errors import NothingFound, ReadError, did_you_mean
from tunekit.reading.blocks import Log, Place
from tunekit.reading.cells import RULE, is_padded, is_value, trimmed
from tunekit.reading.header_lines import Header
from tunekit.reading.headers import SPACES, columns_named, ways_to_split
from tunekit.reading.part import Part
from tunekit.reading.table import Rows, Table
from tunekit.reading.table_joining import (
    continues,
    is_lammps,
    same_columns,
    same_title,
    steady_title,
    titles_alike,
)
from tunekit.reading.table_rows import misfit, unclear
from tunekit.reading.text import quote

Column = str | int
"""A name, or a number from 1."""


class Chosen(NamedTuple):
    """A table, or one of its continuations, with the rows that lie in the part."""

    table: Table
    header: Header | None
    rows: list[Rows]
    looseness: int


class Tables:
    """The tables of one file."""

    def __init__(self, log: Log, tables: list[Table]) -> None:
        self._log, self.tables = log, tables
        self._ends = [table.rows[-1].end for table in tables]

    def choose(self, column: Column, part: Part) -> list[Chosen]:
        """Raises `NothingFound` if there are no such rows, and `ReadError` if in doubt."""
        candidates = self._candidates(column, part)
        if (first := next(candidates, None)) is None:
            raise self._absence(column, part)
        if self._is_named(first.table, part):
            chosen = self._named(first, candidates, part)
        else:
            chosen = self._only([first, *candidates], column, part)
        for piece in chosen:
            if piece.table.refusal:
                raise ReadError(piece.table.refusal)
            self._check_end(piece.table, chosen, part)
        self._check_section(chosen[0].table, column, part)
        return chosen

    def has(self, column: Column, part: Part) -> bool:
        return any(self._candidates(column, part))

    def indices(self, piece: Chosen, column: Column) -> list[int]:
        """The cell of a column, or the two of a date and time under one name."""
        if isinstance(column, int):
            if column > piece.table.layout.width:
                raise ReadError(f"the table at {self._line(piece.table)} has no column {column}")
            return [column - 1]
        header = piece.header
        found = header.find(column)[1] if header else []
        if header is None or not found:
            mend = did_you_mean(column, filter(None, header.names if header else ()))
            raise ReadError(
                f"the table at {self._line(piece.table)} has no column {column!r}; {mend}"
            )
        if len(found) > 1:
            names = [header.names[index] for index in found]
            whole = [name for name in names if name != column and len(header.find(name)[1]) == 1]
            mend = f"a whole name, such as {whole[0]!r}" if whole else "the column's number instead"
            raise ReadError(
                f"the header at {self._line(piece.table)} has {column!r} more than once, "
                f"over columns {', '.join(str(index + 1) for index in found)}; give {mend}"
            )
        return [*found, found[0] + 1] if found == [header.stamp] else found

    def _within(self, part: Part) -> Iterator[Table]:
        for index in range(bisect_left(self._ends, part.start), len(self.tables)):
            if self.tables[index].rows[0].start >= part.end:
                return
            yield self.tables[index]

    def _candidates(self, column: Column, part: Part) -> Iterator[Chosen]:
        for table in self._within(part):
            header, looseness = table.header, 0
            marked = table.doubt is not None and table.doubt.place == part.heading
            if marked and table.may_continue and not (header and header.find(str(column))[1]):
                header = table.may_continue.header  # `after` names a mark among the rows.
            if isinstance(column, str):
                looseness, found = header.find(column) if header else (0, [])
                if not found:
                    continue
            elif column > table.layout.width or (table.header is None and _is_stray(table)):
                continue
            if rows := [r for rows in table.rows if (r := rows.within(part.start, part.end))]:
                yield Chosen(table, header, rows, looseness)

    def _is_named(self, table: Table, part: Part) -> bool:
        """Whether `after` names this very table, by its title or its header."""
        if part.heading is None or part.before is not None or table.slight or is_lammps(table):
            return False
        start = table.place
        for line in reversed(table.titles):
            start = line.place
            if line.after_gap and table.title and start <= table.title.place:
                break
        return start <= part.heading < table.rows[0].start

    def _named(self, first: Chosen, others: Iterator[Chosen], part: Part) -> list[Chosen]:
        """The table, and those that go on with it or that `after` would name as well."""
        chosen, last_alike = [first], self._last_titled[steady_title(first.table)]
        for piece in others:
            table, last = piece.table, chosen[-1].table
            if same_title(first.table, table):
                texts = [table.header.text if table.header else "", *(t.text for t in table.titles)]
                joins = same_columns(last, table) and any(str(part.after) in t for t in texts)
            else:
                joins = self._next(last) is table and continues(first.table, last, table)
            if joins:
                chosen.append(piece)
            elif table.place > last_alike:
                break
        return chosen

    def _only(self, pieces: list[Chosen], column: Column, part: Part) -> list[Chosen]:
        pieces = [piece for piece in pieces if not piece.table.slight] or pieces
        closest = min(piece.looseness for piece in pieces) if isinstance(column, str) else -1
        pieces = [p for p in pieces if not p.table.listing or p.looseness == closest] or pieces
        # A word of a name, or of a line that is hardly a header, yields to a name.
        level = min(piece.looseness // 3 for piece in pieces)
        pieces = [piece for piece in pieces if piece.looseness // 3 == level]
        chosen = pieces[:1]
        first = chosen[0].table
        nearest = part.heading and not part.before and first is next(self._firm(part), None)
        for piece in pieces[1:]:
            last = chosen[-1].table
            if piece.table.may_continue is last and piece.table.header is None and last.header:
                break
            if continues(first, last, piece.table):
                chosen.append(piece)
            elif not nearest or same_columns(first, piece.table):
                raise ReadError(self._two_tables(first, piece.table, column, part))
        return chosen

    def _firm(self, part: Part) -> Iterator[Table]:
        return (t for t in self._within(part) if not t.slight and not t.listing)

    def _next(self, table: Table) -> Table | None:
        index = bisect_left(self._ends, table.rows[-1].end) + 1
        return self.tables[index] if index < len(self.tables) else None

    def _check_end(self, table: Table, chosen: list[Chosen], part: Part) -> None:
        if not (other := table.doubted_by) or not other.doubt:
            return
        if other.rows[0].start >= part.end or any(piece.table is other for piece in chosen):
            return
        if (
            self._is_named(table, part)
            and table.title
            and titles_alike(table.title.text, other.doubt.text)
        ):
            return
        raise ReadError(
            f"line {self._log.line_at(other.doubt.place)}: "
            + unclear(other.doubt.text, f"starts another table than that at {self._line(table)}")
        )

    def _check_section(self, table: Table, column: Column, part: Part) -> None:
        """A section that has no table this time must not be given the next section's."""
        if part.heading is None or part.before is not None or self._is_named(table, part):
            return
        block = self._log.block_at(part.start[0])
        end = table.place[1] if table.place[0] == block.offset else block.end
        underline, *lines = block.text[part.start[1] : max(end, part.start[1])].split("\n")
        mark = underline.strip()[:3]
        if len(mark) < 3 or not RULE.fullmatch(underline):
            return
        for title, below in pairwise(lines):
            underlined = below.strip().startswith(mark) and len(below.strip()) == len(title.strip())
            if underlined and not RULE.fullmatch(title) and not is_padded(title):
                raise ReadError(
                    f"the section {quote(str(part.after))} has no column {column!r}; the next "
                    f"table with it, at {self._line(table)}, is under {quote(title.strip())}. "
                    "End the section with `before`, or name the other with `after`"
                )

    @cached_property
    def maybe_pairs(self) -> Table | None:
        """A table of one column, whose `1,5` may as well be two cells."""
        narrow = (table for table in self.tables if table.layout.width == 1)
        return next((table for table in narrow if "," in table.first_row), None)

    @cached_property
    def have_remarks(self) -> bool:
        return any(table.has_remarks for table in self.tables)

    @cached_property
    def _last_titled(self) -> dict[str, Place]:
        return {steady_title(table): table.place for table in self.tables}

    def _line(self, table: Table) -> str:
        return f"line {self._log.line_at(table.place)}"

    def _two_tables(self, one: Table, other: Table, column: Column, part: Part) -> str:
        titles = [
            t.title.text.strip().partition(" (zone ")[0] if t.title else "" for t in (one, other)
        ]
        places = [
            self._line(table) + (f" (under {quote(title, 40)})" if title else "")
            for table, title in zip((one, other), titles, strict=True)
        ]
        keys = (
            "narrow `after` and `before`"
            if part.after
            else "add `after` with a text from its title"
        )
        return (
            f"two tables have the column {column!r}, at {places[0]} and at {places[1]}; "
            f"to say which, {keys}"
        )

    def _absence(self, column: Column, part: Part) -> ReadError:
        tables = list(islice(self._within(part), 1000))
        if isinstance(column, int):
            widest = max((table.layout.width for table in self._firm(part)), default=0)
            if widest:
                return ReadError(f"there is no column {column}: the widest table has {widest}")
            return NothingFound(f"there is no row of numbers with {column} columns")
        for table in tables:
            above = table.title if table.header is None else None
            if above and (width := _width_naming(above.text, column, table)):
                fault = misfit(table.first_row, table.layout.width, width, table.layout.separator)
                return ReadError(
                    f"under the header at line {self._log.line_at(above.place)}, {fault}"
                )
        headers = (table.header for table in tables if table.header)
        names = [
            name for header in headers for line in (*header.lines, header.names) for name in line
        ]
        for block in islice(part.blocks(), 1):
            for position, line in islice(block.lines(), 5000):
                ways = [cells for _, cells in ways_to_split(line[:4000])]
                if not any(map(is_value, ways[0])) and any(columns_named(column, w) for w in ways):
                    return self._no_rows(column, self._log.line_number(block, position), part)
                if not tables and len(names) < 200:
                    names += [name[:40] for name in ways[0] if not is_value(name)]
        message = (
            f"no header has the column {column!r}; {did_you_mean(column, filter(None, names))}"
        )
        return ReadError(message) if any(self._firm(part)) else NothingFound(message)

    def _no_rows(self, column: str, number: int, part: Part) -> ReadError:
        below = (t for t in self._firm(part) if self._log.line_at(t.rows[0].start) > number)
        table = next(below, None)
        if table and self._log.line_at(table.rows[0].start) - number < 6:
            return ReadError(
                f"line {number} has {column!r}, but not over a column of the rows below it; "
                "give the column's number instead"
            )
        return NothingFound(f"the table with the column {column!r}, at line {number}, has no rows")


def _width_naming(line: str, column: str, table: Table) -> int:
    """How many names a line has, if the column is among them."""
    ways = sorted(ways_to_split(line), key=lambda way: way[0] != table.layout.separator)
    return next((len(trimmed(names)) for _, names in ways if columns_named(column, names)), 0)


def _is_stray(table: Table) -> bool:
    """Whether this is one line such as `thermo 50`."""
    return table.count == 1 and table.layout.labelled and table.layout.separator == SPACES
