"""The placeholders of a spec and its templates, checked against its parameters."""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tunekit.errors import ReadError, did_you_mean
from tunekit.problem.space import Fixed, Parameter, Range
from tunekit.spec.faults import MOST_SHOWN, Fault, Key
from tunekit.spec.files import PARAMS, Entry
from tunekit.spec.formats import format_fault, range_fault, samples
from tunekit.spec.model import Spec
from tunekit.spec.placeholders import Placeholder, parse, placeholders
from tunekit.spec.search import Formats
from tunekit.spec.template import Template, read_template

_LARGEST_SCRIPT = 2**20
_EXPRESSION = re.compile(r"\{\{[^{},\n]{0,80}[-+*/|(][^{},\n]{0,80}\}\}")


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
        texts: dict[Key, str] = {("command",): spec.command or ""}
        texts |= {("env", name): text for name, text in spec.env.items()}
        texts |= {("outputs", name, "file"): out.file or "" for name, out in spec.outputs.items()}
        self.all = [Use(p, key) for key, text in texts.items() for p in placeholders(text)]
        self._texts = texts
        for entry in entries:
            if entry.section == "templates":
                self._add_template(entry, str(shown_folder / entry.written))
        self.known = self._built_ins() | {n: p.parameter() for n, p in spec.parameters.items()}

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
        """Find `faults` and `formats`. The values of the `unsure` parameters are not known."""
        by_name: dict[str, list[Use]] = {}
        # A large template repeats few placeholders many times: the first of each stands for all.
        firsts = {(u.key, u.placeholder.name, u.placeholder.format): u for u in reversed(self.all)}
        for use in sorted(firsts.values(), key=lambda use: use.placeholder.line):
            name = use.placeholder.name
            if len(self.faults) > MOST_SHOWN:
                return
            if name not in self.known:
                self.faults.append(use.fault(self._unknown(use.placeholder)))
            elif name in unsure:
                continue
            elif problem := format_fault(use.placeholder, self.known[name]):
                self.faults.append(use.fault(problem))
            elif use.key[0] != "outputs":
                by_name.setdefault(name, []).append(use)
        for name, uses in by_name.items():
            self.faults += self._value_faults(name, uses)

    def _unknown(self, placeholder: Placeholder) -> str:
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
        for use in uses:
            if use.template is None:
                continue
            try:
                for value in samples(parameter):
                    use.template.field(use.placeholder, {name: value})
            except ReadError as error:
                yield use.fault(str(error))

    def expressions(self) -> Iterator[Fault]:
        """Warnings about arithmetic on parameters in double braces, which other tools allow."""
        for key, text in self._texts.items():
            for found in dict.fromkeys(_EXPRESSION.findall(text)):
                words = re.findall(r"\w+", found)
                if parse(found) == [found] and set(words) & set(self.spec.parameters):
                    yield Fault(key, f"{found} is left as it is: a placeholder does no arithmetic")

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

    def unused(self) -> list[str]:
        """The parameters that the simulator does not seem to be given."""
        used = {use.placeholder.name for use in self.all if use.key[0] != "outputs"}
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
