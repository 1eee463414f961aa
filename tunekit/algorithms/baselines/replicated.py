"""The answer of the baselines that fight noise by running a setting several times."""

import math
from typing import ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.algorithms.base import Algorithm, Estimate, OptionsT, Recommendation
from tunekit.models.intervals import Interval, critical_value, wilson
from tunekit.problem.observations import Observations
from tunekit.problem.space import Array


class Tally:
    """The runs and mean loss of each distinct setting, kept up at a constant cost a result."""

    def __init__(self) -> None:
        self._places: dict[bytes, int] = {}
        self._rows = np.zeros(16, dtype=int)
        self._runs, self._means = np.zeros(16), np.zeros(16)
        self._read = self.freedom = 0
        self._squares = 0.0

    def catch_up(self, history: Observations) -> None:
        for row, loss in enumerate(history.loss[self._read :].tolist(), self._read):
            if not math.isnan(loss):
                self._add(history.x[row].tobytes(), row, loss)
        self._read = len(history)

    def _add(self, key: bytes, row: int, loss: float) -> None:
        place = self._places.setdefault(key, len(self._places))
        if place == len(self._rows):
            self._rows, self._runs, self._means = (
                np.pad(column, (0, place)) for column in (self._rows, self._runs, self._means)
            )
        runs, offset = float(self._runs[place]), loss - float(self._means[place])
        if runs:  # Welford's update
            self._squares += offset * offset * runs / (runs + 1)
            self.freedom += 1
        self._rows[place], self._runs[place] = row, runs + 1
        self._means[place] += offset / (runs + 1)

    @property
    def rows(self) -> NDArray[np.int64]:
        """For each setting, a row of the history that has it."""
        return self._rows[: len(self._places)]

    @property
    def runs(self) -> Array:
        return self._runs[: len(self._places)]

    @property
    def means(self) -> Array:
        return self._means[: len(self._places)]

    @property
    def variance(self) -> float:
        """Of one run about its setting's mean, pooled over all settings; 0 without repeats."""
        return self._squares / max(self.freedom, 1)

    @property
    def scores(self) -> Array:
        """The means, with a handicap for having few runs."""
        return np.asarray(self.means + 2 * np.sqrt(self.variance / self.runs))

    def best(self) -> int:
        """The lowest score. Of equals, the earliest."""
        return int(self.scores.argmin())


class Replicated(Algorithm[OptionsT]):
    """Answers with the setting whose mean is best, after a handicap for having few runs."""

    unsaved: ClassVar[tuple[str, ...]] = (*Algorithm.unsaved, "_tally")
    _tally: Tally | None = None

    def tally(self) -> Tally:
        self._tally = self._tally or Tally()
        self._tally.catch_up(self.history)
        return self._tally

    def recommend(self, rng: Generator) -> Recommendation:
        tally = self.tally()
        best = tally.best()
        mean, runs = float(tally.means[best]), float(tally.runs[best])
        interval = self._interval(mean, runs) if runs > 1 else None
        return Recommendation(self.history.x[tally.rows[best]], Estimate(mean, interval), runs == 1)

    def _interval(self, mean: float, runs: float) -> Interval:
        """Wide enough to hold for all settings at once, since the luckiest was picked."""
        tally = self.tally()
        if self.problem.binary:
            return wilson(mean, runs, critical_value(among=len(tally.rows)))
        half = critical_value(tally.freedom, len(tally.rows)) * math.sqrt(tally.variance / runs)
        return mean - half, mean + half
