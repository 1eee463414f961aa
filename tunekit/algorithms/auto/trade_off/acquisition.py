"""The run that is expected to add most to the front."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import log_ndtr

from tunekit.algorithms.auto.strategy import Situation
from tunekit.algorithms.auto.trade_off.candidates import offspring
from tunekit.algorithms.auto.trade_off.forecast import Forecast
from tunekit.algorithms.auto.trade_off.gain import Gain
from tunekit.algorithms.auto.trade_off.sketch import CAUTION
from tunekit.problem.pareto import unbeaten
from tunekit.problem.space import Array

_RANDOM, _CHILDREN, _GENERATIONS, _PARENTS = 40, 70, 2, 20
_MOST_DESIGNS = 300
_SOLVER = {"maxiter": 15, "ftol": 3e-3}
_CLIMBS, _STEP_UNIT, _NUDGE = 2, 0.05, 1e-5
_BACKTRACKING = np.array([[0], [0.1], [0.4]])
_CRASH_AVERSION = 4
_MOST_SAFETY = 5.0
"""In standard deviations inside a limit."""
_LEAST_ROOM, _FIRST_ROOM = 0.1, 0.2
"""How far the corner lies beyond the front, as a share of its range: wide finds the ends."""
_WIDE_ROOM, _WIDE_TURN, _SHARE_FOR_ENDS = 10, 4, 0.6
"""In the first part of the budget, every few runs seek the ends with a far corner."""
_LEAST_RATES = {2: 0.0006, 3: 0.02, 4: 0.03}
"""By the number of objectives. A design that pays more for a gain does not set the corner."""
_LAST_BOLDNESS = 0.3
"""The share of the models' doubt that the last run still bets on."""


