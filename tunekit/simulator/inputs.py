"""Everything that a run is given: its command, its variables and the files in its folder."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from tunekit.errors import ReadError
from tunekit.problem.formula import in_order
from tunekit.problem.space import Params, Space
from tunekit.simulator.copies import Copy, copies
from tunekit.simulator.meaning import meaning
from tunekit.simulator.run import Run
from tunekit.simulator.shell import Command
from tunekit.simulator.steps import join_steps, unsetting
from tunekit.spec.files import PARAMS, Entry, entries
from tunekit.spec.model import SpecFile
from tunekit.spec.placeholders import as_text, fill
from tunekit.spec.template import read_template

_OWNER_MAY_WRITE = 0o600


@dataclass(frozen=True)
class Launch:
    command: str
    """For `sh`; empty if the spec has none."""
    env: dict[str, str]
    """What to add to the environment."""


class Inputs:
    """Reads the templates and lists the folders in `files` once, when it is made."""

    def __init__(self, source: SpecFile) -> None:
        self._source = source
        spec = source.spec
        found = entries(spec, source.path.parent)
        self._steps = [Command(step) for step in spec.steps]
        self._links = [entry for entry in found if entry.section == "links"]
        try:
            self._templates = {
                e: read_template(e.source) for e in found if e.section == "templates"
            }
            self._contents: dict[Entry, list[Copy]] = {
                entry: [] if entry.section == "links" else copies(entry, found) for entry in found
            }
        except OSError as error:
            raise _unreadable(error) from None
        copied = [c for e in found if e.section == "files" for c in self._contents[e]]
        self._copies = [copy for copy in copied if not copy.is_folder]
        folders = {copy.target for copy in copied if copy.is_folder}
        folders.update(parent for entry in found for parent in entry.target.parents)
        self._folders = sorted(folders - {PurePosixPath()})
        self._space: Space | None = spec.space(source.formats) if spec.conditions else None
        self._spellings = {
            name: {float(text): text for text in parameter.spelled}
            for name, parameter in spec.parameters.items()
            if parameter.spelled
        }

    def prepare(self, run: Run) -> Launch:
        """Fill the run's empty folder. Raises `ReadError` for a value that does not fit."""
        self._check_derived(run.params)
        built_ins, params = run.built_ins, self._as_typed(run.params)
        values = {**built_ins, **run.case_values, **params}
        _create(run.folder / PARAMS, json.dumps(run.values, indent=1).encode() + b"\n", 0o666)
        for folder in self._folders:
            (run.folder / folder).mkdir()
        for entry, template in self._templates.items():
            _create(
                run.folder / entry.target, template.render(values, entry.written), template.mode
            )
        for copy in self._copies:
            shutil.copyfile(copy.source, target := run.folder / copy.target)
            target.chmod(copy.mode & 0o777 | _OWNER_MAY_WRITE)
        # Links come last, so that nothing can be written through one.
        for entry in self._links:
            (run.folder / entry.target).symlink_to(entry.source)
        for output in self._source.spec.outputs.values():
            fill(output.file or "", values)  # A name with no value must not cost a run.
        env = {name: fill(text, values) for name, text in self._source.spec.env.items()}
        env |= {f"TUNEKIT_{name.upper()}": as_text(value) for name, value in built_ins.items()}
        env |= {f"TUNEKIT_CASE_{name}": as_text(value) for name, value in run.case_values.items()}
        env |= {f"TUNEKIT_PARAM_{name}": as_text(value) for name, value in params.items()}
        inactive = self._space.inactive(run.params) if self._space else []
        unset = [f"TUNEKIT_PARAM_{name}" for name in inactive]
        steps = [step.render(values) for step in self._steps]
        command = unsetting(unset, join_steps(steps, self._source.spec.exit_codes))
        return Launch(command, {name: text for name, text in env.items() if name not in unset})

    @property
    def templates_use_the_case(self) -> bool:
        spec = self._source.spec
        names = {name for t in self._templates.values() for p in t.placeholders for name in p.names}
        of_a_case = {"case", *spec.case_values} - set(spec.parameters)
        return spec.cases is not None and bool(names & of_a_case)

    def write_templates(self, run: Run) -> list[Path]:
        """Write only the templates, in place of earlier ones but never of an input of the spec."""
        self._check_derived(run.params)
        values = {**run.values, **self._as_typed(run.params)}
        own = {self._source.path, *(c.source for cs in self._contents.values() for c in cs)}
        own = {path.resolve() for path in own}
        folder, rendered = run.folder.resolve(), {}
        for entry, template in self._templates.items():
            path = run.folder / entry.target
            if path.resolve() in own:
                raise ReadError(f"{path} is an input of the spec; choose another folder")
            if path.resolve() != folder / entry.target:
                raise ReadError(f"{path} would be written through a link; choose another folder")
            rendered[path] = (template.render(values, entry.written), template.mode)
        for path in rendered:
            path.parent.mkdir(parents=True, exist_ok=True)
        for path, (data, mode) in rendered.items():
            path.unlink(missing_ok=True)
            _create(path, data, mode)
        return list(rendered)

    def meaning(self) -> dict[str, str]:
        """A short text by label for all that changes what a result means."""
        try:
            return meaning(self._source, self._contents)
        except OSError as error:
            raise _unreadable(error) from None

    def _check_derived(self, params: Params) -> None:
        formulas = self._source.spec.derived_parameters
        for name in in_order(formulas):
            if params.get(name) is None:
                try:
                    formulas[name].evaluate(params)
                except ReadError as error:
                    raise ReadError(f"parameter {name!r}: {error}") from None

    def _as_typed(self, params: Params) -> Params:
        typed = dict(params)
        for name, spellings in self._spellings.items():
            if isinstance(value := params.get(name), float):
                typed[name] = spellings.get(value, value)
        return typed


def _unreadable(error: OSError) -> ReadError:
    return ReadError(f"cannot read {error.filename}: {error.strerror}")


def _create(path: Path, data: bytes, mode: int) -> None:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode | _OWNER_MAY_WRITE)
    try:
        left = memoryview(data)
        while left:
            left = left[os.write(descriptor, left) :]
    finally:
        os.close(descriptor)
