"""How well each run matched each measured series, kept without the series themselves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tunekit.problem.observations import Observations
from tunekit.problem.problem import Problem
from tunekit.problem.saved import Saved
from tunekit.problem.series import Series
from tunekit.problem.skill import moments, skill
from tunekit.problem.space import Array


class Fits(Saved):
    def __init__(self) -> None:
        self._moments: dict[int, Array] = {}
        """By row of the history, flattened from (curves, fitted and tested, moments)."""

    def add(self, row: int, problem: Problem, series: Mapping[str, Series], case: int) -> None:
        found = []
        for curve in problem.goal.curves_of(problem.case_name(case)):
            simulated, measured = curve.simulated(series[curve.output]), curve.measured.values
            found += [
                moments(simulated[part], measured[part]) for part in (curve.fitted, ~curve.fitted)
            ]
        if found:
            self._moments[row] = np.concatenate(found)

    def at(self, x: Array, problem: Problem, runs: Observations) -> dict[str, dict[str, Any]]:
        """Over all runs of the setting, or of the nearest setting if it was not run."""
        if not self._moments:
            return {}
        rows = np.array(list(self._moments))
        distances = problem.space.distances(x[None], runs.x[rows])[0]
        rows = rows[(runs.x[rows] == runs.x[rows[distances.argmin()]]).all(axis=1)]
        _, first, group, repeats = np.unique(
            runs.case[rows], return_index=True, return_inverse=True, return_counts=True
        )
        names = problem.goal.series_outputs
        table = np.array([self._moments[row] for row in rows]).reshape(len(rows), len(names), 2, -1)
        points = table[first, ..., 0].sum(axis=0).astype(int).tolist()
        table[..., 0] /= repeats[group, None, None]
        fits: dict[str, dict[str, Any]] = {}
        for index, (name, (fitted, tested)) in enumerate(zip(names, points, strict=True)):
            fits[name] = {"points": fitted, **skill(table[:, index, 0])}
            if tested:
                fits[name]["test"] = {"points": tested, **skill(table[:, index, 1])}
        return fits
