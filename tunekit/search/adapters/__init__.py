"""Limits and cases for the methods that know nothing of them."""

from typing import Any

from numpy.random import Generator

from tunekit.algorithms.base import Algorithm, Options
from tunekit.errors import SpecError
from tunekit.problem.problem import Problem


def adapted(
    method: type[Algorithm[Any]], problem: Problem, options: Options, rng: Generator
) -> Algorithm[Any]:
    """The method, inside as many adapters as it needs for this problem."""
    if problem.cases and not method.knows_cases(problem):
        raise SpecError("this method cannot run over cases")
    return method(problem, options, rng)
