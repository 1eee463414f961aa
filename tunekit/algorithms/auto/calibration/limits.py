"""Limits on outputs during a calibration: the order of the runs, and a model of each margin."""

import numpy as np
from numpy.typing import NDArray

from tunekit.algorithms.auto.calibration.model import LocalModel
from tunekit.algorithms.auto.strategy import Situation
from tunekit.algorithms.base import Margin
from tunekit.models.intervals import Z
from tunekit.models.taylor import TaylorModel
from tunekit.problem.observations import Result, violations
from tunekit.problem.space import Array

Rank = tuple[float, float]
"""A run's violation of the limits, and its loss. Lower is better."""

UNKNOWN: Rank = (np.inf, np.inf)
_BACKOFF, _BACKOFF_UNDER_NOISE = 0.3, 2.4
"""How far inside a limit steps aim, in the model's deviations. Under noise that is more than the
`Z` which shows a limit to be met, as it must survive the next runs."""
_HAIR = 1e-11  # of a margin's spread, for the rounding of a setting
_NOISY_FITS = 3  # each may change the length


def rank(situation: Situation, result: Result) -> Rank:
    if result.crashed:
        return UNKNOWN
    return float(violations(situation.problem.goal.limits, result.margins)), result.loss


def best_row(situation: Situation) -> tuple[int, Rank]:
    history = situation.history
    broken = violations(situation.problem.goal.limits, history.margins)
    row = int(np.lexsort((history.loss, broken, ~history.ok))[0])
    return row, (float(broken[row]), float(history.loss[row]))


class Limits:
    """Every margin near `centre`. Methods take points (m, dim) and give (m, limits)."""

    def __init__(
        self, situation: Situation, centre: Array, noisy: bool, rows: NDArray[np.intp] | None
    ) -> None:
        margins, self._noisy = situation.history.margins, noisy
        sizes = np.abs(margins[situation.history.ok])
        self._units = np.where((units := np.median(sizes, axis=0)) > 0, units, 1.0)
        self._units = np.maximum(self._units, sizes[0])  # Late runs crowd a limit that binds.
        model = TaylorModel(situation.space.dim, noisy)
        for _ in range(_NOISY_FITS if noisy else 1):
            self._local = LocalModel(situation, margins / self._units, centre, model, 0.0, rows)

    def room(self, x: Array) -> Array:
        """The margins, less what is kept in hand for the model's errors."""
        mean, deviation = self._marginal(x)
        backoff = _BACKOFF_UNDER_NOISE if self._noisy else _BACKOFF
        return np.asarray(mean - backoff * deviation - _HAIR * self._units)

    def gradients(self, point: Array) -> Array:
        """Shape (limits, features)."""
        return np.asarray(self._local.jacobian(point) * self._units[:, None])

    def expected(self, x: Array) -> Array:
        """The margins; under noise, those that hold with 95% confidence despite the pick."""
        mean, deviation = self._marginal(x)
        return mean - Z * deviation if self._noisy else mean

    def bind(self, point: Array) -> bool:
        """Whether some limit is broken here, or hardly further off than steps keep from it."""
        return bool((self.room(point[None]) < self._marginal(point[None])[1]).any())

    def margins(self, point: Array) -> tuple[Margin, ...]:
        (means,), (errors,) = self._marginal(point[None])
        met = self.expected(point[None])[0] >= 0
        return tuple(map(Margin, means.tolist(), met.tolist(), errors.tolist()))

    def _marginal(self, x: Array) -> tuple[Array, Array]:
        mean = self._local.mean(x)
        deviation = np.sqrt(self._local.variance(x)) * self._local.warp_slope(mean)
        return mean * self._units, deviation * self._units
