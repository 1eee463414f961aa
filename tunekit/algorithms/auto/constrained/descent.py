"""Following exact outputs to one minimum within the limits."""

from copy import copy
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.constrained.outputs import Merit, best_loss, fit, table
from tunekit.algorithms.auto.constrained.pace import MOST_SAFETY, Move, Pace
from tunekit.algorithms.auto.constrained.plan import Plan
from tunekit.algorithms.auto.constrained.probing import probe
from tunekit.algorithms.auto.constrained.step import TrustRegion
from tunekit.algorithms.auto.exact.acquisition import Rows
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.bends import bend_inputs
from tunekit.models.boundary import Boundary, fit_boundary
from tunekit.models.responses import ResponseModel, Responses
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, is_new

_LEAST_RADIUS = 1e-9
_DEVIATIONS = 2.0
"""The most by which a step is held back from a limit."""
_SLIGHT = 0.1
"""A step that promises less than this share of another's gain gives way to it."""
_SLOW = 0.01
"""A gain below this share of the way to feasibility, or to the best run, is too slow."""
_SLANT = 0.7
"""The scatter of the log weights of the axes. Crashes in a line do not show an edge's slant."""
_PATIENCE = 6  # runs without a gain, beside one for each axis and slot

Proposal = tuple[Array, Move | None]


def nearest(situation: Situation, centre: Array, grain: float = 0.0) -> Rows:
    """The results for a local model: enough for its curvature, and few enough for a quick fit."""
    history, space = situation.history, situation.space
    rows, dim = np.flatnonzero(history.ok), int(space.active(centre).sum())
    most = min(5 * dim + 12, max(70, 2 * dim + 10))
    rows = rows[np.argsort(space.gaps(history.x[rows], centre[None]), kind="stable")[: 3 * most]]
    crowded = np.tril(space.distances(history.x[rows], history.x[rows]) <= grain, -1).any(axis=1)
    return np.asarray(rows[~crowded][:most])


