"""Several outputs near one setting: their values, slopes and doubt, and the runs that lessen it."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.taylor import TaylorModel
from tunekit.models.trust_region import Mask
from tunekit.problem.space import Array

_MOST_NOISY_RUNS = 150
"""Bounds the cost of a fit. Without noise, three runs a feature and a few more suffice."""
_CLIFF = 1e3
"""A run this much steeper than the next steepest blew up, or gave a stand-in such as 1e10."""
_KNEE = 3.0
"""An output y that spans orders is modelled as knee asinh(y / knee): beyond this, a logarithm."""
_POWER_ITERATIONS = np.repeat([4, 2, 1, 0], [8, 4, 4, 4])
"""For each random direction of a probe, how often it is drawn towards the least known slope."""


def _below_cliff(x: Array, y: Array) -> Mask:
    distances, changes = np.linalg.norm(x - x[0], axis=1), np.abs(y - y[0]).max(axis=1)
    slopes = changes / np.where(distances > 0, distances, np.inf)
    ladder = np.sort(slopes[slopes > 0])
    cliffs = ladder[1:][ladder[1:] > _CLIFF * ladder[:-1]]
    return np.asarray((slopes < (cliffs[-1] if len(cliffs) else np.inf)) | (changes < _CLIFF))


class Probes(NamedTuple):
    """Settings (m, dim), and `Design.updates` for a run at each."""

    points: Array
    value: Array
    gradient: Array


class LocalModel:
    """A Taylor expansion of any outputs around the result nearest to `centre`. It needs two.

    `outputs` (runs, outputs) follows the history's rows, in units where 1 is a large miss. `model`
    learns from the `rows` given, or else the nearest. `draw` is for `Feasibility.boundary`.
    Methods take points (..., dim), and give (..., outputs) on the outputs' own scale.
    """

    def __init__(
        self,
        situation: Situation,
        outputs: Array,
        centre: Array,
        model: TaylorModel,
        draw: float = 1.0,
        rows: NDArray[np.intp] | None = None,
    ) -> None:
        self._situation, self.space, history = situation, situation.space, situation.history
        features = len(self.space.feature_axes)
        if rows is None:
            rows = np.flatnonzero(history.ok)
            rows = rows[np.argsort(self.space.gaps(history.x[rows], centre[None]), kind="stable")]
            rows = rows[: max(3 * features + 15, model.noisy * _MOST_NOISY_RUNS)]
        self.runs, self.nearest = history.x[rows], outputs[rows[0]]
        """The settings that gave the results, nearest first; and the first one's outputs."""
        self.boundary = situation.crashes.boundary(self.runs[0], np.eye(features), draw)
        x, y = self.space.features(self.runs), outputs[rows]
        usable = _below_cliff(x, y)
        x, y = x[usable], y[usable]
        # Those that grow large on one side only. Under noise a warp would bias the means.
        self._warped = (y.max(axis=0) > 10 * _KNEE) & (y.min(axis=0) > -_KNEE) & (not model.noisy)
        self.expansion = model.fit(x, np.where(self._warped, _KNEE * np.arcsinh(y / _KNEE), y))

    def mean(self, x: Array) -> Array:
        mean = self.expansion.mean(self.space.features(x))
        if not self._warped.any():
            return mean
        return np.where(self._warped, _KNEE * np.sinh(np.clip(mean / _KNEE, -150, 150)), mean)

    def warp_slope(self, values: Array) -> Array:
        """d output / d latent at these values: 1, or cosh(latent / knee)."""
        return np.asarray(np.hypot(1, values / _KNEE * self._warped))

    def jacobian(self, point: Array) -> Array:
        """Shape (outputs, features)."""
        latent = self.expansion.jacobian(self.space.features(point))
        return latent * self.warp_slope(self.mean(point))[:, None] if self._warped.any() else latent

    def variance(self, x: Array) -> Array:
        """Shape (m, outputs), on the latent scale: multiply by `warp_slope` squared."""
        return self.expansion.marginal(self.space.features(np.atleast_2d(x)))[1]

    def survival(self, x: Array) -> Array:
        """The chance of a result, (m,). Near a boundary, that alone decides."""
        if self.boundary is None:
            return self._situation.crashes.survival(x)
        return np.where(self.boundary.allows(self.space.features(x)), 1.0, 0.01)

    def probes(self, centre: Array, lengths: Array, rng: Generator) -> Probes:
        """The centre, its neighbours, and settings at these distances where slopes are unknown."""
        space, expansion, ordered = self.space, self.expansion, ~self.space.unordered
        at = expansion.scaled(space.features(centre))
        importance = expansion.sizes * (self.mean(centre) ** 2 + self.variance(centre)[0])
        design = expansion.with_pending(space.features(self._situation.pending)).design(importance)
        covariance = design.gradient_covariance(at)[: ordered.sum(), : ordered.sum()]
        directions = _unit(rng.normal(size=(len(_POWER_ITERATIONS), ordered.sum())))
        for done in range(_POWER_ITERATIONS.max()):
            due = done < _POWER_ITERATIONS
            directions[due] = _unit(directions[due] @ covariance)
        moves = np.zeros((len(directions), space.dim))
        directions = _unit(directions / expansion.stretch[: ordered.sum()])
        moves[:, ordered] = directions * rng.choice(lengths, (len(moves), 1))
        around = space.snap(space.step(centre, np.vstack([moves, -moves])))
        points = np.vstack([centre, around, space.neighbours(centre, rng)])
        return Probes(points, *design.updates(at, expansion.scaled(space.features(points))))


def _unit(rows: Array) -> Array:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))
