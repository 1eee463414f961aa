"""Faults in `constraints` and `when`, which show only with the other keys at hand."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from tunekit.errors import SpecError, did_you_mean
from tunekit.problem.columns import ParameterColumns, dependencies
from tunekit.problem.constraint import Rule, limits_of, rules_of
from tunekit.problem.formula import Formula, compare, in_order, names_in
from tunekit.problem.formula_syntax import Call, Chain, Literal, Name, Node, walk
from tunekit.problem.parameters import Choice, Parameter, Range
from tunekit.problem.region import Region
from tunekit.problem.space import Space
from tunekit.spec.faults import Fault
from tunekit.spec.formulas import unknown_name
from tunekit.spec.placeholders import as_text

_ROUNDINGS = ("floor", "ceil", "round")


def condition_faults(
    parameters: Mapping[str, Parameter], conditions: Mapping[str, Formula], hints: Mapping[str, str]
) -> Iterator[Fault]:
    for name, condition in conditions.items():
        if text := unknown_name(condition, parameters, hints) or _typo(condition, parameters):
            yield Fault(("parameters", name, "when"), text)
    try:
        in_order(dependencies(parameters, conditions))
    except SpecError as error:
        members = str(error).partition(": ")[2].split(" needs ")
        for name in [name for name in conditions if name in members][:1]:
            yield Fault(("parameters", name, "when"), str(error))


def constraint_fault(
    constraint: Formula,
    parameters: Mapping[str, Parameter],
    case_values: Collection[str],
    outputs: Collection[str] | None,
    hints: Mapping[str, str],
) -> str | None:
    """Where the `outputs` are not known, any other name is taken for one."""
    known = [*parameters, *case_values]
    meant = [*known, *(outputs if outputs is not None else set(constraint.names) - set(hints))]
    if text := unknown_name(constraint, meant, hints) or _typo(constraint, parameters):
        return text
    if both := [name for name in constraint.names if name in known and name in (outputs or ())]:
        return f"{both[0]!r} in `{constraint}` is both a parameter and an output; rename one"
    if not constraint.is_condition and not _is_switch(constraint.tree, parameters):
        return f"`{constraint}` is a number; compare it with a bound, as in {constraint} <= 1"
    try:
        limits_of(constraint, known)
    except SpecError as error:
        return str(error)
    for rule in rules_of(constraint, known):
        if read := [name for name in names_in(rule.tree) if name in case_values]:
            return f"`{constraint}` reads {read[0]!r} of a case, but a setting runs on every case"
        if name := _real_in_equality(rule.tree, parameters):
            return (
                f"`{constraint}` asks real numbers to be equal, which no search hits; derive one "
                f"from the others, as in {name}: {{formula: ...}}"
            )
    return None


def space_faults(space: Space, constraints: Sequence[Formula]) -> Iterator[Fault]:
    """An empty space, and a start that is not in it."""

    def fault(formula: Formula, text: str) -> Fault:
        return Fault(("constraints", constraints.index(formula)), text)

    for region in space.regions:
        if not len(region.anchors):
            culprits = list(dict.fromkeys(r.formula for r in _least_conflict(region.rules, space)))
            listed = " and ".join(f"`{formula}`" for formula in culprits)
            together = " together; loosen one" if culprits[1:] else "; loosen it"
            yield fault(
                culprits[-1], f"no setting in the ranges meets {listed}{together}, or widen a range"
            )
            return
    start, active = space.decode(space.given_start), space.active(space.given_start)
    for region in space.regions:
        for rule in region.broken(start):
            read = ParameterColumns(space.parameters, space.conditions, names_in(rule.tree)).axes
            if all(space.started[axis] or not active[axis] for axis in read.values()):
                values = ", ".join(f"{name} = {as_text(start[name])}" for name in read)
                yield fault(rule.formula, f"the start ({values}) breaks `{rule.formula}`; move it")
                return
    moved = space.started & active & space.active(space.start) & (space.start != space.given_start)
    for region in space.regions:
        if moved[region.axes].any() and (broken := region.broken(start)):
            names = " and ".join(space.names[axis] for axis in region.axes if space.started[axis])
            yield fault(
                broken[0].formula,
                f"no setting with the start of {names} meets `{broken[0].formula}`; move it",
            )


def _least_conflict(rules: list[Rule], space: Space) -> list[Rule]:
    for rule in rules if 1 < len(rules) <= 6 else ():
        if not len(Region(space.parameters, space.conditions, [rule]).anchors):
            return [rule]
    return rules


def _is_switch(node: Node, parameters: Mapping[str, Parameter]) -> bool:
    return isinstance(node, Name) and not isinstance(parameters.get(node.name), Range)


def _typo(formula: Formula, parameters: Mapping[str, Parameter]) -> str | None:
    """Comparing a choice with a text that is not among its values would be false for good."""
    for node in walk(formula.tree):
        compares = isinstance(node, Chain) and set(node.signs) <= {"==", "!="}
        if isinstance(node, Call | Chain) and (compares or getattr(node, "function", "") == "in"):
            names = [part.name for part in node.operands if isinstance(part, Name)]
            if len(names) == 1 and isinstance(axis := parameters.get(names[0]), Choice):
                for text in [p.value for p in node.operands if isinstance(p, Literal)]:
                    if not any(compare("==", text, choice) for choice in axis.choices):
                        hint = did_you_mean(as_text(text), [as_text(c) for c in axis.choices])
                        return f"{text!r} in `{formula}` is no choice of {names[0]}; {hint}"
    return None


def _real_in_equality(node: Node, parameters: Mapping[str, Parameter]) -> str | None:
    is_equality = isinstance(node, Chain) and node.signs == ("==",)
    if is_equality or (isinstance(node, Call) and node.function == "in"):
        return _real_in(node, parameters)
    return None


def _real_in(node: Node, parameters: Mapping[str, Parameter]) -> str | None:
    """The last continuous parameter on which the value depends, other than through a rounding."""
    if isinstance(node, Name):
        found = parameters.get(node.name)
        if formula := getattr(found, "formula", None):
            return None if formula.is_condition else _real_in(formula.tree, parameters)
        return node.name if isinstance(found, Range) and not found.levels else None
    if isinstance(node, Literal) or getattr(node, "function", "") in _ROUNDINGS:
        return None
    parts = [p for p in node.operands if not (isinstance(p, Chain) and p.compares)]
    return next(filter(None, (_real_in(part, parameters) for part in reversed(parts))), None)
