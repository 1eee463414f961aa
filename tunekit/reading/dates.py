"""A column of dates or times, in the spellings of loggers, spreadsheets and simulators."""

import re
from collections.abc import Sequence
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from tunekit.errors import ReadError
from tunekit.reading.text import fold, quote

Order = Literal["day-first", "month-first"]
Count = Literal["spreadsheet", "unix"]
"""Dates as plain numbers: days since the end of 1899, or seconds since 1970."""

_DAY = 86400
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()
# English, then what differs in German, French, Spanish, Italian and Dutch.
_MONTH_NAMES = (
    "january januar j\u00e4nner janvier enero gennaio januari",
    "february februar f\u00e9vrier febrero febbraio februari",
    "march m\u00e4rz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august ao\u00fbt agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember d\u00e9cembre diciembre dicembre",
)
_CLOCK = re.compile(
    r"(?i)(?<![\d:])\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?![\d:])(?:\s*[ap]\.?m\b\.?)?"
    r"(?:\s*(?:z|utc|gmt|uhr)\b)?(?:\s*[-+]\d\d(?::?\d\d)?\b)?"
)
_CLOCK_PARTS = re.compile(
    r"(\d+):([0-5]\d)(?::([0-6]\d(?:\.\d+)?))?(?:([ap])\.?m\.?)?(z|utc|gmt)?(?:uhr)?"
    r"(?:([-+])(\d\d):?(\d\d)?)?"
)
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/.\u5e74] ?(\d\d?)[-/.\u6708] ?(\d\d?)[.\u65e5]?|(\d\d)(\d\d))"
)
_DIGITS = re.compile(
    r"((?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01]))"
    r"(?:T?([01]\d|2[0-4])(?:([0-5]\d)([0-5]\d)?)?)?(Z?)"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |^[a-z]+\.?, (?=\d)")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|de|at)\b")


class BadMoment(ReadError):
    def __init__(self, message: str, row: int) -> None:
        super().__init__(message)
        self.row = row


class AmbiguousDates(BadMoment):
    """No date of the column tells whether its day or its month comes first."""


class _Written(NamedTuple):
    year: int
    month: int
    day: int
    either: bool = False
    """Whether the month and the day may be the other way round."""


def read_moments(
    texts: Sequence[str], order: Order | None = None
) -> tuple[list[float], Literal["date", "time"]]:
    """Seconds since 1970 for dates, in UTC if they have a zone, or since 0:00 for times alone.

    Raises `BadMoment`.
    """
    days, clocks = [], []
    for text in texts:
        clock = _CLOCK.search(text)
        days.append(text[: clock.start()] + text[clock.end() :] if clock else text)
        clocks.append(clock[0] if clock else "")
    times: dict[str, float] = {}
    zoned = set()
    for text in dict.fromkeys(clocks):
        if (found := _time(text)) is None:
            row = clocks.index(text)
            raise BadMoment(f"{quote(texts[row])} is not a valid time", row)
        times[text] = found[0]
        zoned.add(found[1])
        if len(zoned) > 1:
            row = clocks.index(text)
            raise BadMoment(f"only some times have a zone: see {quote(texts[row])}", row)
    kind: Literal["date", "time"] = "time"
    if all(clocks) and all(re.fullmatch(r"\d{0,5}", day.strip()) for day in set(days)):
        starts = {day: int(day.strip() or 0) * _DAY for day in set(days)}
    else:
        starts, kind = _days(days, texts, order), "date"
    return [starts[day] + times[clock] for day, clock in zip(days, clocks, strict=True)], kind


def counted_seconds(count: Count, number: float) -> float:
    """Since 1970. A spreadsheet's fractions of a day are too coarse for less than a second."""
    return number if count == "unix" else round((number + _SPREADSHEET_EPOCH - _EPOCH) * _DAY, 0)


def spelled_out(texts: Sequence[str]) -> list[str] | None:
    """`202103110600` and its like with their separators, if all are such dates."""
    spelled = []
    for text in texts:
        if not (parts := _DIGITS.fullmatch(text)):
            return None
        spelled.append("{} {}:{}:{}{}".format(*parts.groups("00")))
    return spelled


