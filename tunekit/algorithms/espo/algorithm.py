"""Algorithm 1 of "Spatially distributed statistical significance approach for real parameter tuning
with restricted budgets": run the minimum of a regression surface, once, and fit again.
"""

from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.algorithms.base import Algorithm, Recommendation
from tunekit.algorithms.espo.answer import Answer
from tunekit.algorithms.espo.surface import EspoOptions, fit_surface
from tunekit.models.ceiling import loss_ceiling
from tunekit.models.feasibility import Feasibility
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.models.multistart import descend
from tunekit.models.radial_basis import RadialFit
from tunekit.problem.design import latin_hypercube
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

_MOST_RESULTS_IN_SURFACE = 600
_MOST_RESULTS_IN_ANSWER = 300
_GAP_TO_FINISHED = 1e-4
_GAP_TO_PENDING = 0.02
_SHORTEST_SIDESTEP, _LONGEST_SIDESTEP = 0.01, 0.3


class Espo(Algorithm[EspoOptions]):
    """A Latin hypercube, and then always the minimum of a surface of radial basis functions."""

    options_type = EspoOptions
    unsaved: ClassVar[tuple[str, ...]] = (*Algorithm.unsaved, "_latest")
    _latest: tuple[int, Answer] | None = None

    def __init__(self, problem: Problem, options: EspoOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._design: Array | None = None
        """The points of the first Latin hypercube that are still to be proposed."""
        self._fitted: dict[str, Any] = {}
        self._classifier: BernoulliModel | None = None

    def propose(self, trial: int, rng: Generator) -> Array:
        space = self.space
        if self._design is None:
            wanted = round(self.options.initial_fraction * self.planned)
            missing = max(wanted, 2 * space.dim + 2) - int(self.history.ok.sum())
            self._design = latin_hypercube(space, max(missing, 0), rng)  # (8)
        if len(self._design):
            point, self._design = self._design[0], self._design[1:]
            return np.array(point)
        if self.history.ok.sum() < space.dim + 2:
            return space.sample(1, rng).ravel()
        x, y = self._results(_MOST_RESULTS_IN_SURFACE)
        surface = fit_surface(x, y, space, self.options, rng)
        self._fitted = {"centres": len(surface.basis.centres), "shape": surface.basis.shape}
        starts = np.vstack([x[y.argmin()], space.sample(self.options.restarts, rng)])
        crashes = Feasibility(space, self.history, self._classifier)
        self._classifier = crashes.classifier
        return self._new_point_near(
            self._minimum(surface, space.snap(starts), crashes), crashes, rng
        )

    def recommend(self, rng: Generator) -> Recommendation:
        if self.problem.noise is False or (answer := self._answer()) is None:
            return super().recommend(rng)
        return answer.recommend(Feasibility(self.space, self.history, self._classifier), rng)

    def predict(self, x: Array) -> Array | None:
        answer = self._answer()
        return None if answer is None else answer.predict(x)

    def details(self) -> dict[str, Any]:
        return {"phase": "surface" if self._fitted else "design", **self._fitted}

    def _answer(self) -> Answer | None:
        if self.history.ok.sum() < self.space.dim + 4:
            return None
        if self._latest is None or self._latest[0] != len(self.history):
            answer = Answer(self.problem, *self._results(_MOST_RESULTS_IN_ANSWER))
            self._latest = len(self.history), answer
        return self._latest[1]

    def _results(self, most: int) -> tuple[Array, Array]:
        """All results. Of too many: the best, the latest, and an even spread of the others."""
        rows = np.flatnonzero(self.history.ok)
        if len(rows) > most:
            half = most // 2
            spread = rows[np.linspace(0, len(rows) - half - 1, half).astype(int)]
            rows = np.unique([*spread, *rows[-half:], np.nanargmin(self.history.loss)])
        return self.history.x[rows], np.minimum(self.history.loss[rows], loss_ceiling(self.history))

    def _minimum(self, surface: RadialFit, starts: Array, crashes: Feasibility) -> Array:
        """Lines 14 to 27. A descent that ends where runs crash counts only up to that place."""
        ends = descend(surface.standard_value_and_gradient, starts)
        shares = np.linspace(1, 0, 2 if self.history.ok.all() else 9)[:, None, None]
        points = self.space.snap(np.concatenate(starts + shares * (ends - starts)))
        return np.asarray(points[np.lexsort((surface(points), crashes.likely_to_crash(points)))[0]])

    def _new_point_near(self, point: Array, crashes: Feasibility, rng: Generator) -> Array:
        """`point`, or a random step from it if it has been run or is about to be."""
        space = self.space
        if self._is_new(point[None])[0]:
            return point
        lengths = np.exp(
            rng.uniform(np.log(_SHORTEST_SIDESTEP), np.log(_LONGEST_SIDESTEP), (32, 1))
        )
        reach = np.maximum(lengths, space.level_width / 2)
        points = space.snap(point + reach * rng.normal(size=reach.shape))
        return np.asarray(
            points[np.lexsort((~self._is_new(points), crashes.likely_to_crash(points)))[0]]
        )

    def _is_new(self, points: Array) -> NDArray[np.bool_]:
        gaps = np.repeat(
            [_GAP_TO_FINISHED, _GAP_TO_PENDING], [len(self.history), len(self.pending)]
        )
        return np.asarray((self.space.distances(points, self.taken) > gaps).all(axis=1))
