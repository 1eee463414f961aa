"""Following exact losses down to one minimum."""

from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.exact.acquisition import SURE, Acquisition, Rows
from tunekit.algorithms.auto.exact.caution import Caution
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.metric_process import MetricProcess
from tunekit.models.newton import newton_step
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_INNER_PER_AXIS = 2
_REACH = 0.95  # of the way to the k-th nearest run, so that each run inside shrinks the region
_LEAST_RISE, _LEAST_EXTENT = 1e-13, 1e-10  # below these, results and settings are mostly rounding
_FIRST_STRIDE = 0.01
_ON_BOUND, _RELEASE = 1e-6, 0.1  # the latter is a share of the trust region's extent
_PATIENCE, _MORE_PATIENCE = 10.0, 5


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
        self.trials: dict[int, float | None] = {}
        """For each pending run, the length of its step if the model was unsure of a gain."""
        self.ended = self._begun = self._newton_last = False
        self._caution = Caution()
        self._stays, self._patience = np.zeros(len(centre)), np.full(len(centre), _PATIENCE)
        """For each axis, the steps that it has spent on a bound, and those before a release."""
        self.stride = _FIRST_STRIDE
        """The length of its recent gainful steps. It fades tenfold in dim + 2 runs with no gain."""

    def surroundings(self, situation: Situation) -> Surroundings:
        history, space = situation.history, situation.space
        rows = np.flatnonzero(history.ok)
        offsets = space.features(history.x[rows]) - space.features(self.centre)
        distances = ((offsets @ self._model.metric) ** 2).sum(axis=1)
        nearest = np.lexsort((history.loss[rows], distances))[: local_count(space.dim)]
        # A repeat adds nothing, but would teach the model that nothing is rough.
        nearest = nearest[np.sort(np.unique(offsets[nearest], axis=0, return_index=True)[1])]
        inner = nearest[: _INNER_PER_AXIS * space.dim + 1 + situation.slots]
        rise = float(np.median(np.abs(history.loss[rows[inner]] - self.loss)))
        return Surroundings(rows[nearest], len(inner), rise, float(np.abs(offsets[inner]).max()))

    def propose(
        self, situation: Situation, around: Surroundings, trial: int, rng: Generator
    ) -> Array | None:
        """Newton's steps and the model's, in turn. None once there is nothing left to resolve."""
        point, gamble = None, None
        if around.rise > _LEAST_RISE * abs(self.loss) and around.extent > _LEAST_EXTENT:
            point = None if self._newton_last else self._newton(situation, around.rows)
            self._newton_last = point is not None
            if point is None:
                point = self._release(situation, around)
            if point is None:
                point, gamble = self._step(situation, around, rng)
        self.ended = point is None
        if point is not None:
            self.trials[trial] = gamble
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

    def _release(self, situation: Situation, around: Surroundings) -> Array | None:
        """Off a bound on which an axis has long stayed, where a wrong slope would hold it."""
        space, centre = situation.space, self.centre
        bound = (np.minimum(centre, 1 - centre) < _ON_BOUND) & (space.levels == 0)
        self._stays = (self._stays + 1) * (bound & space.active(centre))
        axis = int((self._stays / self._patience).argmax())
        if self._stays[axis] < self._patience[axis]:
            return None
        self._patience[axis] *= _MORE_PATIENCE
        move = np.eye(space.dim)[axis] * np.sign(0.5 - centre) * _RELEASE * around.extent
        return situation.first_new(space.step(centre, move[None]))

    def _step(
        self, situation: Situation, around: Surroundings, rng: Generator
    ) -> tuple[Array | None, float | None]:
        """The model's step, and its length if it is a gamble."""
        history, crashes, caution = situation.history, situation.crashes, self._caution
        # The first fit has a metric to learn; later ones only follow it.
        local = Acquisition(situation, around.rows, self._model, 1 if self._begun else 3)
        local.walls = crashes.walls(rng) if caution.walled else None
        if local.walls is None:
            local.boundary = crashes.boundary(self.centre, local.posterior.metric, rng.random())
        distances = local.reach(np.vstack([history.x[around.rows], history.x[~history.ok]]))
        # Each fit has a unit of its own, which the leash must outlast.
        unit = float(np.linalg.norm(self._model.metric) / np.linalg.norm(local.posterior.metric))
        if situation.reach is not None and caution.leash == np.inf:
            caution.leash = unit * float(np.median(distances[1 : len(around.rows)]))
        radius = min(_REACH * np.sort(distances)[around.inner - 1], caution.leash / unit)
        radius *= caution.retreat(local.walls is not None)
        point = local.maximise(local.nearby(radius, rng), radius)
        if point is None or local.chance(point) > SURE:
            return point, None
        return point, unit * float(local.reach(point[None])[0])

    def observe(self, result: Result) -> None:
        if result.trial in self.trials:
            self._caution.observe(self.loss - result.loss, self.trials.pop(result.trial))
            moved = np.abs(result.x - self.centre).max() if result.loss < self.loss else 0
            self.stride = float(max(moved, self.stride * 0.1 ** (1 / (len(self.centre) + 2))))
        if result.loss < self.loss:
            self.centre, self.loss, self.ended = result.x, result.loss, False
