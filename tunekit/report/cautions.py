"""What a user should know before acting on a recommendation."""

from collections.abc import Iterator
from typing import Any

from tunekit.problem.space import Parameter, Range, Space
from tunekit.reading.tail import printable
from tunekit.record.ledger import Ledger

_BOUND_MARGIN = 0.005
_FEWEST_TO_CALL_CONSTANT = 5
_MOST_NAMED = 5


def cautions(best: dict[str, Any], ledger: Ledger, space: Space, confirmed: bool) -> Iterator[str]:
    """Sentences for the terminal. A confirmation's verdict replaces the method's own."""
    values = [entry.value for entry in ledger.trials.values() if entry.value is not None]
    if len(values) >= _FEWEST_TO_CALL_CONSTANT and min(values) == max(values):
        yield (
            f"All {len(values)} results are the same, so no setting is shown to be better. "
            "Check the ranges, and that the output is read right."
        )
        return
    if best["beats_start"] is False and not confirmed:
        yield "The results do not show a gain over your start."
    if ends := bounds_reached(space.parameters, best["params"]):
        yield f"At the end of a range: {listed_ends(ends)}. A better setting may lie beyond."


def bounds_reached(parameters: dict[str, Parameter], params: dict[str, Any]) -> dict[str, str]:
    ends = {name: bound_reached(parameter, params[name]) for name, parameter in parameters.items()}
    return {name: end for name, end in ends.items() if end}


def listed_ends(ends: dict[str, str]) -> str:
    named = [f"{printable(name)} ({end})" for name, end in ends.items()]
    more = len(named) - _MOST_NAMED
    return ", ".join(named[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def bound_reached(parameter: Parameter, value: Any) -> str | None:
    """The end of its range at or near which a value lies. With two levels, every value would."""
    if not isinstance(parameter, Range) or parameter.levels in (1, 2):
        return None
    place = parameter.encode(value)
    if place is None:
        return None
    for end, name in ((0.0, "lower bound"), (1.0, "upper bound")):
        if value == parameter.decode(end):
            return name
        if abs(place - end) < _BOUND_MARGIN:
            return f"near {name}"
    return None
