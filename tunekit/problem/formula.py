"""The small language of derived values, conditions and limits. A formula is data, never code."""

import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Any

from tunekit.errors import ReadError, SpecError, did_you_mean, shortened
from tunekit.problem.formula_syntax import Call, Chain, Literal, Name, Node, parse, walk

Value = bool | int | float | str
Values = Mapping[str, Value | None]

CONSTANTS: dict[str, Value] = {"pi": math.pi, "true": True, "false": False}

# Whole numbers beyond this become floats, so that no operation can take long.
_LARGEST_WHOLE = 2**63
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def _power(base: float, exponent: float) -> float:
    power = math.pow(base, exponent)
    whole = isinstance(base, int) and isinstance(exponent, int) and 0 <= exponent < 64
    return base**exponent if whole else power


def _round(number: float, digits: float | None = None) -> float:
    if digits is None:
        return round(number)
    if digits != int(digits):
        raise ValueError(digits)
    return round(number, int(min(max(digits, -400), 400)))


_FUNCTIONS: dict[str, tuple[Callable[..., float], int, float]] = {
    # Each with the fewest and the most arguments that it takes.
    "abs": (abs, 1, 1),
    "min": (lambda *numbers: min(numbers), 1, math.inf),
    "max": (lambda *numbers: max(numbers), 1, math.inf),
    "sum": (lambda *numbers: sum(numbers), 1, math.inf),
    "mean": (lambda *numbers: sum(numbers) / len(numbers), 1, math.inf),
    "sqrt": (math.sqrt, 1, 1),
    "exp": (math.exp, 1, 1),
    "log": (math.log, 1, 2),
    "log10": (math.log10, 1, 1),
    "sin": (math.sin, 1, 1),
    "cos": (math.cos, 1, 1),
    "tan": (math.tan, 1, 1),
    "atan2": (math.atan2, 2, 2),
    "floor": (math.floor, 1, 1),
    "ceil": (math.ceil, 1, 1),
    "round": (_round, 1, 2),
}
_ARITHMETIC: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": lambda *numbers: numbers[0] - numbers[1] if numbers[1:] else -numbers[0],
    "*": operator.mul,
    "/": operator.truediv,
    "//": operator.floordiv,
    "%": operator.mod,
    "**": _power,
    **{name: function for name, (function, _, _) in _FUNCTIONS.items()},
}
ORDERINGS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_LOGIC = ("not", "and", "or", "if", "in")


@dataclass(frozen=True)
class Formula:
    """Making one raises `SpecError` if the text is not in the language."""

    text: str

    def __post_init__(self) -> None:
        _checked_tree(self.text)

    @cached_property
    def tree(self) -> Node:
        return _checked_tree(self.text)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """All that it reads, constants included, in order."""
        return names_in(self.tree)

    @property
    def is_condition(self) -> bool:
        """Whether its value is always true or false."""
        return _is_condition(self.tree)

    def unknown(self, known: Collection[str]) -> list[str]:
        return [name for name in self.names if name not in known and name not in CONSTANTS]

    def evaluate(self, values: Values) -> Value:
        """Raises `ReadError` if it has no finite value. `values` shadow the constants."""
        try:
            return evaluate(self.tree, values)
        except ReadError as error:
            raise ReadError(f"`{self}` has no value: {error}") from None

    def __str__(self) -> str:
        return shortened(" ".join(self.text.split()), 200)


def tidy(value: Value) -> Value:
    """Without the error of binary fractions: 20 * 1e-6 is 2e-05, not 1.9999999999999998e-05."""
    if not isinstance(value, float) or not math.isfinite(short := float(f"{value:.15g}")):
        return value
    return short + 0.0


