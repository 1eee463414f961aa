"""Losses as a sum of one curve for each feature. Whatever that leaves out counts as noise.

The covariance is 1 + mean_j matern52(((x_j - x'_j) / length)^2). Where axes hardly interact, every
run tells of every curve, however far it lies from the others.
"""

import numpy as np

from tunekit.models.kernel import matern52
from tunekit.models.model import Model, Posterior
from tunekit.models.solve import Solve
from tunekit.problem.space import Array

_LENGTHS = (0.42, 0.16, 0.053)  # curves with about one, two and six dips
_NUGGETS = (2e-4, 6e-3, 0.1)  # from almost no interactions to strong ones
_HIGHEST = 30.0  # times the median excess: a higher loss says no more


class MainEffects(Model):
    """Keeps nothing: each fit takes the likeliest length and nugget."""

    def fit(self, x: Array, y: Array) -> "Curves":
        """The losses must not all be equal. The least becomes 0, and the median about 1."""
        excess = y - y.min()
        typical = np.median(excess[excess > 0])
        y = np.minimum(excess, _HIGHEST * typical) / typical
        first, second = np.triu_indices(len(x), 1)
        squared, fits = (x[first] - x[second]) ** 2, []
        for length in _LENGTHS:
            covariance = np.full((len(x), len(x)), 2.0)
            pairs = 1 + matern52(squared / length**2)[0].mean(axis=1)
            covariance[first, second] = covariance[second, first] = pairs
            # The higher a loss, the less it needs to fit.
            fits += [(Solve(covariance, n * (1 + 5 * y**2)), length, n) for n in _NUGGETS]
        return Curves(x, y, *min(fits, key=lambda fit: float(fit[0].scaled_misfit(y))))


class Curves(Posterior):
    """Quickest at points that differ from the first run in few features."""

    def __init__(self, x: Array, y: Array, solve: Solve, length: float, nugget: float) -> None:
        self._x, self._y, self._solve, self._length, self._nugget = x, y, solve, length, nugget

    def _cross(self, x: Array) -> Array:
        rows, columns = np.nonzero(x != self._x[0])
        usual = matern52(((self._x[0] - self._x).T / self._length) ** 2)[0]
        own = matern52(((x[rows, columns, None] - self._x.T[columns]) / self._length) ** 2)[0]
        cross = np.tile(usual.sum(axis=0), (len(x), 1))
        np.add.at(cross, rows, own - usual[columns])
        return np.asarray(1 + cross / x.shape[1])

    def marginal(self, x: Array) -> tuple[Array, Array]:
        """The variance includes the interactions, which are part of the true loss."""
        cross, solve = self._cross(x), self._solve
        variance = solve.variance(cross, 2.0) + self._nugget
        return cross @ solve.weights(self._y), variance * solve.scale(self._y)

    def with_pending(self, x: Array) -> "Curves":
        y, x = np.append(self._y, self.mean(x)), np.vstack([self._x, x])
        covariance = Curves(x, y, self._solve, self._length, self._nugget)._cross(x)
        solve = Solve(covariance, self._nugget * (1 + 5 * y**2))
        return Curves(x, y, solve, self._length, self._nugget)
