"""Every output at the recommendation, beside the start's, for the terminal and the report."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tunekit.problem.goal import Goal, Reference
from tunekit.problem.problem import Problem
from tunekit.record.ledger import Ledger
from tunekit.report.calibration import error_text, has_own_scale
from tunekit.report.settings import trials_at
from tunekit.report.words import Table, apart, counted, number

_MEASURED_DIGITS, _ESTIMATED_DIGITS = 6, 4
_ESTIMATED = "estimated"


@dataclass(frozen=True)
class _Side:
    title: str
    outputs: Mapping[str, float]
    runs: list[dict[str, float]]
    """The outputs of each run of this very setting."""
    cases: int
    """On how many cases those were."""
    goal: Goal

    @property
    def combine(self) -> str:
        """The one that the header names."""
        ways = {self._combine_of(name) for name in self.outputs}
        return ways.pop() if self.cases and len(ways) == 1 else "mean"

    def _combine_of(self, name: str) -> str:
        return self.goal.summaries.get(name, ("mean", 1.0))[0]

    @property
    def header(self) -> str:
        count = len(self.runs)
        source = f"mean of {count} runs" if count > 1 else "measured" if count else _ESTIMATED
        if self.cases:
            way = self.combine if self.cases > 1 else "measured"
            source = f"{way} on {counted(self.cases, 'case')}"
        return f"{self.title} ({source})"

    def is_exact(self, name: str) -> bool:
        return {run.get(name) for run in self.runs} == {self.outputs.get(name)}

    def cell(self, name: str, digits: int) -> str:
        """A value that the header would misdescribe is marked, such as a model's objective."""
        if (value := self.outputs.get(name)) is None:
            return "-"
        text = number(value, digits)
        if self.is_exact(name) and float(text) != value and float(value).is_integer():
            # A count is exact, and no longer than its rounded form.
            return f"{value:.12g}"
        seen = [run[name] for run in self.runs if name in run]
        if not self.runs or self.is_exact(name):
            return text
        if (combine := self._combine_of(name)) != "mean":
            return text if combine == self.combine and value in seen else f"{text} ({combine})"
        # With cases, each counts once however often it ran, so only the objective is a model's.
        borne_out = seen and (
            math.isclose(value, statistics.mean(seen), abs_tol=1e-300)
            or (self.cases and name != self.goal.objective.output)
        )
        return text if borne_out else f"{text} ({_ESTIMATED})"


def output_table(best: Mapping[str, Any], ledger: Ledger, problem: Problem) -> Table | None:
    """The objectives or the worst misses first, then what is limited, then the spec's order.

    None if the objective is the only output, as the answer itself then says it all.
    """
    space = problem.space
    references = {reference.output: reference for reference in problem.goal.references}
    outputs = best["outputs"]
    if not references and outputs.keys() <= {problem.goal.objective.output}:
        return None

    def side(title: str, params: Mapping[str, Any], values: Mapping[str, float]) -> _Side:
        runs = [entry for entry in trials_at(params, ledger, space) if entry.status == "ok"]
        cases = {entry.case for entry in runs} - {None}
        return _Side(title, values, [entry.outputs for entry in runs], len(cases), problem.goal)

    sides = [side("recommended", best["params"], outputs)]
    if best["start_outputs"]:
        sides.append(side("your start", space.decode(space.start), best["start_outputs"]))
    misses = {
        name: (outputs[name] - wanted.value) / wanted.scale
        for name, wanted in references.items()
        if outputs.get(name) is not None
    }
    first = sorted(misses, key=lambda name: -abs(misses[name]))
    rows = []
    for name in dict.fromkeys([*first, *problem.goal.outputs, *ledger.setup["outputs"]]):
        values = [shown.outputs.get(name) for shown in sides]
        if values == [None] * len(sides):
            continue  # A series, or an output that was added after these runs.
        least = [_MEASURED_DIGITS if s.is_exact(name) else _ESTIMATED_DIGITS for s in sides]
        digits = apart(values, min(least))
        row = [number(name)]
        row += [s.cell(name, max(digits, own)) for s, own in zip(sides, least, strict=True)]
        if name in misses:
            wanted = references[name]
            row += [number(wanted.value, 15), _miss(outputs[name], wanted)]
        rows.append(row)
    headers = ["output", *(s.header for s in sides), *["reference", "off by"] * bool(misses)]
    return Table(headers, [row + [""] * (len(headers) - len(row)) for row in rows])


def _miss(value: float, wanted: Reference) -> str:
    if has_own_scale(wanted):
        return error_text(value, wanted)
    return f"{(value - wanted.value) / wanted.scale:+z.2%}"
