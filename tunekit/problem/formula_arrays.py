"""Formulas for many settings at once.

Every value is a float. True is 1, a text is a huge number of its own, and NaN is "unknown", which
`and`, `or` and `not` treat as in Kleene's logic.
"""

import zlib
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from tunekit.errors import ReadError
from tunekit.problem.formula import CONSTANTS, Value, as_operand
from tunekit.problem.formula_syntax import Call, Chain, Literal, Name, Node

Array = NDArray[np.float64]
Columns = Mapping[str, Array]

ROUNDING = 1e-15
"""The relative error of binary fractions, by which 0.1 + 0.2 exceeds 0.3."""

_TEXT = 1e305

_ARITHMETIC: dict[str, Callable[..., Array]] = {
    "+": np.add,
    "-": lambda a, b=None: -a if b is None else a - b,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
    "**": np.power,
    "abs": np.abs,
    "min": lambda *columns: reduce(np.minimum, columns),
    "max": lambda *columns: reduce(np.maximum, columns),
    "sum": lambda *columns: reduce(np.add, columns),
    "mean": lambda *columns: reduce(np.add, columns) / len(columns),
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": lambda a, base=np.e: np.log(a) / np.log(base),
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "atan2": np.arctan2,
    "floor": np.floor,
    "ceil": np.ceil,
    "round": lambda a, digits=0.0: np.round(a * 10.0**digits) / 10.0**digits,
}


def as_float(value: Value | None) -> float:
    if value is None:
        return np.nan
    try:
        return float(as_operand(value))
    except ReadError:
        return _TEXT * (1 + zlib.crc32(str(value).encode(errors="replace")) / 2**32)


def evaluate_rows(node: Node, columns: Columns, tolerance: float = ROUNDING) -> Array:
    """The values (rows,), or one if all share it. Numbers within `tolerance` count as equal."""
    with np.errstate(all="ignore"):
        return _value(node, columns, tolerance)


def margin_rows(node: Node, columns: Columns) -> Array:
    """How far a condition is from false, or if negative from true: a guide, not the verdict."""
    with np.errstate(all="ignore"):
        return _margin(node, columns)


def _value(node: Node, columns: Columns, tolerance: float) -> Array:
    if isinstance(node, Literal):
        return np.asarray(as_float(node.value))
    if isinstance(node, Name):
        found = columns.get(node.name)
        return np.asarray(as_float(CONSTANTS.get(node.name))) if found is None else found
    first, *rest = operands = [_value(operand, columns, tolerance) for operand in node.operands]
    if isinstance(node, Chain):
        if node.compares:
            pairs = zip(node.signs, pairwise(operands), strict=True)
            return _all([_compare(sign, *pair, tolerance) for sign, pair in pairs])
        for sign, operand in zip(node.signs, rest, strict=True):
            first = _finite(_ARITHMETIC[sign](first, operand))
        return first
    match node.function:
        case "if":
            return np.where(np.isnan(first), np.nan, np.where(first != 0, *rest))
        case "not":
            return _not(first)
        case "and":
            return _all(operands)
        case "or":
            return _not(_all([_not(operand) for operand in operands]))
        case "in":
            return _not(_all([_compare("!=", first, other, tolerance) for other in rest]))
    return _finite(_ARITHMETIC[node.function](*operands))


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _not(truth: Array) -> Array:
    return np.where(np.isnan(truth), np.nan, truth == 0)


def _all(truths: list[Array]) -> Array:
    false = reduce(np.logical_or, [truth == 0 for truth in truths], np.asarray(False))
    unknown = reduce(np.logical_or, map(np.isnan, truths), np.asarray(False))
    return np.where(false, 0.0, np.where(unknown, np.nan, 1.0))


def _compare(sign: str, left: Array, right: Array, tolerance: float) -> Array:
    equal = np.abs(left - right) <= tolerance * np.abs(right)
    if sign in ("==", "!="):
        truth = equal == (sign == "==")
    else:
        beyond = left < right if "<" in sign else left > right
        truth = beyond | equal if "=" in sign else beyond & ~equal
    return np.where(np.isnan(left - right), np.nan, truth)


def _margin(node: Node, columns: Columns) -> Array:
    if isinstance(node, Chain) and node.compares:
        sides = pairwise(_value(operand, columns, 0.0) for operand in node.operands)
        gaps = [_gap(sign, *pair) for sign, pair in zip(node.signs, sides, strict=True)]
        return _ARITHMETIC["min"](*gaps)
    if isinstance(node, Call) and node.function in ("and", "or", "not"):
        margins = [_margin(operand, columns) for operand in node.operands]
        return _ARITHMETIC[{"and": "min", "or": "max", "not": "-"}[node.function]](*margins)
    return np.asarray(1.0 - 2.0 * _not(_value(node, columns, ROUNDING)))


def _gap(sign: str, left: Array, right: Array) -> Array:
    excess = np.where(np.abs(left - right) > _TEXT * 1e-12, 1.0, left - right)
    if sign in ("==", "!="):
        return np.asarray(np.abs(excess) * (-1 if sign == "==" else 1))
    return -excess if "<" in sign else excess
