"""Numbers with noise that may be uneven and have outliers, on a scale chosen by likelihood."""

import numpy as np

from tunekit.models.intervals import winner_critical_value
from tunekit.models.latent.model import LatentModel
from tunekit.models.latent.outliers import correction, inflation, skewness
from tunekit.models.latent.prior import ROUGH, ROUGH_LENGTH, SHARED, SMOOTH, Prior
from tunekit.models.latent.regression import Regression, Sites
from tunekit.models.solve import Solve
from tunekit.models.warps import Warp
from tunekit.problem.space import CHOICE_DISTANCE, Array, Space

# After the prior's own: the warp's knee, and the noise's size and growth with the loss.
_USUAL = np.r_[np.log([0.25, 0.35, 0.3, 0.6, 1.0, 0.6, 1.0, 0.15]), 3.0, np.log(0.6), 0.0]
_WIDTH = np.array([1.0, 0.6, 1.8, 1.8, 1.0, 1.3, 1.0, 1.8, 3.0, 1.5, 0.5])
_STRETCH_WIDTH, _NOISE_TILT_WIDTH = 0.45, 0.4
"""Of the logs: axes are taken to differ by about half, until the results show more."""
_MOST_HEIGHT = 8
"""The log of the loss, in usual gaps above the best, beyond which noise grows no more."""
_QUIET_REPEATS = 0.25
"""Repeats that show under this share of the fitted noise variance suggest ripples instead."""
CHOICE_HEIGHT = CHOICE_DISTANCE / np.sqrt(2)
"""The feature of the value that is chosen."""
_CLEAR_SKEW = 2.3
"""In standard errors. Long tails of good results are the rarer kind, and need evidence."""
_NUDGE = 1e-5
_STRONG_WARP = 30
"""The range of the results, in knees, beyond which doing without the warp is tried too."""


