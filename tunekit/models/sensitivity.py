"""The residuals' slopes at one setting, from whatever runs lie near it, and how sure they are."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tunekit.models.taylor import Design, Expansion, Groups, Stretch
from tunekit.problem.space import Array, Space

Axes = NDArray[np.intp]
Lengths = tuple[float, Array]
"""The `length` and `stretch` of an `Expansion`."""

_FEWEST_LEVELS = 12
"""A range with a step counts as real from this many values."""
_MOST_RUNS = 120
_STEEP = 100.0
"""A run this much steeper than the usual one says nothing of the slopes here."""
_LENGTHS = (2.0, 0.7, 0.2, 0.05)  # over the usual length of `TaylorModel`
_NUGGET_STEP, _MOST_NUGGET = 10.0, 10.0
_COARSE = 2  # the lengths are chosen on every second nugget
_SAMPLED_OUTPUTS, _STRIDES = 24, 10
_ODDS_AGAINST_NUGGET = 1.0
_BEYOND_DOUBT = 1e-5  # the slopes' error, as a share
_FAVOUR_FOR_MORE = 3.0
"""Few runs can hide their noise, so their doubt must be smaller by this factor."""


def real_axes(space: Space, x: Array) -> Axes:
    """Those along which a slope means something at this point."""
    whole = np.array([getattr(axis, "integer", True) for axis in space.axes.values()])
    fine = (space.levels == 0) | (space.levels >= _FEWEST_LEVELS)
    return np.flatnonzero(fine & ~whole & space.active(x))


def spans(runs: Array, axes: Axes) -> bool:
    """Whether these settings (n, dim) differ in every direction, as a Jacobian needs."""
    offsets = (runs[1:] - runs[:1])[:, axes]
    offsets = offsets / (np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-300)
    return len(offsets) >= len(axes) and np.linalg.matrix_rank(offsets, 1e-6) == len(axes)


class Sensitivity:
    """From at least two results: settings `runs` (n, dim) and their `residuals` (n, m).

    Slopes are along `real_axes`. Each residual's own noise, rounding or jitter is learned, so that
    its slope comes from runs far enough apart to show it.
    """

    def __init__(
        self, space: Space, x: Array, runs: Array, residuals: Array, lengths: Lengths | None = None
    ) -> None:
        self.space, self.x, self.axes = space, x, real_axes(space, x)
        self._columns = np.flatnonzero(np.isin(space.feature_axes, self.axes))
        self._at = space.features(x)
        features = space.features(runs)
        rows = _telling_rows(features - self._at, residuals)
        self.unit = float(np.abs(residuals[rows] - residuals[rows[0]]).max()) or 1.0
        """Of all that is given here. It keeps the squares of huge residuals finite."""
        self._expansion = self._surest(features[rows], residuals[rows] / self.unit, lengths)
        self.lengths = self._expansion.length, self._expansion.stretch
        """Given to a later fit to much the same runs, they spare it most of its cost."""
        mean, variance = self._expansion.marginal(self._at[None])
        self.residuals, self.variances = mean[0], variance[0]
        """Shape (m,): their means at `x`, and the variances of those estimates."""
        self.jacobian = self._expansion.jacobian(self._at)[:, self._columns]

    def _surest(self, x: Array, y: Array, lengths: Lengths | None) -> Expansion:
        """From the nearest runs, or from more. Far ones outweigh noise, but may obey no cubic."""
        options: list[tuple[float, Expansion]] = []
        near = _near_count(x.shape[1])
        for count in np.unique(np.minimum([near, 2 * near, len(x)], len(x))):
            expansion = _fit(x[:count], y[:count], lengths)
            doubt = np.abs(expansion.slope_doubt(self._at).diagonal()[self._columns]).sum()
            slopes = np.sum(expansion.jacobian(self._at)[:, self._columns] ** 2)
            if doubt < _BEYOND_DOUBT**2 * slopes:
                return expansion
            if slopes or count == len(x):
                options.append((doubt / _FAVOUR_FOR_MORE ** len(options), expansion))
        return min(options, key=lambda option: option[0])[1]

    @cached_property
    def doubt(self) -> Array:
        """E'E (axes, axes) as expected of the error E in the `jacobian`."""
        return self.doubt_after(np.zeros((0, self.space.dim)))

    def doubt_after(self, pending: Array) -> Array:
        """As it will be once these settings (n, dim) have results."""
        expansion = self._expansion.with_pending(self.space.features(pending))
        return _positive(expansion.slope_doubt(self._at)[np.ix_(self._columns, self._columns)])

    def learned(self, points: Array, pending: Array, direction: Array) -> Array:
        """By how much a run at each of the points (n, dim) lessens the doubt along a direction."""
        features = self.space.features
        expansion = self._expansion.with_pending(features(pending))
        at, z = expansion.scaled(self._at), expansion.scaled(features(points))
        total, direction = np.zeros(len(points)), direction * expansion.stretch[self._columns]
        for design, columns in expansion.groups:
            along = design.updates(at, z)[1][:, self._columns] @ direction
            total += expansion.sizes[columns].sum() * along**2
        return total / expansion.length**2

    def change(self, x: Array) -> float:
        """How far the residuals at another point lie from those here."""
        return float(np.linalg.norm(self._expansion.mean(self.space.features(x)) - self.residuals))


