"""Following exact outputs to one minimum within the limits."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.constrained.outputs import Merit, best_loss, fit, table
from tunekit.algorithms.auto.constrained.plan import Plan
from tunekit.algorithms.auto.constrained.step import TrustRegion
from tunekit.algorithms.auto.exact.acquisition import Rows
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.bends import bend_inputs, natural_bends
from tunekit.models.responses import ResponseModel
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, is_new

_PROBE, _FIRST_STEP = 0.1, 0.15  # of each range
_LEAST_RADIUS, _WIDEST = 1e-9, 3  # the latter in first radii
_POOR, _GOOD = 0.1, 0.6  # shares of the predicted gain
_LEAST_SAFETY, _FIRST_SAFETY, _MOST_SAFETY = 0.02, 0.15, 0.4
"""The share of a step's gain that may go on making sure that it is feasible."""
_DEVIATIONS = 2.0
_HUNCH = 0.1
"""A step that promises less than this share of a hunch's gain gives way to it."""
_SLOW = 0.01
"""A gain below this share of the way to feasibility, or to the best run, is too slow."""
_BERTH = 0.2
"""The share of the radius by which each recent crash keeps steps from the edge of the crashes."""
_STUMBLES, _REOPENING, _GRAINS = 3, 20, 20
_PATIENCE = 6  # runs without a gain, beside one for each axis and slot


def first_radius(dim: int) -> float:
    return float(_FIRST_STEP * np.sqrt(dim))


def nearest(situation: Situation, centre: Array, grain: float = 0.0) -> Rows:
    """The results for a local model: enough for its curvature, and few enough for a quick fit."""
    history, space = situation.history, situation.space
    rows, dim = np.flatnonzero(history.ok), int(space.active(centre).sum())
    gaps = space.gaps(history.x[rows], centre[None])
    most = min(5 * dim + 12, max(70, 2 * dim + 10))
    rows = rows[np.argsort(gaps, kind="stable")[: 3 * most]]
    crowded = np.tril(space.distances(history.x[rows], history.x[rows]) <= grain, -1).any(axis=1)
    return np.asarray(rows[~crowded][:most])


@dataclass(frozen=True)
class _Move(Saved):
    """From which row a run set out, how far it went, and its predicted gain (0 for a hunch)."""

    row: int
    length: float
    gain: float
    blur: float


