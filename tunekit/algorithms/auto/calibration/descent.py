"""Following exact residuals down to one minimum, by Gauss-Newton steps in a trust region."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.calibration.limits import UNKNOWN, Rank, rank
from tunekit.algorithms.auto.calibration.opening import Opening
from tunekit.algorithms.auto.calibration.steps import Residuals, working_radius
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.taylor import StretchedTaylorModel
from tunekit.models.trust_region import first_radius, next_radius
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, is_new

_LEAST_RADIUS = 1e-11  # settings reach the simulator with 14 digits
_INSIDE = 0.3  # of the radius: a probe's length, and a step so short that the radius follows it
_SURE_GAIN = 0.5  # a step that promises this share of the loss is taken however little is known
_SLOW_GAIN = 0.1  # below this share, other levels and choices are tried
_WORTH_PROBING = 0.3  # the gradient's prior variance on each axis is 1
_DOUBTFUL = 4.0  # after a failure, a probe comes first if it may reveal this many times the gain
_CRAWL = 0.7  # of the loss, left after a step
_FAILED, _MIDDLING = 0.1, 0.3  # shares of the predicted gain
_MOST_UNSEEN = 3  # steps whose gain does not show in the outputs, whose digits are then used up
_JUMPS = 12  # bounds the cost of a proposal


@dataclass(frozen=True)
class _Step(Saved):
    """The rank and residuals before a step, each residual's predicted gain, and its length."""

    rank: Rank
    residuals: Array
    gains: Array
    length: float
    mends: float
    """From outside the limits, the fall in violation that is predicted."""