class Descent(Saved):
    """Sequential constrained steps in a trust region, round its run with the best `Merit`.

    That run may break a limit a little, which lets steps follow a curved limit. Steps aim inside
    the limits by as much as their gain over the best feasible run can pay for.
    """

    def __init__(self, situation: Situation, row: int, radius: float, model: ResponseModel) -> None:
        self.row, self.pace, self.model = row, Pace(situation.space.dim, radius), copy(model)
        self.trials: dict[int, Move | None] = {}
        """None for a probe."""
        self.merit: Merit | None = None
        self._refuge = row if situation.history.feasible[row] else None
        """Its best feasible run."""
        self._resolved = np.inf
        """The finest tolerance at which it has found nothing more to gain."""
        self._enough, self._idle, self._reopened_at = 0.0, 0.0, -1
        self._rest, self._wakes_at = 0.0, np.inf

    def propose(
        self, situation: Situation, trial: int, tolerance: float, rng: Generator
    ) -> Array | None:
        """None once no more than `tolerance` of the loss is to be gained, or for now."""
        if self._resolved <= tolerance and situation.started < self._wakes_at:
            return None
        if self._reopened_at != self.row and self.pace.reopen():
            self._reopened_at, self._idle = self.row, 0
        if (found := self._next(situation, tolerance, rng)) is not None:
            self.trials[trial], self._resolved = found[1], np.inf
            return found[0]
        if not self.trials:
            # One that only ran out of patience tries again later, and less and less often.
            if stalled := self._idle >= _patience(situation):
                self._rest = 2 * self._rest or _patience(situation) / 2
            self._wakes_at = situation.started + self._rest if stalled else np.inf
            self._resolved, self._idle = tolerance, 0
        return None

    def is_step(self, trial: int) -> bool:
        """Whether that run goes where the model expects the minimum."""
        return (move := self.trials.get(trial)) is not None and move.gain > 0

    def observe(self, situation: Situation, result: Result) -> None:
        """The result, of one of its `trials`, is the history's last row."""
        history, y, move = situation.history, table(situation), self.trials.pop(result.trial)
        row, feasible = len(y) - 1, bool(history.feasible[-1])
        if move is None and result.crashed:
            self.pace.after_crashed_probe()
        if feasible and (self._refuge is None or result.loss < history.loss[self._refuge]):
            self._refuge = row
        if self.merit is None:
            return
        now, before, after = self.merit(y[[self.row, move.row if move else self.row, row]])
        if move is not None:
            self._idle += 0.5 if result.crashed else 1
            self.pace.after(move, before - after, feasible, move.row == self.row)
        if now - after > self._enough:
            self._resolved, self._idle = np.inf, 0
        if after < now:
            self.row = row

    def _next(self, situation: Situation, tolerance: float, rng: Generator) -> Proposal | None:
        x, pace = situation.history.x, self.pace
        if situation.reach is not None and self.merit is None:
            pace.confine(situation.reach)
        others = np.vstack([x[nearest(situation, x[self.row])], situation.pending])
        if (
            point := probe(situation, x[self.row], others, min(pace.probe, pace.radius))
        ) is not None:
            return point, None
        if self._idle >= _patience(situation) or pace.radius < _LEAST_RADIUS:
            return None
        belief = self._belief(situation)
        plan = self._plan(situation, belief, rng)
        if self._has_strayed(situation, plan):
            assert self._refuge is not None
            self.row, pace.radius = self._refuge, pace.radius / 2
            belief = self._belief(situation)
            plan = self._plan(situation, belief, rng)
        found = self._choose(situation, plan, tolerance)
        if found is None and not self.trials:
            # The solver may have lost its way in a wide region.
            radius, pace.radius = pace.radius, pace.radius / 4
            found = self._choose(situation, self._plan(situation, belief, rng), tolerance)
            pace.radius = pace.radius if found else radius
        return found

    def _has_strayed(self, situation: Situation, plan: Plan) -> bool:
        """Whether the centre proves to lie so far outside the limits that the refuge is better."""
        if self._refuge is None or situation.history.feasible[self.row]:
            return False
        refuge = float(plan.merit(table(situation)[self._refuge]))
        return refuge < plan.now - plan.gain(plan.step.point)

    def _belief(self, situation: Situation) -> Responses:
        rows = nearest(situation, situation.history.x[self.row], self.pace.grain)
        belief = fit(situation, self.model, rows, 1 if self.merit else 3)
        return belief.with_pending(situation.space.features(situation.pending))

    def _plan(self, situation: Situation, belief: Responses, rng: Generator) -> Plan:
        space, centre = situation.space, situation.history.x[self.row]
        bends, seen = np.zeros(space.dim), belief.bends(table(situation)[self.row])
        bends[space.feature_axes] = belief.shared_bends
        stretch = bend_inputs(centre, bends)[1]
        level = space.level_width * stretch
        reach = np.maximum(self.pace.radius, level * bool(space.size))
        reach *= reach > level / 2
        # A kink passes for jitter, so after a run without a gain the centre may count as exact.
        exact = self._idle > 0 and rng.random() < 0.5

        def within(edge: Boundary | None) -> Plan:
            return Plan(belief, TrustRegion(space, centre, reach, edge, bends), seen, exact, rng)

        free = within(None)
        if (edge := _edge(situation, free, rng)) is None:
            return free
        # The edge's slant is uncertain, so a step that hugs it crashes half of the time.
        plan = within(edge)
        across = float(np.linalg.norm(edge.normal * plan.region.widths[space.feature_axes]))
        for share in (self.pace.berth, self.pace.berth / 3):
            wary = within(replace(edge, room=edge.room - share * across))
            if wary.gain(wary.step.point) > _SLIGHT * plan.gain(plan.step.point):
                return wary
        return plan

    def _choose(self, situation: Situation, plan: Plan, tolerance: float) -> Proposal | None:
        """The step, unless the last one failed or a hunch promises far more."""
        self.merit, step, pace, best = plan.merit, plan.step, self.pace, best_loss(situation)
        to_beat = plan.latent_loss(best)
        behind = plan.now - (min(to_beat, plan.now) if best < np.inf else 0.0)
        self._enough = max(tolerance / plan.merit.bends.unit[0], _SLOW * behind)
        record = (to_beat - plan.mean(step.point)[0]) if step.met else 0.0
        promise = max(plan.gain(step.point), record)
        last = (situation.budget or np.inf) - situation.started <= situation.slots + 1
        point = plan.safer(step, (MOST_SAFETY if last else pace.safety) * record, _DEVIATIONS)
        useful = promise > self._enough and _is_fresh(situation, point, plan.region.centre)

        def move(point: Array, gain: float) -> Proposal:
            length = pace.radius * min(plan.region.length(point), 1)
            return point, Move(self.row, length, max(gain, 0.0), plan.blur)

        cut_short = not pace.failed and plan.region.length(step.point) > 0.9
        if not (useful and (cut_short or last)):
            hunch, hidden = plan.hunch()
            outdone = pace.failed or promise < _SLIGHT * hidden or not useful
            if outdone and hidden > self._enough and is_new(hunch, situation.taken):
                return move(hunch, 0.0)
        return move(point, plan.gain(point)) if useful else None


def _patience(situation: Situation) -> int:
    return _PATIENCE + situation.space.dim + situation.slots


def _edge(situation: Situation, free: Plan, rng: Generator) -> Boundary | None:
    """A random one of the planes that part the results from the crashes ahead of a free step."""
    history, space, region = situation.history, situation.space, free.region
    x, centre = space.features(history.x), space.features(region.centre)
    scales = 1 / np.where(region.widths > 0, region.widths, 1)[space.feature_axes]
    heading = (space.features(free.step.point) - centre) * scales
    rows = history.ok | ((x - centre) * scales @ heading > 0)
    if history.ok[rows].all():
        return None
    metric = np.diag(scales * np.exp(_SLANT * rng.normal(size=len(scales))))
    return fit_boundary(x[rows], history.ok[rows], centre, metric, rng.random())


def _is_fresh(situation: Situation, point: Array, centre: Array) -> bool:
    """Whether no run has been made there, and none nearby is pending or has crashed."""
    history, gaps = situation.history, situation.space.gaps
    unknown = np.vstack([situation.pending, history.x[~history.ok]])
    clear = gaps(point[None], unknown)[0] > gaps(point[None], centre[None])[0] / 4
    return bool(clear) and is_new(point, situation.taken)
