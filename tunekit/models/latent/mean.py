"""The mean of noisy results, which under skewed noise is not their typical value.

`ScalarModel` warps bad results and discounts outliers. That finds the structure, and the median.
The mean is built on it, of two parts:

    body:   the average of unwarp(f(x) + sd(x) r) over the residuals r seen (Duan's smearing),
            with r clipped where ordinary noise ends;
    tails:  on each side, the chance of a result beyond that, times its excess.

Amounts are in knees of the warp, so that no unit overflows. Warped again, the mean is on the
latent scale, and is f itself where the noise is symmetric and the warp is straight.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tunekit.models.intervals import Interval
from tunekit.models.latent.model import LatentPosterior, Source
from tunekit.models.latent.scalar import ScalarModel
from tunekit.models.latent.tail import Tail
from tunekit.problem.space import Array

_ORDINARY, _MISFIT = 2.8, 5.0
"""A tail begins at so many deviations of the noise, and of the process, whose errors are wilder."""
_GROUP_ENDS = np.array([0, 0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.94, 0.98])
"""The residuals are averaged between these quantiles."""
_CLEAR_SKEW, _SLIGHT_TAIL = 0.2, 0.12
"""In deviations of the noise. A part that moves the mean by less does not steer the search."""
_SAMPLE, _MOST_STRETCH = 50, 1.8
_LEAST_MEDIAN_ERROR = 0.57
"""In deviations. Normal noise has 0.67, and seldom less than this by chance."""
_CURSE, _CURSE_REACH = 0.5, 1.1
"""Under skew, a setting that has had no bad result yet looks both good and quiet. In standard
deviations, these are by how much that flatters the pick, and how much further it may."""


class _Parts(NamedTuple):
    """The mean at some points, in knees; each array is (m,)."""

    body: Array
    by_spread: Array
    """The body's derivative by the log of the noise's size."""
    sizes: list[Array]
    """For each tail, that of an event, with its sign."""
    rates: list[Array]

    @property
    def total(self) -> Array:
        return self.body + sum(
            size * rate for size, rate in zip(self.sizes, self.rates, strict=True)
        )


class Skew:
    """The shape of the noise round a fit of `model` to the results `y` (n,)."""

    def __init__(self, model: ScalarModel, fit: LatentPosterior, y: Array) -> None:
        self.model, self._sites = model, fit.regression.sites
        self.warp = replace(model.warp, anchor=0.0, knee=1.0)
        centre, variance = fit.regression.cavity()
        x, level = self._sites.points.x[self._sites.of_result], fit.regression.fitted()
        z, sd, self._usual_x = model.warp(y), model.spread(x, level), x.mean(axis=0)
        error, usual = z - centre, self._usual_spread(level)
        self._residuals, self._shares = _grouped(error / np.sqrt(sd**2 + variance))

        # Frequent disasters pass for loud noise, so the tails begin by what most results show.
        expected = np.sqrt(usual**2 + variance)
        quiet = min(1.0, float(np.median(np.abs(error) / expected)) / _LEAST_MEDIAN_ERROR)
        reach = quiet * np.sqrt((_ORDINARY * usual) ** 2 + _MISFIT**2 * variance)
        # Where the warp draws results in, that reach could be vast in their own units.
        bent = np.log1p(_MOST_STRETCH * self.warp.scale * reach) / self.warp.scale
        below, above = (reach, np.minimum(reach, bent))[:: self.warp.side]
        self._reach = np.median([-below / usual, above / usual], axis=1)
        ordinary = z.clip(centre - below, centre + above)
        self._excess = self.warp.inverse(z) - self.warp.inverse(ordinary)
        self._noise = self._noise_at(level)

        some = slice(None, None, len(y) // _SAMPLE + 1)
        shift = (self.warp(self._body(x[some], level[some])[0]) - level[some]) / expected[some]
        events = (ordinary - centre) / expected @ (self._excess != 0) / len(y)
        self.strength = min(1.0, abs(float(shift.mean() - events)) / _CLEAR_SKEW)
        """From 0 to 1, how far the mean of ordinary results lies from their median."""
        excess = self._excess / self._noise * usual / expected
        heavy = max(np.maximum(sign * excess, 0).mean() for sign in (1, -1))
        self.slight = bool(self.strength < 1 and heavy < _SLIGHT_TAIL)
        """Whether the best typical run is as good a guide as the best mean."""

    @cached_property
    def tails(self) -> dict[int, Tail]:
        """By sign, those that have had an event."""
        return {
            sign: Tail(self._sites, excess, self._noise, self.model.axes, self.model.ordered)
            for sign in (1, -1)
            if (excess := np.maximum(sign * self._excess, 0)).any()
        }

    @cached_property
    def spread_root(self) -> Array:
        return self.model.noise_root(self._sites.points.x[self._sites.of_result])

    def parts(self, x: Array, level: Array) -> _Parts:
        """At `x` (m, features), where the process is at `level` (m,)."""
        noise = self._noise_at(level) if self.tails else level
        return _Parts(
            *self._body(x, level),
            [sign * tail.size(noise) for sign, tail in self.tails.items()],
            [tail.hazard.rate(x) for tail in self.tails.values()],
        )

    def _body(self, x: Array, level: Array) -> tuple[Array, Array]:
        offsets = self.model.spread(x, level)[:, None] * self._residuals
        ordinary = offsets.clip(*self._reach[:, None, None] * self._usual_spread(level)[:, None])
        results = self.warp.inverse(level[:, None] + ordinary)
        by_spread = offsets * (offsets == ordinary) / self.slope(results)
        return results @ self._shares, by_spread @ self._shares

    def slope(self, knees: Array) -> Array:
        return np.asarray(1 / (self.warp.scale * (1 + np.maximum(self.warp.side * knees, 0))))

    def _usual_spread(self, level: Array) -> Array:
        """The size of the noise at each level, as if the parameters had no effect on it."""
        x = np.broadcast_to(self._usual_x, (len(level), len(self._usual_x)))
        return self.model.spread(x, level)

    def _noise_at(self, level: Array) -> Array:
        """The same in knees."""
        sd = self._usual_spread(level) / self.slope(self.warp.inverse(level))
        return np.asarray(np.maximum(sd, 1e-60))


def _grouped(residuals: Array) -> tuple[Array, Array]:
    """A few values that stand for all, and their shares."""
    count, ranked = len(residuals), np.sort(residuals.clip(-2 * _ORDINARY, 2 * _ORDINARY))
    firsts = np.unique(np.round(_GROUP_ENDS * (count - 1)).astype(int))
    sizes = np.diff(np.r_[firsts, count])
    return np.add.reduceat(ranked, firsts) / sizes, sizes / count


@dataclass(frozen=True)
class MeanPosterior(LatentPosterior):
    """A belief about the warped mean. It doubts f, the noise's size, and each tail."""

    skew: Skew

    @classmethod
    def of(cls, typical: LatentPosterior, y: Array) -> "MeanPosterior":
        """From the fit of a `ScalarModel` to the results `y` (n,)."""
        model = typical.model
        assert isinstance(model, ScalarModel)
        return cls(model, typical.regression, typical.pending, Skew(model, typical, y))

    @property
    def typical(self) -> LatentPosterior:
        return LatentPosterior(self.model, self.regression, self.pending)

    @property
    def guide(self) -> LatentPosterior:
        return self.typical if self.skew.slight else self

    def mean(self, x: Array) -> Array:
        return self.skew.warp(self.skew.parts(x, self.regression.mean(x)).total)

    def fitted(self) -> Array:
        sites = self.regression.sites
        return self.mean(sites.points.x)[sites.of_result]

    def selection_bias(self, mean: Array, sd: Array) -> Array:
        return _CURSE * self.skew.strength * sd

    def interval(self, x: Array, bias: float = 0.0) -> Interval | None:
        if not np.isfinite(critical := self.model.critical_value):
            return None
        skew, x = self.skew, x[None]
        level, variance = self.regression.marginal(x)
        parts = skew.parts(x, level)
        by_spread = skew.slope(parts.body) * parts.by_spread
        variance = variance + by_spread**2 * (self._spread_loadings(x, level) ** 2).sum()
        steps = np.sqrt(variance) * np.array([-critical, critical + _CURSE_REACH * skew.strength])
        reach = np.abs(skew.warp.inverse(skew.warp(parts.body) + steps) - parts.body)
        for (sign, tail), size in zip(skew.tails.items(), parts.sizes, strict=True):
            # That a tail is absent here is no unlikely extreme, so this side adds in full.
            (less, more), (inner, outer) = np.abs(size) * tail.doubt(x[0]), reach[::sign]
            reach = np.array([inner + less, np.hypot(outer, more)])[::sign]
        low, high = self.output(skew.warp(parts.total + reach * [-1, 1]) + np.array([0, bias]))
        return float(low), float(high)

    def clearly_lower(self, pair: Array) -> bool:
        if (lower := super().clearly_lower(pair)) and not self.skew.slight:
            # The doubt of a tail is far from normal, which only the intervals allow for.
            first, second = self.output(self.mean(pair))
            here, there = (self.interval(x) or (-np.inf, np.inf) for x in pair)
            return bool(second - first > np.hypot(here[1] - first, second - there[0]))
        return lower

    def _marginal(self, x: Array) -> tuple[Array, Array]:
        level, variance = self.regression.marginal(x)
        mean, gain, others = self._linearised(x, level)
        return mean, gain**2 * variance + sum((each**2).sum(axis=1) for each, _ in others)

    def _sources(self, x: Array) -> tuple[Array, list[Source]]:
        level, ((covariance, noise),) = super()._sources(x)
        mean, gain, others = self._linearised(x, level)
        first = Source(np.outer(gain, gain) * covariance, gain**2 * noise)
        return mean, [first, *(Source(each @ each.T, blur) for each, blur in others)]

    def _linearised(self, x: Array, level: Array) -> tuple[Array, Array, list[tuple[Array, Array]]]:
        """The warped mean, its derivative by f, and the loadings and noise of its other doubts."""
        skew, parts = self.skew, self.skew.parts(x, level)
        slope = skew.slope(parts.total)
        gain = slope * parts.by_spread
        others = [(gain[:, None] * self._spread_loadings(x, level), gain**2 / 2)]
        for tail, size, rate in zip(skew.tails.values(), parts.sizes, parts.rates, strict=True):
            loadings = tail.hazard.loadings(x)
            # A normal belief as wide as the tangent's would allow negative rates.
            gain = slope * size * rate / np.sqrt(1 + (loadings**2).sum(axis=1))
            others.append((gain[:, None] * loadings, gain**2 / (rate + 1e-12)))
        return skew.warp(parts.total), slope / skew.slope(parts.body), others

    def _spread_loadings(self, x: Array, level: Array) -> Array:
        return self.skew.model.noise_terms(x, self.output(level)) @ self.skew.spread_root.T


class MeanModel(ScalarModel):
    """As `ScalarModel`, but its posterior is of the mean."""

    def fit(self, x: Array, y: Array, thorough: bool = False) -> MeanPosterior:
        return MeanPosterior.of(super().fit(x, y, thorough), y)