class Acquisition:
    """log(expected gain in hypervolume) + log(chance of meeting the limits and not crashing).

    `x` (n, dim) are the settings known to meet the limits, and `losses` (n, objectives) theirs.
    """

    def __init__(
        self,
        situation: Situation,
        forecast: Forecast,
        x: Array,
        losses: Array,
        predicted: Array,
        rng: Generator,
    ) -> None:
        self._situation, self._space, runs = situation, situation.space, situation.history
        if len(situation.pending):
            pending, expected = forecast.feasible(situation.pending)
            x, losses = np.vstack([x, pending]), np.vstack([losses, expected])
        self._forecast = forecast.with_pending(situation.pending)
        self._boldness = 1 + (_LAST_BOLDNESS - 1) * _progress(situation)
        mean, sd = forecast.losses(predicted)
        ahead = mean + CAUTION * sd
        front = rng.permutation(np.flatnonzero(unbeaten(losses)))[:_MOST_DESIGNS]
        self._parents = x[front] if len(front) else runs.x[runs.ok]
        self._gain = Gain(
            losses[front],
            *_corner(situation, losses[front], ahead),
            np.unique(runs.losses[runs.ok], axis=0),
        )

    def ranked(self, earlier: Array, rng: Generator) -> Array:
        """Snapped points, the best first. `earlier` (n, dim) looked good for the last run."""
        space = self._space
        points = np.vstack(
            [
                earlier,
                space.snap(space.sample(_RANDOM, rng)),
                offspring(space, self._parents, _CHILDREN, rng),
            ]
        )
        points, merits = self._sorted(points[:0], np.zeros(0), points)
        for _ in range(_GENERATIONS):
            children = offspring(space, points[:_PARENTS], _CHILDREN // 2, rng)
            points, merits = self._sorted(points, merits, children)
        if space.unordered.all():
            return points
        far = int(space.gaps(points[:_PARENTS], points[:1]).argmax())
        for start in points[[0, far][:_CLIMBS]]:
            best = start
            if space.levels[~space.unordered].any():
                best = space.snap(self._climb(best, ~space.unordered))
            best = self._climb(best, space.levels == 0)
            tries = space.snap(space.step(best, _BACKTRACKING * (start - best)))
            points, merits = self._sorted(points, merits, tries)
        return points

    def _sorted(self, points: Array, merits: Array, more: Array) -> tuple[Array, Array]:
        mean, sd = self._forecast.margins(more)
        merits = np.append(merits, self._worth(more) + log_ndtr(mean / sd).sum(axis=1))
        points, first = np.unique(np.vstack([points, more]), axis=0, return_index=True)
        order = np.argsort(-merits[first], kind="stable")
        return points[order], merits[first][order]

    def _worth(self, points: Array) -> Array:
        mean, sd = self._forecast.losses(points)
        gain, survival = (
            self._gain(mean, sd * self._boldness),
            self._situation.crashes.survival(points),
        )
        return np.asarray(np.log(gain + 1e-100) + _CRASH_AVERSION * np.log(survival + 1e-12))

    def _climb(self, start: Array, free: NDArray[np.bool_]) -> Array:
        """Up the merit along the `free` axes.

        Near a well-known limit the chance is a cliff. So each limit's safety k is a variable too,
        which adds log Phi(k) to the merit and is held by mean - k sd >= 0.
        """
        space, free = self._space, free & self._space.active(start)
        if not (count := int(free.sum())):
            return start
        moves = np.diag(1.0 * free)[free] * _STEP_UNIT
        known: dict[bytes, list[Array]] = {}

        def at(values: Array) -> list[Array]:
            """The worth, margins and rules: the first row has values, and the others slopes."""
            if (key := values[:count].tobytes()) not in known:
                x = np.clip(start + values[:count] @ moves, 0, 1)
                steps = np.where(x[free] > 0.5, -_NUDGE, _NUDGE)[:, None] / _STEP_UNIT
                points = np.vstack([x, x + steps * moves])
                parts = (
                    self._worth(points)[:, None],
                    *self._forecast.margins(points),
                    space.margins(points),
                )
                known[key] = [np.vstack([part[0], (part[1:] - part[0]) / steps]) for part in parts]
            return known[key]

        def cost(values: Array) -> tuple[float, Array]:
            worth, safety = at(values)[0][:, 0], values[count:]
            chances = log_ndtr(safety)
            hazards = np.exp(-(safety**2) / 2 - chances) / np.sqrt(2 * np.pi)
            return -worth[0] - chances.sum(), -np.append(worth[1:], hazards)

        def slack(values: Array) -> Array:
            _, mean, sd, rules = at(values)
            return np.asarray(np.append(mean[0] - values[count:] * sd[0], rules[0]) * 100)

        def slack_slopes(values: Array) -> Array:
            _, mean, sd, rules = at(values)
            by_moves = np.hstack([mean[1:] - values[count:] * sd[1:], rules[1:]]).T
            by_safeties = -np.eye(len(by_moves), sd.shape[1]) * sd[0]
            return np.asarray(np.hstack([by_moves, by_safeties]) * 100)

        _, mean, sd, rules = at(np.zeros(count))
        first = np.append(np.zeros(count), np.minimum(mean[0] / sd[0], _MOST_SAFETY))
        bounds = [*np.column_stack(space.step_bounds(start))[free] / _STEP_UNIT]
        bounds += [(None, _MOST_SAFETY)] * mean.shape[1]
        inside = [{"type": "ineq", "fun": slack, "jac": slack_slopes}] * bool(
            mean.size + rules.size
        )
        found = minimize(
            cost, first, (), "SLSQP", True, bounds=bounds, constraints=inside, options=_SOLVER
        )
        return space.step(start, np.nan_to_num(found.x[:count]) @ moves)


def _progress(situation: Situation) -> float:
    return min(situation.started / (situation.budget or 100), 1)


def _corner(situation: Situation, front: Array, predicted: Array) -> tuple[Array, Array]:
    """The hypervolume's reference point, and a unit for each objective.

    Too near a corner hides the ends of the front, and too far a one spends runs on its edges.
    """
    losses = situation.history.losses[situation.history.ok]
    front = np.vstack([front, predicted]) if len(front) else losses
    low, high = np.quantile(losses, [0.25, 0.75], axis=0)
    spread = np.where(high > low, high - low, np.ptp(losses, axis=0))

    def ranges() -> Array:
        """A front of one or two designs says little of its true range."""
        least = np.where(spread > 0, spread, 1) / len(front)
        return np.asarray(np.maximum(np.ptp(front, axis=0), least))

    scaled = front / ranges()
    front = front[
        unbeaten(scaled + _LEAST_RATES[front.shape[1]] * scaled.sum(axis=1, keepdims=True))
    ]
    left = max(1 - _progress(situation) / _SHARE_FOR_ENDS, 0)
    wide = left > 0 and situation.started % _WIDE_TURN == 0
    room = _WIDE_ROOM if wide else _LEAST_ROOM + _FIRST_ROOM * left
    return front.max(axis=0) + room * ranges(), ranges()
