"""The keys `cases` and `test_cases`."""

from collections import Counter
from typing import Annotated, Any

from pydantic import PlainValidator

from tunekit.problem.cases import Case
from tunekit.problem.formula import Value
from tunekit.spec.base import shown
from tunekit.spec.parameters import scalar
from tunekit.spec.placeholders import as_text

MOST_CASES = 10_000

Written = str | list[Value] | dict[str, dict[str, Value]]


def _cases(data: Any) -> Written:
    if isinstance(data, str):
        return str(data)
    if not isinstance(data, list | tuple | dict):
        forms = "a pattern of files, a list of values, or names with values"
        raise ValueError(f"expected {forms}, got {shown(data)}")
    if len(data) > MOST_CASES:
        raise ValueError(f"the limit is {MOST_CASES:,} cases, got {len(data):,}")
    if isinstance(data, dict):
        return _named(data)
    if any(isinstance(item, dict | list | tuple) for item in data):
        raise ValueError("give each case of several values a name, as in {slow: {vdd: 1.62}}")
    values = [scalar(item) for item in data]
    for counts in (Counter[Value](map(as_text, values)), Counter(values)):
        if twice := [value for value, count in counts.items() if count > 1]:
            raise ValueError(f"the case {as_text(twice[0])} is listed twice; remove one")
    return values


def _named(data: dict[Any, Any]) -> dict[str, dict[str, Value]]:
    cases = {}
    for name, values in data.items():
        if not isinstance(values, dict):
            raise ValueError(f"the case {name} needs values by name, as in {name}: {{vdd: 1.62}}")
        cases[str(name)] = {str(key): scalar(value) for key, value in values.items()}
    keys = dict.fromkeys(key for values in cases.values() for key in values)
    for name, values in cases.items():
        if missing := [key for key in keys if key not in values]:
            raise ValueError(f"the case {name} lacks {missing[0]}, which other cases have; add it")
    return cases


Cases = Annotated[Any, PlainValidator(_cases, str | list[Value] | dict[str, dict[str, Value]])]


def listed(written: Written | None) -> tuple[Case, ...]:
    """A pattern has none until it is matched."""
    if isinstance(written, dict):
        return tuple(Case(name, values) for name, values in written.items())
    return tuple(map(Case, written)) if isinstance(written, list) else ()
