"""The header that stands over a row: which lines it has, and the names that they give each cell."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Literal, NamedTuple

from tunekit.reading.blocks import Place
from tunekit.reading.cells import PHRASE, Layout, Span, is_message, is_padded, spans, trimmed
from tunekit.reading.headers import SPACES, name_keys, uncommented, ways_to_split

Kind = Literal["words", "values", "comment", "rule"]
Names = list[str]
"""One for each cell; empty where a line has none."""

_UNIT = re.compile(
    r"[\[(].*[\])]|-+|%|1|.*[/^\u00b0].*|[kmMGcnu\u00b5\u03bc]?(?:[smgKNVAWJLl]|Pa|Hz|Wh|eV|mol)[23]?"
    r"|(?i:sec|min|hr?|days?|deg[CF]?|rad|bar|atm|psi|ft|in|lbf?|rpm|dB|ppm|cfs|cms|lps|ps|fs|C)"
    r"|(?i:second|minute|hour|met(?:er|re)|kelvin|celsius|degree|volt|watt|newton|pascal|percent)s?"
)
_DATE_AND_TIME = re.compile(r"\d+[-/.]\w+(?:[-/.]\d+)? \d+:\d\d\S*")
_TIME = re.compile(r"(?i) (?:time|hour|hr|hh)")
_SETTING = re.compile(r"[:=]\s|\.\.\.")
_WORD_WITH_UNIT = re.compile(r"[^\s(\[]\S* (?:\([^)]*\)|\[[^\]]*\])(?!\S)|\S+")
_DECORATION = re.compile(r"(?<!\S)[-=*_]{2,}(?!\S)")


class TextLine(NamedTuple):
    """A line that is no row."""

    text: str
    place: Place
    kind: Kind
    after_gap: bool


@dataclass(eq=False)
class Header:
    lines: list[Names]
    """From the top down."""
    place: Place
    text: str
    ruled: bool = False
    spare: list[Names] = field(default_factory=list)
    """Other lines that could be the header: their names serve where no table has better."""
    stamp: int | None = None
    """The cell with a date whose name also covers the time in the next."""
    _index: dict[tuple[int, str], list[int]] | None = None

    @property
    def names(self) -> Names:
        """Each column's words, from the top down."""
        return [" ".join(filter(None, words)) for words in zip(*self.lines, strict=True)]

    def find(self, name: str) -> tuple[int, list[int]]:
        """The columns with this name, and how loose the match is: 0 is as spelled."""
        if self._index is None:
            self._index = self._make_index()
        spelled, plain, _ = name_keys(name)
        for looseness in range(9):
            if found := self._index.get((looseness, plain if looseness % 3 else spelled)):
                return looseness, found
        return 9, []

    def _make_index(self) -> dict[tuple[int, str], list[int]]:
        index: dict[tuple[int, str], list[int]] = {}

        def add(name: str, column: int, level: int) -> None:
            for looseness, key in enumerate(name_keys(name) if name else (), 3 * level):
                if column not in (columns := index.setdefault((looseness, key), [])):
                    columns.append(column)

        for column, stacked in enumerate(zip(*self.lines, strict=True)):
            words = [word for word in stacked if word]
            for end in range(1, len(words) + 1):
                for start in range(end):
                    add(" ".join(words[start:end]), column, 0)
            if len(words) > 1:
                add(" ".join(name_keys(word)[2] for word in words), column, 1)
            # "Depth" may be a part of "Max Depth", so it must not pass for another column alone.
            for word in " ".join(words).split() if len(self.lines) > 1 else ():
                add(word, column, 0 if (0, word) in index and self.ruled else 1)
        for names in self.spare:
            for column, name in enumerate(names):
                add(name, column, 2)
        return index


def is_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(_UNIT.fullmatch(cell) is not None for cell in filled) > len(filled) - 1 >= 0


