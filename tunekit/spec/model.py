"""The whole spec."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator, model_validator
from pydantic.json_schema import SkipJsonSchema

from tunekit.errors import SpecError, TunekitError, did_you_mean
from tunekit.problem.cases import Case
from tunekit.problem.constraint import Combine
from tunekit.problem.formula import Formula, Value
from tunekit.spec.base import (
    Count,
    Duration,
    ExitCode,
    Model,
    OneOrMore,
    Text,
    Wait,
    canonical,
    number,
    shown,
)
from tunekit.spec.cases import Cases, listed
from tunekit.spec.executor import ExecutorSpec
from tunekit.spec.faults import Key
from tunekit.spec.formulas import FormulaText, formula, is_condition
from tunekit.spec.objective import DIRECTIONS, ONLY_OUTPUT
from tunekit.spec.outputs import OutputSpec
from tunekit.spec.placeholders import PER_RUN, Placeholder, as_text, parse
from tunekit.spec.search import Formats, SearchSpec


def _result(value: Any) -> float:
    value = canonical(value)
    return value if isinstance(value, bool) else number(value)


Result = Annotated[float, BeforeValidator(_result, float | bool)]


class CrashLimits(Model):
    """When crashes end a campaign."""

    first: Count = 5
    """Stop when this many first results are all crashes; 0 never does."""
    in_a_row: Count = 20
    """Stop after this many crashes in a row; 0 never does."""


class Spec(SearchSpec):
    """A tunekit campaign."""

    written_command: str | tuple[str, ...] | None = Field(default=None, alias="command")
    """The shell command for one run, with {{placeholders}}, or a list of steps that must each
    succeed. Leave it out for `ask` and `tell`."""
    templates: dict[str, Text] = Field(default_factory=dict)
    """Files to write for each run. Name in the trial folder: template beside the spec."""
    files: Annotated[tuple[Text, ...], OneOrMore] = ()
    """Files and folders to copy into each trial folder."""
    links: Annotated[tuple[Text, ...], OneOrMore] = ()
    """Large read-only files and folders to link into each trial folder."""
    workdir: Literal["trial", "spec"] | None = None
    """Where the command runs: by default in the trial folder if any files are named."""
    env: dict[str, Text] = Field(default_factory=dict)
    """Environment variables to add; values may hold placeholders."""
    timeout: Duration | None = None
    """The longest that a run may take: seconds, or a number with s, m, h or d."""
    retries: Count = 0
    """How often a crashed run is tried again."""
    retry_pause: Wait = 0.0
    """How long to wait before a crashed run is tried again."""
    outage_wait: Wait = 0.0
    """How long to keep trying once a setting that has worked crashes too."""
    crash_if: Annotated[tuple[FormulaText, ...], OneOrMore] = ()
    """Formulas of outputs and parameters. A run for which one is true is a crash."""
    on_timeout: dict[str, Result] = Field(default_factory=dict)
    """The outputs of a run that times out, which is then a result and not a crash."""
    exit_codes: Annotated[tuple[ExitCode, ...], Field(min_length=1), OneOrMore] = (0,)
    """The exit codes that mean that the run worked."""
    keep: Literal["all", "crashed", "best"] = "all"
    """Which trial folders to keep; `best` keeps crashed ones too."""
    outputs: dict[str, OutputSpec] = Field(default_factory=lambda: {ONLY_OUTPUT: OutputSpec()})
    """What to read from a run, by name; by default the number on the last line of stdout."""
    stop_after_crashes: CrashLimits = CrashLimits()
    """When crashes end the campaign."""
    executor: ExecutorSpec = ExecutorSpec()
    """Where runs happen: a name, or a mapping with a name and its settings."""
    test_cases: Cases | None = None
    """Cases that the search never sees, in the form of `cases`. `confirm` runs on these."""
    matched: SkipJsonSchema[dict[str, tuple[str, ...]]] = Field(default_factory=dict)
    """What the patterns of cases matched, by key, so that a stored spec needs no files."""

    @model_validator(mode="before")
    @classmethod
    def _name_the_outputs(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        objective, outputs = data.get("objective"), data.get("outputs")
        if objective in DIRECTIONS and isinstance(outputs, dict) and len(outputs) == 1:
            return {**data, "objective": {objective: next(iter(outputs))}}
        # Results that are told by hand need no description of where to read them.
        if data.get("command") is None and outputs is None:
            names, limited = _named_in(objective), _limited_in(data)
            if limited and objective in DIRECTIONS:
                names = [ONLY_OUTPUT]
            if names:
                return {**data, "outputs": {name: {} for name in names + limited}}
        return data

    @field_validator("written_command", mode="before")
    @classmethod
    def _text_or_steps(cls, command: Any) -> Any:
        if command == [] or (isinstance(command, str) and not command.strip()):
            raise ValueError("it is empty; give the shell command that runs the simulator")
        if not isinstance(command, str | list | tuple | None):
            raise ValueError(f"expected text, or a list of steps, got {shown(command)}")
        for place, step in enumerate([command] if isinstance(command, str) else command or (), 1):
            if isinstance(step, dict):
                raise ValueError(f"step {place} holds `: `, which YAML reads as a key; quote it")
            if not isinstance(step, str) or not step.strip():
                raise ValueError(f"step {place} must be a shell command, got {shown(step)}")
            if "\0" in step:
                raise ValueError("text cannot hold a NUL character")
        return command

    @field_validator("outputs", mode="before")
    @classmethod
    def _with_defaults(cls, outputs: Any) -> Any:
        if outputs == {}:
            raise ValueError("it is empty; name an output, or leave the key out")
        if not isinstance(outputs, dict):
            return outputs
        return {name: _with_numbers({} if out is None else out) for name, out in outputs.items()}

    @property
    def steps(self) -> tuple[str, ...]:
        """A command that is not a list is one step."""
        written = self.written_command
        return (written,) if isinstance(written, str) else written or ()

    @property
    def steps_by_key(self) -> dict[Key, str]:
        if isinstance(self.written_command, str):
            return {("command",): self.written_command}
        return {("command", index): step for index, step in enumerate(self.steps)}

    @property
    def command(self) -> str | None:
        """The text of all steps, to search or to show. `Inputs` makes the text that is run."""
        return "\n".join(self.steps) or None

    @property
    def derived_outputs(self) -> dict[str, Formula]:
        return {n: formula(o.formula) for n, o in self.outputs.items() if o.formula is not None}

    @property
    def needed_outputs(self) -> list[str]:
        """Those that the objectives and the constraints read."""
        limited = (n for text in self.constraints for n in formula(text).names if n in self.outputs)
        return list(dict.fromkeys([*self.objective.outputs, *limited]))

    @property
    def cases_are_files(self) -> bool:
        return isinstance(self.cases, str)

    @property
    def tuning_cases(self) -> tuple[Case, ...]:
        return listed(self.cases) or tuple(map(Case, self.matched.get("cases", ())))

    @property
    def testing_cases(self) -> tuple[Case, ...]:
        return listed(self.test_cases) or tuple(map(Case, self.matched.get("test_cases", ())))

    def case_text(self, case: Case, folder: Path) -> Value:
        """What `{{case}}` stands for. `folder` is the spec's."""
        return str(folder / str(case.name)) if self.cases_are_files else case.name

    def case_named(self, name: str) -> Case:
        """A tuning or test case, by its name as a user types it."""
        cases = {as_text(case.name): case for case in (*self.tuning_cases, *self.testing_cases)}
        if found := cases.get(str(Path(name)) if self.cases_are_files else name):
            return found
        hint = did_you_mean(name, cases) if cases else "the spec has no `cases`"
        raise TunekitError(f"there is no case {name!r}; {hint}")

    def combine_of(self, output: str) -> Combine:
        own = self.outputs[output].combine if output in self.outputs else None
        return own or self.combine

    def is_binary(self, output: str) -> bool:
        return output in self.outputs and self.outputs[output].binary

    @property
    def binary(self) -> bool:
        """Whether the objective is the rate of a binary output."""
        return not self.objective.match and self.outputs[self.objective.outputs[0]].binary

    @property
    def runs_in(self) -> Literal["trial", "spec"]:
        """`workdir`, or its default."""
        reads_file = any(output.file for output in self.outputs.values())
        has_files = self.templates or self.files or self.links or reads_file
        return self.workdir or ("trial" if has_files else "spec")

    @property
    def shared_outputs(self) -> list[str]:
        """The output files that two runs under way at once would both write."""
        names = dict.fromkeys(output.file for output in self.outputs.values() if output.file)
        return [name for name in names if not self._belongs_to_one_run(name)]

    def _belongs_to_one_run(self, file: str) -> bool:
        own = "<one run's own>"
        start = f"/{own}/" if self.runs_in == "trial" else "/spec/"
        stand_ins = {"spec_dir": "/spec", **dict.fromkeys(PER_RUN, own), "trial_dir": f"/{own}"}
        stand_ins["case"] = "/case" if self.cases_are_files else "case"
        for name in (*self.parameters, *self.case_values):
            stand_ins.pop(name, None)
        parts = (
            "".join(stand_ins.get(name, "x") for name in p.names)
            if isinstance(p, Placeholder)
            else p
            for p in parse(file)
        )
        path = "".join(parts)
        path = path if path.startswith(("/", "~/")) else start + path
        return own in os.path.normpath(path)


