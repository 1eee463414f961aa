"""How far and how warily a descent steps, as its results have taught it."""

from dataclasses import dataclass

import numpy as np

from tunekit.algorithms.auto.constrained.probing import FIRST_PROBE
from tunekit.models.trust_region import first_radius
from tunekit.problem.saved import Saved

_WIDEST = 3  # in first radii
_POOR, _GOOD = 0.1, 0.6  # shares of the predicted gain
_LEAST_SAFETY, _FIRST_SAFETY, MOST_SAFETY = 0.02, 0.15, 0.4
_BERTH, _MOST_BERTH = 0.2, 0.6  # for each crash, and in all
_STUMBLES = 3
_REOPENING = 20
"""The factor by which a stuck radius grows."""


@dataclass(frozen=True)
class Move(Saved):
    """A run as it was planned."""

    row: int
    """Of the centre from which it set out."""
    length: float
    gain: float
    """In merit, as predicted; 0 for a hunch."""
    blur: float
    """By how much jitter alone may spoil that."""


class Pace(Saved):
    def __init__(self, dim: int, radius: float) -> None:
        self._dim, self.radius, self.probe = dim, radius, FIRST_PROBE
        self.failed = False
        """Whether the last run was a step that gained far less than predicted."""
        self.safety = _FIRST_SAFETY
        """The share of a step's gain that may go on making sure that it is feasible."""
        self.berth = 0.0
        """The share of the radius by which steps keep from the edge of the crashes."""
        self.grain = 0.0
        """The model sees only one of any runs that are closer than this."""
        self._stumbles = self._crashes = 0

    def after_crashed_probe(self) -> None:
        self.confine(0.6 * self.probe)

    def confine(self, probe: float) -> None:
        """To probes of at most this length, and steps to match."""
        self.probe = min(self.probe, probe)
        self.radius = min(self.radius, first_radius(self._dim) * self.probe / FIRST_PROBE)

    def after(self, move: Move, gain: float, feasible: bool, current: bool) -> None:
        """`gain` is NaN for a crash. A move is `current` if the centre has not changed since."""
        crashed, self.failed = np.isnan(gain), move.gain > 0 and gain <= _POOR * move.gain
        if move.gain and not crashed:
            safety = self.safety * (0.5 if feasible else 2)
            self.safety = float(np.clip(safety, _LEAST_SAFETY, MOST_SAFETY))
            if move.length > 0.9 * self.radius:
                self._stumbles = self._stumbles + 1 if self.failed else 0
        self._crashes = self._crashes + 1 if crashed else 0
        spared = self._crashes % 2 == 1  # another direction may work at the same length
        if gain > _GOOD * move.gain:
            growth = 2 - self.berth / _MOST_BERTH if move.gain else 1
            widest = _WIDEST * first_radius(self._dim)
            self.radius = min(max(self.radius, growth * move.length), widest)
        elif (current or crashed) and not spared and not gain + move.blur > _POOR * move.gain:
            # With more axes a failure more likely comes of an unmeasured slope than of its length.
            shrunk = 0.5 ** (1 / np.sqrt(self._dim)) * move.length
            self.radius = float(np.clip(shrunk, self.radius / 2, self.radius))
        self.berth = min(self.berth + _BERTH, _MOST_BERTH) if crashed else 0.7 * self.berth
        self.grain = min(self.grain, self.radius / _REOPENING)

    def reopen(self) -> bool:
        """Short steps that keep failing have met a kink or a jump, which longer ones may pass."""
        first = first_radius(self._dim)
        if stuck := self._stumbles >= _STUMBLES and self.radius < first / 10:
            self.radius, self._stumbles = min(_REOPENING * self.radius, first / 2), 0
            self.grain = self.radius / _REOPENING
        return stuck
