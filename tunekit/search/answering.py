"""From a method's recommendation on the cube to the answer in the user's units and sign."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tunekit.algorithms.base import Algorithm, Estimate, Margin, Recommendation, best_mean
from tunekit.problem.combining import combined
from tunekit.problem.goal import Goal
from tunekit.problem.observations import Observations, violations
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array
from tunekit.search.answer import Best, Design, Observed, Setting
from tunekit.search.constraints import constraints_at
from tunekit.search.outputs import outputs_at
from tunekit.spec.formulas import formula
from tunekit.spec.search import SearchSpec


def answer(
    found: Recommendation,
    method: Algorithm[Any],
    spec: SearchSpec,
    trials: Sequence[int],
    best_observed: Observed,
) -> Best:
    """`trials` has the number of each row of the method's history."""
    problem, runs, space = method.problem, method.history, method.space
    setting = _setting(found.x, found.estimate, problem, runs)
    designs = [_design(point.x, point.losses, problem, runs, trials) for point in found.front]
    designs.sort(
        key=lambda design: problem.goal.flip(design.outputs[problem.goal.objective.output])
    )
    for design in designs:
        if design.params == setting.params:
            setting = replace(setting, outputs=dict(design.outputs))
    start = _setting(space.start, found.start, problem, runs) if found.start else None
    start_outputs = start.outputs if start else None
    if not start and space.has_start and runs.at(space.start).any():
        start_outputs = outputs_at(space.start, runs, problem)
    written = [formula(text) for text in spec.constraints]
    constraints = constraints_at(written, setting.params, found.margins, problem, runs)
    feasible = all(constraint.met for constraint in constraints)
    start_feasible = _start_is_feasible(start_outputs, problem, runs)
    beats_start = None if found.beats_start is None else bool(found.beats_start)
    if not feasible or start_feasible is False:
        beats_start = feasible if start_outputs else None
    return Best(
        **vars(setting),
        best_observed=best_observed,
        start=start,
        beats_start=beats_start,
        start_outputs=start_outputs,
        feasible=feasible,
        constraints=constraints,
        start_feasible=start_feasible,
        inactive=space.inactive(setting.params),
        front=designs,
        notes=list(found.notes),
        basis=found.basis,
    )


def best_setting(runs: Observations, rows: NDArray[np.bool_], goal: Goal) -> Recommendation:
    """Of the settings in these rows, by their means: the best feasible one, else the nearest."""
    if not goal.limits:
        return best_mean(runs.x[rows], runs.loss[rows])
    x, margins = runs.x[rows], runs.margins[rows]
    _, group, counts = np.unique(x, axis=0, return_inverse=True, return_counts=True)
    group = group.ravel()
    means = np.array([np.bincount(group, column) / counts for column in margins.T]).T[group]
    violation = violations(goal.limits, means)
    nearest = violation == violation.min()
    found = best_mean(x[nearest], runs.loss[rows][nearest])
    there = means[(x == found.x).all(axis=1)][0]
    return replace(found, margins=tuple(Margin(margin, margin >= 0) for margin in there.tolist()))


def _setting(x: Array, estimate: Estimate, problem: Problem, runs: Observations) -> Setting:
    goal, params = problem.goal, problem.space.decode(x)
    ends = sorted(goal.flip(float(end)) for end in estimate.interval or ())
    value, interval = goal.flip(float(estimate.loss)), (ends[0], ends[1]) if ends else None
    x = _as_run(x, problem, runs)
    outputs = outputs_at(x, runs, problem)
    if not goal.matches:
        outputs[goal.objective.output] = value
    return Setting(params, value, interval, outputs=outputs, runs=int(runs.at(x).sum()))


def _design(
    x: Array, losses: Array, problem: Problem, runs: Observations, trials: Sequence[int]
) -> Design:
    params, x = problem.space.decode(x), _as_run(x, problem, runs)
    outputs, rows = outputs_at(x, runs, problem), np.flatnonzero(runs.at(x))
    for objective, loss in zip(problem.goal.objectives, losses.tolist(), strict=True):
        outputs[objective.output] = objective.flip(loss)
    return Design(params, outputs, trials[rows[0]] if len(rows) else None)


def _as_run(x: Array, problem: Problem, runs: Observations) -> Array:
    """Rounding to a setting moves a point a little, and the history holds the rounded one."""
    run = None if runs.at(x).any() else problem.space.encode(problem.space.decode(x))
    return x if run is None else run


def _start_is_feasible(
    outputs: dict[str, float] | None, problem: Problem, runs: Observations
) -> bool | None:
    here = runs.at(problem.space.start)
    if outputs is None or not problem.goal.limits or not here.any():
        return None
    margins = zip(problem.goal.limits, runs.margins[here].T, strict=True)
    return all(-combined(-seen, runs.case[here], limit.combine) >= 0 for limit, seen in margins)