def in_order(formulas: Mapping[str, Formula]) -> list[str]:
    """The names, each after those that its formula reads. Raises `SpecError` for a cycle."""
    needs = {name: [n for n in f.names if n in formulas] for name, f in formulas.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = " needs ".join(reversed(error.args[1]))
        raise SpecError(f"the formulas go round in a cycle: {cycle}") from None


def names_in(tree: Node) -> tuple[str, ...]:
    return tuple(dict.fromkeys(node.name for node in walk(tree) if isinstance(node, Name)))


def evaluate(node: Node, values: Values) -> Value:
    """The value of a part of a formula. Raises `ReadError` with the bare cause."""
    if isinstance(node, Literal):
        return node.value
    if isinstance(node, Name):
        value = values[node.name] if node.name in values else CONSTANTS.get(node.name)
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            raise ReadError(f"{node.name} has none")
        return value
    # Lazily, so that `a / b if b else 0` and `b > 0 and a / b < 1` are safe.
    operands = (evaluate(operand, values) for operand in node.operands)
    if isinstance(node, Chain):
        left = next(operands)
        for sign, right in zip(node.signs, operands, strict=True):
            if node.compares and not compare(sign, left, right):
                return False
            left = right if node.compares else _apply(sign, left, right)
        return True if node.compares else left
    match node.function:
        case "if":
            return evaluate(node.operands[1 if next(operands) else 2], values)
        case "not":
            return not next(operands)
        case "and":
            return all(operands)
        case "or":
            return any(operands)
        case "in":
            member = next(operands)
            return any(compare("==", member, other) for other in operands)
    return _apply(node.function, *operands)


def compare(sign: str, left: Value, right: Value) -> bool:
    if sign in ORDERINGS:
        return bool(ORDERINGS[sign](as_operand(left), as_operand(right)))
    if isinstance(left, str) != isinstance(right, str):
        # A choice that was typed as 1.10 or 'true' equals the number or truth that it spells.
        left, right = _spelled(left), _spelled(right)
    return (left == right) == (sign == "==")


def as_operand(value: Value) -> float:
    """The number that a value is or spells."""
    if isinstance(number := _spelled(value), str):
        raise ReadError(f"{value!r} is text, not a number")
    return int(number) if isinstance(number, bool) else number


def _spelled(value: Value) -> Value:
    if not isinstance(value, str):
        return value
    if not _NUMBER.fullmatch(value):
        return {"true": True, "false": False}.get(value, value)
    return int(value) if value.lstrip("+-").isdigit() and len(value) < 19 else float(value)


def _apply(function: str, *operands: Value) -> float:
    numbers = [as_operand(operand) for operand in operands]
    try:
        result = _ARITHMETIC[function](*numbers)
        if math.isfinite(result):
            return result if abs(result) < _LARGEST_WHOLE else float(result)
        cause = "is too large"
    except OverflowError:
        cause = "is too large"
    except (ValueError, ZeroDivisionError):
        cause = "is undefined"
    shown = [f"{number:g}" for number in numbers[:4]]
    step = f"{function}({', '.join(shown)})" if function.isalnum() else f" {function} ".join(shown)
    raise ReadError(f"{step} {cause}")


@lru_cache(maxsize=4096)
def _checked_tree(text: str) -> Node:
    tree = parse(text)
    for node in walk(tree):
        if isinstance(node, Literal) and node.value == math.inf:
            raise SpecError("a number in the formula is too large")
        if isinstance(node, Call) and node.function not in (*_LOGIC, "-", "**"):
            _check_call(node)
    try:
        _try_constant_parts(tree)
    except ReadError as error:
        raise SpecError(f"the formula has no finite value: {error}") from None
    return tree


def _check_call(call: Call) -> None:
    name, given = call.function, len(call.operands)
    if name not in _FUNCTIONS:
        hint = "write log" if name == "ln" else did_you_mean(name, _FUNCTIONS)
        raise SpecError(f"unknown function {name!r}; {hint}")
    _, fewest, most = _FUNCTIONS[name]
    if not fewest <= given <= most:
        more = {fewest: "", math.inf: " or more"}.get(most, f" or {most}")
        raise SpecError(f"{name} takes {fewest}{more} argument{'s' * (most > 1)}, got {given}")


def _try_constant_parts(node: Node) -> None:
    """A part such as 9^9^9, or text in a sum, would fail in every run."""
    if not names_in(node):
        evaluate(node, {})
    elif isinstance(node, Call | Chain):
        logical = node.function in _LOGIC if isinstance(node, Call) else node.compares
        for operand in node.operands:
            if isinstance(operand, Literal) and not logical:
                as_operand(operand.value)
            _try_constant_parts(operand)


def _is_condition(node: Node) -> bool:
    if isinstance(node, Call) and node.function == "if":
        return all(_is_condition(branch) for branch in node.operands[1:])
    if isinstance(node, Call):
        return node.function in _LOGIC
    return isinstance(node, Chain) and node.compares
