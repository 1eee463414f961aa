"""What a run amounts to, in the fields of the journal. `run` and `check` judge it alike."""

from collections.abc import Mapping
from dataclasses import replace

from tunekit.errors import ReadError
from tunekit.executors.base import Exited, Killed
from tunekit.problem.cases import Case
from tunekit.problem.goal import Goal, Simulated
from tunekit.problem.space import Params, Value
from tunekit.record.entry import Entry
from tunekit.record.folder import Folder
from tunekit.record.journal import Record
from tunekit.simulator.derived import after_timeout, complete
from tunekit.simulator.outputs import MissingOutput, read_run
from tunekit.simulator.run import Run
from tunekit.simulator.steps import check_all_ran, in_step
from tunekit.spec.model import SpecFile
from tunekit.spec.outputs import OutputSpec


def run_of(
    source: SpecFile,
    folder: Folder,
    entry: Entry,
    cases: Mapping[Value, Case],
    slot: int | None = None,
) -> Run:
    place = folder.trial(entry.number, entry.origin)
    number = entry.number if entry.runs_as is None else entry.runs_as
    slot = (entry.slot or 0) if slot is None else slot
    # A case may have been taken out of the spec since the run.
    case = None if entry.case is None else cases.get(entry.case, Case(entry.case))
    return Run(source, place, number, entry.params, entry.seed or 0, slot, case)


def success(
    outputs: dict[str, float],
    goal: Goal,
    inputs: Params | None = None,
    series: Simulated | None = None,
    case: Value | None = None,
) -> Record:
    """Raises `ReadError` if the objective has no value or, given `inputs`, a limit has none."""
    if not has_measurements(goal, case):
        raise ReadError(f"the case {case} has no measurements")
    return {"outputs": outputs, "value": goal.value(outputs, inputs, series, case), "error": None}


def has_measurements(goal: Goal, case: Value | None) -> bool:
    """A case that was taken out of the spec has lost its own."""
    return len(goal.curves_of(case)) == len(goal.series_outputs)


def scored(
    outputs: dict[str, float],
    goal: Goal,
    inputs: Params | None,
    series: Simulated,
    case: Value | None,
) -> Record:
    """As `success`, with the series themselves, for `Campaign.stored`.

    A run that does not cover the measurements is a crash which keeps what was read, as the
    measurements may be at fault.
    """
    if not series:
        return success(outputs, goal, inputs, series, case)
    try:
        for curve in goal.curves_of(case):
            if curve.output in series:
                curve.simulated(series[curve.output])
    except ReadError as error:
        return {**crash(str(error)), "outputs": outputs, "series": series}
    return {**success(outputs, goal, inputs, series, case), "series": series}


def crash(reason: str) -> Record:
    return {"outputs": {}, "value": None, "error": reason}


def result_of(run: Run, ending: Exited | Killed, goal: Goal, patient: bool) -> Record | None:
    """None if an output is missing and the caller is `patient`, as it may yet arrive."""
    spec = run.source.spec
    if isinstance(ending, Killed):
        return _killed(run, ending, goal) | ({"timed_out": True} if ending.timed_out else {})
    try:
        check_all_ran(spec, run.folder, ending.code)
        reading = read_run(run, ending.code, ending.runtime)
        outputs = complete(spec, run.inputs, reading.outputs)
        case = run.case.name if run.case else None
        result = scored(outputs, goal, run.inputs, reading.series, case)
    except ReadError as error:
        if patient and isinstance(error, MissingOutput):
            return None
        failed = ending.code not in spec.exit_codes
        return crash(f"{error}{in_step(spec, run.folder) if failed else ''}")
    return result | ({"counts": reading.counts} if reading.counts else {})


def _killed(run: Run, ending: Killed, goal: Goal) -> Record:
    spec = run.source.spec
    reason = ending.reason + in_step(spec, run.folder)
    try:
        outputs = after_timeout(spec, run.inputs) if ending.timed_out else None
        return crash(reason) if outputs is None else success(outputs, goal, run.inputs)
    except ReadError as error:
        return crash(f"{reason}; {error}")


def with_outputs(run: Run, outputs: dict[str, OutputSpec]) -> Run:
    """The same run, to be read for these outputs only."""
    spec = run.source.spec
    # These say which exit codes are no crash.
    by_code = {name: output for name, output in spec.outputs.items() if output.failure}
    narrowed = spec.model_copy(update={"outputs": by_code | outputs})
    return replace(run, source=replace(run.source, spec=narrowed))
