"""The answer to a trade-off, from what is known of the settings that were run."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tunekit.algorithms.base import Estimate, FrontPoint, Margin, Recommendation
from tunekit.models.intervals import mean_of
from tunekit.problem.observations import Observations, violations
from tunekit.problem.pareto import balanced, unbeaten
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array


@dataclass(frozen=True)
class Judged:
    """Settings `x` (n, dim), with estimated `losses` (n, objectives) and `margins` (n, limits)."""

    x: Array
    losses: Array
    margins: Array
    met: NDArray[np.bool_]
    """Shape (n, limits)."""
    runs: NDArray[np.intp]

    @classmethod
    def by_means(cls, history: Observations) -> "Judged":
        """Each setting that gave a result, in the order of their first runs."""
        ok = history.ok
        _, first, group, runs = np.unique(history.x[ok], True, True, True, axis=0)
        sums = np.zeros((len(runs), history.losses.shape[1] + history.margins.shape[1]))
        np.add.at(sums, group.ravel(), np.hstack([history.losses, history.margins])[ok])
        order = np.argsort(first)
        losses, margins = np.hsplit((sums / runs[:, None])[order], [history.losses.shape[1]])
        return cls(history.x[ok][first[order]], losses, margins, margins >= 0, runs[order])

    def choose(self, problem: Problem) -> tuple[int, NDArray[np.intp]]:
        """The balanced row, and the front. If none meets the limits: the nearest, and no front."""
        # A result that the user added between two steps of a parameter is no setting.
        settings = np.isclose(problem.space.snap(self.x), self.x, rtol=0, atol=1e-9).all(axis=1)
        rows = np.flatnonzero(settings) if settings.any() else np.arange(len(self.x))
        if not len(feasible := rows[self.met[rows].all(axis=1)]):
            return int(rows[violations(problem.goal.limits, self.margins[rows]).argmin()]), feasible
        front = feasible[unbeaten(self.losses[feasible])]
        return int(front[balanced(self.losses[front])]), front

    def recommendation(self, problem: Problem) -> Recommendation:
        row, front = self.choose(problem)
        found = Recommendation(
            self.x[row],
            Estimate(float(self.losses[row, 0])),
            margins=tuple(map(Margin, self.margins[row].tolist(), self.met[row].tolist())),
            front=tuple(FrontPoint(self.x[each], self.losses[each]) for each in front),
            basis=mean_of(int(self.runs[row])),
        )
        at_start = np.flatnonzero((self.x == problem.space.start).all(axis=1))
        if not problem.space.has_start or not len(at_start):
            return found
        start = self.losses[at_start[0]]
        # Better in one objective and worse in another is neither a gain nor a loss.
        better, worse = (self.losses[row] < start).any(), (self.losses[row] > start).any()
        beats_start = None if better and worse else bool(better)
        return replace(found, start=Estimate(float(start[0])), beats_start=beats_start)
