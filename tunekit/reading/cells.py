"""What a line of a report is made of, and how the rows of one table split into cells."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby

from tunekit.reading.headers import SEPARATORS, SPACES, split, ungroup
from tunekit.reading.numbers import looks_numeric

Span = tuple[int, int]

WORD = re.compile(r"\S+")
PHRASE = re.compile(r"\S+(?: \S+)*")
"""Words with single spaces between them."""
RULE = re.compile(r"[-=_+*~|:,;#\s\"\u2500-\u257f]*")

_DATE = r"(?:[A-Z][a-z]+,? ){0,2}(?:\d\d?(?:st|nd|rd|th)?,? )(?:[A-Z][a-z]+ |[\d:]{8} )?\d{4}\b"
"""A date that begins with its month or weekday."""
# Names and units that pass for numbers: 10^6, 1/s, 2nd, 3D, 5-day, Na, Overflow.
_WORDY = re.compile(
    r"\d+(?:\^|[-/_]?[^\W\d_]{2}(?![^\W\d]*(?:[- ]\d|\d{4}))|/[^\W\d]|D$)"
    r"|(?:Na|(?i:none|null|overflow|undefined))$"
)
_WORDED_DATE = re.compile(_DATE)
_PADDED = re.compile(r"\S\s\s+\S")
_VECTOR = re.compile(r"[(\[]\s*[-+]?[\d.][-+\w.]*,?\s+[-+]?[\d.n]")
_BRACKETS = re.compile(r"[()\[\]]|,(?=\s)")
_BRACKETED_CELL = re.compile(r"\[[^\]]*\]\S*|\([^)]*\)\S*|\S+")
_TWO_NUMBERS = re.compile(r"[-+]?[\d.]+(?:[eE][-+]?\d+)?\s+[-+]?[\d.]+(?:[eE][-+]?\d+)?(?:\s|$)")
_MESSAGE = re.compile(
    r"^\W*(?:(?i:warning|error|note|info|debug)\s*[:\]!]|WARN"
    r"|[A-Za-z][a-z]+ing (?:[a-z]{3}|\d+ [a-z]))"
    r"|\s(?:the|is|are|was|were|has|have|been)\s|\s(?:written|saved)\b|[a-z]\.\.\.\s*$"
)
_SPECIAL = re.compile(r'["#(\[]')


@lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a date or a time, though it may be damaged or NaN."""
    return not _WORDY.match(cell) if looks_numeric(cell) else _WORDED_DATE.match(cell) is not None


def is_padded(line: str) -> bool:
    """Whether spaces line up the cells."""
    return _PADDED.search(line.expandtabs()) is not None


@lru_cache(maxsize=256)
def is_message(line: str) -> bool:
    """Whether a line reads as a remark to a person, and so is no header, title or row."""
    return _MESSAGE.search(line) is not None


def is_sentence(cell: str) -> bool:
    """Whether a cell has several words. A date and a time are not."""
    return " " in cell and not all(is_value(word) or word in ("AM", "PM") for word in cell.split())


def spans(line: str, pattern: re.Pattern[str] = WORD) -> list[Span]:
    return [match.span() for match in pattern.finditer(line.expandtabs())]


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


