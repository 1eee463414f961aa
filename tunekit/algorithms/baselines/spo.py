"""Sequential parameter optimisation, by Bartz-Beielstein, Lasarczyk and Preuss.

The schedule is the one in section 3.1 of Vogel and Wilke's paper on ESPO.
"""

from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field
from scipy.special import ndtr

from tunekit.algorithms.base import Options
from tunekit.algorithms.baselines.replicated import Replicated
from tunekit.models.ceiling import loss_ceiling
from tunekit.models.feasibility import Feasibility
from tunekit.models.gaussian_process import MaternModel
from tunekit.models.radial_basis import RadialBasis, RadialFit
from tunekit.problem.design import latin_hypercube
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

_PLANNED_ROUNDS = 12
_CANDIDATES = 1000
_MOST_SETTINGS_IN_MODEL = 200


class SpoOptions(Options):
    model: Literal["kriging", "rbf"] = "kriging"
    """Kriging with expected improvement, or the regression that `espo` uses."""
    initial: int | None = Field(default=None, ge=2, le=10_000)
    """How many settings the first design has. By default, those that a fifth of the budget buys."""
    new: int = Field(default=2, ge=1, le=_CANDIDATES)
    """How many settings each later round adds."""
    repeats: int = Field(default=2, ge=1)
    """The runs of each setting in the first round. They double with every round."""
    max_repeats: int | None = Field(default=None, ge=1)
    """Where the doubling ends. By default, where a round takes a twelfth of the budget."""


class Spo(Replicated[SpoOptions]):
    """Rounds of a few new settings, chosen by a model of the means, with ever more repeats.

    A free slot plans the next round from the results that are in, and does not wait.
    """

    options_type = SpoOptions

    def __init__(self, problem: Problem, options: SpoOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._rounds = self._repeats = 0
        self._settings = np.zeros((0, problem.space.dim))
        self._owed = np.zeros(0, dtype=int)
        """How many more runs each setting of this round gets."""

    def propose(self, trial: int, rng: Generator) -> Array:
        if not self._owed.any():
            self._plan_round(rng)
        setting = self._owed.argmax()
        self._owed[setting] -= 1
        return np.array(self._settings[setting])

    def details(self) -> dict[str, Any]:
        return {"model": self.options.model, "round": self._rounds, "repeats": self._repeats}

    def _plan_round(self, rng: Generator) -> None:
        space, options = self.space, self.options
        most, known = self._most_repeats(), len(self.tally().rows)
        missing = 0 if self._rounds and known > 1 else self._design_size() - known
        self._rounds += 1
        if missing > 0:
            self._repeats = min(options.repeats, most)
            self._settings = space.snap(latin_hypercube(space, missing, rng))
            self._owed = np.full(missing, self._repeats)
            return
        self._repeats = min(2 * self._repeats or options.repeats, most)
        tally, new = self.tally(), self._promising(rng)
        best = tally.ranked()[0]
        self._settings = np.vstack([new, self.history.x[tally.rows[best]]])
        catch_up = max(self._repeats - tally.runs[best], 0)
        self._owed = np.array([self._repeats] * len(new) + [catch_up])

    def _most_repeats(self) -> int:
        if self.problem.noise is False:
            return 1
        affordable = self.planned // (_PLANNED_ROUNDS * self.options.new)
        return max(self.options.max_repeats or affordable, self.options.repeats)

    def _design_size(self) -> int:
        repeats = 1 if self.problem.noise is False else self.options.repeats
        affordable = self.planned // (5 * repeats)
        return self.options.initial or min(max(affordable, 4), _MOST_SETTINGS_IN_MODEL // 2)

    def _promising(self, rng: Generator) -> Array:
        """The best of a dense design under the model: new settings that should not crash."""
        space = self.space
        points = np.unique(space.snap(latin_hypercube(space, _CANDIDATES, rng)), axis=0)
        tried = {x.tobytes() for x in self.taken}
        old = np.array([x.tobytes() in tried for x in points])
        doomed = Feasibility(space, self.history).likely_to_crash(points)
        order = np.lexsort((self._scores(points, rng), old, doomed))
        return np.asarray(points[order[: self.options.new]])

    def _scores(self, points: Array, rng: Generator) -> Array:
        """Shape (n,) for points (n, dim). Lower is more promising."""
        space, tally = self.space, self.tally()
        kept = np.argsort(tally.means, kind="stable")[:_MOST_SETTINGS_IN_MODEL]
        x = self.history.x[np.take(tally.rows, kept)]
        means = np.minimum(np.take(tally.means, kept), loss_ceiling(self.history))
        if self.options.model == "rbf":
            centres = space.snap(latin_hypercube(space, max(len(x) // 2, 2), rng))
            return RadialFit(RadialBasis.around(centres, space, 0.5), x, means)(points)
        process = MaternModel(space, self.problem.noise is not False).fit(space.features(x), means)
        mean, variance = process.marginal(space.features(points))
        spread = np.sqrt(variance + 1e-18 * process.variance)
        z = (process.mean(process.x).min() - mean) / spread
        return np.asarray(-spread * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi)))