class Descent(Saved):
    """Sequential constrained steps in a trust region, round the run with the best `Merit`.

    That run may break a limit a little, which lets steps follow a curved limit. Steps aim inside
    the limits by as much as their gain over the best feasible run can pay for.
    """

    def __init__(self, row: int, radius: float, model: ResponseModel) -> None:
        self.row, self.radius, self.model = row, radius, copy(model)
        self.trials: dict[int, _Move | None] = {}
        self.merit: Merit | None = None
        self.resolved = np.inf
        """The finest tolerance at which it has found nothing more to gain."""
        self._probe, self._failed, self._idle, self._enough = _PROBE, False, 0.0, 0.0
        self._safety, self._berth = _FIRST_SAFETY, 0.0
        self._stumbles, self._reopened, self._grain = 0, -1, 0.0

    def propose(
        self, situation: Situation, trial: int, tolerance: float, rng: Generator
    ) -> Array | None:
        """None once no more than `tolerance` of the loss is to be gained, or for now."""
        if self.resolved <= tolerance:
            return None
        self._reopen_if_stuck(situation)
        self._grain = min(self._grain, self.radius / _GRAINS)
        rows = nearest(situation, situation.history.x[self.row], self._grain)
        point, move = self._unmeasured(situation, rows, rng), None
        patient = self._idle < _PATIENCE + situation.space.dim + situation.slots
        if point is None and patient and self.radius > _LEAST_RADIUS:
            point, move = self._informed(situation, rows, tolerance, rng)
        if point is not None:
            self.trials[trial] = move
        elif not self.trials:
            self.resolved, self._idle = tolerance, 0
        return point

    def _reopen_if_stuck(self, situation: Situation) -> None:
        """Short steps that keep failing have met a kink or a jump, which longer ones may pass."""
        first = first_radius(situation.space.dim)
        if self._stumbles >= _STUMBLES and self.radius < first / 10 and self._reopened != self.row:
            self.radius, self._reopened = min(_REOPENING * self.radius, first / 2), self.row
            self._grain, self._stumbles, self._idle = self.radius / _GRAINS, 0, 0

    def is_step(self, trial: int) -> bool:
        """Whether that run goes where the model expects the minimum."""
        return (move := self.trials.get(trial)) is not None and move.gain > 0

    def observe(self, situation: Situation, result: Result) -> None:
        """The result is the history's last row. It need not be of a run that was proposed here."""
        own, move = result.trial in self.trials, self.trials.pop(result.trial, None)
        if own and move is None and result.crashed:
            self._probe *= 0.6
            self.radius = min(self.radius, first_radius(len(result.x)) * self._probe / _PROBE)
        if self.merit is None:
            return
        y = table(situation)
        now, before, after = self.merit(y[[self.row, move.row if move else self.row, -1]])
        if move is not None:
            idle = self._idle + (0.5 if result.crashed else 1)
            self._idle = 0 if now - after > self._enough else idle
            self._resize(move, before - after, len(result.x))
            self._berth = (
                min(self._berth + _BERTH, 3 * _BERTH) if result.crashed else 0.7 * self._berth
            )
            if move.gain and not result.crashed:
                safety = self._safety * (0.5 if (result.margins >= 0).all() else 2)
                self._safety = float(np.clip(safety, _LEAST_SAFETY, _MOST_SAFETY))
        if after < now:
            self.row = len(y) - 1
            self.resolved = np.inf if now - after > self._enough else self.resolved

    def _resize(self, move: _Move, gain: float, dim: int) -> None:
        self._failed = move.gain > 0 and gain <= _POOR * move.gain
        if move.gain and move.length > 0.9 * self.radius and not np.isnan(gain):
            self._stumbles = self._stumbles + 1 if self._failed else 0
        if gain > _GOOD * move.gain:
            growth = 2 - self._berth / (3 * _BERTH) if move.gain else 1
            self.radius = min(max(self.radius, growth * move.length), _WIDEST * first_radius(dim))
        elif not gain + move.blur > _POOR * move.gain and move.row == self.row:
            # With more axes a failure more likely comes of an unmeasured slope than of its length.
            shrink = 0.5 ** (1 / np.sqrt(dim))
            self.radius = float(np.clip(shrink * move.length, self.radius / 2, self.radius))

    def _unmeasured(self, situation: Situation, rows: Rows, rng: Generator) -> Array | None:
        """A probe along an axis on which no run nearby differs from the centre."""
        centre = situation.history.x[self.row]
        others = np.vstack([situation.history.x[rows], situation.pending])
        return probe(situation, centre, others, min(self._probe, self.radius), rng)

    def _informed(
        self, situation: Situation, rows: Rows, tolerance: float, rng: Generator
    ) -> tuple[Array | None, _Move | None]:
        space, centre = situation.space, situation.history.x[self.row]
        belief = fit(situation, self.model, rows, 1 if self.merit else 3)
        belief = belief.with_pending(space.features(situation.pending))
        stretch = np.ones(space.dim)
        stretch[space.feature_axes] = belief.stretch(space.features(centre))
        boundary = situation.crashes.boundary(
            centre, np.diag(stretch[space.feature_axes]), rng.random()
        )
        reach = self.radius / stretch
        if space.size:
            reach = np.maximum(reach, space.level_width)
        reach, y = reach * (reach > space.level_width / 2), table(situation)[self.row]
        plan = Plan(belief, TrustRegion(space, centre, reach, boundary), belief.bends(y), rng)
        if boundary is not None:
            # The edge's slant is uncertain, so a step that hugs it crashes half of the time.
            across = float(np.linalg.norm(boundary.normal * reach[space.feature_axes]))
            full = plan.gain(plan.step.point)
            for share in (self._berth, self._berth / 3):
                inner = replace(boundary, room=boundary.room - share * across)
                wary = Plan(belief, TrustRegion(space, centre, reach, inner), belief.bends(y), rng)
                if wary.gain(wary.step.point) > _POOR * full:
                    plan = wary
                    break
        region = plan.region
        self.merit, step = plan.merit, plan.step

        best = best_loss(situation)
        to_beat = float(belief.bends(np.append(best, y[1:]))[0]) if best < np.inf else np.inf
        behind = plan.now - min(to_beat, plan.now if best < np.inf else 0.0)
        self._enough = max(tolerance / belief.bends.unit[0], _SLOW * behind)
        gain = plan.gain(step.point)
        record = (to_beat - plan.mean(step.point)[0]) if step.met else 0.0
        left = (situation.budget or np.inf) - situation.started
        last = left <= situation.slots + 1
        point = plan.safer(step, (_MOST_SAFETY if last else self._safety) * record, _DEVIATIONS)
        useful = max(gain, record) > self._enough and self._is_fresh(situation, point, centre)
        sure = useful and not self._failed and region.length(step.point) > 0.9
        if not sure and not (useful and last):
            hunch, hidden = plan.hunch()
            outdone = self._failed or max(gain, record) < _HUNCH * hidden
            if (outdone or not useful) and hidden > self._enough and is_new(hunch, situation.taken):
                return hunch, _Move(self.row, self.radius * min(region.length(hunch), 1), 0.0, plan.blur)
        if not useful:
            return None, None
        length = self.radius * min(region.length(point), 1)
        return point, _Move(self.row, length, max(plan.gain(point), 0.0), plan.blur)

    def _is_fresh(self, situation: Situation, point: Array, centre: Array) -> bool:
        """Whether no run has been made there, and none nearby is pending or has crashed."""
        history, gaps = situation.history, situation.space.gaps
        unknown = np.vstack([situation.pending, history.x[~history.ok]])
        clear = gaps(point[None], unknown)[0] > gaps(point[None], centre[None])[0] / 4
        return bool(clear) and is_new(point, situation.taken)


