"""A text file of any size, read from either end in blocks of whole lines."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from tunekit.reading.text import SAMPLE, decode_log, sniff, tidy

MEGABYTE = 1 << 20
LINE_LIMIT = MEGABYTE
"""A line of more bytes than this may be split between blocks."""
MARGIN = 1 << 16
"""How many bytes of its neighbours a block shows, for matches that cross its ends."""
_KEPT = 8 * MEGABYTE
"""The size of a file that stays in memory once it is decoded."""

Place = tuple[int, int]
"""The offset of a block of the usual size, and a position in its text."""


@dataclass(frozen=True, eq=False)
class Block:
    """`text[start:end]` is the block itself; the rest of `text` belongs to its neighbours."""

    text: str
    start: int
    end: int
    offset: int
    size: int
    """`offset` and `size` are in bytes of the file."""
    whole: "Block | None" = None
    shift: int = 0
    """If the text was cut from another block: that, and where in its text this one begins."""

    def lines(self, backwards: bool = False) -> Iterator[tuple[int, str]]:
        """The position and text of each line that is not blank."""
        lines = self.text[self.start : self.end].split("\n")
        position = self.end + 1 if backwards else self.start
        for line in reversed(lines) if backwards else lines:
            place = position - len(line) - 1 if backwards else position
            position = place if backwards else place + len(line) + 1
            if line and not line.isspace():
                yield place, line

    def line_at(self, position: int) -> tuple[int, str]:
        """The start and text of the line that holds `position`."""
        start = self.text.rfind("\n", 0, position) + 1
        end = self.text.find("\n", position)
        return start, self.text[start : end if end >= 0 else None]

    def is_split(self, position: int, line: str) -> bool:
        """Whether this is only a piece of a line that is over the limit."""
        end = position + len(line)
        return self.text[position - 1 : position] not in "\n" or (
            self.text[end : end + 1] not in "\n"
        )


@dataclass(slots=True)
class Found:
    """The text of a value and its place, or the reason why the value there cannot be trusted."""

    token: str
    block: Block
    position: int
    fault: str | None = None


class Text(ABC):
    """A file, or a part of one."""

    size: int

    @abstractmethod
    def blocks(self, backwards: bool = False, size: int = MEGABYTE) -> Iterator[Block]:
        """Blocks of about `size` bytes."""


class Log(Text):
    """An open regular file, up to the size that it had.

    `expected` words tell code pages apart. The first `old_bytes` are from before the run.
    A file that is `finished` was saved whole, so its last line needs no end.
    """

    def __init__(
        self,
        descriptor: int,
        size: int,
        expected: str = "",
        old_bytes: int = 0,
        finished: bool = False,
    ) -> None:
        self._descriptor, self._expected = descriptor, expected
        self.size, self.old_bytes = size, old_bytes
        self.finished = finished
        self._head = os.pread(descriptor, min(size, MARGIN), 0)
        self._encoding, _ = sniff(self._head[:SAMPLE])
        self._breaks = [end.encode(self._encoding) for end in ("\n", "\r", "\0\0\0\0")]
        self._unit = len(self._breaks[0])
        self._bounds: dict[tuple[int, int], int] = {}
        self._blocks: dict[tuple[int, int], Block] = {}
        self._lines_before = {0: 0}

    def blocks(self, backwards: bool = False, size: int = MEGABYTE) -> Iterator[Block]:
        """They are counted from the end, where results are."""
        count = -(-self.size // size)
        for index in range(count) if backwards else reversed(range(count)):
            start, end = self._bound(index + 1, size), self._bound(index, size)
            if start < end:
                yield self._block(start, end)

    def blocks_between(self, start: Place, end: Place, backwards: bool = False) -> Iterator[Block]:
        offsets = [offset for offset in self._ends if start[0] <= offset <= end[0]]
        return map(self.block_at, reversed(offsets) if backwards else offsets)

    def block_at(self, offset: int) -> Block:
        return self._block(offset, self._ends[offset])

    def line_at(self, place: Place) -> int:
        return self.line_number(self.block_at(place[0]), place[1])

    def line_number(self, block: Block, position: int) -> int:
        """The number of the line at a position in a block. This reads all that comes before."""
        count = block.text.count("\n", 0, position) - block.text.count("\n", 0, block.start)
        if block.whole:
            return count + self.line_number(block.whole, block.shift + block.start)
        if block.offset not in self._lines_before:
            earlier = ((a, min(b, block.offset)) for a, b in self._ends.items() if a < block.offset)
            self._lines_before[block.offset] = sum(self._text(*s).count("\n") for s in earlier)
        return count + self._lines_before[block.offset] + 1

    def is_old(self, block: Block, position: int) -> bool:
        """Whether a position in a block lies in the part from before the run."""
        if block.offset >= self.old_bytes:
            return False
        end = min(self.old_bytes, block.offset + block.size)
        start = (block.whole or block).start
        return position + block.shift - start < len(self._text(block.offset, end))

    @cached_property
    def _ends(self) -> dict[int, int]:
        """The end of each block of the usual size, by its offset."""
        bounds = [self._bound(i, MEGABYTE) for i in range(-(-self.size // MEGABYTE), -1, -1)]
        return {start: end for start, end in pairwise(bounds) if start < end}

    def _bound(self, index: int, size: int) -> int:
        if (index, size) not in self._bounds:
            start = self._line_start(self.size - index * size) if index else self.size
            self._bounds[index, size] = start
        return self._bounds[index, size]

    def _block(self, start: int, end: int) -> Block:
        if (block := self._blocks.get((start, end))) is None:
            if self.size > _KEPT:
                self._blocks.clear()
            before, own = self._text(max(0, start - MARGIN), start), self._text(start, end)
            own += "\n" * (self.finished and end == self.size)
            text = before + own + self._text(end, min(self.size, end + MARGIN))
            block = Block(text, len(before), len(before) + len(own), start, end - start)
            self._blocks[start, end] = block
        return block

    def _text(self, start: int, end: int) -> str:
        return tidy(decode_log(self._read(start, end), self._encoding, self._expected))

    def _read(self, start: int, end: int) -> bytes:
        if end <= max(start, len(self._head)):
            return self._head[start:end]
        return os.pread(self._descriptor, end - start, start)

    def _line_start(self, offset: int) -> int:
        """The next start of a line, or `offset` itself inside a line that is over the limit."""
        if offset <= 0:
            return 0
        offset -= offset % self._unit
        for reach in (SAMPLE, LINE_LIMIT + SAMPLE):
            data = self._read(offset, min(self.size, offset + reach))
            for end in self._breaks:
                at = data.find(end)
                while at > 0 and at % self._unit:
                    at = data.find(end, at + 1)
                if at >= 0:
                    return offset + at + len(end)
            if offset + reach >= self.size:
                return self.size
        return offset
