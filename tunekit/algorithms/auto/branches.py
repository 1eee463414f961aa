"""Giving other branches a fair trial.

A branch is the settings that agree on which parameters are active, and on the choices that decide
it; without conditions, on all choices. A model of the whole space follows the branch that is best
untuned, which need not be the best once it is tuned.
"""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.exact.acquisition import CANDIDATES, Acquisition, Rows
from tunekit.algorithms.auto.exact.descent import local_count
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Finished, OnCase
from tunekit.models.metric_process import MetricProcess
from tunekit.models.trust_region import Mask
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

_FIRST, _LAST, _SHARE = 0.25, 0.8, 0.7
"""Between these shares of the budget, other branches get at most that share of the runs."""
_HOPELESS = 4.0
"""A branch's handicap beyond which it gets no run, while the leader has a use for one."""
_SETTLED = 1e-3
"""The spread below which a branch only gains digits."""
_UNSEEN_SPREAD = 0.5
"""Assumed of the results that a branch lacks, on a scale where the usual branch is 0.7 behind."""
_BORROWED = 30
"""Runs of other branches, which show a branch of few runs what its shared parameters do."""
_LEAST_GAP = 0.1
"""In spreads, so that a branch whose best run was luck does not get every run."""
_LOCAL = 0.25
"""Half of the runs keep to this share of a branch, round its best: the model favours corners."""
_LATEST, _MOST_BRANCHES, _MOST_MODELS = 6, 40, 8


class Branches(Saved):
    """Runs for the branch with the best hope of overtaking the leading one."""

    def __init__(self) -> None:
        self._models: dict[tuple[int, ...], MetricProcess] = {}
        self._latest: list[Array] = []
        """The strategy's own last proposals."""

    def propose(
        self, strategy: Strategy, situation: Situation, trial: int, rng: Generator
    ) -> Array | OnCase | Finished:
        """A run for such a branch, or else the strategy's."""
        if (point := self._challenge(situation, rng)) is not None:
            return point
        proposal = strategy.propose(situation, trial, rng)
        if isinstance(proposal, np.ndarray):
            self._latest = [*self._latest, proposal][-_LATEST:]
        return proposal

    def _challenge(self, situation: Situation, rng: Generator) -> Array | None:
        space, history = situation.space, situation.history
        progress = situation.started / situation.budget if situation.budget else _FIRST
        if not _deciding(space).any() or space.unordered.all() or not _FIRST <= progress < _LAST:
            return None
        if history.ok.sum() < space.dim + 4 or not history.ok[-1] or rng.random() > _SHARE:
            return None
        ranked = np.argsort(history.loss, kind="stable")[: history.ok.sum()]
        near = space.neighbours(leader := history.x[ranked[0]], rng)
        keys = _keys(space, np.vstack([situation.taken, near]))
        branch = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        runs = np.bincount(branch[: situation.started], minlength=branch.max() + 1)
        if space.conditions and len(unseen := near[runs[branch[situation.started :]] == 0]):
            return np.array(unseen[0])
        # A model of noisy results may take a narrow dip for luck, and leave the best run alone.
        followed = (_keys(space, np.array([*self._latest, leader])) == keys[ranked[0]]).all(axis=1)
        neglected = bool(situation.noisy and followed.mean() < 0.5)
        if (best := _challenger(situation, ranked, branch, runs, neglected)) is None:
            return None
        key, inside = tuple(keys[best].tolist()), branch[ranked] == branch[best]
        return self._improve(situation, key, ranked[inside], ranked[~inside], rng)

    def _improve(
        self, situation: Situation, key: tuple[int, ...], rows: Rows, others: Rows, rng: Generator
    ) -> Array | None:
        """By expected improvement on the branch's own best run, the first of its `rows`."""
        space, history = situation.space, situation.history
        centre = history.x[rows[0]]
        free = space.active(centre) & ~_deciding(space)
        if len(rows) < (dim := int(free.sum())) + 3:
            gaps = space.gaps(history.x[others], centre[None])
            rows = np.append(rows, others[np.argsort(gaps, kind="stable")[:_BORROWED]])
        if not np.ptp(history.loss[rows := rows[: local_count(dim)]]):
            return None
        effort = 1 if key in self._models else 3
        model = self._models.pop(key, MetricProcess(len(space.feature_axes)))
        self._models = dict([*self._models.items(), (key, model)][-_MOST_MODELS:])
        acquisition = Acquisition(situation, rows, model, effort)
        tiled = np.tile(centre, (CANDIDATES, 1))
        moves = rng.normal(size=tiled.shape) * rng.choice([0.03, 0.1, 0.2], (CANDIDATES, 1))
        points = np.vstack([space.redraw(tiled, free, rng), space.step(tiled, moves * free)])
        reach = acquisition.reach(points := space.snap(points))
        radius = float(np.quantile(reach[:CANDIDATES], _LOCAL if rng.random() < 0.5 else 1))
        return acquisition.maximise(points[reach <= radius], radius) if radius else None


def _deciding(space: Space) -> Mask:
    return space.deciding if space.conditions else space.unordered


def _keys(space: Space, x: Array) -> Rows:
    """A row for each point, the same for those of one branch."""
    choices = (x * space.levels).astype(np.intp) * (_deciding(space) & space.unordered)
    return np.hstack([space.active(x), choices])


def _challenger(
    situation: Situation, ranked: Rows, branch: Rows, runs: Rows, with_leader: bool
) -> int | None:
    """The best row of the branch with the least handicap. `branch` is by row, `runs` by branch.

    As in a simplex search, what is left to gain goes by the spread of the best dim + 2 results.
    The handicap is the gap to the leader in such spreads, and grows with the runs spent.
    """
    space, history = situation.space, situation.history
    bests = ranked[np.sort(np.unique(branch[ranked], return_index=True)[1])][:_MOST_BRANCHES]
    excess = history.loss - history.loss[ranked[0]]
    if len(bests) < 2 or not (knee := np.median(excess[bests[1:]])):
        return None
    dims = (space.active(history.x[bests]) & ~_deciding(space)).sum(axis=1)
    gaps, spreads = np.log1p(excess[bests] / knee), np.zeros(len(bests))
    for index, (best, count) in enumerate(zip(bests, dims + 2, strict=True)):
        top = np.log1p(excess[ranked[branch[ranked] == branch[best]][:count]] / knee)
        spreads[index] = np.ptp(top) + _UNSEEN_SPREAD * (1 - len(top) / count)
    handicaps = (gaps / (spreads + 1e-12) + _LEAST_GAP) * np.sqrt(runs[branch[bests]] / (dims + 2))
    settled = spreads[0] < _SETTLED or not dims[0]
    hopeful = (dims > 0) & ((spreads > _SETTLED) if settled else (handicaps < _HOPELESS))
    hopeful[0] &= with_leader
    return int(bests[hopeful][handicaps[hopeful].argmin()]) if hopeful.any() else None
