"""Where runs crash."""

from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from tunekit.models.latent.bernoulli import BernoulliModel, chance
from tunekit.models.latent.posterior import Posterior
from tunekit.problem.observations import Observations
from tunekit.problem.space import Array, Space

_ROUNDING = 1e-9


def choice_counts(space: Space) -> NDArray[np.int_]:
    return np.where(space.unordered, space.levels, 0).astype(int)


class CrashModel:
    """The chance that a run gives a result, from the outcomes of the runs nearest to it.

    It needs no fitting, so it suits methods that keep no state for it.
    """

    def __init__(self, space: Space, history: Observations) -> None:
        self._x, self._ok = history.x[-500:], history.ok[-500:]

    def survival(self, x: Array) -> Array:
        """For rows of points, the chance of a result. It is 1 while nothing has crashed."""
        if self._ok.all():
            return np.ones(len(x))
        squared = cdist(x, self._x, "sqeuclidean") + 1e-24
        weights = (squared.min(axis=1, keepdims=True) / squared) ** 2
        return np.asarray(weights @ self._ok / weights.sum(axis=1))


class FittedCrashModel(CrashModel):
    """Also learns which parameters cause crashes, and whether they only happen by chance.

    `classifier` is a copy of the `earlier` one, which learns the history when it is first asked.
    """

    def __init__(
        self, space: Space, history: Observations, earlier: BernoulliModel | None = None
    ) -> None:
        super().__init__(space, history)
        self._history = history
        self.classifier = copy(earlier) or BernoulliModel(choice_counts(space), sharp=True)

    def survival(self, x: Array) -> Array:
        """For rows of points, the chance of a result."""
        if self._history.ok.all() or not self._history.ok.any():
            return np.ones(len(x))
        mean, variance = self._posterior.marginal(x)
        return np.asarray(chance(-mean, variance)[0] * self._on_bounds(x))

    def _on_bounds(self, x: Array) -> Array:
        """Halves for each crash on a bound that never worked, which no smooth model could learn."""
        crashes = np.zeros(len(x))
        for bound in (0.0, 1.0):
            there = np.abs(self._history.x - bound) < _ROUNDING
            never_worked = ~there[self._history.ok].any(axis=0)
            crashes += (np.abs(x - bound) < _ROUNDING) @ (there.sum(axis=0) * never_worked)
        return np.asarray(0.5 ** np.minimum(crashes, 20))

    @cached_property
    def _posterior(self) -> Posterior:
        return self.classifier.update(self._history.x, np.where(self._history.ok, 0.0, 1.0))