def probe(
    situation: Situation, centre: Array, others: Array, length: float, rng: Generator
) -> Array | None:
    """A move along axes on which all `others` (n, dim) agree with `centre`, if there are any.

    Moving one axis at a time shows which outputs it leaves alone. A short budget moves several.
    """
    space, history = situation.space, situation.history
    differs = (np.abs(others - centre) > 1e-9) & space.active(others)
    due = np.flatnonzero(~space.unordered & space.active(centre) & ~differs.any(axis=0))
    if not len(due) or length < _LEAST_RADIUS:
        return None
    together = int(np.ceil(3 * space.dim / (situation.budget or np.inf))) or 1
    stretch = np.ones(space.dim)
    stretch[space.feature_axes] = bend_inputs(space.features(centre), natural_bends(space))[1]
    lengths = np.maximum(np.minimum(length / stretch, 0.3), space.level_width)
    crashed = history.x[~history.ok]
    for first in range(len(due)):
        axes, moves = np.roll(due, -first)[:together], np.zeros(space.dim)
        moves[axes] = lengths[axes] * np.where(centre[axes] < 0.5, 1, -1)
        # After a crash on one side, the other is tried.
        alone = crashed[((np.abs(crashed - centre) > 1e-9) == (moves != 0)).all(axis=1)]
        if len(alone) and (alone[-1] - centre) @ moves > 0:
            moves = -moves
        points = space.snap(space.step(centre, np.array([moves, -moves])))
        moved = np.abs(points - centre)[:, axes].max(axis=1) > 1e-9
        if (point := situation.first_new(points[moved])) is not None:
            return point
    return None
