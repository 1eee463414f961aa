"""Looking for a lower basin than the best run's, in three ways that share the runs by merit."""

from copy import copy

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from tunekit.algorithms.auto.exact.acquisition import CANDIDATES, Acquisition, Find, Rows, log_merit
from tunekit.algorithms.auto.exact.descent import local_count
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.kernel import squared_distances
from tunekit.models.main_effects import MainEffects
from tunekit.models.metric_process import MetricProcess
from tunekit.models.trust_region import Mask
from tunekit.problem.design import latin_hypercube
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_MOST_ROWS, _MOST_THINNED, _MOST_AXES, _PLACES = 100, 400, 10, 64  # bound the cost of a proposal
_SAME_PLACE, SAME_BASIN = 0.01, 0.05  # distances, on each axis
_COARSEST, _FINEST, _GRAINS_IN_REACH = 0.04, 0.003, 5  # finer than this is a descent's work
_HOPELESS, _HOPEFUL = 0.01, 0.2  # chances of a gain: not worth a run, and worth a full share
_GOOD_RUNS = 5
_MOST_EFFORT = 8.0  # of one run, so that no way is starved


def overview(situation: Situation) -> Rows | None:
    """Rows that show the whole space, best first and none close to a better; None if too few."""
    history = situation.history
    rows = thinned(situation, np.argsort(history.loss, kind="stable")[: history.ok.sum()])
    return rows if len(rows) > 2 and np.ptp(history.loss[rows]) > 0 else None


def thinned(situation: Situation, ranked: Rows) -> Rows:
    """Few enough of these rows for a model, in their order, and none close to an earlier one."""
    rows = _best_and_spread(ranked, _MOST_THINNED)
    x = situation.space.features(situation.history.x[rows])
    rows = rows[_apart(x, _SAME_PLACE * np.sqrt(x.shape[1]))]
    return _best_and_spread(rows, max(_MOST_ROWS, 3 * situation.space.dim))


def _apart(z: Array, grain: float) -> Mask:
    """Which rows have no earlier one within `grain`."""
    return np.asarray(~np.tril(squared_distances(z, z) < grain**2, -1).any(axis=1))


