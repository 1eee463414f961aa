"""The placeholders of a spec and its templates, checked against its parameters."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from tunekit.errors import ReadError, SpecError, did_you_mean
from tunekit.problem.formula import Formula
from tunekit.problem.space import Derived, Fixed, Parameter, Range, Value
from tunekit.spec.calculations import Sampler, calculation_fault, coarseness, overflow
from tunekit.spec.case_sets import case_placeholders
from tunekit.spec.faults import MOST_SHOWN, Fault, Key
from tunekit.spec.files import PARAMS, Entry
from tunekit.spec.formats import FEW_VALUES, few_values, format_fault, range_fault, samples
from tunekit.spec.formulas import formula, unknown_name
from tunekit.spec.model import Spec
from tunekit.spec.placeholders import Calculation, Placeholder, as_text, parse, placeholders
from tunekit.spec.search import Formats
from tunekit.spec.template import Template, read_template

_LARGEST_SCRIPT = 2**20
_MOST_WARNINGS = 5
_EXPRESSION = re.compile(r"\{\{[^{},\n]{0,80}(?:[-+*/|(^%][^{},\n]{0,80}|\w\([^{}\n]{0,80})\}\}")


@dataclass(frozen=True)
class Use:
    placeholder: Placeholder
    key: Key
    file: str = ""
    template: Template | None = None

    def fault(self, text: str) -> Fault:
        return Fault(self.key, text, self.placeholder.line, self.file)


class Uses:
    """`shown_folder` is the spec's folder as messages name it."""

    def __init__(self, spec: Spec, folder: Path, entries: list[Entry], shown_folder: Path) -> None:
        self.spec, self.folder, self.entries = spec, folder, entries
        self.faults: list[Fault] = []
        self.formats: Formats = {}
        self.warnings: list[Fault] = []
        texts = spec.steps_by_key
        texts |= {("env", name): text for name, text in spec.env.items()}
        texts |= {("outputs", name, "file"): out.file or "" for name, out in spec.outputs.items()}
        self.all = [Use(p, key) for key, text in texts.items() for p in placeholders(text)]
        self._texts = texts
        for entry in entries:
            if entry.section == "templates":
                self._add_template(entry, str(shown_folder / entry.written))
        self.known = self._built_ins() | case_placeholders(spec, folder)
        self.known |= {n: p.parameter() for n, p in spec.parameters.items()}

    def _add_template(self, entry: Entry, name: str) -> None:
        try:
            template = read_template(entry.source)
        except (OSError, ReadError) as error:
            self.faults.append(Fault(entry.key, f"cannot read {entry.written}: {error}"))
        else:
            self._texts[entry.key] = template.text
            self.all += [Use(p, entry.key, name, template) for p in template.placeholders]

    def _built_ins(self) -> dict[str, Parameter]:
        """Values that each built-in is certain to take."""
        return {
            "seed": Range(1, 2**30, integer=True),
            "trial": Range(0, 1, integer=True),
            "slot": Range(0, 1, integer=True),
            "trial_dir": Fixed("/"),
            "spec_dir": Fixed(str(self.folder)),
            "python": Fixed(sys.executable),
        }

    def check(self, unsure: set[str]) -> None:
        """Find `faults`, `warnings` and `formats`. The `unsure` parameters have faults."""
        calculated: list[Use] = []
        by_name: dict[str, list[Use]] = {}
        # A large template repeats few placeholders many times: the first of each stands for all.
        firsts = {(u.key, replace(u.placeholder, line=0)): u for u in reversed(self.all)}
        for use in sorted(firsts.values(), key=lambda use: use.placeholder.line):
            name = use.placeholder.name
            if len(self.faults) > MOST_SHOWN:
                return
            if isinstance(use.placeholder, Calculation):
                if problem := self._formula_fault(use.placeholder):
                    self.faults.append(use.fault(problem))
                else:
                    calculated.append(use)
            elif name not in self.known:
                self.faults.append(use.fault(self._unknown(use.placeholder)))
            elif name in unsure:
                continue
            elif problem := format_fault(use.placeholder, self.known[name]):
                self.faults.append(use.fault(problem))
            elif use.key[0] != "outputs":
                by_name.setdefault(name, []).append(use)
        for name, uses in by_name.items():
            self.faults += self._value_faults(name, uses)
            if isinstance(self.known[name], Derived):
                calculated += uses
        if not unsure and not self.faults:
            self._try_calculations(calculated)

    def _formula_fault(self, found: Calculation) -> str | None:
        try:
            if not found.formula.unknown(self.known):
                return format_fault(found, Derived(found.formula))
        except SpecError as error:
            return f"in {found}: {error}"
        hints = dict.fromkeys(self.spec.outputs, "it is an output, not known before the run")
        return unknown_name(found.formula, self.known, hints | self.spec.name_hints())

    def _try_calculations(self, uses: list[Use]) -> None:
        # A derived value is tried before its own formats round it, to see what they lose.
        tuned = {n: p for n, p in self.spec.parameters.items() if p.formula is None}
        formatted = {n: p.parameter(tuple(self.formats.get(n, ()))) for n, p in tuned.items()}
        sampler = Sampler(self.known | formatted)
        warnings: list[Fault] = []
        for use in uses:
            shown = use.placeholder
            found = shown if isinstance(shown, Calculation) else Calculation(*astuple(shown))
            values = sampler.values(found) if shown.format else []
            problem = calculation_fault(shown, values) if values else None
            if problem := problem or next(self._misfits(use, values), None):
                self.faults.append(use.fault(problem))
            elif len(warnings) == _MOST_WARNINGS:
                continue
            elif not values:
                if reason := sampler.never_has_a_value(found):
                    warnings.append(use.fault(f"{reason}; so it is at every setting tried"))
            elif text := coarseness(found, values, sampler) or (
                use.template and overflow(found, values)
            ):
                warnings.append(use.fault(f"{shown} {text}"))
            if len(self.faults) > MOST_SHOWN:
                break
        self.warnings += warnings

    @staticmethod
    def _misfits(use: Use, values: list[Value]) -> Iterator[str]:
        if use.template is None:
            return
        try:
            for value in values:
                use.template.fitted(use.placeholder, as_text(value, use.placeholder.format))
        except ReadError as error:
            yield str(error)

    def _unknown(self, placeholder: Placeholder) -> str:
        if placeholder.name == "case":
            return f"{placeholder} needs `cases`; add them, or write {{{{!case}}}} for literal text"
        hint = did_you_mean(placeholder.name, self.known)
        literal = (
            "" if hint.endswith("?") else f", or write {{{{!{placeholder.name}}}}} for literal text"
        )
        return f"unknown placeholder {placeholder}; {hint}{literal}"

    def _value_faults(self, name: str, uses: list[Use]) -> Iterator[Fault]:
        parameter = self.known[name]
        formatted = [use for use in uses if use.placeholder.format]
        if formatted and name in self.spec.parameters:
            self.formats[name] = sorted({use.placeholder.format for use in formatted})
            for use in formatted:
                alone = self.spec.parameters[name].parameter((use.placeholder.format,))
                if problem := range_fault(parameter, alone):
                    yield use.fault(f"with {use.placeholder}, {problem}")
                    return
            parameter = self.spec.parameters[name].parameter(tuple(self.formats[name]))
            if problem := range_fault(self.known[name], parameter):
                yield formatted[0].fault(f"with all the formats of {name} together, {problem}")
                return
            if count := few_values(self.known[name], parameter):
                coarsest = min(formatted, key=lambda use: self._count_left(name, use))
                text = (
                    f"{coarsest.placeholder} leaves only {count} distinct values of {name}; "
                    "write more digits, or give it a `step` if that is meant"
                )
                self.warnings.append(coarsest.fault(text))
        for use in uses:
            values = samples(parameter, use.placeholder) if use.template else []
            yield from map(use.fault, self._misfits(use, values))

    def _count_left(self, name: str, use: Use) -> int:
        alone = self.spec.parameters[name].parameter((use.placeholder.format,))
        return few_values(self.known[name], alone) or FEW_VALUES

    def expressions(self) -> Iterator[Fault]:
        """Warnings about arithmetic on parameters in double braces, which other tools allow."""
        for key, text in self._texts.items():
            for found in dict.fromkeys(_EXPRESSION.findall(text)):
                words = re.findall(r"\w+", found)
                is_text = parse(found) == [found] and not found.startswith(("{{!", "{{="))
                if is_text and set(words) & {*self.spec.parameters, *self.spec.case_values}:
                    mend = f"for a formula, write {{{{= {found[2:-2].strip()}}}}}"
                    yield Fault(
                        key, f"{found} is left as it is: a placeholder does no arithmetic; {mend}"
                    )

    def swapped_templates(self) -> Iterator[Fault]:
        """Warnings where the placeholders are in the file to write, and not in its template."""
        with_placeholders = {use.key for use in self.all}
        for entry in self.entries:
            if entry.section == "templates" and entry.key not in with_placeholders:
                with suppress(OSError, ReadError):
                    if read_template(self.folder / entry.target).placeholders:
                        mended = f"{{{entry.written}: {entry.target}}}"
                        text = f"{entry.written} has no placeholder; did you mean {mended}?"
                        yield Fault(entry.key, text)

    def _names_read(self) -> set[str]:
        spec = self.spec
        readers: list[Placeholder | Formula] = [
            *(use.placeholder for use in self.all if use.key[0] != "outputs"),
            *spec.derived_parameters.values(),
            *spec.derived_outputs.values(),
            *spec.conditions.values(),
            *map(formula, (*spec.crash_if, *spec.constraints)),
        ]
        return {name for reader in readers for name in reader.names}

    def unused_cases(self) -> Iterator[Fault]:
        spec = self.spec
        if spec.cases is None or spec.command is None:
            return
        used = self._names_read() - set(spec.parameters)
        unused = [name for name in spec.case_values if name not in used]
        if not unused and used & {"case", *spec.case_values}:
            return
        text = "\n".join([*self._texts.values(), *self._scripts()])
        if PARAMS in text:
            return
        variables = set(re.findall(r"TUNEKIT_CASE_?(\w*)", text))
        unused = [name for name in unused if name not in variables]
        if not variables and not used & {"case", *spec.case_values}:
            name = next(iter(unused), "case")
            mend = f"add {{{{{name}}}}} to the command or a template"
            yield Fault(("cases",), f"nothing uses the case, so all cases run alike; {mend}")
        elif unused:
            yield Fault(
                ("cases",), f"nothing uses {unused[0]}; add {{{{{unused[0]}}}}}, or remove it"
            )

    def unused(self) -> list[str]:
        """The parameters that the simulator does not seem to be given."""
        used = self._names_read()
        if self.spec.command is None or used >= set(self.spec.parameters):
            return []
        text = "\n".join([*self._texts.values(), *self._scripts()])
        # A bare prefix means that the names are put together at run time.
        variables = set(re.findall(r"TUNEKIT_PARAM_?(\w*)", text))
        if PARAMS in text or "" in variables:
            return []
        return [name for name in self.spec.parameters if name not in used | variables]

    def _scripts(self) -> Iterator[str]:
        """The small files that the spec or its command names."""
        command = (self.spec.command or "").replace("{{spec_dir}}/", "")
        words = re.findall(r"""[^\s'";|&<>()=]+""", command) + re.findall(
            r"""['"](.+?)['"]""", command
        )
        paths = {self.folder / word for word in words} | {entry.source for entry in self.entries}
        for path in paths:
            try:
                if path.is_file() and path.stat().st_size <= _LARGEST_SCRIPT:
                    yield path.read_text("latin-1")
            except OSError:
                continue
