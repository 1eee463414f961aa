"""One run in detail: a trial of a campaign, or the run of `tunekit check`."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from tunekit.campaign.check import Check
from tunekit.campaign.diagnosis import describe_crash
from tunekit.executors.base import read_command
from tunekit.problem.series import Series
from tunekit.problem.skill import moments, skill
from tunekit.reading.tail import last_lines, printable
from tunekit.record.ledger import Entry
from tunekit.record.series_store import LostSeries
from tunekit.record.view import View
from tunekit.report.calibration import SCORES, score_cells
from tunekit.report.words import counted, duration, number
from tunekit.simulator.run import STDERR, STDOUT
from tunekit.simulator.steps import as_written

_MOST_FILES_SHOWN = 15
_READING_WORTH_NAMING = 0.1


def trial_lines(entry: Entry, view: View, log_lines: int) -> Iterator[str]:
    folder = view.folder.trial(entry.number)
    yield f"trial {entry.number}: {entry.status}" + (f" ({entry.error})" if entry.error else "")
    yield from _section("parameters", _assignments(entry.params))
    yield from _section("outputs", _assignments(entry.outputs))
    series = [f"{name}: {_stored(file, view)}" for name, file in (entry.series or {}).items()]
    yield from _section("series", series)
    former = [
        f"{name}: {_stored(old, view)}" if isinstance(old, str) else f"{name} = {number(old, 15)}"
        for name, _, old in entry.former
    ]
    title = "that were read" if entry.error else "as they were read before the spec was edited"
    yield from _section(f"outputs {title}", former)
    facts = {
        "timed out": "its outputs are those of `on_timeout`"
        if entry.timed_out and entry.status == "ok"
        else None,
        "value": None if entry.value is None else number(entry.value, 15),
        "feasible": None if entry.feasible is None else "yes" if entry.feasible else "no",
        "case": entry.case,
        "seed": entry.seed,
        "run time": entry.runtime and duration(entry.runtime),
        "retries": entry.retries or None,
        "command": as_written(read_command(folder) or "") or None,
        "folder": folder if folder.is_dir() else "none (imported, told by hand, or not kept)",
    }
    yield from (printable(f"{name}: {fact}") for name, fact in facts.items() if fact is not None)
    for name in (STDOUT, STDERR):
        yield from _section(f"end of {name}", last_lines(folder / name, log_lines))


def _stored(file: str, view: View) -> str:
    try:
        return f"{_described(view.series.get(file))}, in {view.folder.series / file}"
    except LostSeries as error:
        return str(error)


def _described(series: Series) -> str:
    axis = f" from {series.span}" * (series.at is not None)
    low, high = (number(float(end)) for end in (series.values.min(), series.values.max()))
    return f"{len(series.values):,} values{axis}, between {low} and {high}"


def check_lines(check: Check) -> Iterator[str]:
    run, spec = check.run, check.run.source.spec
    yield from _section("parameters (the start, or the centre)", _assignments(run.params))
    if run.case:
        yield printable(f"case: {run.case.name} (the first of {len(spec.tuning_cases)})")
        yield from _section("its values", _assignments(dict(run.case.values)))
    yield printable(f"command: {as_written(read_command(run.folder) or '')}")
    yield f"runs in: {run.workdir} (workdir: {spec.runs_in})"
    yield f"kept in: {run.folder}"
    yield from _section("files given", _files(check.inputs, run.folder))
    yield from _section("files written", _files(check.written, run.folder))
    yield from _section("outputs", list(_explanations(check)))
    yield from _section("measurements", list(_measurements(check)))
    yield from (printable(f"warning: {warning}") for warning in check.warnings)
    if check.error is not None:
        yield f"the run gave no result:\n{describe_crash(run, check.error)}"
        return
    yield from _section("constraints", list(_margins(check)))
    names = [name for name, _ in spec.objective.directed]
    if names[1:]:
        yield from _section("objectives", _assignments({n: check.outputs[n] for n in names}))
    else:
        yield f"objective: {number(check.value, 15)}"
    slow = check.reading_time >= _READING_WORTH_NAMING
    reading = f" and {duration(check.reading_time)} to read it" * slow
    yield f"time: {duration(check.runtime)} for this run{reading}{_forecast(check)}"


def _explanations(check: Check) -> Iterator[str]:
    for found in check.explanations:
        if found.error is not None:
            yield f"{found.name}: {found.error}"
        elif found.series is not None:
            yield f"{found.name}: {_described(found.series)}"
        else:
            note = f" ({found.note})" if found.note else ""
            yield f"{found.name} = {number(found.value, 15)}{note}"
        if found.line is not None:
            among = f" (of {found.count} values)" * (found.count > 1)
            among = " (the last)" if found.series else among
            yield f"    {found.source}:{found.line.number}{among}: {found.line.text}"
        if found.nearest:
            yield "    nearest lines:"
            yield from (
                f"      {found.source}:{line.number}: {line.text}" for line in found.nearest
            )
    spec, read = check.run.source.spec, {found.name for found in check.explanations}
    for name, value in check.outputs.items():
        if name not in read:
            given = check.timed_out and name in spec.on_timeout
            origin = "the run timed out" if given else spec.outputs[name].formula
            yield f"{name} = {number(value, 15)} ({origin})"


def _measurements(check: Check) -> Iterator[str]:
    spec, case = check.run.source.spec, check.run.case
    if not spec.objective.series:
        return
    for curve in spec.goal(spec.binary).curves_of(case.name if case else None):
        fitted, tested = int(curve.fitted.sum()), int((~curve.fitted).sum())
        unused = curve.row_count - curve.gaps - fitted - tested
        counts = [f"{fitted:,} points to fit", *[f"{tested:,} to test"] * bool(tested)]
        counts += [f"{unused:,} in no window"] * bool(unused) + [counted(curve.gaps, "gap")]
        yield f"{curve.output}: {', '.join(counts)}"
        yield f"    measured:  {_described(curve.measured)}"
        if series := check.series.get(curve.output):
            yield f"    simulated: {_described(series)}"
        if series and check.error is None:
            simulated, measured = curve.simulated(series), curve.measured.values
            found = skill(moments(simulated[curve.fitted], measured[curve.fitted])[None])
            cells = zip(SCORES, score_cells({"points": fitted, **found}), strict=True)
            yield f"    fit:       {', '.join(' '.join(cell) for cell in list(cells)[1:])}"


def _margins(check: Check) -> Iterator[str]:
    spec = check.run.source.spec
    goal, parts = spec.goal(spec.binary), defaultdict(list)
    margins = goal.margins(check.outputs, check.run.inputs)
    for limit, margin in zip(goal.limits, margins, strict=True):
        parts[limit.formula.text].append((margin, limit.quantity_at(margin)))
    for text, found in parts.items():
        margin, quantity = min(found)
        verdict = "met, with a margin of" if margin >= 0 else "broken by"
        yield f"{text}: {verdict} {number(round(abs(margin), 300))} (at {number(quantity)})"


def _forecast(check: Check) -> str:
    spec = check.run.source.spec
    slots, trials, limit = spec.parallel or 1, spec.budget.trials, spec.budget.time
    # The driver reads one run at a time, however many slots there are.
    pace = max((check.runtime + check.reading_time) / slots, check.reading_time, 1e-3)
    lead = f"; on {counted(slots, 'slot')}, the budget of"
    if limit and (trials is None or limit < trials * pace):
        return f"{lead} {duration(limit)} allows about {round(limit / pace)} trials"
    return f"{lead} {trials} trials will take about {duration((trials or 0) * pace)}"


def _assignments(values: dict[str, float] | dict[str, bool | int | float | str]) -> list[str]:
    return [f"{name} = {number(value, 15)}" for name, value in values.items()]


def _files(paths: list[Path], folder: Path) -> list[str]:
    lines = []
    for path in paths[:_MOST_FILES_SHOWN]:
        name = path.relative_to(folder) if path.is_relative_to(folder) else path
        lines.append(
            f"{name} ({counted(path.stat().st_size, 'byte')})" if path.is_file() else f"{name}"
        )
    more = len(paths) - len(lines)
    return [*lines, f"and {more} more"] if more else lines


def _section(title: str, lines: list[str]) -> Iterator[str]:
    if lines:
        yield f"{title}:"
        yield from (f"  {printable(line)}" for line in lines)