class GaussNewton(Saved):
    """One descent. Each run is a step, or a probe that measures the least known slope.

    Outside the limits it goes for them first. Once inside, its centre stays there.
    """

    def __init__(self, situation: Situation, centre: Array, known: Rank = UNKNOWN) -> None:
        space = situation.space
        self.centre, self.rank, self.radius = centre, known, first_radius(space.dim)
        self.trials: dict[int, _Step | None] = {}
        self.held = np.zeros((0, space.dim))
        """Orthonormal directions in which the fit is flat, and the centre is to stay."""
        self._model = StretchedTaylorModel(space.dim, len(space.feature_axes))
        self._opening = Opening(situation, centre)
        self._resolved = np.inf
        """The finest tolerance at which it has found nothing more to gain."""
        self._failed = self._overshot = self._crawling = False
        """Whether the last step gained far less than promised, broke a limit, or gained little."""
        self._explored = False
        """Whether the last run was for an unknown slope. Such runs take turns with steps."""
        self._unseen = 0
        self._jumps: set[tuple[float, ...]] = set()

    @property
    def loss(self) -> float:
        return self.rank[1]

    def propose(
        self, situation: Situation, trial: int, tolerance: float, rng: Generator
    ) -> Array | None:
        """None once no new run promises more than `tolerance` times the loss."""
        if self._resolved <= tolerance or self._unseen >= _MOST_UNSEEN:
            return None
        history, radius = situation.history, self.radius
        if (point := self._opening.propose(situation, trial, rng)) is not None:
            step = None
        elif self.rank == UNKNOWN or not np.ptp(history.x[history.ok], axis=0).any():
            point, step = self._blind_probe(situation, rng), None
        else:
            point, step = self._informed(situation, tolerance, rng)
        if point is not None:
            self.trials[trial] = step
        elif self.trials:
            self.radius = radius  # Runs under way may yet show a gain.
        else:
            self._resolved = tolerance
        return point

    def observe(self, situation: Situation, result: Result) -> None:
        found, own = rank(situation, result), result.trial in self.trials
        if (step := self.trials.pop(result.trial, None)) is not None:
            self._judge(step, result, found)
        elif own and self.rank != UNKNOWN:
            opening = self._opening.observe(result)
            if result.crashed and situation.history.ok.mean() < 0.5:
                self.radius *= 0.7
            if opening and not result.crashed:
                reach = first_radius(len(self.centre)) * self._opening.reach
                self.radius = min(self.radius, reach, working_radius(situation))
            # A small gain is no reason to leave a parameter where a probe put it.
            whole = (result.x != self.centre)[situation.space.levels > 0].any()
            if (opening or len(self.held)) and not whole and not self._beaten(found, _SLOW_GAIN):
                return
        if self._beaten(found, min(10 * self._resolved, 1)):
            self._resolved = np.inf
        if self._beaten(found, 0.5):
            self._unseen = 0
        if found < self.rank:
            self.centre, self.rank = result.x, found

    def residuals(self, situation: Situation, rng: Generator) -> Residuals:
        residuals = Residuals(situation, self.centre, self._model, rng.random())
        residuals.held = self.held
        return residuals

    def _beaten(self, by: Rank, share: float) -> bool:
        """Whether that is lower by this share: of the violation if there is any, else the loss."""
        if self.rank[0]:
            return not by[0] or by[0] < (1 - share) * self.rank[0]
        return not by[0] and by[1] < (1 - share) * self.loss

    def _judge(self, step: _Step, result: Result, found: Rank) -> None:
        self._explored = False
        if step.rank[0]:
            ratio = (step.rank[0] - found[0]) / step.mends
        else:
            gain = float(step.gains.sum())
            self._unseen += bool(step.gains @ (result.residuals == step.residuals) > gain / 2)
            ratio = (step.rank[1] - found[1]) / gain
            # A step just past a limit teaches where that lies, and the next is aimed better.
            if found[0]:
                ratio = min(ratio, 0.0 if self._overshot else _MIDDLING)
            self._overshot, self._crawling = bool(found[0]), found[1] > _CRAWL * step.rank[1]
        radius, self._failed = next_radius(self.radius, step.length, ratio), ratio < _FAILED
        # A failure from an earlier centre says nothing of this one.
        self.radius = radius if step.rank <= self.rank else max(radius, self.radius)

    def _blind_probe(self, situation: Situation, rng: Generator) -> Array | None:
        space = situation.space
        moves = rng.normal(size=(8, space.dim))
        radius = min(self.radius, working_radius(situation))
        moves *= _INSIDE * radius / np.linalg.norm(moves, axis=1, keepdims=True)
        near = [space.step(self.centre, moves), space.neighbours(self.centre, rng)]
        return situation.first_new(np.vstack(near))

    def _informed(
        self, situation: Situation, tolerance: float, rng: Generator
    ) -> tuple[Array | None, _Step | None]:
        centre, residuals = self.centre, self.residuals(situation, rng)
        now, target = residuals.mean(centre), residuals.step(centre, self.radius)
        gains = now**2 - residuals.mean(target) ** 2
        gain, distance = float(gains.sum()), situation.space.gaps(target[None], centre[None])[0]
        mends = self.rank[0] - float(residuals.violation(target[None])[0])
        step = _Step(self.rank, residuals.nearest, gains, min(distance, self.radius), mends)
        new = is_new(target, situation.taken)
        if self.rank[0] and new and mends > tolerance * self.rank[0]:
            return target, step
        useful = new and gain > tolerance * self.loss and not self.rank[0]
        # Only a step that the radius cuts short can make it grow.
        bold = distance > 0.9 * self.radius or gain > _SURE_GAIN * self.loss
        if useful and bold and not self._crawling:
            return target, step
        probe, reduction, slope = self._probe(situation, residuals, rng)
        self._crawling = False
        self._explored = reduction > _WORTH_PROBING and not (useful and self._explored)
        if self._explored:
            return probe, None
        if useful and bold:
            return target, step
        slow = gain < _SLOW_GAIN * self.loss or self.rank[0]
        if slow and (x := self._jump(situation, residuals, rng)) is not None:
            return x, None
        # The gain that the probe may reveal: 2 radius sd(J'r), as the loss's gradient is 2 J'r.
        spread = math.hypot(*(now * residuals.warp_slope(now) * np.sqrt(residuals.expansion.sizes)))
        hidden, doubtful = 2 * self.radius * spread * slope, 2 * distance * spread * slope
        if distance < _INSIDE * self.radius or (new and not useful):
            self.radius = max(_INSIDE * self.radius, 2 * distance * useful)
        failed, self._failed = self._failed, False
        if useful and not (failed and doubtful > _DOUBTFUL * gain):
            return target, step
        done = max(gain * useful, hidden) <= tolerance * self.loss or self.radius < _LEAST_RADIUS
        return None if done else probe, None

    def _probe(
        self, situation: Situation, residuals: Residuals, rng: Generator
    ) -> tuple[Array | None, float, float]:
        """The run that most reduces the gradient's variance, by what share, and by what slope."""
        probes = residuals.probes(self.centre, np.array([_INSIDE * self.radius]), rng)
        stretch, length = residuals.expansion.stretch, residuals.expansion.length
        # Slopes are small along an axis that has shown little effect, and so is their doubt.
        reductions = probes.gradient**2 @ np.minimum(stretch**2 / np.mean(stretch**2), 1)
        for index in np.argsort(-reductions * residuals.survival(probes.points)):
            if is_new(probes.points[index], situation.taken):
                slope = np.linalg.norm(probes.gradient[index] * stretch) / length
                return probes.points[index], float(reductions[index]), float(slope)
        return None, 0.0, 0.0

    def _jump(self, situation: Situation, residuals: Residuals, rng: Generator) -> Array | None:
        """An untried level or choice, with the other axes adjusted, if that promises a gain."""
        jumps = [
            ((float(residuals.violation(x[None])[0]), float(residuals.loss(x))), x)
            for x in residuals.jumps(self.centre, _JUMPS, rng)
        ]
        for expected, point in sorted(jumps, key=lambda jump: jump[0]):
            levels = tuple(point[situation.space.levels > 0].tolist())
            untried = levels not in self._jumps and is_new(point, situation.taken)
            if untried and expected < self.rank:
                self._jumps.add(levels)
                return point
        return None
