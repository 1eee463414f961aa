"""Each written constraint at a setting, as people are told of it."""

from collections.abc import Sequence

import numpy as np

from tunekit.algorithms.base import Margin
from tunekit.errors import ReadError
from tunekit.problem.constraint import Limit, Rule, inequality
from tunekit.problem.formula import Formula
from tunekit.problem.observations import Observations
from tunekit.problem.problem import Problem
from tunekit.problem.space import Params
from tunekit.search.answer import Constraint

_NEAR = 0.01
"""A limit binds within this share of its bound, or of its spread over the runs."""
_ERRORS_NEAR = 4


def constraints_at(
    written: Sequence[Formula],
    params: Params,
    margins: Sequence[Margin],
    problem: Problem,
    runs: Observations,
) -> list[Constraint]:
    """Of a constraint in several parts, the one that is broken or nearest to its bound is given."""
    parts: dict[Formula, list[Constraint]] = {formula: [] for formula in written}
    for rule in problem.space.rules:
        parts[rule.formula].append(_of_rule(rule, params, problem))
    for limit, margin, seen in zip(problem.goal.limits, margins, runs.margins.T, strict=True):
        spread = float(np.subtract(*np.quantile(seen[runs.ok], [0.9, 0.1])))
        parts[limit.formula].append(_of_limit(limit, margin, spread))
    return [
        min(found, key=lambda part: (part.met, not part.binds, part.value is None, part.margin))
        for found in parts.values()
    ]


def _of_limit(limit: Limit, margin: Margin, spread: float) -> Constraint:
    estimate = float(margin.estimate) if abs(margin.estimate) > 1e-300 else 0.0
    scale = min(filter(None, (abs(limit.bound), spread)), default=0.0)
    near = estimate <= max(_NEAR * scale, _ERRORS_NEAR * margin.error)
    met = bool(margin.met)
    return Constraint(
        limit.formula.text, met, estimate, limit.quantity_at(estimate), bool(met and near)
    )


def _of_rule(rule: Rule, params: Params, problem: Problem) -> Constraint:
    """No answer breaks a rule, so a margin below 0 is only the error of binary fractions."""
    if (limit := inequality(rule.formula, rule.tree, params)) is None:
        return Constraint(rule.formula.text, True, 0.0)
    space = problem.space
    try:
        quantity = limit.measure(params)
    except ReadError:
        return Constraint(rule.formula.text, True, 0.0)
    margin, x = max(limit.margin(quantity), 0.0), space.encode(params)
    place = [rule for region in space.regions for rule in region.rules].index(rule)
    binds = x is not None and bool(space.margins(x)[place] <= _NEAR)
    return Constraint(rule.formula.text, True, margin, quantity, binds)
