"""The run that is expected to add most to the front."""

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from tunekit.algorithms.auto.strategy import Situation
from tunekit.algorithms.auto.trade_off.candidates import offspring
from tunekit.algorithms.auto.trade_off.climb import Climb
from tunekit.algorithms.auto.trade_off.forecast import Forecast
from tunekit.algorithms.auto.trade_off.gain import Gain, extent
from tunekit.algorithms.auto.trade_off.sketch import CAUTION
from tunekit.problem.pareto import unbeaten
from tunekit.problem.space import Array

_RANDOM, _CHILDREN, _GENERATIONS, _PARENTS = 40, 70, 2, 20  # bound the cost, as does the next
_MOST_DESIGNS = 300
_BACKTRACKING = np.array([[0], [0.1], [0.4]])
"""Shares of a climb to take back, in case rounding has put its end outside a limit."""
_CRASH_AVERSION = 4
_USUAL_BUDGET = 100
_LAST_BOLDNESS = 0.3
"""The share of the models' doubt that the last run still bets on."""
_FIRST_BEYOND = 0.03
"""Small, or the runs would crowd the edges of the front."""
_SCOUTING_BOLDNESS, _SHARE_WITH_SCOUTS = 2.0, 0.8


class Acquisition:
    """log(expected gain in hypervolume) + log(chance of meeting the limits and not crashing).

    `x` (n, dim) are the settings known to meet the limits, and `losses` (n, objectives) theirs.
    `predicted` (n, dim) is the front as the models see it.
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
        rows = rng.permutation(np.flatnonzero(unbeaten(losses)))[:_MOST_DESIGNS]
        self._parents = x[rows] if len(rows) else runs.x[runs.ok]
        front, results = losses[rows], runs.losses[runs.ok]
        mean, sd = forecast.losses(predicted)
        ahead = np.vstack([front, mean + CAUTION * sd]) if len(front) else front
        self._boldness, beyond = _daring(situation)
        if forecast.answers_unrun:
            # Filling a gap then gains nothing: a run counts only for what it teaches.
            front, self._boldness = ahead[unbeaten(ahead)], max(self._boldness, 1)
        self._gain = Gain(front, *extent(ahead, results), beyond, np.unique(results, axis=0))

    def ranked(self, earlier: Array, rng: Generator) -> Array:
        """Snapped points, the best first. `earlier` (n, dim) looked good for the last run."""
        space = self._space
        anywhere = space.snap(space.sample(_RANDOM, rng))
        points = np.vstack([earlier, anywhere, offspring(space, self._parents, _CHILDREN, rng)])
        points, merits = self._sorted(points[:0], np.zeros(0), points)
        for _ in range(_GENERATIONS):
            children = offspring(space, points[:_PARENTS], _CHILDREN // 2, rng)
            points, merits = self._sorted(points, merits, children)
        far = int(space.gaps(points[:_PARENTS], points[:1]).argmax())
        for start in points[[0, far]]:
            tries = space.step(top := self._climbed(start), _BACKTRACKING * (start - top))
            points, merits = self._sorted(points, merits, space.snap(tries))
        return points

    def _sorted(self, points: Array, merits: Array, more: Array) -> tuple[Array, Array]:
        mean, sd = self._forecast.margins(more)
        merits = np.append(merits, self._worth(more) + log_ndtr(mean / sd).sum(axis=1))
        points, first = np.unique(np.vstack([points, more]), axis=0, return_index=True)
        order = np.argsort(-merits[first], kind="stable")
        return points[order], merits[first][order]

    def _worth(self, points: Array) -> Array:
        """The merit (m,), but for the limits."""
        mean, sd = self._forecast.losses(points, runs=1)
        gain = self._gain(mean, sd * self._boldness)
        survival = self._situation.crashes.survival(points)
        return np.asarray(np.log(gain + 1e-100) + _CRASH_AVERSION * np.log(survival + 1e-12))

    def _climbed(self, x: Array) -> Array:
        """Integers first move as if they were real. Once they are rounded, the reals adjust."""
        space, margins = self._space, self._forecast.margins
        if space.levels[~space.unordered].any():
            x = space.snap(Climb(space, self._worth, margins, x, ~space.unordered).top())
        return Climb(space, self._worth, margins, x, space.levels == 0).top()


def _daring(situation: Situation) -> tuple[float, float]:
    """A factor for the models' doubt, and the weight of what lies beyond the known front.

    Both fall as the budget is used. A model that is sure and wrong would hide a part of the front
    for good, so every few runs one scouts. A front of more objectives needs more of the runs to
    fill it, and leaves fewer for either.
    """
    progress = min(situation.started / (situation.budget or _USUAL_BUDGET), 1)
    objectives = len(situation.problem.goal.objectives)
    if progress < _SHARE_WITH_SCOUTS and situation.started % 2**objectives == 0:
        return _SCOUTING_BOLDNESS, 1.0
    first, left = 1 / (objectives - 1), 1 - progress
    return _LAST_BOLDNESS + (first - _LAST_BOLDNESS) * left, _FIRST_BEYOND * first**2 * left