def _best_and_spread(rows: Rows, most: int) -> Rows:
    if len(rows) <= most:
        return rows
    spread = np.linspace(most // 2, len(rows) - 1, most - most // 2).astype(int)
    return np.append(rows[: most // 2], rows[spread])


class Survey(Saved):
    """The way with the least effort so far goes next. A run that promises little counts more."""

    def __init__(self, features: int) -> None:
        self.model = MetricProcess(features)
        """Of the whole space."""
        self._near_model: MetricProcess | None = None
        self._grain, self.efforts = _COARSEST, np.zeros(3)

    def propose(self, situation: Situation, rng: Generator) -> Array | None:
        """None if no way finds anything worth a run."""
        ways, rows = (self._along_axes, self._near, self._anywhere), overview(situation)
        if rows is None:
            return None
        for _ in ways:
            turn = int(self.efforts.argmin())
            point, chance = ways[turn](situation, rows, rng)
            self.efforts[turn] += np.clip(_HOPEFUL / (chance + 1e-9), 1, _MOST_EFFORT)
            if point is not None and (chance > _HOPELESS or ways[turn] == self._anywhere):
                return point
        return None

    def opening(self, situation: Situation, rng: Generator) -> Array | None:
        """The most promising setting of all, before any descent has begun."""
        if (rows := overview(situation)) is None:
            return None
        whole = Acquisition(situation, rows, self.model)
        return whole.maximise(self._candidates(situation, rows, rng), radius=100.0)

    def among_choices(self, situation: Situation, rng: Generator) -> Array | None:
        """The most promising new setting, where there is no slope to descend."""
        if (rows := overview(situation)) is None:
            return None
        space, good = situation.space, situation.history.x[rows[:_GOOD_RUNS]]
        points = [space.snap(space.sample(CANDIDATES, rng))]
        points += [space.neighbours(x, rng) for x in good]
        return Acquisition(situation, rows, self.model).swap(np.vstack(points), rng)

    def _candidates(self, situation: Situation, rows: Rows, rng: Generator) -> Array:
        """Settings anywhere, round the best fifth of the runs, and next to the best."""
        x, space = situation.history.x, situation.space
        good = x[rng.choice(rows[: max(3, len(rows) // 5)], CANDIDATES)]
        moves = rng.normal(size=good.shape) * rng.choice([0.03, 0.1, 0.2], (CANDIDATES, 1))
        points = np.vstack([space.sample(CANDIDATES, rng), space.step(good, moves)])
        return np.vstack([space.snap(points), space.neighbours(x[rows[0]], rng)])

    def _anywhere(self, situation: Situation, rows: Rows, rng: Generator) -> Find:
        space, best = situation.space, situation.history.x[rows[:1]]
        points, least = self._candidates(situation, rows, rng), SAME_BASIN * np.sqrt(space.dim)
        whole = Acquisition(situation, rows, self.model)
        return whole.evolve(points, lambda x: space.gaps(x, best) > least, rng)

    def _near(self, situation: Situation, rows: Rows, rng: Generator) -> Find:
        """Sees only runs a grain apart, so that finer ripples and steps do not hide the trend."""
        history, space, best = situation.history, situation.space, situation.history.x[rows[0]]
        model = self._near_model = self._near_model or copy(self.model)
        # In these coordinates the grain is 1.
        metric = (
            model.metric * np.sqrt(len(model.metric) / space.dim) / np.linalg.norm(model.metric)
        )

        def place(x: Array) -> Array:
            return np.asarray((space.features(x) - space.features(best)) @ metric / self._grain)

        distances = np.linalg.norm(z := place(history.x), axis=1)
        rows = np.flatnonzero(history.ok & ((distances == 0) | (distances >= 0.5)))
        rows = rows[np.argsort(distances[rows], kind="stable")[:_MOST_THINNED]]
        rows = rows[np.argsort(history.loss[rows], kind="stable")]
        rows = rows[_apart(z[rows], 0.5)]
        taken = np.vstack([z[rows], place(situation.pending)])
        rows = rows[np.argsort(distances[rows], kind="stable")[: local_count(space.dim)]]

        def allowed(x: Array) -> Mask:
            apart = np.sqrt(squared_distances(place(x), taken))
            return np.asarray((apart[:, 0] < _GRAINS_IN_REACH) & (apart.min(axis=1) > 0.5))

        losses = history.loss[rows]
        if self._grain < _COARSEST and (losses[1:3] == losses[0]).all():
            self._grain = _COARSEST  # The printed digits show nothing finer.
            return None, 0.0
        point, chance = None, 0.0
        if np.ptp(losses) > 0:
            lengths = self._grain * rng.uniform(1, _GRAINS_IN_REACH, (CANDIDATES, 1))
            points = space.step(best, lengths * rng.normal(size=(CANDIDATES, space.dim)))
            point, chance = Acquisition(situation, rows, model, 2).evolve(points, allowed, rng)
        grain = self._grain * 0.5 ** (1 / (space.dim + 1) if chance > _HOPELESS else 1)
        self._grain = grain if grain >= _FINEST else _COARSEST
        return point, chance

    def _along_axes(self, situation: Situation, rows: Rows, rng: Generator) -> Find:
        """Moves the best run along one axis, as far as a model without interactions suggests."""
        space, x = situation.space, situation.history.x[rows]
        axes = np.eye(space.dim, dtype=bool)[rng.permutation(space.dim)[:_MOST_AXES], None]
        points = np.where(axes, latin_hypercube(space, _PLACES, rng), x[0])
        points = space.snap(points.reshape(-1, space.dim))
        clear = space.gaps(points, x[:1]) > SAME_BASIN
        clear &= space.gaps(points, situation.pending) > 3 * SAME_BASIN
        if not len(points := points[clear & (space.gaps(points, x) > 2 * _SAME_PLACE)]):
            return None, 0.0
        curves = MainEffects().fit(space.features(x), situation.history.loss[rows])
        mean, variance = curves.marginal(space.features(points))
        best = log_merit(-mean, variance, situation.crashes.survival(points)).argmax()
        return situation.first_new(points[[best]]), float(ndtr(-mean[best] / variance[best] ** 0.5))
