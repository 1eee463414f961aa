"""The answer of a search, in the user's units and sign."""

from dataclasses import dataclass
from typing import Any

Interval = tuple[float, float]


@dataclass(frozen=True)
class Observed:
    """One trial and its result."""

    trial: int
    params: dict[str, Any]
    value: float


@dataclass(frozen=True)
class Setting:
    """A setting and the estimate of the objective there."""

    params: dict[str, Any]
    value: float
    interval: Interval | None
    """The 95% interval of `value`, or None where the method has none."""


@dataclass(frozen=True)
class Best(Setting):
    """The method's own recommendation: `params`, with its `value` and `interval`."""

    best_observed: Observed
    """The best single run, which under noise was probably lucky."""
    start: Setting | None = None
    """The user's start, where the method has an estimate for it."""
    beats_start: bool | None = None
    """Whether the data show a gain over the start; None if the method cannot tell."""


def best_from_json(data: dict[str, Any]) -> Best:
    """The inverse of `dataclasses.asdict` after a trip through JSON."""

    def setting(fields: dict[str, Any]) -> tuple[dict[str, Any], float, Interval | None]:
        return fields["params"], fields["value"], fields["interval"] and tuple(fields["interval"])

    start = data["start"] and Setting(*setting(data["start"]))
    return Best(*setting(data), Observed(**data["best_observed"]), start, data["beats_start"])
