"""What a user should know before acting on a recommendation."""

import statistics
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tunekit.errors import named
from tunekit.problem.problem import Problem
from tunekit.problem.space import Parameter, Range, Space
from tunekit.reading.tail import printable
from tunekit.record.ledger import Entry, Ledger
from tunekit.report.calibration import strong_correlations
from tunekit.report.limits import infeasibility, start_breaks
from tunekit.report.settings import trials_at
from tunekit.report.words import counted, number

_BOUND_MARGIN = 0.005
_FEWEST_TO_CALL_CONSTANT = 5
_FEWEST_OWN_RUNS, _NEIGHBOURS, _REACH = 10, 20, 0.1
_SD_IN_MEDIAN_DEVIATIONS = 1.4826
_DISAGREE = "Mean and median disagree:"


class Caution(NamedTuple):
    lead: str
    text: str


def cautions(
    best: dict[str, Any], ledger: Ledger, problem: Problem, confirmed: bool
) -> Iterator[str]:
    """Sentences for the terminal. A confirmation's verdict replaces the method's own."""
    if not best["feasible"]:
        yield " ".join(infeasibility(best))
    elif breaks := start_breaks(best, problem):
        yield f"{breaks} The recommendation meets every constraint."
    yield from (" ".join(caution) for caution in risks(best, ledger, problem))
    yield from map(printable, best["notes"])
    if correlated := strong_correlations(best):
        yield correlated
    values = [entry.value for entry in ledger.trials.values() if entry.value is not None]
    if len(values) >= _FEWEST_TO_CALL_CONSTANT and min(values) == max(values):
        yield (
            f"All {len(values)} results are the same, so no setting is shown to be better. "
            "Check the ranges, and that the output is read right."
        )
        return
    if best["beats_start"] is False and best["feasible"] and not confirmed:
        yield "The results do not show a gain over your start."
    if ends := bounds_reached(best, problem.space, problem.space.names):
        advice = " A better setting may lie beyond." * may_advise_widening(best, problem)
        yield f"At the end of a range: {listed_ends(ends)}.{advice}"


def risks(best: dict[str, Any], ledger: Ledger, problem: Problem) -> Iterator[Caution]:
    """What the answer's one figure hides: runs with no result, and results far from the rest."""
    own = trials_at(best["params"], ledger, problem.space)
    if problem.cases:
        own = _on_workable_cases(own, ledger)
    runs, which, fewest = own, "its", 1
    # Where results do not vary, a crash next door is only the edge of a crashing region.
    varies = problem.noise or problem.cases or len(set(best["interval"] or ())) > 1
    if varies and len(own) < _FEWEST_OWN_RUNS and not _failures(own):
        runs, which, fewest = _neighbours(best, ledger, problem), "the nearest", 2
    if len(failures := _failures(runs)) >= fewest:
        yield _can_fail(failures, runs, which)
    if late := sum(entry.timed_out and entry.status == "ok" for entry in own):
        share = f"{late} of its {counted(len(own), 'run')} ({late / len(own):.0%})"
        text = f"{share} did, and count with the values of `on_timeout`."
        yield Caution("The recommended setting can time out:", text)
    values = [entry.value for entry in own if entry.value is not None]
    said = any(note.startswith(_DISAGREE) for note in best["notes"])
    if len(values) >= _FEWEST_OWN_RUNS and not (problem.cases or problem.binary or said):
        yield from _skew(values, problem.goal.objective.combine)


def _failures(runs: list[Entry]) -> list[str]:
    """The reason of each attempt that gave no result, or "" where a retry has replaced it."""
    retried = [""] * sum(entry.retries for entry in runs)
    return retried + [entry.error or "" for entry in runs if entry.status == "crashed"]


def _can_fail(failures: list[str], runs: list[Entry], which: str) -> Caution:
    attempts = len(runs) + sum(entry.retries for entry in runs)
    timeouts = sum(reason.startswith("timeout") or "time limit" in reason for reason in failures)
    verb = (
        "timed out" if timeouts == len(failures) else "crashed" + " or timed out" * bool(timeouts)
    )
    text = (
        f"{len(failures)} of {which} {counted(attempts, 'run')} ({len(failures) / attempts:.0%}) "
        f"{verb}, and the figure leaves those out."
    )
    if timeouts:
        text += " To count a timeout against a setting, give it a value with `on_timeout`."
    return Caution("The recommended setting can fail:", text)


def _on_workable_cases(runs: list[Entry], ledger: Ledger) -> list[Entry]:
    """A case on which every setting crashes blames none."""
    workable = {entry.case for entry in ledger.trials.values() if entry.status == "ok"}
    return [entry for entry in runs if entry.case in workable]


def _neighbours(best: dict[str, Any], ledger: Ledger, problem: Problem) -> list[Entry]:
    """Those within a tenth of each range, with the same choices."""
    space = problem.space
    finished = [e for e in ledger.trials.values() if e.status in ("ok", "crashed")]
    if not _failures(finished) or (centre := space.encode(best["params"])) is None:
        return []
    gaps = {
        entry: float(np.abs(space.features(x) - space.features(centre)).max())
        for entry in _on_workable_cases(finished, ledger)
        if (x := space.encode(entry.params)) is not None
    }
    return sorted((e for e in gaps if gaps[e] <= _REACH), key=gaps.__getitem__)[:_NEIGHBOURS]


def _skew(values: list[float], combine: str) -> Iterator[Caution]:
    mean, median = statistics.mean(values), statistics.median(values)
    spread = _SD_IN_MEDIAN_DEVIATIONS * statistics.median(abs(v - median) for v in values)
    # Under normal noise the two differ by about 0.75 standard errors.
    if abs(mean - median) > max(max(0.5, 3 / len(values) ** 0.5) * spread, 0.01 * abs(median)):
        other = "median" if combine == "mean" else "mean"
        yield Caution(
            _DISAGREE,
            f"its {len(values)} runs have a mean of {number(mean, 4)} and a median of "
            f"{number(median, 4)}. The search aimed at the {combine}; `combine: {other}` aims at "
            f"the {other}.",
        )


def bounds_reached(best: dict[str, Any], space: Space, names: list[str]) -> dict[str, str]:
    """Not of a parameter that the data leave free: it is there by chance."""
    free = {name for name, found in best["uncertainty"].items() if not found["determined"]}
    ends = {
        name: bound_reached(space.parameters[name], best["params"][name])
        for name in names
        if name not in best["inactive"] and name not in free
    }
    return {name: end for name, end in ends.items() if end}


def may_advise_widening(best: dict[str, Any], problem: Problem) -> bool:
    """Not for a match whose runs have yet to show which parameters the data determine."""
    return not problem.goal.matches or bool(best["uncertainty"])


def listed_ends(ends: dict[str, str]) -> str:
    return named([f"{printable(name)} ({end})" for name, end in ends.items()])


def bound_reached(parameter: Parameter, value: Any) -> str | None:
    """The end of its range at or near which a value lies. With two levels, every value would."""
    if not isinstance(parameter, Range) or parameter.levels in (1, 2):
        return None
    place = parameter.encode(value)
    if place is None:
        return None
    for end, name in ((0.0, "lower bound"), (1.0, "upper bound")):
        if value == parameter.decode(end):
            return name
        if abs(place - end) < _BOUND_MARGIN:
            return f"near {name}"
    return None
