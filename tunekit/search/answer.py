"""The answer of a search, in the user's units and sign."""

from dataclasses import dataclass, field
from typing import Any

from tunekit.errors import TunekitError

Interval = tuple[float, float]


@dataclass(frozen=True)
class Observed:
    """One trial and its result."""

    trial: int
    params: dict[str, Any]
    value: float
    case: Any = None


@dataclass(frozen=True)
class Constraint:
    """One written constraint, at a setting."""

    formula: str
    met: bool
    margin: float
    """To its nearest bound, negative outside; 0 for a constraint that is only true or false."""
    value: float | None = None
    """Of the side that varies, or of the difference of two such; None if it is no inequality."""
    binds: bool = False
    """Whether the setting is as near to the bound as the runs can tell."""


@dataclass(frozen=True)
class Design:
    """A setting on the front of a trade-off."""

    params: dict[str, Any]
    outputs: dict[str, float]
    trial: int | None = None
    """The first trial that ran it."""


@dataclass(frozen=True)
class Uncertainty:
    """How well the measurements pin down one parameter, in its own units."""

    sd: float | None
    interval: Interval
    """At 95%."""
    determined: bool
    """False where the data leave it free, alone or together with others."""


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
    feasible: bool = True
    """Whether it meets every constraint. If none does, this is the nearest."""
    constraints: list[Constraint] = field(default_factory=list)
    start_feasible: bool | None = None
    """Whether the start meets the limits on outputs; None without limits or `start_outputs`."""
    inactive: list[str] = field(default_factory=list)
    """The parameters whose `when` is false here."""
    front: list[Design] = field(default_factory=list)
    """For several objectives: the settings that no other beats, by the first objective."""
    fit: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each matched series `points`, `rmse`, `bias`, `nse` and `kge`, and those under `test`."""
    uncertainty: dict[str, Uncertainty] = field(default_factory=dict)
    """For `match`: by real parameter."""
    correlation: dict[str, Any] | None = None
    """For `match`: the parameters' `names`, and the `matrix` of their correlations."""
    notes: list[str] = field(default_factory=list)
    """What a reader should know before trusting this answer, in whole sentences."""
    basis: str | None = None
    """What `value` is, such as "the mean of 12 runs"."""


def best_from_json(data: dict[str, Any]) -> Best:
    """The inverse of `dataclasses.asdict` after a trip through JSON."""
    spreads = data.get("uncertainty", {})
    parts: dict[str, Any] = {
        "best_observed": Observed(**data["best_observed"]),
        "start": data["start"] and Setting(**_with_tuple(data["start"])),
        "constraints": [Constraint(**found) for found in data.get("constraints", ())],
        "front": [Design(**found) for found in data.get("front", ())],
        "uncertainty": {name: Uncertainty(**_with_tuple(u)) for name, u in spreads.items()},
    }
    return Best(**_with_tuple(data) | parts)


def design_on_front(best: dict[str, Any] | None, place: int) -> dict[str, Any]:
    """Of an answer as JSON data."""
    front: list[dict[str, Any]] = (best or {}).get("front", [])
    if not front:
        raise TunekitError("there is no front: it needs several objectives and a feasible result")
    if place >= len(front):
        raise TunekitError(f"there is no design {place}; the front has 0 to {len(front) - 1}")
    return front[place]


def _with_tuple(data: dict[str, Any]) -> dict[str, Any]:
    return data | {"interval": data["interval"] and tuple(data["interval"])}
