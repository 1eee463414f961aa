"""A Gaussian process over settings and cases.

On the latent scale a run of the setting x on the case c gives

    f(x) + level(c) + hardness(c) g(x) + u(x, c) + scatter.

All cases share f, so a setting that ran on one teaches about the others. With g, hard cases may
want other settings than easy ones. Each case has its own u. The scatter is noise, or else the
roughness of a program that takes another path whenever a parameter changes.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from tunekit.models.cases.levels import Cases, case_levels, curve_axes, curves, membership
from tunekit.models.cases.scale import Scale, scales
from tunekit.models.kernel import length_gradient, matern52, squared_distances
from tunekit.models.solve import Solve
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

# The logs of the variances of f's Matern part, its curves, u, g, the levels and the scatter, and
# the slope of the last by hardness. Their priors are normal, for results of unit spread in a case.
_USUAL = np.array([-1.0, -0.5, -2.5, -3.0, 0.0, -2.5, 0.0])
_WIDTHS = np.array([2.0, 2.0, 2.5, 2.0, 1.5, 4.0, 0.5])
_BOUNDS = [(-12, 8), (-12, 8), (-20, 8), (-20, 4), (-20, 25), (-20, 2), (-1.5, 1.5)]
_SCATTER_OF_OUTCOMES = (-0.7, 2)  # successes and failures scatter, however few disagree so far
_USUAL_LENGTH = 0.5  # times the root of the dimension
_MOST_FITTED = 350
_GROWTH_BEFORE_REFIT = 1.15
_FIT_EFFORT = 1.2e6  # evaluations of the evidence, times the square of the runs
_HARDEST = 2.5


@dataclass(frozen=True)
class Sample:
    """Runs of one output: `features` (n, columns), `cases` (n,) out of `count`, and `y` (n,)."""

    features: Array
    cases: Cases
    y: Array
    count: int
    kept: Cases
    """The rows for the process itself. The others only tell the cases' levels."""
    zero: float = 0.0
    """The value of `y` at which the user's quantity is 0."""


@dataclass(frozen=True)
class Blend:
    """For each of m settings, a weighted sum over cases: `weights` is (m, k), of `cases` (k,)."""

    features: Array
    cases: Cases
    weights: Array


class CaseModel(Saved):
    """The hyperparameters. A fit replaces them, so `copy(model).fit` leaves this one as it was."""

    def __init__(self, space: Space) -> None:
        self._logs = np.r_[np.full(space.dim, np.log(_USUAL_LENGTH * np.sqrt(space.dim))), _USUAL]
        self._usual = self._logs
        self._scale = Scale()
        self._fitted = 0

    def fit(self, space: Space, sample: Sample) -> "CaseProcess":
        runs = len(sample.y)
        if runs >= _GROWTH_BEFORE_REFIT * self._fitted or runs < self._fitted:
            kept = sample.kept
            fewer = np.linspace(0, len(kept) - 1, min(len(kept), _MOST_FITTED)).astype(int)
            self._refit(space, replace(sample, kept=kept[fewer]))
            self._fitted = runs
        return CaseProcess(space, sample, self._scale, self._logs)

    def _refit(self, space: Space, sample: Sample) -> None:
        options = scales(sample.y, sample.zero)
        process = CaseProcess(
            space, sample, self._scale if self._fitted else options[0], self._logs
        )
        self._scale = min(options, key=process.misfit_on)
        process = CaseProcess(space, sample, self._scale, self._logs)
        widths = np.r_[np.ones(space.dim), _WIDTHS]

        def cost(logs: Array) -> tuple[float, Array]:
            misfit, gradient = process.evidence(logs)
            z = (logs - self._usual) / widths
            return misfit + float(z @ z) / 2, gradient + z / widths

        effort = int(np.clip(_FIT_EFFORT / len(sample.kept) ** 2, 8, 25))
        bounds = [(-3.0, 5.0)] * space.dim + _BOUNDS
        if np.isin(np.abs(sample.y - sample.zero), (0, 1)).all():
            bounds[-2] = _SCATTER_OF_OUTCOMES
        limits = {"maxfun": effort, "maxls": 6, "ftol": 1e-4}
        self._logs = minimize(cost, self._logs, jac=True, bounds=bounds, options=limits).x


