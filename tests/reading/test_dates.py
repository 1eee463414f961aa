import random
from datetime import UTC, datetime, timedelta

import pytest

from tunekit.reading.dates import AmbiguousDates, BadMoment, joined, read_moments

SPELLINGS = [
    *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M:%S,000", "%Y%m%d %H:%M"),
    *("%d.%m.%Y %H:%M", "%-d.%-m.%y %-H:%M", "%d/%m/%Y %H:%M", "%-m/%-d/%y %-I:%M:%S %p"),
    *("%d-%m-%Y %H:%M", "%d-%b-%y %H:%M", "%B %-d, %Y %I:%M%p", "%a, %d %b %Y %H:%M GMT", "%c"),
]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_gives_the_moment(spelling):
    rng = random.Random(spelling)
    start = datetime(1999, 12, 31, tzinfo=UTC)
    moments = [start + timedelta(minutes=n) for n in (0, 720, *rng.sample(range(10**7), 50))]
    texts = [moment.strftime(spelling) for moment in moments]
    assert read_moments(texts) == ([moment.timestamp() for moment in moments], "date")


@pytest.mark.parametrize(
    "cells",
    [
        ["1970-01-02", "6:00"],
        ["1970-01-02", "6"],
        ["1970", "1", "2", "0600"],
        ["1970", "1", "2", "6", "0"],
        ["1970-01-02T07:30+01:30"],
        ["2. Januar 1970 06:00"],
        ["1", "06:00"],
        ["30:00:00"],
    ],
)
def test_columns_join(cells):
    assert read_moments(joined([[cell] for cell in cells]))[0] == [30 * 3600]


def test_slashes_are_never_guessed():
    with pytest.raises(AmbiguousDates, match="dates: day-first"):
        read_moments(["01/02/1970"])
    assert read_moments(["01/02/1970"], "day-first")[0] == [31 * 86400]
    assert read_moments(["01/02/1970", "01/13/1970"])[0] == [86400, 12 * 86400]


@pytest.mark.parametrize(
    ("texts", "cause"),
    [
        (["13/01/2020", "01/14/2020"], "no day of the calendar among dates that are day-first"),
        (["2020-02-28", "2020-02-30"], "no day"),
        (["2020-02-28", "20-03-01"], "not a number, a time, or a date"),
        (["6:00", "6:75"], "not a valid time"),
        (["2020-01-01 6:00", "2020-01-01 7:00Z"], "zone"),
    ],
)
def test_a_bad_moment_is_named(texts, cause):
    with pytest.raises(BadMoment, match=cause) as raised:
        read_moments(texts)
    assert raised.value.row == 1
