"""Limits and cases for the methods that know nothing of them."""

from typing import Any

from numpy.random import Generator

from tunekit.algorithms.base import Algorithm, Options
from tunekit.problem.problem import Problem


def adapted(
    method: type[Algorithm[Any]], problem: Problem, options: Options, rng: Generator
) -> Algorithm[Any]:
    """The method, inside an adapter if it needs one for this problem. Raises `SpecError`."""
    lacks_cases = bool(problem.cases) and not method.knows_cases(problem)
    lacks_limits = bool(problem.goal.limits) and not method.knows_limits(problem)
    if not lacks_cases and (problem.goal.rivals or not lacks_limits):
        return method(problem, options, rng)

    from tunekit.search.adapters.panel import Panel
    from tunekit.search.adapters.rotation import Rotation
    from tunekit.search.adapters.trade_off import TradeOffPanel

    if problem.goal.rivals:
        return TradeOffPanel(method, problem, options, rng)
    adapter = Rotation if Rotation.suits(problem) else Panel
    return adapter(method, problem, options, rng)
