"""Faults in what a spec makes of a run's outputs: formulas, `crash_if` and `on_timeout`."""

from collections.abc import Iterator

from tunekit.errors import SpecError, did_you_mean
from tunekit.problem.formula import Formula, in_order
from tunekit.spec.base import shown
from tunekit.spec.faults import Fault, Key
from tunekit.spec.formulas import cycle_faults, formula, unknown_name
from tunekit.spec.model import Spec


def formula_faults(spec: Spec) -> Iterator[Fault]:
    only_parameters = "it is an output, which is not known before the run"
    of_a_case = ["case", *spec.case_values] if spec.cases is not None else []
    every_case = "a setting is the same on every case, so write {{= ...}} where the value is used"
    yield from spec.parameter_faults(
        dict.fromkeys(spec.outputs, only_parameters) | dict.fromkeys(of_a_case, every_case)
    )
    formulas: dict[Key, Formula] = {}
    for name, output in spec.outputs.items():
        try:
            if output.formula is not None:
                formulas["outputs", name, "formula"] = formula(output.formula)
        except SpecError as error:
            yield Fault(("outputs", name, "formula"), str(error))
    derived = {str(key[1]): f for key, f in formulas.items() if not _ambiguity(spec, f)}
    yield from cycle_faults("outputs", derived)
    formulas |= {("crash_if", index): formula(text) for index, text in enumerate(spec.crash_if)}
    known, hints = dict.fromkeys([*spec.outputs, *spec.parameters, *of_a_case]), spec.name_hints()
    for key, found in formulas.items():
        if problem := unknown_name(found, known, hints) or _ambiguity(spec, found):
            yield Fault(key, problem)


def _ambiguity(spec: Spec, found: Formula) -> str | None:
    for name in found.names:
        if name in spec.outputs and name in spec.parameters:
            return f"{name!r} in `{found}` is both a parameter and an output; rename one"
    return None


def timeout_faults(spec: Spec) -> Iterator[Fault]:
    """It needs formulas that have no faults."""
    if not spec.on_timeout:
        return
    if spec.timeout is None:
        yield Fault(("on_timeout",), "no run times out without `timeout`; add it")
    for name, value in spec.on_timeout.items():
        if name not in spec.outputs:
            text = f"there is no output {name!r}; {did_you_mean(name, spec.outputs)}"
            yield Fault(("on_timeout", name), text)
            return
        if spec.outputs[name].binary and value not in (0, 1):
            yield Fault(("on_timeout", name), f"a binary output is 0 or 1, got {shown(value)}")
    given, formulas = set(spec.on_timeout), spec.derived_outputs
    for name in in_order(formulas):
        if all(read in given or read not in spec.outputs for read in formulas[name].names):
            given.add(name)
    if missing := [n for n in spec.needed_outputs if n in spec.outputs and n not in given]:
        reader = "the objective" if missing[0] in spec.objective.outputs else "a constraint"
        yield Fault(("on_timeout",), f"{reader} needs {missing[0]!r}; give its value too")
