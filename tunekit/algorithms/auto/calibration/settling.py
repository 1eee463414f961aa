"""What follows a descent: a good Jacobian, and of equally good fits the one nearest the start."""

import numpy as np
from numpy.random import Generator
from scipy.linalg import eigh

from tunekit.algorithms.auto.calibration.descent import GaussNewton
from tunekit.algorithms.auto.calibration.limits import Rank
from tunekit.algorithms.auto.calibration.steps import WORTH_MOVING
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.covariance import Directions
from tunekit.models.sensitivity import Lengths, Sensitivity, real_axes
from tunekit.models.trust_region import first_radius
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, is_new

MATCHED = 1e-22
"""Settings reach the simulator with 14 digits, so residuals get little smaller than this."""
_AS_GOOD = 1e-3
_PRECISE, _ROUGH = 0.04, 0.2
"""The errors that slopes may have, as a share; the second with fewer residuals than parameters."""
_FLATTEST = 1e-4  # of the steepest slope
_IDLE = 0.05
"""A direction is idle if all of its range moves the residuals by this share of one error."""
_PROBE_LENGTHS = np.geomspace(0.3, 3e-6, 11)
_WORTH_A_RUN = 0.3  # the share of the doubt that a probe must remove
_PULLS = np.array([[1], [0.7], [0.45], [0.2]])
_MOST_RETURNS = 4
_TOLERANCE = 1e-5


def as_good(rank: Rank, best: Rank) -> bool:
    return rank <= (best[0], (1 + _AS_GOOD) * best[1] + MATCHED)


def is_nearer(situation: Situation, x: Array, other: Array) -> bool:
    """Whether `x` lies nearer the start, by a move that is worth making."""
    space = situation.space
    here, there = space.gaps(np.array([x, other]), space.start[None])
    return bool(here < there and np.abs(x - other).max() > WORTH_MOVING)


class Settling(Saved):
    """Probes until the slopes are known, and then goes back along the directions that are flat.

    Each return is a descent of its own, which takes over only if it ends with as good a fit.
    """

    def __init__(self) -> None:
        self.done = False
        self._probes: set[int] = set()
        self._probed = self._returns = 0
        self._return: GaussNewton | None = None
        self._lengths: Lengths | None = None

    def owns(self, trial: int) -> bool:
        return trial in self._probes or bool(self._return and trial in self._return.trials)

    def propose(
        self, situation: Situation, leader: GaussNewton, trial: int, rng: Generator
    ) -> tuple[Array | None, GaussNewton]:
        """The point, or None if it is `done` or awaits results; and the leader from now on."""
        if (back := self._return) is not None:
            going = back.rank > (0.0, MATCHED)
            ready = going and back.loss < np.inf
            point = back.propose(situation, trial, _TOLERANCE, rng) if ready else None
            if point is not None or (going and back.trials):
                return point, leader
            self._return = None
            if as_good(back.rank, leader.rank) and is_nearer(situation, back.centre, leader.centre):
                leader = back
            else:
                self._returns += _MOST_RETURNS // 2
        history, axes = situation.history, real_axes(situation.space, leader.centre)
        if self.done or not len(axes) or history.ok.sum() < 2:
            self.done = True
            return None, leader
        runs, residuals = history.x[history.ok], history.residuals[history.ok]
        local = Sensitivity(situation.space, leader.centre, runs, residuals, self._lengths)
        directions, self._lengths = Directions(local.jacobian, local.doubt), local.lengths
        due = self._probed < 2 * len(axes) + 2 + situation.slots
        if due and (point := _probe(situation, local, directions)) is not None:
            self._probes.add(trial)
            self._probed += 1
            return point, leader
        if self._probes:
            return None, leader
        flat = ~directions.resolved | (directions.slopes < _IDLE * _scatter(local, directions))
        leader.held = np.zeros((flat.sum(), situation.space.dim))
        leader.held[:, axes] = directions.right[flat]
        point = self._go_back(situation, leader, trial, rng)
        self.done = point is None
        return point, leader

    def observe(self, situation: Situation, result: Result) -> None:
        self._probes.discard(result.trial)
        if self._return and result.trial in self._return.trials:
            self._return.observe(situation, result)

    def _go_back(
        self, situation: Situation, leader: GaussNewton, trial: int, rng: Generator
    ) -> Array | None:
        space, centre = situation.space, leader.centre
        pull = (space.start - centre) @ leader.held.T @ leader.held
        if np.abs(pull).max() < WORTH_MOVING or self._returns >= _MOST_RETURNS:
            return None
        # Where equal fits lie on a curve, the full pull overshoots the point nearest the start.
        residuals, radius = leader.residuals(situation, rng), float(np.linalg.norm(pull))
        points = np.array([residuals.step(x, radius) for x in space.step(centre, _PULLS * pull)])
        point = points[space.gaps(points, space.start[None]).argmin()]
        if not is_nearer(situation, point, centre) or not is_new(point, situation.taken):
            return None
        self._return, self._returns = GaussNewton(situation, point), self._returns + 1
        self._return.held, self._return.radius = leader.held, min(radius, first_radius(space.dim))
        self._return.trials[trial] = None
        return np.asarray(point)


def _scatter(local: Sensitivity, directions: Directions) -> float:
    """The size of one residual at the best fit."""
    return float(np.sqrt(np.mean(directions.unexplained(local.residuals) ** 2)))


def _probe(situation: Situation, local: Sensitivity, directions: Directions) -> Array | None:
    """Along the direction whose slope is least sure beside its size, unless that is sure enough.

    Of the lengths that would do, it takes the longest, which rounding and jitter disturb least.
    """
    slopes, (count, dim) = directions.slopes, local.jacobian.shape
    if not slopes[0]:
        return None
    floor = max(
        _scatter(local, directions), _FLATTEST * slopes[0], slopes[count - 1] if count < dim else 0
    )
    sizes = np.hypot(slopes, floor)
    basis, doubt = directions.right.T / sizes, local.doubt_after(situation.pending)
    shares, vectors = eigh(basis.T @ doubt @ basis)
    allowed = (_ROUGH if count < dim else _PRECISE) ** 2
    for share, direction in zip(shares[::-1][:3], (basis @ vectors).T[::-1], strict=False):
        if share < allowed:
            break
        moves = np.zeros((2 * len(_PROBE_LENGTHS), situation.space.dim))
        lengths = np.outer(_PROBE_LENGTHS, [1, -1]).reshape(-1, 1)
        moves[:, local.axes] = lengths * direction / np.linalg.norm(direction)
        points = situation.space.snap(situation.space.step(local.x, moves))
        learned = local.learned(points, situation.pending, direction)
        learned *= [is_new(point, situation.taken) for point in points]
        learned *= ~situation.crashes.likely_to_crash(points)
        if learned.max() > _WORTH_A_RUN * share:
            enough = learned >= min(
                share - allowed / 4, learned.max() - (share - learned.max()) / 2, learned.max()
            )
            return np.asarray(points[enough.argmax()])
    return None
