"""DONE's hyper-parameters. As in its authors' code, each range is scaled to [-1, 1]."""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field, TypeAdapter, WrapValidator

from tunekit.algorithms.base import Options
from tunekit.problem.space import Array

_Size = Annotated[float, Field(ge=0, le=1e6)]
_SIZE, _SIZES = TypeAdapter[float](_Size), TypeAdapter(dict[str, _Size])


def _one_or_each(value: Any, _: Any) -> Any:
    # A plain union would report a mistake once for each of its two forms.
    if value is None:
        return None
    return (_SIZES if isinstance(value, dict) else _SIZE).validate_python(value)


def _checked_table(rows: list[tuple[float, float]]) -> list[tuple[float, float]]:
    if len(rows) < 2 or any(low[0] >= high[0] for low, high in pairwise(rows)):
        raise ValueError("give two or more [frequency, magnitude] pairs, by rising frequency")
    if not any(magnitude for _, magnitude in rows):
        raise ValueError("at least one magnitude must be above 0")
    return rows


PerParameter = Annotated[_Size | dict[str, _Size] | None, WrapValidator(_one_or_each)]
_Table = Annotated[
    list[tuple[_Size, Annotated[float, Field(ge=0)]]], AfterValidator(_checked_table)
]


class DoneOptions(Options):
    features: int | None = Field(default=None, ge=2, le=10_000)
    """The number of cosines, D. Default: 200 a parameter, at most 1000."""
    ridge: float | None = Field(default=None, ge=1e-14, le=1e14)
    """The regularisation of the weights, lambda. Default: learned from the results."""
    sigma: PerParameter = None
    """The frequencies' standard deviation, for all parameters or by name. Default: learned."""
    spectrum: dict[str, _Table] = Field(default_factory=dict)
    """By parameter, [frequency, magnitude] pairs of a known spectrum, in place of its sigma."""
    exploration: PerParameter = None
    """The noise added to the model's minimum, for all parameters or by name. Default: adaptive."""
    descent_noise: PerParameter = None
    """The noise added to the last point before descending from it. Default: as exploration."""
    initial: int | None = Field(default=None, ge=1, le=100_000)
    """The runs spread over the ranges before the model is used. Default: from the budget."""
    probes: int = Field(default=50, ge=0, le=10_000)
    """Random points of the model, whose lowest starts a second descent; 0 for none."""


def by_axis(option: float | dict[str, float] | None, names: list[str], default: Array) -> Array:
    """An option's value for each axis, with the default where it gives none."""
    if option is None:
        return default
    if isinstance(option, dict):
        return np.array([option.get(name, x) for name, x in zip(names, default, strict=True)])
    return np.full(len(names), option)
