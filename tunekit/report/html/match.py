"""Simulated against reference values, for a `match` objective."""

import statistics
from dataclasses import dataclass

from tunekit.problem.goal import Reference
from tunekit.record.ledger import Entry
from tunekit.report.calibration import error_parts, error_text, has_own_scale
from tunekit.report.html.parts import (
    BEST_MARKER,
    GREY,
    INK,
    Figure,
    Section,
    axis,
    label,
    rows_axis,
    trace,
)
from tunekit.report.html.study import Study
from tunekit.report.words import Table, number

_MOST_ROWS_DRAWN = 25
_BEST_RUN, _START = "best single run", "your start"
_START_MARKER = {"symbol": "circle-open", "size": 9, "color": GREY, "line": {"width": 2}}


@dataclass(frozen=True)
class _Side:
    """The outputs of one setting. Its errors are in scales, the largest first."""

    name: str
    outputs: dict[str, float]
    errors: dict[str, float]


def largest_error(study: Study) -> tuple[str, str] | None:
    """How large it is, and where."""
    if not (sides := _sides(study)):
        return None
    output = next(iter(sides[0].errors))
    (reference,) = (ref for ref in study.goal.references if ref.output == output)
    error, *in_scales = error_parts(sides[0].outputs[output], reference)
    where = f"in {output}" + f", at the {_BEST_RUN}" * (sides[0].name == _BEST_RUN)
    return error, "; ".join([where, *(f"that is {text}" for text in in_scales)])


def match(study: Study) -> Section | None:
    if not (sides := _sides(study)):
        return None
    references, order = {ref.output: ref for ref in study.goal.references}, list(sides[0].errors)
    rows = [[output, number(references[output].value)] for output in order]
    for side in sides:
        for row, output in zip(rows, order, strict=True):
            value = side.outputs[output]
            row += [number(value), error_text(value, references[output])]
    text = "Simulated values are the outputs at the recommendation"
    if sides[0].name == _BEST_RUN:
        text = f"No trial ran the recommended setting, so these outputs are the {_BEST_RUN}'s."
    else:
        text += ", as the mean of the runs there." if study.noisy else "."
    text += " A percentage is of the reference value."
    if any(map(has_own_scale, references.values())):
        text += " The fit weighs each error by its scale, which by default is the value's size."
    if len(order) > _MOST_ROWS_DRAWN:
        text += f" The figure shows the worst {_MOST_ROWS_DRAWN} outputs."
    headers = ["Output", "Reference", "Simulated", "Error", "At your start", "Error"]
    table = Table(headers[: len(rows[0])], rows)
    figure = _figure(sides, order[:_MOST_ROWS_DRAWN], references)
    return Section("match", "Simulated against reference", text, [figure], table)


def _sides(study: Study) -> list[_Side]:
    """The answer, and the start if it was run; none unless there are references and results."""
    references = {ref.output: ref for ref in study.goal.references}
    if not references or not study.results:
        return []

    def side(name: str, entries: list[Entry]) -> _Side | None:
        # A confirmation from before an edit of the objective may lack an output.
        runs = [entry.outputs for entry in entries if references.keys() <= entry.outputs.keys()]
        if not runs:
            return None
        outputs = {output: statistics.mean(run[output] for run in runs) for output in references}
        errors = {
            output: (outputs[output] - ref.value) / ref.scale for output, ref in references.items()
        }
        return _Side(name, outputs, dict(sorted(errors.items(), key=lambda pair: -abs(pair[1]))))

    answer = side("recommendation", study.runs_at(study.best["params"]) if study.best else [])
    sides = [
        answer or side(_BEST_RUN, [study.results[study.values.argmin()]]),
        side(_START, study.runs_at(study.start) if study.start else []),
    ]
    return [found for found in sides if found]


def _figure(sides: list[_Side], names: list[str], references: dict[str, Reference]) -> Figure:
    in_scales = any(map(has_own_scale, references.values()))
    traces = [
        trace(
            side.name,
            [side.errors[name] * (1 if in_scales else 100) for name in names],
            range(len(names)),
            [label(f"{n}: {error_text(side.outputs[n], references[n])}", 80) for n in names],
            marker=_START_MARKER if side.name == _START else BEST_MARKER,
        )
        for side in sides
    ]
    # Symmetric, and never so narrow that a negligible error looks large.
    reach = 1.1 * max([1.0, *(abs(x) for drawn in traces for x in drawn["x"] if x)])
    across = axis("error, in scales") if in_scales else axis("error", ticksuffix="%")
    across |= {"range": [-reach, reach], "zeroline": True, "zerolinecolor": INK}
    up = {**rows_axis(names), "showgrid": True}
    return Figure(traces, across, up, 120 + 26 * len(names), {"showlegend": True})
