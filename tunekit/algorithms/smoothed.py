"""An answer with an interval, for methods whose own search gives no estimate."""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.base import Algorithm, Estimate, OptionsT, Recommendation
from tunekit.models.ceiling import loss_ceiling
from tunekit.models.feasibility import Feasibility
from tunekit.models.gaussian_process import GaussianProcess, MaternModel
from tunekit.models.intervals import winner_critical_value
from tunekit.problem.space import Array

_MOST_RESULTS = 300
_REFINING_RADII = (0.1, 0.03, 0.01, 0.003, 0.001)


class Smoothed(Algorithm[OptionsT]):
    """Answers with the lowest mean plus standard error of a Gaussian process through the runs."""

    unsaved = (*Algorithm.unsaved, "_latest")
    _latest: tuple[int, GaussianProcess] | None = None

    def recommend(self, rng: Generator) -> Recommendation:
        if self.problem.noise is False or not self._enough:
            return super().recommend(rng)
        space, crashes = self.space, Feasibility(self.space, self.history)

        def safest(points: Array) -> Array:
            mean, variance = self._marginal(points)
            order = np.lexsort((mean + np.sqrt(variance), crashes.might_crash(points)))
            return np.asarray(points[order[0]])

        point = safest(self._results(_MOST_RESULTS)[0])
        for radius in _REFINING_RADII:
            near = space.snap(point + radius * rng.normal(size=(40, space.dim)))
            point = safest(np.vstack([point, near]))
        return Recommendation.of(point, self._estimate, space)

    def predict(self, x: Array) -> Array | None:
        return self._possible(self._marginal(x)[0]) if self._enough else None

    @property
    def _enough(self) -> bool:
        return bool(self.history.ok.sum() >= self.space.dim + 4)

    def _results(self, most: int) -> tuple[Array, Array]:
        """Points (n, dim) and losses (n,). Of too many: the best, the latest and an even spread."""
        rows = np.flatnonzero(self.history.ok)
        if len(rows) > most:
            half = most // 2
            spread = rows[np.linspace(0, len(rows) - half - 1, half).astype(int)]
            rows = np.unique([*spread, *rows[-half:], np.nanargmin(self.history.loss)])
        return self.history.x[rows], np.minimum(self.history.loss[rows], loss_ceiling(self.history))

    def _marginal(self, points: Array) -> tuple[Array, Array]:
        if self._latest is None or self._latest[0] != len(self.history):
            x, y = self._results(_MOST_RESULTS)
            model = MaternModel(self.space, self.problem.noise is not False)
            self._latest = len(self.history), model.fit(self.space.features(x), y)
        return self._latest[1].marginal(self.space.features(points))

    def _possible(self, losses: Array) -> Array:
        least = 0.0 if self.problem.binary or self.problem.residual_count else -np.inf
        return np.clip(losses, least, 1.0 if self.problem.binary else np.inf)

    def _estimate(self, point: Array) -> Estimate:
        mean, variance = self._marginal(point[None])
        errors = winner_critical_value(int(self.history.ok.sum()) - 1, self.space.dim)
        ends = mean + errors * np.sqrt(variance) * np.array([-1, 0, 1])
        low, loss, high = self._possible(ends).tolist()
        return Estimate(loss, (low, high))
