"""The problem without cases that a method is shown, and its results."""

import math
from dataclasses import replace

import numpy as np

from tunekit.problem.goal import Reference
from tunekit.problem.observations import Observations, Result
from tunekit.problem.problem import Problem
from tunekit.problem.settings import Settings
from tunekit.search.adapters.penalty import Penalty, spreads

_USUAL_PANEL, _FEWEST_SETTINGS = 5, 10


def panel_size(problem: Problem, budget: int) -> int:
    """As many cases as leave the method enough settings, and all unless they are twice that."""
    count, dim = len(problem.case_numbers), problem.space.dim
    settings = 4 * dim + 12 if problem.residual_count else 10 * dim + 20
    size = max(budget // settings, min(_USUAL_PANEL, budget // _FEWEST_SETTINGS), 1)
    goal = problem.goal
    # No finals could take a whole front to the other cases, to show its limits or its worst.
    whole = goal.rivals and (goal.limits or any(o.combine == "worst" for o in goal.objectives))
    return count if whole or count <= max(2 * size, 3) else size


def plain_problem(problem: Problem, panel: int, penalised: bool) -> Problem:
    """A mean of matches is a match of all the panel's residuals, and of the penalty's root."""
    goal = problem.goal
    points = (Reference("series", 0.0, 1.0),) * (problem.residual_count - len(goal.references))
    references = (goal.references + points) * panel if goal.objective.combine == "mean" else ()
    if references and penalised:
        references += (Reference("penalty", 0.0, 1.0),)
    combine = "mean" if problem.cases else goal.objective.combine
    objective = replace(goal.objective, binary=False, combine=combine)
    limits = () if penalised else tuple(replace(limit, combine="mean") for limit in goal.limits)
    rivals = tuple(replace(rival, binary=False, combine="mean") for rival in goal.rivals)
    binary = any(each.binary for each in goal.objectives)
    noise = problem.noise is not False if binary else problem.noise
    goal = replace(goal, objective=objective, references=references, limits=limits, curves=())
    return replace(problem, goal=replace(goal, rivals=rivals), noise=noise, cases=())


def plain_result(
    plain: Problem,
    history: Observations,
    settings: Settings,
    rows: list[int | None],
    penalty: Penalty | None,
) -> Result:
    """From a row of the history for each case of the panel, or None where one is left out.

    With no rows it is a crash. The caller sets its trial and its point.
    """
    blank = plain.result(0, np.zeros(0), None)
    if not (used := [row for row in rows if row is not None]):
        return blank
    score = settings.combine(settings.values(used))
    extra = float(penalty(score)) if penalty else 0.0
    residuals = blank.residuals
    if plain.residual_count:
        stacked = np.zeros((len(rows), history.residuals.shape[1]))
        stacked[[row is not None for row in rows]] = history.residuals[used] / math.sqrt(len(used))
        residuals = np.r_[stacked.ravel(), [math.sqrt(extra)] * bool(penalty)]
    if not plain.goal.can_model(loss := float(score[0] + extra)):
        return blank
    outputs = {name: float(history.output(name)[used].mean()) for name in history.output_names}
    rivals, excess = np.split(score[1:], [len(plain.goal.rivals)])
    found = replace(blank, loss=loss, residuals=residuals, outputs=outputs, rival_losses=rivals)
    return found if penalty else replace(found, margins=-excess)


def hardest_first(order: list[int], history: Observations, settings: Settings) -> list[int]:
    """The cases that have been worst for some setting, then the unknown, then the others."""
    rows = np.flatnonzero(history.ok)
    values = settings.values(rows.tolist())
    excess = np.full(max(*order, history.case.max()) + 1, np.nan)
    _, group = np.unique(history.x[rows], axis=0, return_inverse=True)
    tops = np.full(values.shape, -np.inf)
    np.maximum.at(tops, group.ravel(), values)
    gaps = (values - tops[group.ravel()]) / spreads(values)
    np.fmax.at(excess, history.case[rows], gaps[:, np.array(settings.combines) == "worst"].max(1))
    return sorted(order, key=lambda case: 1e-9 if np.isnan(excess[case]) else -excess[case])
