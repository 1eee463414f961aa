"""Up a merit from one point, along limits that are known more or less well."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import log_ndtr

from tunekit.problem.space import Array, Space

_SOLVER = {"maxiter": 15, "ftol": 3e-3}
_STEP_UNIT, _SLACK_UNIT = 0.05, 0.01  # so that the solver's numbers are of order one
_NUDGE = 1e-5
_MOST_SAFETY = 5.0
"""In standard deviations inside a limit."""


class Climb:
    """Raises `worth` plus the log chance of each limit, along the `free` axes, within the rules.

    Near a well-known limit the chance is a cliff. So each limit's safety k is a variable too,
    which adds log Phi(k) to the merit and is held by mean - k sd >= 0. The solver's `values` are
    the moves along the axes, and then the safeties.
    """

    def __init__(
        self,
        space: Space,
        worth: Callable[[Array], Array],
        margins: Callable[[Array], tuple[Array, Array]],
        start: Array,
        free: NDArray[np.bool_],
    ) -> None:
        self._space, self._worth, self._margins, self._start = space, worth, margins, start
        self._free = free & space.active(start)
        self._moves = np.eye(space.dim)[self._free] * _STEP_UNIT
        self._count = len(self._moves)
        self._known: dict[bytes, list[Array]] = {}

    def top(self) -> Array:
        if not self._count:
            return self._start
        _, mean, sd, rules = self._at(still := np.zeros(self._count))
        first = np.append(still, np.minimum(mean[0] / sd[0], _MOST_SAFETY))
        bounds = [*np.column_stack(self._space.step_bounds(self._start))[self._free] / _STEP_UNIT]
        bounds += [(None, _MOST_SAFETY)] * mean.shape[1]
        slack = {"type": "ineq", "fun": self._slack, "jac": self._slack_slopes}
        held = [slack] if mean.size or rules.size else []
        found = minimize(
            self._cost, first, (), "SLSQP", True, bounds=bounds, constraints=held, options=_SOLVER
        )
        return self._space.step(self._start, np.nan_to_num(found.x[: self._count]) @ self._moves)

    def _at(self, values: Array) -> list[Array]:
        """The worth, the margins' means and deviations, and the rules' margins.

        In each, the first row has the values, and the others the slopes by each move.
        """
        moves = values[: self._count]
        if (key := moves.tobytes()) not in self._known:
            x = np.clip(self._start + moves @ self._moves, 0, 1)
            steps = np.where(x[self._free] > 0.5, -_NUDGE, _NUDGE)[:, None] / _STEP_UNIT
            near = np.vstack([x, x + steps * self._moves])
            parts = self._worth(near)[:, None], *self._margins(near), self._space.margins(near)
            self._known[key] = [
                np.vstack([part[0], (part[1:] - part[0]) / steps]) for part in parts
            ]
        return self._known[key]

    def _cost(self, values: Array) -> tuple[float, Array]:
        worth, safety = self._at(values)[0][:, 0], values[self._count :]
        chances = log_ndtr(safety)
        hazards = np.exp(-(safety**2) / 2 - chances) / np.sqrt(2 * np.pi)
        return -worth[0] - chances.sum(), -np.append(worth[1:], hazards)

    def _slack(self, values: Array) -> Array:
        _, mean, sd, rules = self._at(values)
        return np.asarray(
            np.append(mean[0] - values[self._count :] * sd[0], rules[0]) / _SLACK_UNIT
        )

    def _slack_slopes(self, values: Array) -> Array:
        _, mean, sd, rules = self._at(values)
        by_moves = np.hstack([mean[1:] - values[self._count :] * sd[1:], rules[1:]]).T
        by_safeties = -np.eye(len(by_moves), sd.shape[1]) * sd[0]
        return np.asarray(np.hstack([by_moves, by_safeties]) / _SLACK_UNIT)