def find_header(above: Sequence[TextLine], layout: Layout, row: str) -> Header | None:
    """The header among the lines above a row. `layout` is that of the row alone."""
    headers: list[tuple[Kind, Header]] = []
    passed = 0
    for index in reversed(range(len(above))):
        line = above[index]
        if line.kind == "rule" or (line.kind != "comment" and _is_remark(line, layout)):
            continue
        if headers and line.place >= headers[-1][1].place:
            continue
        if headers and headers[-1][0] == "words" and line.kind != "comment":
            break
        if header := _header_from(above, index, layout, row):
            headers.append((line.kind, header))
        elif line.kind == "words":
            passed += 1
            if passed > 3 or line.after_gap or headers:
                break
    if not headers:
        return None
    best = next((header for kind, header in headers if kind == "words"), headers[0][1])
    if headers[0][0] == "comment" and (headers[0][1].ruled or _has_gap(above, best, headers[0][1])):
        best = headers[0][1]
    best.spare += [names for _, header in headers if header is not best for names in header.lines]
    return best


def _is_remark(line: TextLine, layout: Layout) -> bool:
    if layout.separator != SPACES:
        return layout.separator not in line.text
    if line.kind == "values" and (not all(layout.numeric) or _SETTING.search(line.text)):
        return True
    if layout.width == 1 and re.search(r"\S,\S", line.text):
        return True
    return is_message(line.text) and not is_padded(line.text)


def _has_gap(above: Sequence[TextLine], upper: Header, lower: Header) -> bool:
    return any(line.after_gap for line in above if upper.place < line.place <= lower.place)


def _header_from(above: Sequence[TextLine], last: int, layout: Layout, row: str) -> Header | None:
    """The header that ends with this line, if it fits the row."""
    first = last
    while first and not above[first].after_gap and last - first < 5:
        if above[first - 1].kind != above[last].kind:
            break
        first -= 1
    stack = above[first : last + 1]
    ruled = any(line.kind == "rule" for line in above[last + 1 : last + 2])
    stamp = None
    if layout.separator != SPACES:
        lines = _separated(stack, layout)
    else:
        boxed = ruled and first > 0 and above[first - 1].kind == "rule"
        boxed = boxed and not stack[0].after_gap
        lines = _spaced(stack, layout, row, boxed)
        if (at := _stamp(layout.split(row))) is not None and (
            narrow := _spaced(stack, _joined(layout, at), row, boxed)
        ):
            own_name = any(names[at + 1] for names in lines) and len(lines) >= len(narrow)
            if not own_name or (" " in narrow[-1][at] and not _TIME.search(narrow[-1][at])):
                lines, stamp = [[*n[: at + 1], "", *n[at + 1 :]] for n in narrow], at
    if not lines:
        return None
    top = stack[-len(lines)]
    return Header(lines, top.place, stack[-1].text.strip(), ruled, stamp=stamp)


def _stamp(cells: list[str]) -> int | None:
    pairs = (" ".join(cells[index : index + 2]) for index in range(min(3, len(cells))))
    return next((i for i, pair in enumerate(pairs) if _DATE_AND_TIME.fullmatch(pair)), None)


def _joined(layout: Layout, at: int) -> Layout:
    """The layout with one cell for a date and the time after it."""
    places = [*layout.places]
    places[at : at + 2] = [(places[at][0], places[at + 1][1])] if places[at + 1 :] else []
    return replace(layout, width=layout.width - 1, places=tuple(places))


def _separated(stack: Sequence[TextLine], layout: Layout) -> list[Names]:
    lines: list[Names] = []
    for line in reversed(stack):
        cells = [" ".join(cell.split()) for cell in layout.split(uncommented(line.text))]
        if not layout.width <= len(cells) or len(trimmed(cells)) > layout.stride:
            break
        if lines and not any(cells[1:]):
            break
        lines.insert(0, (cells + [""] * layout.stride)[: layout.stride])
    width = max((len(trimmed(names)) for names in lines), default=0)
    return [names[: max(width, layout.width)] for names in lines] if width > 1 else []


