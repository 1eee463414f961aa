"""Faults in what a spec does with outputs that are series."""

from collections.abc import Iterator
from contextlib import suppress

from tunekit.errors import SpecError
from tunekit.spec.faults import Fault, Key
from tunekit.spec.formulas import formula
from tunekit.spec.model import Spec

_MEND = "give it a `pick`, such as max, to make one number of it"


def series_output_faults(spec: Spec) -> Iterator[Fault]:
    series = {name for name, output in spec.outputs.items() if output.is_series}
    for name, maximize in spec.objective.directed:
        if name in series:
            key = ("objective", "maximize" if maximize else "minimize")
            yield Fault(key, f"{name!r} is a series; {_MEND}, or `match` it to measurements")
    for name, entry in (spec.objective.match or {}).items():
        text = None
        if entry.value is not None and name in series:
            text = f"{name!r} is a series, and this is one value; give a `file`, or {_MEND}"
        elif entry.value is None and name in spec.outputs.keys() - series and spec.command:
            text = f"{name!r} is one number; make it a series with `at` or `pick: all`"
        if text:
            yield Fault(("objective", "match", name), text)
    formulas: dict[Key, str | None] = {
        **{("outputs", name, "formula"): output.formula for name, output in spec.outputs.items()},
        **{("crash_if", index): text for index, text in enumerate(spec.crash_if)},
        **{("constraints", index): text for index, text in enumerate(spec.constraints)},
    }
    for place, text in formulas.items() if series else ():
        with suppress(SpecError):
            if read := [name for name in formula(text).names if name in series] if text else []:
                yield Fault(place, f"{read[0]!r} is a series, which no formula takes; {_MEND}")
    for name in series & spec.on_timeout.keys():
        yield Fault(("on_timeout", name), "one value cannot stand for a series")
