"""What follows from a run's outputs: derived outputs, `crash_if` and `on_timeout`."""

import math
from collections.abc import Collection, Iterable, Mapping

from tunekit.errors import ReadError
from tunekit.problem.formula import Formula, Value, as_operand, in_order
from tunekit.problem.space import Derived
from tunekit.spec.formulas import formula
from tunekit.spec.model import Spec


def complete(
    spec: Spec, params: Mapping[str, Value], outputs: Mapping[str, float]
) -> dict[str, float]:
    """The outputs with the derived ones. Raises `ReadError` with the reason for a crash.

    A formula that reads an absent output is passed over, and a value given for it is kept.
    Without one, that is a crash if the objective or a constraint needs the formula.
    """
    formulas = spec.derived_outputs
    values, faults = _derive(spec, params, outputs, formulas)
    # A true condition comes first: it is the likely cause of a formula that has no value.
    for condition in map(formula, spec.crash_if):
        try:
            if _lacks_an_input(spec, condition, values) or not condition.evaluate(values):
                continue
        except ReadError as error:
            faults.append(f"crash_if: {error}")
        else:
            raise ReadError(f"crash_if: {condition}{_with(condition, values)}")
    for name in spec.needed_outputs:
        if name in formulas and (absent := lacking(spec, values, [name])):
            faults.append(f"output {name!r}: it needs {absent[0]!r}, which has no value")
    return _outputs(spec, outputs, values, faults)


def lacking(spec: Spec, given: Collection[str], wanted: Iterable[str]) -> list[str]:
    """The outputs that must still be read or told before all that are `wanted` have a value."""
    formulas, names = spec.derived_outputs, list(dict.fromkeys(wanted))
    for name in names:
        if name in formulas and name not in given:
            names += [n for n in formulas[name].names if n in spec.outputs and n not in names]
    return [name for name in names if name not in given and name not in formulas]


def after_timeout(spec: Spec, params: Mapping[str, Value]) -> dict[str, float] | None:
    """The outputs of a run that timed out, or None if it is a crash. `crash_if` does not apply.

    Raises `ReadError` if a derived output has no value.
    """
    if not spec.on_timeout:
        return None
    formulas = {n: f for n, f in spec.derived_outputs.items() if n not in spec.on_timeout}
    return _outputs(spec, spec.on_timeout, *_derive(spec, params, spec.on_timeout, formulas))


def _derive(
    spec: Spec,
    params: Mapping[str, Value],
    outputs: Mapping[str, float],
    formulas: dict[str, Formula],
) -> tuple[dict[str, Value], list[str]]:
    """All that formulas can read, and why some of them have no value."""
    if not formulas and not spec.crash_if:
        return dict(outputs), []
    known = with_untuned(spec, params)
    values = {name: value for name, value in known.items() if name not in spec.outputs}
    values |= outputs
    faults = []
    for name in in_order(formulas):
        if _lacks_an_input(spec, formulas[name], values):
            continue
        try:
            values[name] = _number(formulas[name], values, spec.outputs[name].binary)
        except ReadError as error:
            values.pop(name, None)
            faults.append(f"output {name!r}: {error}")
    return values, faults


def with_untuned(spec: Spec, params: Mapping[str, Value]) -> dict[str, Value]:
    """With the fixed and derived parameters that are absent, as from an imported run."""
    fixed = {name: p.value for name, p in spec.parameters.items() if p.value is not None}
    values = {**fixed, **params}
    formulas = {n: f for n, f in spec.derived_parameters.items() if n not in values}
    for name in in_order(formulas):
        values[name] = Derived(formulas[name]).value(values)
    return values


def _lacks_an_input(spec: Spec, found: Formula, values: Mapping[str, Value]) -> bool:
    absent = (name for name in found.names if name not in values)
    return any(name in spec.outputs or name in spec.parameters for name in absent)


def _number(found: Formula, values: Mapping[str, Value], binary: bool) -> float:
    number = float(as_operand(found.evaluate(values)))
    if not math.isfinite(number) or (binary and number not in (0, 1)):
        wanted = "0 or 1, as a binary output must be" if binary else "a finite number"
        raise ReadError(f"`{found}` is {number:g}, not {wanted}")
    return number


def _outputs(
    spec: Spec, given: Mapping[str, float], values: Mapping[str, Value], faults: list[str]
) -> dict[str, float]:
    if faults:
        raise ReadError(faults[0])
    return {name: float(values[name]) for name in (*spec.outputs, *given) if name in values}


def _with(condition: Formula, values: Mapping[str, Value]) -> str:
    read = [(name, values[name]) for name in condition.names if name in values][:4]
    shown = [f"{n} = {v:.10g}" if isinstance(v, float) else f"{n} = {v}" for n, v in read]
    return f" ({', '.join(shown)})" if shown else ""
