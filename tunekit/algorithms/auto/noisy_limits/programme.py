"""The best point under confidence bounds on the objective and on each limit."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from tunekit.algorithms.auto.noisy.objective import ExpectedLoss
from tunekit.algorithms.auto.noisy_limits.beliefs import Beliefs
from tunekit.problem.space import Array

_NUDGE = 1e-5
_ITERATIONS = 12
_PENALTY = 100.0
"""On the slack, with the loss and each margin scaled to a slope of 1."""
_INSIDE = 0.02
"""In standard deviations: the solver stops a hair from where it aims."""


@dataclass(frozen=True)
class Programme:
    """Minimise mean + `caution` sd of the loss, where each margin's mean - `backoff` sd >= 0.

    With both positive that is an answer. With both negative it is the best that may yet be true,
    and so a run worth making (Xu and others, 2023).
    """

    objective: ExpectedLoss
    beliefs: Beliefs
    caution: float
    backoff: float
    further_runs: float = 0
    """The margins count as known as they will be after so many more runs at the point."""

    def bounds(self, points: Array) -> tuple[Array, Array, Array]:
        """The loss (m,), the margins (m, limits), and those margins' standard deviations."""
        loss, variance = self.objective.marginal(points)
        margins, sd = self.beliefs.marginal(points, self.further_runs)
        return loss + self.caution * np.sqrt(variance), margins - self.backoff * sd, sd

    def ranked(self, points: Array) -> Array:
        """Snapped, the best first. Of those outside the limits, the nearest is the best."""
        situation = self.objective.situation
        points = situation.space.snap(points)
        loss, margins, sd = self.bounds(points)
        crashes = situation.crashes
        risky = crashes.might_crash(points) if self.backoff > 0 else crashes.likely_to_crash(points)
        keys = [loss, np.maximum(-margins, 0).sum(axis=1), risky]
        if self.backoff > 0:
            # Short of the wanted room, the likeliest to be inside; short of that, the nearest.
            outside = np.maximum(-margins - self.backoff * sd, 0).sum(axis=1)
            keys[1:2] = np.maximum(-margins / sd, 0).sum(axis=1), outside
        return np.asarray(points[np.lexsort(keys)])

    def descend(self, x: Array, continuous_only: bool = False) -> Array:
        """From `x`, along the active ordered axes. A slack variable keeps it solvable."""
        space = self.objective.situation.space
        free = ~space.unordered & space.active(x) & ~(continuous_only & (space.levels > 0))
        if not free.any():
            return x
        nudges, known = np.vstack([0 * x, _NUDGE * np.eye(space.dim)[free]]), {}

        def at(offsets: Array) -> tuple[Array, Array]:
            """The loss, then the margins of limits and rules: their values, and their slopes."""
            if (key := offsets[:-1].tobytes()) not in known:
                points = x + nudges
                points[:, free] += offsets[:-1]
                loss, margins, sd = self.bounds(points)
                table = np.column_stack([loss, margins - _INSIDE * sd, space.margins(points)])
                known[key] = table[0], (table[1:] - table[0]).T / _NUDGE
            return known[key]

        first = np.zeros(free.sum() + 1)
        values, slopes = at(first)
        units = np.linalg.norm(slopes, axis=1) + 1e-9
        soft = 1.0 * (np.arange(len(values) - 1) < len(self.beliefs.each))
        first[-1] = max(0.0, (-values[1:] / units[1:] * soft).max())
        low, high = space.step_bounds(x)
        found = minimize(
            lambda z: (at(z)[0][0] - values[0]) / units[0] + _PENALTY * z[-1],
            first,
            jac=lambda z: np.append(at(z)[1][0] / units[0], _PENALTY),
            bounds=[*zip(low[free], high[free], strict=True), (0, None)],
            constraints={
                "type": "ineq",
                "fun": lambda z: at(z)[0][1:] / units[1:] + soft * z[-1],
                "jac": lambda z: np.column_stack([at(z)[1][1:] / units[1:, None], soft]),
            },
            method="SLSQP",
            options={"maxiter": _ITERATIONS, "ftol": 1e-5},
        )
        offsets = np.zeros(space.dim)
        offsets[free] = np.nan_to_num(found.x[:-1])
        return space.step(x, offsets)

    def solve(self, candidates: Array) -> Array:
        """The best of the points (n, dim), and of the way down from that. Snapped."""
        space = self.objective.situation.space
        first = self.ranked(candidates)[0]
        last = self.descend(first)
        ends = [last]
        if (space.levels > 0)[~space.unordered].any():
            # The continuous axes make up for the rounding of the others.
            ends.append(self.descend(space.snap(last), continuous_only=True))
        shares = np.array([1, 0.99, 0.95, 0.8, 0.5, 0])[:, None]
        return np.asarray(
            self.ranked(np.vstack([first + shares * (end - first) for end in ends]))[0]
        )
