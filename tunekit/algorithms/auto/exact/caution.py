"""What a descent learns from its own crashes."""

import numpy as np

from tunekit.problem.saved import Saved

_TIGHTEN, _MOST_TIGHTENING = 0.6, 0.3  # of a gamble that crashed, and of the leash
_AFTER_RESULT, _AFTER_GAIN = 1.05, 1.3  # with these, about one gamble in five crashes
_RETREAT = 0.6  # of the radius, for each crash in a row
_SPELL = (3, 6)
"""The runs for which a plane, or thresholds, are followed. As many crashes in a row end that."""


class Caution(Saved):
    """Bounds the steps, and picks the model of the edge: thresholds on single axes, or a plane.

    A *gamble* is a step that is unsure of a gain. A shorter one would have shown the same slope,
    so its crash tightens the leash. A sure step that crashes has met an edge, which is to be found.
    """

    def __init__(self) -> None:
        self.leash, self.walled = np.inf, True
        self._in_a_row = self._runs = 0
        self._gain, self._rates = 0.0, [0.0, 0.0]
        """Of this spell; and the fading mean gain of a run, by `walled`."""

    def retreat(self, walled: bool) -> float:
        """A factor of the radius. Finding thresholds takes more crashes in a row than a plane."""
        return _RETREAT ** max(self._in_a_row - (5 if walled else 1), 0)

    def observe(self, gain: float, gamble: float | None) -> None:
        """A step's `gain` is NaN for a crash. `gamble` is its length, if it was one."""
        self._in_a_row = self._in_a_row + 1 if np.isnan(gain) else 0
        if not self._in_a_row:
            self.leash *= _AFTER_GAIN if gain > 0 else _AFTER_RESULT
        elif gamble is not None:
            shortest = _MOST_TIGHTENING * self.leash if self.leash < np.inf else 0
            self.leash = max(_TIGHTEN * min(gamble, self.leash), shortest)
        self._gain += gain if gain > 0 else 0
        self._runs += 1
        if self._runs >= _SPELL[self.walled] and not 0 < self._in_a_row < _SPELL[self.walled]:
            self._rates[self.walled] = (self._rates[self.walled] + self._gain / self._runs) / 2
            stuck = self._in_a_row > 0
            self.walled = not self.walled if stuck else self._rates[True] >= self._rates[False]
            self._gain, self._runs = 0.0, 0