class ScalarModel(LatentModel):
    """warp(y) = f + e, where the log of the size of e is linear in the loss and the parameters."""

    def __init__(self, space: Space) -> None:
        tilts = np.zeros(len(space.feature_axes))
        usual, width = np.r_[_USUAL, tilts], np.r_[_WIDTH, tilts + _NOISE_TILT_WIDTH]
        super().__init__(space, usual, width, _STRETCH_WIDTH)
        self.warp = Warp()
        self.inflation = np.zeros(0)
        """For each result, by how much its noise is taken to exceed the usual variance."""
        self._level = np.zeros(0)
        """The loss at each result, as last fitted."""
        self._knee_at = SHARED + space.dim
        self._unit = 0.0
        """The spread of the good results, of which the knee and the noise are multiples."""
        self._lowest, self._usual_gap = 0.0, 1.0
        self._side, self._skewness = 1, 0.0
        """Which side the warp draws in, and the residuals' skewness in its standard errors."""
        self._fits = 0
        self._freedom = 0
        """The degrees of freedom for judging the noise."""

    def output(self, latent: Array) -> Array:
        return self.warp.inverse(latent)

    @property
    def critical_value(self) -> float:
        return winner_critical_value(self._freedom, self._dim)

    def interval(self, mean: Array, sd: Array) -> tuple[float, float] | None:
        if not self._freedom:
            return None
        low, high = self.output(mean + self.critical_value * sd * np.array([-1, 1]))
        return float(low), float(high)

    def noise(self, x: Array, mean: Array, variance: Array) -> Array:
        return self.spread(x, mean) ** 2

    def spread(self, x: Array, mean: Array) -> Array:
        """The standard deviation of ordinary noise at each point, on the latent scale."""
        return np.sqrt(self._noise(self._logs, self.warp, self.noise_terms(x, self.output(mean))))

    def noise_terms(self, x: Array, level: Array) -> Array:
        """(n, 2 + features), in which log sd(e) is linear: 1, the loss, and each feature."""
        height = np.clip(Warp(self._lowest, self._usual_gap)(level), 0, _MOST_HEIGHT)
        along, chosen = x[:, : self.ordered] - 0.5, x[:, self.ordered :] / CHOICE_HEIGHT
        return np.column_stack([np.ones(len(x)), height, along, chosen])

    def noise_root(self, x: Array) -> Array:
        """R such that R'R is the covariance of those terms' weights, given the results at `x`."""
        terms = self.noise_terms(x, self._level)
        information = 2 * terms.T / self.inflation @ terms
        return Solve(information, self._width[self._knee_at + 1 :] ** -2).root

    def _priority(self, y: Array) -> Array:
        return np.asarray(-np.r_[self._level, y[len(self._level) :]])

    def _infer(self, sites: Sites, y: Array, refit: bool) -> Regression:
        known = len(self._level)
        self._freedom = len(y) - 1 if np.ptp(y) else 0
        self.inflation = np.r_[self.inflation, np.ones(len(y) - known)]
        self._level = np.r_[self._level, y[known:]] if known else np.full(len(y), np.median(y))
        if refit:
            if 0 < known < len(y):
                self._reweigh(sites, y)  # or a new outlier would enter the fit in full
            self._refit(sites, y)
        return self._reweigh(sites, y)

    def _reweigh(self, sites: Sites, y: Array) -> Regression:
        """Judge each result by what the others predict for it."""
        z, x = self.warp(y), sites.points.x[sites.of_result]
        noise = self._noise(self._logs, self.warp, self.noise_terms(x, self._level))
        regression = Regression(self.prior, sites, z, 1 / (noise * self.inflation))
        mean, variance = regression.cavity()
        factor = correction(z - mean, variance, noise)
        self._logs = self._logs + np.log(factor) / 2 * self._only(self._knee_at + 1)
        noise = noise * factor
        self.inflation = inflation(z - mean, variance, noise)
        self._skewness = skewness(z - mean, variance, noise)
        regression.condition(z, 1 / (noise * self.inflation))
        self._level = self.output(regression.fitted())
        return regression

    def _refit(self, sites: Sites, y: Array) -> None:
        """Minimise -log p(warp(y)) - sum of log(d warp / dy), with outliers weighted down."""
        self._choose_side()
        anchor = self._rescale(y)
        terms = self.noise_terms(sites.points.x[sites.of_result], self._level)
        trust = 1 / self.inflation
        share = np.where(sites.alike, 1.0, 1 / sites.counts[sites.of_result])

        def warped(logs: Array) -> Warp:
            knee = self._unit * (1 + np.exp(logs[self._knee_at]))
            return Warp(anchor, knee, side=self._side).standardising(y, trust)

        def seen(logs: Array) -> tuple[Array, Array, float]:
            warp = warped(logs)
            jacobian = float(share @ (warp.log_slope(y) + np.log(self._unit)))
            return warp(y), trust / self._noise(logs, warp, terms), jacobian

        def misfit(logs: Array) -> tuple[float, Array]:
            z, precision, jacobian = seen(logs)
            found = Regression(Prior(logs, self.axes, self.ordered), sites, z, precision)
            by_prior, by_target, by_precision = found.misfit_gradients()
            scatter, *by_scatter = found.scatter_misfit()
            by_target, by_precision = by_target + by_scatter[0], by_precision + by_scatter[1]
            nudged = seen(logs + _NUDGE * self._only(self._knee_at))
            change = by_target @ (nudged[0] - z) + by_precision @ np.log(nudged[1] / precision)
            by_knee = (change - nudged[2] + jacobian) / _NUDGE
            gradient = np.concatenate([by_prior, [by_knee], -2 * by_precision @ terms])
            return found.misfit() + scatter - jacobian, gradient

        starts = self._rippled(sites, *seen(self._logs)[:2])
        if starts or np.ptp(self._level) > _STRONG_WARP * warped(self._logs).knee:
            starts.append(self._unwarped(y))
        self._fits += 1
        starts = starts[self._fits % 2 :][:1]  # in turns, as each costs a whole fit
        information = np.r_[np.full(self._knee_at + 1, 6.0), share @ terms**2]
        self._optimise(misfit, information, starts)
        self.warp = warped(self._logs)

    def _rippled(self, sites: Sites, z: Array, precision: Array) -> list[Array]:
        """A start for the fit with ripples in place of the noise, if repeats show far less."""
        repeats = np.flatnonzero(sites.settings != np.arange(len(z)))
        if len(repeats) < 2:
            return []
        squares = (z[repeats] - z[sites.settings[repeats]]) ** 2 / 2
        share = float(np.mean(squares * precision[repeats]))
        if share > _QUIET_REPEATS:
            return []
        rippled = self._logs.copy()
        rippled[self._knee_at + 1] += np.log(share + 1e-12) / 2
        rippled[SMOOTH] = self._logs[[ROUGH, SMOOTH]].max()
        rippled[ROUGH] = -np.log(np.median(precision[repeats])) / 2
        rippled[ROUGH_LENGTH] = self._usual[ROUGH_LENGTH] - 2.5
        return [rippled]

    def _unwarped(self, y: Array) -> Array:
        """A start for the fit on the results' own scale, where steep walls may be a polynomial."""
        logs = self._logs.copy()
        logs[:SHARED] = self._usual[:SHARED]
        logs[[ROUGH, SMOOTH]] += [-4, 2]
        logs[self._knee_at] = np.log(10 * np.ptp(y)) - np.log(self._unit)
        return logs

    def _choose_side(self) -> None:
        """Mirror a warp that has gone straight, if the noise is skewed to its other side."""
        needed = _CLEAR_SKEW if self._side > 0 else 0
        if self.warp.knee > np.ptp(self._level) and -self._side * self._skewness > needed:
            self._side, self._logs = -self._side, self._logs.copy()
            self._logs[[self._knee_at, self._knee_at + 2]] = 1.0, 0.0

    def _rescale(self, y: Array) -> float:
        """Follow the results' scale, keeping the knee and the noise. Returns the warp's anchor."""
        anchor, unit = _anchor(self._side * y)
        if self._unit:
            self._logs = self._logs.copy()
            self._logs[self._knee_at : self._knee_at + 2] += np.log(self._unit / unit)
        self._unit, self._lowest = unit, float(self._level.min())
        self._usual_gap = max(float(np.median(self._level)) - self._lowest, unit)
        return self._side * anchor

    def _only(self, index: int) -> Array:
        return np.asarray(1.0 * (np.arange(len(self._logs)) == index))

    def _noise(self, logs: Array, warp: Warp, terms: Array) -> Array:
        unit = self._unit / (warp.knee * warp.scale)
        return unit**2 * np.exp(2 * terms @ logs[self._knee_at + 1 :])


def _anchor(y: Array) -> tuple[float, float]:
    """Where good results end, and the least knee: a sharper one would only fit their noise."""
    ranked = np.sort(y)
    anchor = float(ranked[len(y) // 8])
    gaps = ranked[len(y) * 3 // 8 :] - anchor
    gaps = np.r_[gaps[gaps > 0], anchor - ranked[0] or abs(anchor) or 1.0]
    return anchor, float(gaps[0])
