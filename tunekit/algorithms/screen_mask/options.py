"""The keys of `screen-mask` in the spec."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveInt

from tunekit.algorithms.screen_mask.climber import ClimbOptions


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Counts = Annotated[
    tuple[PositiveInt, ...],
    Field(min_length=1),
    BeforeValidator(_listed, json_schema_input_type=PositiveInt | list[PositiveInt]),
]


class ScreenMaskOptions(ClimbOptions):
    screen_runs: int | None = Field(None, ge=3)
    """Runs to rank the parameters from. By default 6 a parameter, within 40% of the budget."""
    spread: float = Field(1 / 6, gt=0, le=1)
    """The standard deviation of those runs around the start, as a share of each range."""
    ranking: Literal["default", "logistic", "perceptron"] = "default"
    """The default also sees curvature and each matched output; the others are the paper's."""
    bins: int = Field(2, ge=2)
    """Classes of equal frequency into which the logistic ranking sorts the results."""
    layers: _Counts | None = None
    """The widths of the perceptron's hidden layers. By default one, half as wide as the input."""
    share: float = Field(0.9, gt=0, le=1)
    """The least share of the ranking's weight that is tuned; 1 tunes every parameter."""
    climb: Literal["basic", "adaptive", "masking"] = "masking"
    """A fixed step, the one-fifth success rule, or that rule on a growing set of parameters."""
    stages: int | None = Field(None, ge=1)
    """In how many stages masking frees the parameters. By default 4, or 1 for a doubtful order."""
    stage_runs: _Counts | None = None
    """Runs for each masking stage, as one number or a list. By default, until it stalls."""
    learn_shape: bool | None = None
    """Whether steps learn which directions pay, unlike the paper's. By default only in masking."""
