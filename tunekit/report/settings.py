"""A campaign's parameters, and their values as people read them."""

from collections.abc import Mapping
from typing import Any

from tunekit.problem.space import Derived, Parameter, Range
from tunekit.spec.parameters import ParameterSpec

_DIGITS, _ALL_DIGITS = 6, 15


def parameters_of(setup: Mapping[str, Any]) -> dict[str, Parameter]:
    return {
        name: ParameterSpec.model_validate(written).parameter(tuple(setup["formats"].get(name, ())))
        for name, written in setup["spec"]["parameters"].items()
    }


def digits(parameter: Parameter | None) -> int:
    """Enough to tell values apart, also in a range that is narrow for its size.

    A value that the spec itself spells out, as a choice or a step, is never rounded.
    """
    if isinstance(parameter, Derived):
        return _DIGITS
    if not isinstance(parameter, Range) or parameter.levels:
        return _ALL_DIGITS
    size = max(abs(parameter.low), abs(parameter.high))
    return min(_ALL_DIGITS, _DIGITS - 1 + len(str(int(size / (parameter.high - parameter.low)))))
