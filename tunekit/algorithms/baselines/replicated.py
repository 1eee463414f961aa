"""The answer of the baselines that fight noise by running a setting several times."""

import math

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.base import Algorithm, Estimate, OptionsT, Recommendation
from tunekit.models.intervals import Interval, critical_value, mean_of, wilson
from tunekit.problem.observations import Observations


class Tally:
    """The runs and mean loss of each distinct setting, kept up at a constant cost a result."""

    def __init__(self) -> None:
        self._places: dict[bytes, int] = {}
        self.rows: list[int] = []
        """For each setting, the first row of the history that has it."""
        self.runs: list[int] = []
        self.means: list[float] = []
        self._read = self.freedom = 0
        self.variance = 0.0
        """Of one run about its setting's mean, pooled over all settings; 0 without repeats."""

    def catch_up(self, history: Observations) -> None:
        for row, loss in enumerate(history.loss[self._read :].tolist(), self._read):
            if math.isnan(loss):
                continue
            place = self._places.setdefault(history.x[row].tobytes(), len(self.rows))
            if place == len(self.rows):
                self.rows.append(row)
                self.runs.append(1)
                self.means.append(loss)
                continue
            self.runs[place] += 1  # Welford's update
            self.freedom += 1
            runs, offset = self.runs[place], loss - self.means[place]
            self.means[place] += offset / runs
            self.variance += (offset * offset * (runs - 1) / runs - self.variance) / self.freedom
        self._read = len(history)

    def ranked(self) -> list[int]:
        """The settings by their means, with a handicap for few runs. Of equals, the earliest."""
        scores = self.means + 2 * np.sqrt(self.variance / np.array(self.runs))
        return list(np.argsort(scores, kind="stable").tolist())


class Replicated(Algorithm[OptionsT]):
    """Answers with the setting whose mean is best, after a handicap for having few runs."""

    unsaved = (*Algorithm.unsaved, "_tally")
    _tally: Tally | None = None

    def tally(self) -> Tally:
        self._tally = self._tally or Tally()
        self._tally.catch_up(self.history)
        return self._tally

    def recommend(self, rng: Generator) -> Recommendation:
        tally = self.tally()
        best = tally.ranked()[0]
        mean, runs = tally.means[best], tally.runs[best]
        interval = self._interval(mean, runs) if runs > 1 else None
        x, estimate = self.history.x[tally.rows[best]], Estimate(mean, interval)
        return Recommendation(x, estimate, runs == 1, basis=mean_of(runs))

    def _interval(self, mean: float, runs: float) -> Interval:
        """Wide enough to hold for all settings at once, since the luckiest was picked."""
        tally = self.tally()
        if self.problem.binary:
            return wilson(mean, runs, critical_value(among=len(tally.rows)))
        half = critical_value(tally.freedom, len(tally.rows)) * math.sqrt(tally.variance / runs)
        return mean - half, mean + half
