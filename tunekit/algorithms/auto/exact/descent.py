"""Following exact losses down to one minimum."""

from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.exact.acquisition import Acquisition, Rows
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.metric_process import MetricProcess
from tunekit.models.newton import newton_step
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_INNER_PER_AXIS = 3
_REACH = 0.95  # of the way to the k-th nearest run, so that each run inside shrinks the region
_LEAST_RISE, _LEAST_EXTENT = 1e-13, 1e-10  # below these, results and settings are mostly rounding
_FIRST_STRIDE = 0.01
_RETREAT = 0.6  # of the radius, for each crash in a row beyond those that finding an edge takes


def local_count(dim: int) -> int:
    """The results in a local model: enough for a metric, and few enough for a quick fit."""
    return min(8 * dim + 10, max(120, 3 * dim))


class Surroundings(NamedTuple):
    """The results nearest to a centre, of which the `inner` ones mark out the trust region."""

    rows: Rows
    inner: int
    rise: float
    """By how much the inner ones typically lie above the centre."""
    extent: float
    """How far they reach on any axis."""


class Descent(Saved):
    """Expected improvement in a trust region that reaches almost to the k-th nearest run.

    The region thus shrinks as runs gather around the centre and grows as the centre moves away from
    them, in whatever order results arrive. `next_radius` does not suit runs that also explore.
    """

    def __init__(self, centre: Array, loss: float, model: MetricProcess) -> None:
        self.centre, self.loss, self._model = centre, loss, copy(model)
        self.trials: set[int] = set()
        self.ended = self._begun = self._newton_last = False
        self._crashes = 0
        self.stride = _FIRST_STRIDE
        """The length of its recent gainful steps. It fades tenfold in dim + 2 runs with no gain."""

    def surroundings(self, situation: Situation) -> Surroundings:
        history, space = situation.history, situation.space
        rows = np.flatnonzero(history.ok)
        offsets = space.features(history.x[rows]) - space.features(self.centre)
        distances = ((offsets @ self._model.metric) ** 2).sum(axis=1)
        nearest = np.lexsort((history.loss[rows], distances))[: local_count(space.dim)]
        inner = nearest[: _INNER_PER_AXIS * space.dim + 1 + situation.slots]
        rise = float(np.median(np.abs(history.loss[rows[inner]] - self.loss)))
        return Surroundings(rows[nearest], len(inner), rise, float(np.abs(offsets[inner]).max()))

    def propose(
        self, situation: Situation, around: Surroundings, trial: int, rng: Generator
    ) -> Array | None:
        """Newton's steps and the model's, in turn. None once there is nothing left to resolve."""
        point = None
        if around.rise > _LEAST_RISE * abs(self.loss) and around.extent > _LEAST_EXTENT:
            point = None if self._newton_last else self._newton(situation, around.rows)
            self._newton_last = point is not None
            if point is None:
                point = self._step(situation, around, rng)
        self.ended = point is None
        if point is not None:
            self.trials.add(trial)
            self._begun = True
        return point

    def _newton(self, situation: Situation, rows: Rows) -> Array | None:
        """To the bottom of a bowl, at any distance, where the results fit one closely."""
        history, space, metric = situation.history, situation.space, self._model.metric
        if space.unordered.any():
            return None
        offsets = space.features(history.x[rows]) - space.features(self.centre)
        if (step := newton_step(offsets @ metric, history.loss[rows])) is None:
            return None
        point = (self.centre + np.linalg.solve(metric.T, step))[None]
        unknown = np.vstack([situation.pending, history.x[~history.ok]])
        clear = space.gaps(point, unknown) > space.gaps(point, self.centre[None]) / 3
        return situation.first_new(point[clear & space.contains(point)])

    def _step(self, situation: Situation, around: Surroundings, rng: Generator) -> Array | None:
        history = situation.history
        # The first fit has a metric to learn; later ones only follow it.
        local = Acquisition(situation, around.rows, self._model, 1 if self._begun else 3)
        local.walls = situation.crashes.walls(rng)
        if local.walls is None:
            metric = local.posterior.metric
            local.boundary = situation.crashes.boundary(self.centre, metric, rng.random())
        distances = local.reach(np.vstack([history.x[around.rows], history.x[~history.ok]]))
        radius = _REACH * np.sort(distances)[around.inner - 1]
        if situation.reach is not None:
            radius = min(radius, float(np.median(distances[1 : around.inner])))
        radius *= _RETREAT ** max(self._crashes - (1 if local.walls is None else 5), 0)
        return local.maximise(local.nearby(radius, rng), radius)

    def observe(self, result: Result) -> None:
        if result.trial in self.trials:
            self.trials.remove(result.trial)
            self._crashes = self._crashes + 1 if result.crashed else 0
            moved = np.abs(result.x - self.centre).max() if result.loss < self.loss else 0
            self.stride = float(max(moved, self.stride * 0.1 ** (1 / (len(self.centre) + 2))))
        if result.loss < self.loss:
            self.centre, self.loss, self.ended = result.x, result.loss, False
