"""A written constraint, split into rules among parameters and limits on outputs."""

import sys
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal as OneOf

from tunekit.errors import ReadError, SpecError
from tunekit.problem.formula import (
    CONSTANTS,
    ORDERINGS,
    Formula,
    Values,
    as_operand,
    evaluate,
    names_in,
)
from tunekit.problem.formula_syntax import Call, Chain, Name, Node

Combine = OneOf["mean", "median", "worst"]
"""How a setting's results, over cases and seeds, make its value."""


@dataclass(frozen=True)
class Rule:
    """A condition on parameters alone. A setting that breaks it is never run."""

    formula: Formula
    """The constraint as written, of which this may be a part."""
    tree: Node


@dataclass(frozen=True)
class Limit:
    """One inequality: a `quantity`, which is learned from the runs, against a constant `bound`.

    Of `stress <= 250` the quantity is `stress`. Where both sides vary, it is their difference.
    """

    formula: Formula
    """The constraint as written, of which this may be a part."""
    quantity: Node
    bound: float
    upper: bool
    """Whether the quantity has to stay below the bound."""
    strict: bool = False
    combine: Combine = "mean"

    @property
    def output(self) -> str | None:
        """The quantity's name, if it is no more than a name."""
        return self.quantity.name if isinstance(self.quantity, Name) else None

    @property
    def scale(self) -> float:
        """What a shortfall is measured in, to be added to those of other limits."""
        return abs(self.bound) or 1.0

    def measure(self, values: Values) -> float:
        """The quantity, from a run's outputs and parameters. Raises `ReadError` if it has none."""
        try:
            return float(as_operand(evaluate(self.quantity, values)))
        except ReadError as error:
            raise ReadError(f"`{self.formula}` has no value: {error}") from None

    def margin(self, quantity: float) -> float:
        """In the quantity's units. It is negative exactly where the limit is broken."""
        margin = self.bound - quantity if self.upper else quantity - self.bound
        return -sys.float_info.min if self.strict and margin == 0 else margin

    def quantity_at(self, margin: float) -> float:
        return self.bound - margin if self.upper else self.bound + margin


def rules_of(formula: Formula, parameters: Collection[str]) -> list[Rule]:
    parts = _conjuncts(formula.tree)
    return [Rule(formula, part) for part in parts if not _outputs_in(part, parameters)]


def limits_of(formula: Formula, parameters: Collection[str]) -> list[Limit]:
    """Any name that is not among the `parameters` is an output. Raises `SpecError`."""
    parts = _conjuncts(formula.tree)
    return [_limit(formula, part, parameters) for part in parts if _outputs_in(part, parameters)]


def outputs_of(limit: Limit, parameters: Collection[str]) -> list[str]:
    return _outputs_in(limit.quantity, parameters)


def inequality(formula: Formula, part: Node, parameters: Collection[str]) -> Limit | None:
    """The part as a quantity and a bound, if it is an inequality."""
    if not isinstance(part, Chain) or part.signs[0] not in ORDERINGS:
        return None
    (sign,), (left, right) = part.signs, part.operands
    upper, strict = "<" in sign, "=" not in sign
    for quantity, bound, below in ((left, right, upper), (right, left, not upper)):
        if all(name in CONSTANTS and name not in parameters for name in names_in(bound)):
            return Limit(formula, quantity, float(as_operand(evaluate(bound, {}))), below, strict)
    return Limit(formula, Chain(("-",), (left, right)), 0.0, upper, strict)


def _limit(formula: Formula, part: Node, parameters: Collection[str]) -> Limit:
    if (found := inequality(formula, part, parameters)) is not None:
        return found
    name = _outputs_in(part, parameters)[0]
    if isinstance(part, Chain) and part.signs[0] == "==":
        mend = f"no run will hit one value exactly, so give a band, as in 0.99 <= {name} <= 1.01"
    elif isinstance(part, Call) and part.function == "or":
        mend = "for either of two, take the larger margin, as in max(a - 1, b - 2) >= 0"
    else:
        mend = f"for a success rate write {name} >= 0.95, and to discard runs use crash_if"
    raise SpecError(f"`{formula}` reads the output {name!r}, so it must be an inequality; {mend}")


def _outputs_in(node: Node, parameters: Collection[str]) -> list[str]:
    return [name for name in names_in(node) if name not in parameters and name not in CONSTANTS]


def _conjuncts(node: Node) -> Iterator[Node]:
    """The parts that must all hold: `a < b < c` has two, as `a < b and b < c` has."""
    if isinstance(node, Call) and node.function == "and":
        for operand in node.operands:
            yield from _conjuncts(operand)
    elif isinstance(node, Chain) and node.compares:
        for sign, sides in zip(node.signs, pairwise(node.operands), strict=True):
            yield Chain((sign,), sides)
    else:
        yield node
