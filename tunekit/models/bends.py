"""Logarithms with a learned origin, for inputs and for outputs.

Stresses, masses and frequencies are close to products of powers of the parameters, which are planes
once both sides are bent so.
"""

from dataclasses import dataclass

import numpy as np

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Range, Space

MOST_BEND = 5.0
_POLES = 24
_NEAREST_POLE, _FARTHEST_POLE = 0.02, 20.0
"""From the results: as a share of the way to their median, and of their span."""
_ODDS_STRAIGHT, _ODDS_NATURAL = 2.0, 3.0
"""The log odds, before any data, of no bend and of the plain logarithm over any other."""
_TELLING = 6
"""So many results seldom all end in a zero by chance."""


def natural_bends(space: Space) -> Array:
    """For each feature, the bend that makes a positive parameter its logarithm."""
    bends = [
        np.log(axis.high / axis.low)
        if isinstance(axis, Range) and axis.low > 0 and not axis.log
        else 0.0
        for axis in space.axes.values()
    ]
    return np.asarray(np.minimum(bends, MOST_BEND - 1)[space.feature_axes])


def bend_inputs(x: Array, bends: Array) -> tuple[Array, Array]:
    """u = log(1 + (e^bend - 1) x) / bend, which keeps 0 and 1 in place; and du / dx."""
    bends = np.where(np.abs(bends) < 1e-6, 1e-6, bends)
    growth = np.expm1(bends)
    return np.log1p(growth * x) / bends, growth / bends / (1 + growth * x)


def unbend_inputs(u: Array, bends: Array) -> Array:
    bends = np.where(np.abs(bends) < 1e-6, 1e-6, bends)
    return np.asarray(np.expm1(bends * u) / np.expm1(bends))


@dataclass(frozen=True)
class OutputBends(Saved):
    """latent = log(1 + rate (y - anchor)) / rate / unit. Each field has an entry an output."""

    anchor: Array
    rate: Array
    unit: Array

    def __call__(self, y: Array) -> Array:
        """A result beyond the pole counts as one very near it."""
        bent = np.log1p(np.maximum(self.rate * (y - self.anchor), 1e-15 - 1))
        straight = self.rate == 0
        return np.where(straight, y - self.anchor, bent / (self.rate + straight)) / self.unit

    def slope(self, y: Array) -> Array:
        return np.asarray(1 / np.maximum(1 + self.rate * (y - self.anchor), 1e-15) / self.unit)

    def inverse(self, latent: Array) -> Array:
        straight, change = self.rate == 0, latent * self.unit
        bent = np.expm1(np.minimum(self.rate * change, 50)) / (self.rate + straight)
        return np.asarray(self.anchor + np.where(straight, change, bent))


def possible_rates(y: Array, anchor: Array, zero: Array) -> tuple[Array, Array]:
    """Rates (options, outputs) whose poles lie beyond `y` (n, outputs) and `anchor`, and log odds.

    One has its pole at `zero`, where the simulator's own number would be 0.
    """
    low, high = np.minimum(y.min(axis=0), anchor), np.maximum(y.max(axis=0), anchor)
    span = np.where(high > low, high - low, 1.0)
    middle = np.array([np.median(np.unique(column)) for column in y.T])
    rates, odds = [np.zeros((1, len(span)))], [np.full((1, len(span)), _ODDS_STRAIGHT)]
    for end, side in ((low, -1), (high, 1)):
        bulk = np.maximum(np.abs(middle - end), 1e-9 * span)
        away = np.geomspace(_NEAREST_POLE * bulk, _FARTHEST_POLE * span, _POLES)
        rates.append(1 / (anchor - end - side * away))
        # The likelihood grows without limit as a pole nears a result.
        odds.append(-np.log1p(bulk / away))
    clear = np.maximum(low - zero, zero - high) > 1e-12 * span
    rates.append((clear / np.where(clear, anchor - zero, 1.0))[None])
    odds.append(_ODDS_NATURAL * clear[None])
    return np.vstack(rates), np.vstack(odds)


def last_digit(values: Array) -> Array:
    """The worth (outputs,) of the last digit printed in the first `values` (n, outputs), or 0."""
    values = np.abs(values[:_TELLING])
    if len(values) < _TELLING:
        return np.zeros(values.shape[1])
    top = np.floor(np.log10(np.where(values.any(axis=0), values.max(axis=0), 1.0)))
    digits = 10.0 ** (np.maximum(top, -290) - np.arange(9)[:, None])
    counts = values[:, None] / digits
    whole = (np.abs(counts - np.round(counts)) < 1e-5).all(axis=0)
    return np.asarray((digits * whole).max(axis=0))
