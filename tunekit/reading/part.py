"""The part of a file between the lines that `after` and `before` name."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from unicodedata import normalize

from tunekit.errors import ReadError
from tunekit.reading.blocks import MEGABYTE, Block, Log, Place, Text
from tunekit.reading.text import quote


class Part(Text):
    """Raises `ReadError` if no line has `after`. With no line for `before`, it runs to the end."""

    def __init__(self, log: Log, after: str | None = None, before: str | None = None) -> None:
        self.log, self.after, self.before = log, after, before
        self.start: Place = (0, 0)
        self.end: Place = (log.size, 0)
        self.heading: Place | None = None
        """The start of the line with `after`."""
        if after is not None:
            if (found := self._find(after)) is None:
                raise ReadError(f"no line has {quote(after)}, the text of `after`")
            block, start, line = found
            self.heading = block.offset, start
            self.start = block.offset, start + len(line) + 1
        if before is not None and (found := self._find(before)):
            self.end = found[0].offset, found[1]
        self.size = min(log.size, self.end[0] + self.end[1]) - sum(self.start)
        self.size = max(0, self.size) if after or before else log.size

    def blocks(self, backwards: bool = False, size: int = MEGABYTE) -> Iterator[Block]:
        if self.after is None and self.before is None:
            yield from self.log.blocks(backwards, size)
            return
        blocks = map(self._clipped, self.log.blocks_between(self.start, self.end, backwards))
        while group := list(islice(blocks, size // MEGABYTE + (size > MEGABYTE))):
            first, *rest = group[::-1] if backwards else group
            if rest:
                text = "".join([first.text[: first.end], *(b.text[b.start : b.end] for b in rest)])
                margin, size_ = rest[-1].text[rest[-1].end :], sum(block.size for block in group)
                first = replace(first, text=text + margin, end=len(text), size=size_)
            if first.start < first.end:
                yield first

    def _find(self, text: str) -> tuple[Block, int, str] | None:
        spellings = {normalize("NFC", text), normalize("NFD", text)}
        for block in self.log.blocks_between(self.start, self.end):
            start = self.start[1] if block.offset == self.start[0] else block.start
            places = (block.text.find(spelling, start) for spelling in spellings)
            if found := [place for place in places if 0 <= place < block.end]:
                return block, *block.line_at(min(found))
        return None

    def _clipped(self, block: Block) -> Block:
        """The block with nothing from outside the part, in its margins either."""
        low = max(0, self._position(self.start, block, 0))
        high = max(low, self._position(self.end, block, len(block.text)))
        start, end = (min(max(edge, low), high) - low for edge in (block.start, block.end))
        return Block(block.text[low:high], start, end, block.offset, block.size, block, low)

    def _position(self, place: Place, block: Block, otherwise: int) -> int:
        """Where a place is in the text of this block, if it is in it or in a neighbour."""
        if place[0] == block.offset:
            return place[1]
        if place[0] == block.offset + block.size < self.log.size:
            return block.end + place[1] - self.log.block_at(place[0]).start
        if place[0] < block.offset and self.after is not None:
            other = self.log.block_at(place[0])
            if other.offset + other.size == block.offset:
                return block.start - (other.end - place[1])
        return otherwise
