"""Where runs fail."""

from copy import copy
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.models.boundary import Boundary, fit_boundary
from tunekit.models.latent.bernoulli import BernoulliModel, chance
from tunekit.models.model import Posterior
from tunekit.models.walls import Walls
from tunekit.problem.observations import Observations
from tunekit.problem.space import Array, Space

_ROUNDING = 1e-9
_SAFE = 0.9
"""An answer's chance of a result, over that of the usual run which gave one."""
_SAMPLE = 1000
"""Enough runs to show a median."""


class Feasibility:
    """The chance that a run gives a result, by Gaussian-process classification of the history.

    It learns which parameters cause crashes, and whether they only happen by chance. It is fitted
    when first asked, and costs nothing while no run has crashed. Make one for each proposal. To
    refit only now and then, keep its `classifier` (which is `Saved`) and pass that as `earlier`.
    """

    def __init__(
        self,
        space: Space,
        history: Observations,
        earlier: BernoulliModel | None = None,
        rows: NDArray[np.bool_] | slice = slice(None),
    ) -> None:
        self._space, self._x, self._ok = space, history.x[rows], history.ok[rows]
        self.classifier = copy(earlier) or BernoulliModel(space, sharp=True)

    def survival(self, x: Array) -> Array:
        """The chance of a result, (m,), at points `x` (m, dim)."""
        if self._ok.all() or not self._ok.any():
            return np.ones(len(x))
        mean, variance = self._posterior.marginal(self._space.features(x))
        return np.asarray(chance(-mean, variance)[0] * self._on_bounds(x))

    def likely_to_crash(self, x: Array) -> NDArray[np.bool_]:
        """Which points are not worth a run: they have under half the usual chance."""
        return self.survival(x) < self.usual / 2

    def might_crash(self, x: Array) -> NDArray[np.bool_]:
        """Which points are unfit to recommend."""
        return self.survival(x) < _SAFE * self.usual

    def walls(self, rng: Generator) -> Walls | None:
        """Thresholds on single ordered axes, if such could have caused every crash."""
        worked, crashed = (self._x[rows] * ~self._space.unordered for rows in (self._ok, ~self._ok))
        suits = len(worked) and len(crashed) and Walls.explain(worked, crashed)
        return Walls(worked, crashed, rng) if suits else None

    def boundary(self, centre: Array, metric: Array, draw: float) -> Boundary | None:
        """The edge of the crashes near `centre`, which gave a result: see `fit_boundary`."""
        if self._ok.all():
            return None
        features = self._space.features
        return fit_boundary(features(self._x), self._ok, features(centre), metric, draw)

    @cached_property
    def usual(self) -> float:
        """The median chance where runs gave results, so that crashes by chance bar no place."""
        worked = self._x[self._ok]
        sample = worked[:: len(worked) // _SAMPLE + 1]
        return float(np.median(self.survival(sample))) if len(sample) else 1.0

    @cached_property
    def _posterior(self) -> Posterior:
        return self.classifier.fit(self._space.features(self._x), np.where(self._ok, 0.0, 1.0))

    def _on_bounds(self, x: Array) -> Array:
        """Halves for each crash on a bound that never worked, which no smooth model could learn."""
        crashes = np.zeros(len(x))
        for bound in (0.0, 1.0):
            there = np.abs(self._x - bound) < _ROUNDING
            never_worked = ~there[self._ok].any(axis=0)
            crashes += (np.abs(x - bound) < _ROUNDING) @ (there.sum(axis=0) * never_worked)
        return np.asarray(0.5 ** np.minimum(crashes, 20))