def _positive(matrix: Array) -> Array:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.abs(values) @ vectors.T)


def _near_count(features: int) -> int:
    return 3 * features + 15


def _telling_rows(offsets: Array, residuals: Array) -> Axes:
    """The nearest first. Of many, the near ones and some at every distance."""
    order = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")
    near = _near_count(offsets.shape[1])
    if len(order) > near + _MOST_RUNS:
        skipped = np.geomspace(1, len(order) - near - _MOST_RUNS + 1, _MOST_RUNS).astype(int) - 1
        order = np.r_[order[:near], order[near + np.arange(_MOST_RUNS) + skipped]]
    distances = np.linalg.norm(offsets[order] - offsets[order[0]], axis=1)
    changes = np.abs(residuals[order] - residuals[order[0]]).max(axis=1)
    if not (moved := (distances > 0) & (changes > 0)).any():
        return order
    # Under noise the nearest runs look steep, so only a large change is held against a run.
    steepest = _STEEP * np.quantile(changes[moved] / distances[moved], 0.75)
    usual = (changes <= steepest * distances) | (changes <= 10 * np.median(changes[moved]))
    return np.asarray(order[usual])


def _fit(x: Array, y: Array, lengths: Lengths | None) -> Expansion:
    """With these lengths or else the likeliest, and the likeliest nugget for each output."""
    offsets, changes, usual = x[1:] - x[0], y[1:] - y[0], float(np.sqrt(x.shape[1]) / 2)
    changes = changes / (np.abs(changes).max(axis=0) + 1e-300)
    varying = np.flatnonzero(changes.any(axis=0))
    sample = varying[:: len(varying) // _SAMPLED_OUTPUTS + 1]

    def table(designs: list[Design], own: Array) -> Array:
        misfits = np.array([design.solve.scaled_misfit(own) for design in designs])
        misfits[0] -= _ODDS_AGAINST_NUGGET
        return misfits

    def ladder(z: Array, every: int) -> list[Design]:
        return Design.ladder(z, (0.0, *_nuggets(z)[::every]))

    def grouped(designs: list[Design]) -> Groups:
        chosen = np.zeros(y.shape[1], dtype=int)
        chosen[varying] = table(designs, changes[:, varying]).argmin(axis=0)
        return [(designs[i], np.flatnonzero(chosen == i)) for i in np.unique(chosen)]

    def misfit(share: float) -> float:
        designs = ladder(offsets / (share * usual), _COARSE)
        total = table(designs, changes[:, sample]).min(axis=0).sum() / np.sqrt(len(sample) or 1)
        return float(total + np.log(share) ** 2 / 2)

    if lengths is None:
        length, stretch = min(_LENGTHS, key=misfit) * usual, Stretch(x.shape[1])
        groups = grouped(ladder(offsets / length, _COARSE))
        stretch.learn(offsets / length, y[1:] - y[0], groups, _STRIDES)
        lengths = length, stretch.factors
    length, factors = lengths
    return Expansion(x, y, length, grouped(ladder(offsets * factors / length, 1)), factors)


def _nuggets(z: Array) -> Array:
    squared = (z**2).sum(axis=1)
    least = 1e-6 * max(float(squared.min(where=squared > 0, initial=1.0)), 1e-24)
    count = min(int(np.log(_MOST_NUGGET / least) / np.log(_NUGGET_STEP)), 16)
    return np.geomspace(least, _MOST_NUGGET, count + 1)
