"""The things that a ledger keeps: trials, the calls that a search has had, and outages."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from tunekit.record.journal import Record

Status = Literal["pending", "running", "interrupted", "ok", "crashed"]
Origin = Literal["search", "import", "confirm", "probe"]


class Former(NamedTuple):
    """A value that does not count now: it was read in another way, or its run has no score."""

    name: str
    reading: str
    value: float | str
    """For a series, its name in the store."""


@dataclass(slots=True, eq=False)
class Entry:
    """One trial, one run of a confirmation, or a probe: a setting that has worked, run again."""

    number: int
    params: dict[str, Any]
    seed: int | None
    origin: Origin = "search"
    case: Any = None
    """The name of the case that it runs on, if there are cases."""
    status: Status = "pending"
    outputs: dict[str, float] = field(default_factory=dict)
    series: dict[str, str] | None = None
    """By output, the name under which it is stored."""
    value: float | None = None
    """None for a crash, and for a kept result that lacks what the present objective needs."""
    feasible: bool | None = None
    """Whether this run met the present constraints. None without any, or without a value."""
    error: str | None = None
    started: float | None = None
    runtime: float | None = None
    timed_out: bool = False
    counts: dict[str, int] | None = None
    """How many values each mean, min, max or sum took."""
    former: tuple[Former, ...] = ()
    slot: int | None = None
    runs_as: int | None = None
    """A probe's `{{trial}}`."""
    retries: int = 0
    last_crashed: float | None = None
    """When the attempt ended that is now to be retried."""
    launch: Record | None = None
    """The record of the attempt that is under way."""
    launched_in: int = 0
    """The number of the latest such record."""
    met_outage: bool = False
    """Whether the simulator was found to be down during this attempt."""
    reopened: bool = False
    """Whether it is a crash that `tunekit retry` runs again. The search still knows the crash."""

    @property
    def confirming(self) -> bool:
        return self.origin == "confirm"

    @property
    def is_trial(self) -> bool:
        """Whether the search sees it. Other runs have numbers and folders of their own."""
        return self.origin in ("search", "import")

    @property
    def setting(self) -> Record:
        """The fields by which a record says what was run."""
        case = {} if self.case is None else {"case": self.case}
        return {"params": self.params, "seed": self.seed, **case}

    @classmethod
    def of(cls, number: int, setting: Record, origin: Origin = "search") -> "Entry":
        return cls(number, setting["params"], setting["seed"], origin, setting.get("case"))

    @property
    def address(self) -> Record:
        """The fields by which a record names this run."""
        return {"trial": self.number, **({} if self.is_trial else {self.origin: True})}


class Step(NamedTuple):
    """One call that the search has had, or is due."""

    call: Literal["propose", "expect", "observe", "extend"]
    """`expect` is for a trial that was proposed on the strength of crashes since taken back."""
    digest: int
    """Of the journal up to here: it ties a state file to this very history."""
    entry: Entry | None = None
    left: int | None = None
    slots: int = 1


@dataclass
class Confirmation:
    """One round of `tunekit confirm`. Runs in the same place share their seed and case."""

    recommendation: list[Entry]
    start: list[Entry]
    """The very same runs, if the start is the recommendation."""
    on_test_cases: bool = False
    trial: int | None = None
    """The trial whose setting was confirmed in place of the recommendation."""

    @property
    def entries(self) -> list[Entry]:
        return sorted({*self.recommendation, *self.start}, key=lambda entry: entry.number)


@dataclass
class Outage:
    """A time in which settings that had worked crashed too."""

    began: float
    error: str
    trials: int = 0
    """How many crashes were taken back."""
    ended: float | None = None
