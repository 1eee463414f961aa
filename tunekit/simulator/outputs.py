"""A finished run's outputs, or the reason why it counts as a crash."""

import signal
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial

from tunekit.errors import NothingFound, ReadError
from tunekit.problem.series import Series
from tunekit.reading.blocks import Log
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
from tunekit.simulator.selecting import Outcome, label, select
from tunekit.simulator.values import BadValue, Selected
from tunekit.spec.model import Spec
from tunekit.spec.outputs import OutputSpec

__all__ = [
    "Explanation",
    "MissingOutput",
    "NotKept",
    "Reading",
    "clear_stale",
    "explain_outputs",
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
    series: Series | None = None
    """If the output is one; `value` is then its last."""


@dataclass(frozen=True)
class Reading:
    outputs: dict[str, float]
    """All but series and those with a `formula`."""
    counts: dict[str, int]
    """How many values each mean, min, max or sum took, unless its `count` fixes that."""
    series: dict[str, Series] = field(default_factory=dict)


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


def explain_outputs(run: Run, exit_code: int, runtime: float) -> list[Explanation]:
    """Each output with its origin or its fault, whether or not the exit code is a crash."""
    explanations = {}
    for name, outcome, log in _outcomes(run, exit_code, runtime, kept=False):
        output = run.source.spec.outputs[name]
        explanation = Explanation(name, source_name(run, output))
        explanations[name] = _explain(explanation, run, output, outcome, log)
    collect(run)
    return [explanations[name] for name in run.source.spec.outputs if name in explanations]


def _read_all(run: Run, exit_code: int, runtime: float, kept: bool) -> Reading:
    spec, reading = run.source.spec, Reading({}, {})
    _check_exit_code(spec, exit_code)
    outcomes = {
        name: (outcome, log is not None)
        for name, outcome, log in _outcomes(run, exit_code, runtime, kept)
    }
    for name, output in spec.outputs.items():
        if name not in outcomes:
            continue
        outcome, was_open = outcomes[name]
        if isinstance(outcome, Selected) and outcome.series:
            reading.series[name] = outcome.series
        elif isinstance(outcome, Selected):
            reading.outputs[name] = outcome.value
            if output.aggregates and output.count is None and outcome.count:
                reading.counts[name] = outcome.count
        # A run that reports its own failure is a result, though it may write nothing else.
        elif exit_code in spec.exit_codes or name in spec.objective.outputs:
            where = f"in {source_name(run, output)}, " if was_open else ""
            reason = f"output {name!r}: {where}{outcome}{_stream_hint(run, output, outcome)}"
            kind = type(outcome) if isinstance(outcome, MissingOutput | NotKept) else ReadError
            raise kind(" ".join(reason.splitlines()))
    return reading


def _outcomes(
    run: Run, exit_code: int, runtime: float, kept: bool
) -> Iterator[tuple[str, Outcome, Log | None]]:
    """Each output that is read, with its text while that is open. A file is opened once."""
    spec = run.source.spec
    by_source: dict[tuple[str | None, str], dict[str, OutputSpec]] = defaultdict(dict)
    for name, output in spec.outputs.items():
        if output.formula is None:
            by_source[output.file, output.source][name] = output
    for (_, source), outputs in by_source.items():
        try:
            if source in ("runtime", "exit_code"):
                for name, output in outputs.items():
                    yield name, Selected(_measured(spec, output, exit_code, runtime), None), None
                continue
            with _opened(run, list(outputs.values()), kept) as log:
                for name, outcome in _read_source(run, outputs, log).items():
                    yield name, outcome, log if log.size else None
        except ReadError as error:
            yield from ((name, error, None) for name in outputs)


def _read_source(run: Run, outputs: dict[str, OutputSpec], log: Log) -> dict[str, Outcome]:
    wanted = {name: output for name, output in outputs.items() if not output.size}
    outcomes = select(log, wanted, partial(_measurements, run))
    for name, output in outputs.items():
        outcome = outcomes.setdefault(name, Selected(float(log.size), None))
        if isinstance(outcome, ReadError):
            if not log.size:
                outcomes[name] = MissingOutput(f"{source_name(run, output)} is empty")
        elif log.old_bytes and _may_be_old(output, outcome, log):
            outcomes[name] = ReadError(
                "the run only appended to a file from before, so the value may be an old one; "
                "remove the file from the inputs, or delete it at the start of the command"
            )
    return outcomes


def _measurements(run: Run, name: str) -> list[Series]:
    entry = run.source.spec.objective.series.get(name)
    cases = (None, run.case.name if run.case else None)
    return [series for series, _, case in entry.measurements() if case in cases] if entry else []


def _may_be_old(output: OutputSpec, selected: Selected, log: Log) -> bool:
    if output.pick == "first" or output.size or output.takes_all:
        return True
    return selected.found is not None and log.is_old(selected.found.block, selected.found.position)


def _stream_hint(run: Run, output: OutputSpec, outcome: Outcome) -> str:
    """The mend if what was not found is on the other of stdout and stderr."""
    absent = isinstance(outcome, NothingFound | MissingOutput) or (
        isinstance(outcome, Selected) and outcome.found is None and not output.size
    )
    if not absent or output.file is not None or output.source not in ("stdout", "stderr"):
        return ""
    stream = "stderr" if output.source == "stdout" else "stdout"
    other = output.model_copy(update={"source": stream, "default": None})
    with suppress(ReadError), _opened(run, [other], kept=False) as log:
        if (
            isinstance(there := select(log, {"": other}, lambda _: [])[""], Selected)
            and there.found
        ):
            mend = "add" if stream == "stderr" else "write"
            return f"; it matches on {stream} instead ({there.value:g}), so {mend} `from: {stream}`"
    return ""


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
def _opened(run: Run, outputs: list[OutputSpec], kept: bool) -> Iterator[Log]:
    """The source that these outputs share."""
    texts = (text for o in outputs for text in (o.regex or label(o), o.after, o.before))
    try:
        with open_source(run, outputs[0], kept) as file:
            words = " ".join(text for text in texts if text and not text.isascii())
            yield Log(file.descriptor, file.size, words, file.old_bytes)
    except OSError as error:
        raise ReadError(f"cannot read {source_name(run, outputs[0])}: {error.strerror}") from None


def _explain(
    explanation: Explanation, run: Run, output: OutputSpec, outcome: Outcome, log: Log | None
) -> Explanation:
    hint = _stream_hint(run, output, outcome)
    if isinstance(outcome, Selected):
        default = "nothing matches, so this is the `default`" if not outcome.count else ""
        note = (default + hint).removeprefix("; ") or None
        explanation = replace(
            explanation,
            value=outcome.value,
            count=outcome.count or 1,
            note=note,
            series=outcome.series,
        )
    else:
        explanation = replace(explanation, error=f"{outcome}{hint}")
    if log is None or output.size:
        return explanation
    if isinstance(outcome, Selected | BadValue) and (found := outcome.found):
        return replace(explanation, line=line_of(log, found.block, found.position))
    return replace(explanation, nearest=nearest_lines(log, label(output)))
