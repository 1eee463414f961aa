"""Whether a table is more of an earlier one, by its title, its columns and its first row."""

import re
from functools import lru_cache

from tunekit.reading.cells import is_message
from tunekit.reading.declared import LAMMPS_RUN
from tunekit.reading.table import Table
from tunekit.reading.text import fold

# What changes in the title of a table that is printed again as a run goes on.
_PROGRESS = re.compile(
    r"\b(page|time|t|timestep|iter|iteration|increment|epoch|cycle)\b[ =:]*[-+.,\de]+|\d+:\d\d:\d\d"
)


@lru_cache(maxsize=1024)
def _steady(title: str) -> str:
    return _PROGRESS.sub(r"\1", fold(title))


def steady_title(table: Table) -> str:
    return _steady(table.title.text) if table.title else ""


def same_title(one: Table, other: Table) -> bool:
    """The first table of a file also has its opening lines above it, so the ends are compared."""
    pairs = list(zip(reversed(one.titles), reversed(other.titles), strict=False))
    return bool(pairs) and all(_steady(a.text) == _steady(b.text) for a, b in pairs)


def is_lammps(table: Table) -> bool:
    return table.title is not None and table.title.text == LAMMPS_RUN


def titles_alike(one: str, other: str) -> bool:
    """Whether two titles begin or end with the same word."""
    words: list[list[str]] = [
        re.findall(r"[^\W\d]+", title.casefold()) or [""] for title in (one, other)
    ]
    return words[0][0] == words[1][0] or words[0][-1] == words[1][-1]


def same_columns(one: Table, other: Table) -> bool:
    if one.header is None or other.header is None:
        return one.header is other.header and one.layout.width == other.layout.width
    return {*map(fold, one.header.lines[0])} == {*map(fold, other.header.lines[0])}


def continues(first: Table, last: Table, table: Table) -> bool:
    """Whether a table is more of those before, under a repeated header."""
    if is_lammps(first) and is_lammps(table):
        return True
    titled_alike = same_title(first, table) or (last is not first and same_title(last, table))
    if not titled_alike and any(t.after_gap and not is_message(t.text) for t in table.titles):
        return False
    names, old = (t.header.names if t.header else [""] for t in (table, last))
    cells = dict(zip(names, table.layout.split(table.first_row), strict=False))
    goes_on = last.goes_on_with(cells.get(old[0], "")) is True
    if not same_columns(last, table):
        return goes_on and last.count > 1 and bool(old[0]) and (titled_alike or not table.titles)
    if titled_alike or table.title is None:
        return titled_alike or table.header is not None
    alike = any(titles_alike(a.text, b.text) for a in table.titles for b in first.titles)
    return goes_on and not alike
