"""A finished run's outputs, or the reason why it counts as a crash."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from tunekit.errors import ReadError
from tunekit.reading.blocks import Found, Log
from tunekit.reading.nearest import Line, line_of, nearest_lines
from tunekit.simulator.output_files import (
    MissingOutput,
    NotKept,
    clear_stale,
    collect,
    open_source,
    source_name,
)
from tunekit.simulator.run import Run
from tunekit.simulator.selecting import BadValue, Selected, Selector, label
from tunekit.spec.model import Spec
from tunekit.spec.outputs import OutputSpec

__all__ = [
    "Explanation",
    "MissingOutput",
    "NotKept",
    "Reading",
    "clear_stale",
    "explain_outputs",
    "read_outputs",
    "read_run",
]


@dataclass(frozen=True)
class Explanation:
    """How one output was read."""

    name: str
    source: str
    """A file's name, `stdout`, `stderr`, `runtime` or `exit_code`."""
    value: float | None = None
    error: str | None = None
    line: Line | None = None
    """The line that holds the value, or the fault."""
    count: int = 1
    """How many values `pick` took into account."""
    nearest: tuple[Line, ...] = ()
    """When nothing was found, the lines most like the one sought."""
    note: str | None = None
    """What else to tell of a value, such as that it is the default."""


@dataclass(frozen=True)
class Reading:
    outputs: dict[str, float]
    """All but those with a `formula`."""
    counts: dict[str, int]
    """How many values each mean, min, max or sum took, unless its `count` fixes that."""


def read_run(run: Run, exit_code: int, runtime: float, *, kept: bool = False) -> Reading:
    """Raises `ReadError`, whose message is the reason for the crash.

    With `kept`, the run is long over: only its trial folder is read, nothing is changed, and
    `NotKept` is raised if a file of its own is not there.
    """
    try:
        reading = _read_all(run, exit_code, runtime, kept)
    except ReadError as error:
        if not kept and not isinstance(error, MissingOutput):
            collect(run)
        raise
    if not kept:
        collect(run)
    return reading


def read_outputs(run: Run, exit_code: int, runtime: float) -> dict[str, float]:
    return read_run(run, exit_code, runtime).outputs


def explain_outputs(run: Run, exit_code: int, runtime: float) -> list[Explanation]:
    """Each output with its origin or its fault, whether or not the exit code is a crash."""
    explanations = []
    for name, output in run.source.spec.outputs.items():
        if output.formula is not None:
            continue
        explanation = Explanation(name, source_name(run, output))
        try:
            if output.source in ("runtime", "exit_code"):
                value = _measured(run.source.spec, output, exit_code, runtime)
                explanation = replace(explanation, value=value)
            else:
                with _opened(run, output) as log:
                    explanation = _explain(explanation, output, log)
        except ReadError as error:
            explanation = replace(explanation, error=str(error))
        explanations.append(explanation)
    collect(run)
    return explanations


def _read_all(run: Run, exit_code: int, runtime: float, kept: bool) -> Reading:
    spec, reading = run.source.spec, Reading({}, {})
    _check_exit_code(spec, exit_code)
    for name, output in spec.outputs.items():
        if output.formula is not None:
            continue
        try:
            selected = _read(run, output, exit_code, runtime, kept)
        except ReadError as error:
            # A run that reports its own failure is a result, though it may write nothing else.
            if exit_code in spec.exit_codes or name in spec.objective.outputs:
                kind = type(error) if isinstance(error, MissingOutput | NotKept) else ReadError
                raise kind(" ".join(f"output {name!r}: {error}".splitlines())) from None
            continue
        reading.outputs[name] = selected.value
        if output.aggregates and output.count is None:
            reading.counts[name] = selected.count
    return reading


def _read(run: Run, output: OutputSpec, exit_code: int, runtime: float, kept: bool) -> Selected:
    if output.source in ("runtime", "exit_code"):
        return Selected(_measured(run.source.spec, output, exit_code, runtime), None)
    with _opened(run, output, kept) as log:
        try:
            return _select(output, log)
        except ReadError as error:
            raise ReadError(f"in {source_name(run, output)}, {error}") from None


def _measured(spec: Spec, output: OutputSpec, exit_code: int, runtime: float) -> float:
    if output.source == "runtime":
        return runtime
    _check_exit_code(spec, exit_code)
    return float(exit_code not in (output.failure or ()))


def _check_exit_code(spec: Spec, code: int) -> None:
    if code in spec.exit_codes or any(code in (o.failure or ()) for o in spec.outputs.values()):
        return
    cause = ""
    with suppress(ValueError):
        cause = f" (killed by {signal.Signals(-code if code < 0 else code - 128).name})"
    raise ReadError(f"exit code {code}{cause}")


@contextmanager
def _opened(run: Run, output: OutputSpec, kept: bool = False) -> Iterator[Log]:
    try:
        with open_source(run, output, kept) as file:
            if not file.size and output.contains is None:
                raise MissingOutput(f"{source_name(run, output)} is empty")
            words = output.regex or label(output)
            yield Log(file.descriptor, file.size, words, file.old_bytes)
    except OSError as error:
        raise ReadError(f"cannot read {source_name(run, output)}: {error.strerror}") from None


def _select(output: OutputSpec, log: Log) -> Selected:
    selected = Selector(output, log).select()
    if log.old_bytes and (
        output.pick != "last"
        or (selected.found and log.is_old(selected.found.block, selected.found.position))
    ):
        raise ReadError(
            "the run only appended to a file from before, so the value may be an old one; "
            "remove the file from the inputs, or delete it at the start of the command"
        )
    return selected


def _explain(explanation: Explanation, output: OutputSpec, log: Log) -> Explanation:
    found: Found | None = None
    try:
        selected = _select(output, log)
        found = selected.found
        explanation = replace(explanation, value=selected.value, count=selected.count)
    except ReadError as error:
        found = error.found if isinstance(error, BadValue) else None
        explanation = replace(explanation, error=str(error))
    if found is not None:
        return replace(explanation, line=line_of(log, found.block, found.position))
    return replace(explanation, nearest=nearest_lines(log, label(output)))