def _with_numbers(output: Any) -> Any:
    """`column: 2` is the second column, and `column: '2'` the one with that header."""
    if not isinstance(output, dict):
        return output
    if is_condition(output.get("formula")):
        output = {"type": "binary", **output}
    typed = {key: canonical(output[key]) for key in ("column", "failure") if key in output}
    return output | {key: value for key, value in typed.items() if type(value) in (int, list)}


def _named_in(objective: Any) -> list[str]:
    if not isinstance(objective, dict):
        return []
    if isinstance(match := objective.get("match"), dict):
        return list(match)
    return [name for key in objective if key in DIRECTIONS for name in _texts(objective[key])]


def _limited_in(data: dict[str, Any]) -> list[str]:
    """The names in `constraints` that can only be outputs. The data are not yet validated."""
    parameters, cases = _mapping(data.get("parameters")), _mapping(data.get("cases"))
    known = {*parameters, *(name for values in cases.values() for name in _mapping(values))}
    known.update(word for p in parameters.values() for word in _texts(_mapping(p).get("choices")))
    names = []
    for text in _texts(data.get("constraints")):
        with suppress(SpecError):
            names += formula(text).unknown(known)
    return names


def _texts(data: Any) -> list[str]:
    return [t for t in (data if isinstance(data, list | tuple) else [data]) if isinstance(t, str)]


def _mapping(data: Any) -> dict[str, Any]:
    return data if isinstance(data, dict) else {}


@dataclass(frozen=True)
class SpecFile:
    """A spec that was read from disk and checked against the files that it names."""

    spec: Spec
    path: Path
    """Absolute."""
    formats: Formats
    warnings: tuple[str, ...]
    """Each with its file, line and mend."""
    warnings_if_parallel: tuple[str, ...] = ()
    """Those that hold only if the command line, and not the spec, makes the runs parallel."""

    def warnings_for(self, slots: int) -> tuple[str, ...]:
        """All warnings, for a campaign with this many runs under way at once."""
        return self.warnings + (self.warnings_if_parallel if slots > 1 else ())
