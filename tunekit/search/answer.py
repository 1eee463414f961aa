"""The answer of a search, in the user's units and sign."""

from dataclasses import dataclass, field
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
    outputs: dict[str, float] = field(default_factory=dict, kw_only=True)
    """Every output there: the mean of its runs, or an estimate if it has none."""
    runs: int = field(default=0, kw_only=True)
    """How many results this very setting has."""


@dataclass(frozen=True)
class Best(Setting):
    """The method's own recommendation: `params`, with its `value` and `interval`."""

    best_observed: Observed
    """The best single run, which under noise was probably lucky."""
    start: Setting | None = None
    """The user's start, where the method has an estimate for it."""
    beats_start: bool | None = None
    """Whether the data show a gain over the start; None if the method cannot tell."""
    start_outputs: dict[str, float] | None = None
    """Every output at the user's start, if that was run or has an estimate."""


def best_from_json(data: dict[str, Any]) -> Best:
    """The inverse of `dataclasses.asdict` after a trip through JSON."""
    return Best(
        **_setting_fields(data)
        | {
            "best_observed": Observed(**data["best_observed"]),
            "start": data["start"] and Setting(**_setting_fields(data["start"])),
        }
    )


def _setting_fields(data: dict[str, Any]) -> dict[str, Any]:
    return data | {"interval": data["interval"] and tuple(data["interval"])}