def joined(columns: Sequence[Sequence[str]]) -> Sequence[str]:
    """One text a row from a date and a time or hour, or from a year, month, day, hour and so on."""
    if len(columns) == 1:
        return columns[0]
    rows = zip(*columns, strict=True)
    whole = [all(cell.isdecimal() for cell in column) for column in columns]
    if len(columns) >= 3 and all(whole[:3]):
        return [f"{y}-{m}-{d} {_clock_of(rest)}" for y, m, d, *rest in rows]
    if all(whole[1:]) and not whole[0]:
        return [f"{day} {_clock_of(rest)}" for day, *rest in rows]
    return [" ".join(cells).strip() for cells in rows]


def _clock_of(cells: list[str]) -> str:
    if not cells or ":" in cells[0]:
        return " ".join(cells)
    if len(cells) == 1 and len(cells[0]) > 2:  # 0630
        return f"{cells[0][:-2]}:{cells[0][-2:]}"
    return ":".join(cell.zfill(2) for cell in (*cells, "0")[: max(2, len(cells))])


def _time(text: str) -> tuple[float, bool] | None:
    """The seconds, and whether there is a zone."""
    if not text:
        return 0.0, False
    if not (parts := _CLOCK_PARTS.fullmatch("".join(text.lower().replace(",", ".").split()))):
        return None
    hour, minute, second, half, utc, sign, zone_hours, zone_minutes = parts.groups("")
    if len(hour) > 9 or (half and not 1 <= int(hour) <= 12):
        return None
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    offset = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
    seconds = 3600 * hours + 60 * int(minute) + float(second or 0)
    return seconds + (offset if sign == "-" else -offset), bool(utc or sign)


def _days(days: list[str], texts: Sequence[str], order: Order | None) -> dict[str, int]:
    def fault(day: str, text: str, kind: type[BadMoment] = BadMoment) -> BadMoment:
        row = days.index(day)
        return kind(f"{quote(texts[row])} {text}", row)

    written = {}
    for day in dict.fromkeys(days):
        if (found := _written(day)) is None:
            forms = "2021-03-11 06:00, 11.03.2021 or 11 Mar 2021, with its year"
            raise fault(day, f"is not a number, a time, or a date such as {forms}")
        written[day] = found
    open_ = {day: w for day, w in written.items() if w.either and w.month != w.day}
    if order is None and open_:
        telling = next((w for w in open_.values() if max(w.month, w.day) > 12), None)
        if telling is None:
            mend = "add `dates: day-first` or `dates: month-first`"
            raise fault(
                next(iter(open_)), f"may have its day or month first; {mend}", AmbiguousDates
            )
        order = "day-first" if telling.month > 12 else "month-first"
    starts = {}
    for day, (year, month, number, either) in written.items():
        if either and order == "day-first":
            month, number = number, month
        try:
            starts[day] = (date(year, month, number).toordinal() - _EPOCH) * _DAY
        except ValueError:
            how = f" among dates that are {order}" if either and order else ""
            raise fault(day, f"is no day of the calendar{how}") from None
    return starts


def _written(text: str) -> _Written | None:
    text = _WEEKDAY.sub("", re.sub(r"(?<=\d)t$", "", fold(text)).strip(" ,_-"))
    if parts := _YEAR_FIRST.fullmatch(text):
        return _Written(int(parts[1]), int(parts[2] or parts[4]), int(parts[3] or parts[5]))
    if parts := re.fullmatch(r"(\d{4})[-/](\d\d)", text):
        return _Written(int(parts[1]), int(parts[2]), 1)
    if parts := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = parts.groups()
        if mark == ".":
            return _Written(_year(year), int(second), int(first))
        # 21-03-11 may as well begin with its year.
        doubtful = mark == "-" and len(year) == 2
        return None if doubtful else _Written(_year(year), int(first), int(second), either=True)
    text = _FILLER.sub(" ", text)
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall(r"[0-9]+", text)
    if len(words) != 1 or len(numbers) != 2 or (month := _month(words[0])) is None:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return _Written(_year(year), month, int(day)) if len(year) in (2, 4) and len(day) < 3 else None


def _year(digits: str) -> int:
    """Two digits are 1969 to 2068, as in POSIX."""
    return int(digits) if len(digits) == 4 else 1969 + (int(digits) - 69) % 100


@lru_cache(maxsize=256)
def _month(word: str) -> int | None:
    fitting = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return fitting[0] if len(fitting) == 1 and len(word) >= 3 else None