@dataclass(frozen=True, slots=True)
class Layout:
    separator: str
    vectors: bool = False
    """Numbers are grouped in brackets, and each is a cell."""
    long_label: bool = False
    """The first cell may hold single spaces."""
    width: int = 0
    stride: int = 0
    """The width with the empty cells that end each row."""
    numeric: tuple[bool, ...] = ()
    """Which cells of the first row are values."""
    places: tuple[Span, ...] = ()
    """Where those cells are, if spaces separate them."""

    @property
    def labelled(self) -> bool:
        return not self.numeric[0]

    def split(self, line: str) -> list[str]:
        if self.separator != SPACES:
            return split(line.strip().strip("|") if self._framed(line) else line, self.separator)
        if self.vectors:
            return split(_BRACKETS.sub(" ", line), SPACES)
        if self.long_label and (label := PHRASE.search(line)) and line[label.end() :].strip():
            return [label[0], *split(line[label.end() :], SPACES)]
        if ("[" in line or "(" in line) and '"' not in line and "#" not in line:
            return _BRACKETED_CELL.findall(line)
        return split(line, SPACES)

    def spans(self, line: str) -> list[Span]:
        found = spans(line, _BRACKETED_CELL)
        if self.long_label and (label := spans(line, PHRASE)[0]) and label[1] < found[-1][1]:
            return [label, *(span for span in found if span[0] > label[1])]
        return found

    def fits(self, cells: Sequence[str]) -> bool:
        return len(cells) >= self.width and not any(cells[self.width :])

    def agrees(self, cells: Sequence[str], start: int = 0) -> bool:
        """Whether there are values wherever the first row has them."""
        pairs = zip(self.numeric[start:], cells[start:], strict=False)
        return all(not cell or is_value(cell) for numeric, cell in pairs if numeric)

    def by_place(self, line: str) -> list[str] | None:
        """The cells of a fixed-width row with blank cells, or with spaces in its label."""
        if len(self.places) != self.width or self.width < 2 or not is_padded(line):
            return None
        line = line.expandtabs()
        ends = {end: index for index, (_, end) in enumerate(self.places)}
        starts = {start: i for i, (start, _) in enumerate(self.places) if not self.numeric[i]}
        label, *rest = replace(self, long_label=True).spans(line)
        cells = [line[slice(*label)], *[""] * (self.width - 1)]
        if label[0] != self.places[0][0] and label[1] != self.places[0][1]:
            return None
        for start, end in rest:
            if not (index := ends.get(end) or starts.get(start)) or cells[index]:
                return None
            cells[index] = line[start:end]
        return cells if any(map(is_value, cells[1:])) else None

    def row(self, line: str) -> list[str]:
        """The cells of a line, by their places if counting them does not give a row."""
        cells = self.split(line)
        if self.separator == SPACES and not (self.fits(cells) and self.agrees(cells, 1)):
            return self.by_place(line) or cells
        return cells

    def is_plain(self, line: str, cells: list[str]) -> bool:
        """Whether `split_plain` gives these cells."""
        return (
            len(cells) == self.stride
            and not (self.long_label or self._framed(line) or _SPECIAL.search(line))
            and (self.separator != SPACES or line.split() == cells)
        )

    def plain_rows(self) -> re.Pattern[str] | None:
        """Matches any number of whole lines that are like the first row."""
        if self.long_label or not any(self.numeric):
            return None
        return _plain_rows(self.separator, self.vectors, self.numeric, self.stride - self.width)

    def split_plain(self, text: str) -> list[str]:
        """The cells of plain rows, one row after another. They may be padded."""
        if self.separator != SPACES:
            text = text.replace('"', "") if '"' in text else text
            return text.replace("\n", self.separator).split(self.separator)
        for bracket in "()" * self.vectors:
            text = text.replace(bracket, " ")
        return text.split()

    def _framed(self, line: str) -> bool:
        return self.separator == "|" and line.lstrip().startswith("|")


def layouts(line: str) -> Iterator[Layout]:
    """Each way in which a line may be a row, the likeliest first."""
    vectors = _VECTOR.search(line) is not None and '"' not in line
    unlikely = []
    for separator in SEPARATORS[:-1]:
        if separator in line and not (vectors and separator in "\t,"):
            if any(" " in c and _TWO_NUMBERS.match(ungroup(c)) for c in split(line, separator)):
                unlikely.append(Layout(separator))
            else:
                yield Layout(separator)
    yield Layout(SPACES, vectors)
    label = PHRASE.search(line)
    if label and " " in label[0] and not is_value(label[0]) and is_padded(line) and not vectors:
        yield Layout(SPACES, long_label=True)
    yield from unlikely


@lru_cache(maxsize=256)
def _plain_rows(
    separator: str, vectors: bool, numeric: tuple[bool, ...], empty: int
) -> re.Pattern[str]:
    if separator == SPACES:
        gap = r"[ \t()]" if vectors else r"[ \t]"
        value, word = r"[-+.]{0,2}[0-9][-+.,:/0-9eEdDT]*+", r'[^\s"#(\[]++'
        lead, joint, end = f"{gap}*+", f"{gap}++", f"{gap}*+"
    else:
        joint = re.escape(separator)
        inner = rf'[^{joint}\n"#]*+'
        start = rf"(?:[-+.]{{0,2}}[0-9]|{_DATE})"
        value = rf'(?: *+{start}{inner}|"{start}{inner}")'
        word, lead, end = rf'(?:"{inner}"|{inner})', "", joint * empty
    first = value if numeric[0] else rf"(?![ \t\"]*[%!/@]){word}"
    if separator != SPACES and numeric[0]:
        value = rf'(?:{value}|NA|NaN|#N/A|""|)'
    rest = "".join(
        f"{joint}{value if kind else word}" * count
        if (count := len([*run])) < 9
        else f"(?:{joint}{value if kind else word}){{{count}}}"
        for kind, run in groupby(numeric[1:])
    )
    return re.compile(rf"(?:{lead}{first}{rest}{end}\n){{0,1000}}")
