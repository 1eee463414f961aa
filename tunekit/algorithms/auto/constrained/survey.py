"""Looking beyond the minima that are known: anywhere, and at other levels and choices."""

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from tunekit.algorithms.auto.constrained.outputs import best_loss, fit, new_model, ranked
from tunekit.algorithms.auto.constrained.step import TrustRegion
from tunekit.algorithms.auto.exact.acquisition import CANDIDATES, Rows, log_merit
from tunekit.algorithms.auto.exact.survey import SAME_BASIN, thinned
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.responses import Responses
from tunekit.models.trust_region import first_radius
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_GENERATIONS, _PARENTS, _CHILDREN = 3, 12, 60  # bound the cost of a proposal, as do the next two
_JUMPS, _LATEST_CRASHES = 6, 40
_HOPELESS = 1e-3
"""A jump's chance of a gain."""


class Survey(Saved):
    """Expected improvement times the chance of meeting every limit, over the whole space."""

    def __init__(self, situation: Situation) -> None:
        self.model = new_model(situation, local=False)
        self._fitted = False
        self._jumped: set[tuple[float, ...]] = set()

    def _belief(self, situation: Situation, rows: Rows) -> Responses:
        belief, self._fitted = fit(situation, self.model, rows, 1 if self._fitted else 3), True
        crashed = situation.history.x[~situation.history.ok][-_LATEST_CRASHES:]
        return belief.with_pending(
            situation.space.features(np.vstack([situation.pending, crashed]))
        )

    def anywhere(self, situation: Situation, minima: Array, rng: Generator) -> Array | None:
        """The most promising setting that is not close to one of the `minima` (n, dim)."""
        space, x = situation.space, situation.history.x
        if len(rows := thinned(situation, ranked(situation))) < 3:
            return None
        belief = self._belief(situation, rows)
        good = x[rng.choice(rows[: max(3, len(rows) // 5)], CANDIDATES)]
        moves = rng.normal(size=good.shape) * rng.choice([0.03, 0.1, 0.2], (CANDIDATES, 1))
        points = np.vstack([space.sample(CANDIDATES, rng), space.step(good, moves)])
        for _ in range(_GENERATIONS):
            points = space.snap(points)
            apart = space.gaps(points, minima) > SAME_BASIN * np.sqrt(space.dim)
            if not len(points := points[apart | bool(space.size)]):
                return None
            best = points[
                np.argsort(-_promise(situation, belief, points), kind="stable")[:_PARENTS]
            ]
            a, b, c = best[rng.integers(len(best), size=(3, _CHILDREN))]
            points = np.vstack([best, space.step(a, rng.normal(0, 0.5, (len(a), 1)) * (b - c))])
        return situation.first_new(best)

    def jump(self, situation: Situation, centre: Array, rng: Generator) -> Array | None:
        """A level or choice next to the centre's, with the continuous axes adjusted to suit it."""
        space, discrete = situation.space, situation.space.levels > 0
        points = space.neighbours(centre, rng)
        points = points[[tuple(x[discrete].tolist()) not in self._jumped for x in points]]
        if not len(points) or len(rows := thinned(situation, ranked(situation))) < 3:
            return None
        belief = self._belief(situation, rows)
        reach, found = np.where(discrete, 0.0, first_radius(space.dim)), []
        for point in points[:_JUMPS]:
            step = TrustRegion(space, point, reach).step(belief.slopes, rng)
            mean, variance = (each[0] for each in belief.marginal(space.features(step.point[None])))
            # What a limit turns out to give or take can be traded for loss, at its multiplier.
            loss = mean[0] + np.maximum(mean[1:], 0) @ step.multipliers
            variance = variance @ np.append(1.0, step.multipliers) ** 2
            untried = (situation.taken != point).all(axis=0) & space.unordered
            if untried.any() or log_ndtr(-loss / np.sqrt(variance)) > np.log(_HOPELESS):
                found.append((float(loss / np.sqrt(variance)), step.point))
        for _, point in sorted(found, key=lambda each: each[0]):
            self._jumped.add(tuple(point[discrete].tolist()))
            if (new := situation.first_new(point[None])) is not None:
                return new
        return None


def _promise(situation: Situation, belief: Responses, points: Array) -> Array:
    """In logs. The belief's first row is the best run, so the latent loss to beat is 0."""
    mean, variance = belief.marginal(situation.space.features(points))
    feasible = log_ndtr(-mean[:, 1:] / np.sqrt(variance[:, 1:])).sum(axis=1)
    if best_loss(situation) == np.inf:
        mean, variance = np.zeros_like(mean), np.ones_like(mean)
    gain = log_merit(-mean[:, 0], variance[:, 0], situation.crashes.survival(points))
    return np.asarray(feasible + gain)
