"""The values of all outputs that are read from one text."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from itertools import islice
from unicodedata import normalize

from tunekit.errors import NothingFound, ReadError
from tunekit.problem.series import Series
from tunekit.reading.blocks import LINE_LIMIT, MEGABYTE, Block, Found, Log
from tunekit.reading.columns import Grid, TableReader
from tunekit.reading.json_values import LIMIT_IN_FILE, LIMIT_IN_STREAM, json_path
from tunekit.reading.numbers import Mark, decimal_mark
from tunekit.reading.part import Part
from tunekit.reading.patterns import pattern
from tunekit.reading.table import Rows
from tunekit.reading.text import quote
from tunekit.simulator.series_output import along_axis
from tunekit.simulator.values import Selected, Tally, value_of
from tunekit.spec.outputs import OutputSpec

_EVIDENCE = 2000
# Unlike 1,5 these are hardly ever lists: 0,25 and 3,14159 and 1,5e-3.
_DECIMAL_COMMA = re.compile(r"(?<![\w.,])(?:0,\d\d+|\d+,\d{4,}|\d,\d+[eE][-+]?\d+)(?![.,]?\w)")
_DECIMAL_POINT = re.compile(r"(?<![\w.])\d+\.\d+(?![.\d])")

Outcome = Selected | ReadError


def label(output: OutputSpec) -> str:
    """The words that should stand beside the value."""
    if output.regex is not None:
        return pattern(output.regex, output.type == "binary").label
    return output.contains or output.json_path or str(output.column or "")


def select(
    log: Log, outputs: Mapping[str, OutputSpec], measured: Callable[[str], list[Series]]
) -> dict[str, Outcome]:
    """Each output's value, or its fault: a `BadValue` if it is there but cannot be trusted."""
    outcomes: dict[str, Outcome] = {}
    part_of = cache(partial(Part, log))
    reader = TableReader(log)
    columns = _Columns(reader, outcomes)
    for name, output in outputs.items():
        try:
            part = part_of(output.after, output.before)
            if output.at is not None:
                outcomes[name] = along_axis(reader, part, output, partial(measured, name))
            elif output.column is not None:
                columns.ask(name, output, part)
            else:
                outcomes[name] = _Selector(output, part).select()
        except NothingFound as error:
            outcomes[name] = _default(output, error)
        except ReadError as error:
            outcomes[name] = error
    columns.read()
    return outcomes


def _default(output: OutputSpec, error: NothingFound) -> Outcome:
    if output.default is not None:
        return Selected(output.default, None, 0)
    limits = (("after", output.after), ("before", output.before))
    where = " and ".join(f"{key} {quote(text)}" for key, text in limits if text)
    return NothingFound(f"{where}, {error}") if where else error


class _Columns:
    """Gathers what outputs want of the tables, so that each row is split once."""

    def __init__(self, reader: TableReader, outcomes: dict[str, Outcome]) -> None:
        self._reader, self._outcomes = reader, outcomes
        self._tallies: dict[str, Tally] = {}
        self._wanted: dict[Rows, list[tuple[str, OutputSpec, int]]] = defaultdict(list)

    def ask(self, name: str, output: OutputSpec, part: Part) -> None:
        binary = output.type == "binary"
        pieces = list(self._reader.locate([output.column or 1], part, binary, output.decimal))
        if output.takes_all:
            pieces = [piece for piece in pieces if not piece[0].summary] or pieces
        else:
            pieces = pieces[:1] if output.pick == "first" else pieces[-1:]
        self._tallies[name] = Tally(output)
        for rows, indices in pieces:
            self._wanted[rows].append((name, output, indices[0][0]))

    def read(self) -> None:
        for rows in sorted(self._wanted, key=lambda rows: rows.start):
            grid = Grid(self._reader.log, rows)
            for name, output, index in self._wanted[rows]:
                if name not in self._outcomes:
                    try:
                        _tally_column(self._tallies[name], output, grid, index)
                    except ReadError as error:
                        self._outcomes[name] = error
        for name, tally in self._tallies.items():
            try:
                if name not in self._outcomes:
                    self._outcomes[name] = tally.result()
            except ReadError as error:
                self._outcomes[name] = error


def _tally_column(tally: Tally, output: OutputSpec, grid: Grid, index: int) -> None:
    rows = range(grid.count)
    values = None
    if not output.takes_all:
        rows = rows[:1] if output.pick == "first" else rows[-1:]
    elif output.type != "binary":
        values = grid.plain_numbers(index, output.decimal)
    if values is None:
        mark = partial(grid.mark, index)
        values = [value_of(grid.found(index, row), output, mark) for row in rows]
    tally.add(values, lambda number: grid.found(index, rows[number]))


class _Selector:
    def __init__(self, output: OutputSpec, part: Part) -> None:
        self._output, self._part = output, part
        self._marked: tuple[Block, Mark | None] | None = None

    def select(self) -> Selected:
        output = self._output
        if output.contains is not None:
            return self._contains(output.contains)
        takes_all = output.takes_all
        places = self._places(backwards=output.pick == "last" and not takes_all)
        tally = Tally(output)
        while batch := list(islice(places, 1000 if takes_all else 1)):
            values = [value_of(found, output, partial(self._mark, found)) for found in batch]
            tally.add(values, batch.__getitem__)
            if not takes_all:
                break
        if not tally.count:
            regex = output.regex
            raise NothingFound(
                f"nothing matches '{regex}'" if regex else "there are only blank lines"
            )
        return tally.result()

    def _places(self, backwards: bool) -> Iterator[Found]:
        output = self._output
        if output.regex is not None:
            return pattern(output.regex, output.type == "binary").find(self._part, backwards)
        if output.json_path is not None:
            listed = "pick" in output.model_fields_set
            limit = LIMIT_IN_FILE if output.file else LIMIT_IN_STREAM
            return json_path(output.json_path, listed, limit).find(self._part, backwards)
        blocks = self._part.blocks(backwards)
        return (found for block in blocks for found in _lines(block, backwards))

    def _contains(self, text: str) -> Selected:
        spellings = {normalize("NFC", text), normalize("NFD", text)}
        for block in self._part.blocks(backwards=True):
            if (position := max(block.text.rfind(spelling) for spelling in spellings)) >= 0:
                return Selected(1.0, Found(text, block, position))
        return Selected(0.0, None)

    def _mark(self, found: Found) -> Mark | None:
        if "," not in found.token or self._output.json_path:
            return None
        if self._marked is None or self._marked[0] is not found.block:
            self._marked = found.block, self._mark_in_log(found.block.whole or found.block)
        return self._marked[1]

    def _mark_in_log(self, block: Block) -> Mark | None:
        """What the output's other values prove, or else the decimal commas of the whole text."""
        regex = self._output.regex
        peers = pattern(regex, False).find_in(block, True) if regex else _lines(block, True)
        if mark := decimal_mark(peer.token for peer in islice(peers, _EVIDENCE)):
            return mark
        commas = _DECIMAL_COMMA.search(block.text) and not _DECIMAL_POINT.search(block.text)
        return "comma" if commas else None


def _lines(block: Block, backwards: bool) -> Iterator[Found]:
    for position, line in block.lines(backwards):
        if token := line.strip().strip("\0"):
            fault = f"the line {quote(token, 30)} is longer than {LINE_LIMIT // MEGABYTE} MB"
            yield Found(token, block, position, fault if block.is_split(position, line) else None)