class CaseProcess:
    """The posterior. Means and variances are on the latent scale, without the scatter."""

    def __init__(self, space: Space, sample: Sample, scale: Scale, logs: Array) -> None:
        self._space, self._sample, self.scale = space, sample, scale
        self._curves = curves(space, sample.features)
        self._middle = self._curves.mean(axis=0)
        z, kept = scale(sample.y), sample.kept
        levels = case_levels(self._curves, sample.cases, z, sample.count)
        seen = levels[np.unique(sample.cases)]
        self.unit = float(np.std(z - levels[sample.cases])) or 1.0
        """The spread of the results within a case."""
        self._hardness = np.clip(levels / (seen.std() + 0.3 * self.unit), -_HARDEST, _HARDEST)
        self._level_unit = float(seen.var()) / self.unit**2 + 0.1
        self._offsets = z.mean() + levels * (len(kept) < len(z))
        self._x, self._cases = sample.features[kept], sample.cases[kept]
        self._z = (z[kept] - self._offsets[self._cases]) / self.unit
        self._take(logs)

    def expect(self, features: Array, cases: Cases) -> None:
        """Count runs that are under way as if they will confirm the mean. Call it first."""
        self._x, self._cases = np.vstack([self._x, features]), np.r_[self._cases, cases]

    @property
    def scatter(self) -> Array:
        """The variance (count,) of one run on each case."""
        return self._noise * self.unit**2

    def means(self, features: Array, cases: Cases) -> Array:
        """Shape (m, k), for every one of the settings on every one of the cases."""
        near, bends = self._near(features, self._x), self._bends(features)
        weights, members, slopes, hard_slopes = self._weights
        shared = self._smooth * near @ weights + self._curved * bends @ slopes
        own = (members @ (weights * (self._level + self._own * near)).T)[cases].T
        hard = np.outer(self._hard * bends @ hard_slopes, self._hardness[cases])
        z = shared[:, None] + self._level_unit * weights.sum() + own + hard
        return np.asarray(self._offsets[cases] + self.unit * z)

    def variances(self, features: Array, cases: Cases) -> Array:
        """Shape (m, k), of each setting on its own row of `cases` (m, k)."""
        near, bends = self._near(features, self._x), self._bends(features)
        linear, hardness = (bends @ self._known_bends.T)[:, None], self._hardness[cases]
        cross = (cases[..., None] == self._cases) * (self._level + self._own * near[:, None])
        cross += self._level_unit + self._smooth * near[:, None] + self._curved * linear
        cross += self._hard * hardness[..., None] * (linear * self._hardness[self._cases])
        prior = self._level_unit + self._smooth + self._own + self._level
        priors = prior + (self._curved + self._hard * hardness**2) * (bends**2).sum(axis=1)[:, None]
        left = self._solve.variance(cross.reshape(cases.size, -1), priors.ravel(), 1e-15)
        return left.reshape(cases.shape) * self.unit**2

    def covariance(self, blend: Blend) -> Array:
        """Shape (m, m)."""
        near, bends = self._near(blend.features, self._x), self._bends(blend.features)
        weights = blend.weights
        total, hardness = weights.sum(axis=1), weights @ self._hardness[blend.cases]
        places = np.full(self._sample.count, -1)
        places[blend.cases] = np.arange(len(blend.cases))
        same = np.pad(weights, [(0, 0), (0, 1)])[:, places[self._cases]]
        hard = np.outer(hardness, self._hardness[self._cases])
        cross = self._kernel(near, bends @ self._known_bends.T, total[:, None], same, hard)
        prior = self._kernel(
            self._near(blend.features, blend.features),
            bends @ bends.T,
            np.outer(total, total),
            weights @ weights.T,
            np.outer(hardness, hardness),
        )
        explained = self._solve.explained(cross)
        return np.asarray((prior - explained @ explained.T) * self.unit**2)

    def misfit_on(self, scale: Scale) -> float:
        """Minus the log evidence of the results, had they been put on another scale."""
        sample = self._sample
        z = scale(sample.y)
        rest = z - z.mean()
        if len(sample.kept) < len(z):
            rest -= case_levels(self._curves, sample.cases, z, sample.count)[sample.cases]
        stretch = np.log(scale.slope(z[sample.kept])).sum()
        return float(self._solve.scaled_misfit(rest[sample.kept]) + stretch)

    def evidence(self, logs: Array) -> tuple[float, Array]:
        """Minus the log evidence under these hyperparameters, and its gradient."""
        self._take(logs)
        scaled, bends = self._x / self._lengths, self._bends(self._x)
        near, slope = matern52(squared_distances(scaled, scaled))
        same, hardness = self._cases[:, None] == self._cases, self._hardness[self._cases]
        covariance = self._kernel(near, bends @ bends.T, 1.0, same, np.outer(hardness, hardness))
        solve = Solve(covariance, self._noise[self._cases])
        pull = solve.gradient(solve.weights(self._z))
        within, hard_bends = pull * same, bends * hardness[:, None]
        by_curve = self._curved * (bends * (pull @ bends)).sum(axis=0)
        by_hard = self._hard * (hard_bends * (pull @ hard_bends)).sum(axis=0)
        by_noise = pull.diagonal() * self._noise[self._cases]
        by_length = length_gradient(scaled, (self._smooth * pull + self._own * within) * slope)
        gradient = np.r_[
            np.bincount(self._space.feature_axes, by_length)
            - 2 * np.bincount(curve_axes(self._space), by_curve + by_hard),
            self._smooth * np.vdot(pull, near),
            by_curve.sum(),
            self._own * np.vdot(within, near),
            by_hard.sum(),
            self._level * within.sum(),
            by_noise.sum(),
            by_noise @ hardness,
        ]
        return float(solve.misfit(self._z)), gradient

    def _take(self, logs: Array) -> None:
        space = self._space
        lengths, sizes = np.exp(logs[: space.dim]), np.exp(logs[space.dim : -1])
        self._lengths, self._curve_lengths = lengths[space.feature_axes], lengths[curve_axes(space)]
        self._smooth, self._curved, self._own, self._hard, level, noise = sizes.tolist()
        self._level: float = level * self._level_unit
        self._noise: Array = noise * np.exp(logs[-1] * self._hardness)

    def _near(self, a: Array, b: Array) -> Array:
        return matern52(squared_distances(a / self._lengths, b / self._lengths))[0]

    def _bends(self, features: Array) -> Array:
        # Centred, or g would stand in for the levels that the hardness was taken from.
        return np.asarray((curves(self._space, features) - self._middle) / self._curve_lengths)

    def _kernel(
        self, near: Array, linear: Array, total: Array | float, same: Array, hard: Array
    ) -> Array:
        shared = self._level_unit + self._smooth * near + self._curved * linear
        own = same * (self._level + self._own * near)
        return np.asarray(total * shared + own + self._hard * hard * linear)

    @cached_property
    def _known_bends(self) -> Array:
        return self._bends(self._x)

    @cached_property
    def _solve(self) -> Solve:
        cases, bends, hardness = self._cases, self._known_bends, self._hardness[self._cases]
        near, same = self._near(self._x, self._x), cases[:, None] == cases
        covariance = self._kernel(near, bends @ bends.T, 1.0, same, np.outer(hardness, hardness))
        return Solve(covariance, self._noise[cases])

    @cached_property
    def _weights(self) -> tuple[Array, Array, Array, Array]:
        """K^-1 z, which is 0 for runs under way, and what `means` needs of it."""
        root, weights = self._solve.root[: len(self._z), : len(self._z)], np.zeros(len(self._x))
        weights[: len(root)] = root.T @ (root @ self._z)
        members, bends = membership(self._cases, self._sample.count), self._known_bends
        return weights, members, weights @ bends, (weights * self._hardness[self._cases]) @ bends