def _spaced(stack: Sequence[TextLine], layout: Layout, row: str, boxed: bool) -> list[Names]:
    """Names go to the cells that they stand over, or else to the cells in their order."""
    texts = [uncommented(line.text) for line in stack]
    counted = [_counted(text, layout.width, layout.vectors) for text in texts]
    lined_up = len(layout.places) == layout.width > 1 and is_padded(row)
    placed = [_placed(text, layout.places) if lined_up else None for text in texts]
    lines: list[Names] = []
    for text, names in zip(reversed(texts), reversed(placed), strict=True):
        # A title begins at the margin and has single spaces, whatever it happens to stand over.
        if names is None or (lines and not boxed and names[0] and not is_padded(text)):
            break
        lines.insert(0, names)
    named = [any(words) for words in zip(*lines, strict=True)]
    if lines and all(named[1:]) and (not counted[-1] or "  " in texts[-1].rstrip()):
        return _with_counted(lines, counted[: -len(lines)], boxed)
    enough = 3 * sum(named) >= 2 * layout.width and any(map(is_padded, texts[-len(lines) :]))
    if counted[-1] and not (enough and len(lines) > 1):
        return _with_counted([counted[-1]], counted[:-1], boxed)
    if not enough and len(texts) > 1 and counted[-2] and is_units(texts[-1].split()):
        return [counted[-2], [""] * layout.width]
    return lines if enough else []


def _with_counted(lines: list[Names], higher: list[Names | None], boxed: bool) -> list[Names]:
    for names in reversed(higher):
        if not names or not (boxed or is_units(lines[0])):
            break
        lines = [names, *lines]
    return lines


@lru_cache(maxsize=256)
def _counted(text: str, width: int, vectors: bool) -> Names | None:
    """The names of a line that has one for each cell."""
    return next((names for names in _ways(text, vectors) if len(names) == width), None)


def _ways(text: str, vectors: bool) -> Iterator[Names]:
    text = text.strip().removeprefix("ITEM: ATOMS")
    if vectors or text.startswith('("'):
        yield ways_to_split(re.sub(r"(?<!\S)\(+|\)+(?!\S)", " ", text))[-2][1]
    else:
        *_, (_, with_units), (_, phrases) = ways_to_split(text)
        if '"' not in text:
            yield phrases
        yield with_units
        yield text.split()


def _placed(text: str, cells: Sequence[Span]) -> Names | None:
    """The words that stand over each cell, or None if the line is not lined up with the cells."""
    text = _DECORATION.sub(lambda dashes: " " * len(dashes[0]), text.expandtabs())
    starts, ends = [start for start, _ in cells], [end for _, end in cells]
    names, phrases, flush = [""] * len(cells), spans(text, PHRASE), 0
    for start, end in phrases:
        under = range(bisect_right(ends, start), bisect_left(starts, end))
        under = under or range(bisect_right(ends, start - 2), bisect_left(starts, end + 2))
        if not under and end <= starts[0]:
            under = range(1)
        if not under or any(names[index] for index in under):
            return None
        left, right = starts[under[0]] - start, ends[under[-1]] - end
        flush += abs(left) <= 1 or abs(right) <= 2 or abs(left + right) <= 2
        words = [(start + a, start + b) for a, b in spans(text[start:end], _WORD_WITH_UNIT)]
        owners = [max(under, key=lambda i: min(b, ends[i]) - max(a, starts[i])) for a, b in words]
        for index in under:
            own = [text[a:b] for (a, b), i in zip(words, owners, strict=True) if i == index]
            # One name over several cells belongs to them all, and so picks none.
            names[index] = " ".join(own) if {*owners} == {*under} else text[start:end]
    return names if 2 * flush >= len(phrases) else None
