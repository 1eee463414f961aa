"""Following exact residuals down to one minimum, by Gauss-Newton steps in a trust region."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.calibration.model import Residuals, first_radius
from tunekit.algorithms.auto.points import (
    first_new,
    gaps,
    is_new,
    neighbours,
)
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.taylor import TaylorModel
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_LEAST_RADIUS = 1e-11
_PROBE = 0.3
"""A probe's length over the trust radius."""
_SURE_GAIN = 0.5
"""A step that promises this share of the loss is taken however little is known."""
_MOST_UNSEEN = 3
"""Steps whose gain does not show in the outputs at all, before their digits count as used up."""
_UNDER_WAY = 1e-3
"""A step is left out if a pending run lies within this share of its length."""
_SHRINK, _MOST_SHRINK = 0.6, 0.2
_PROBES_IN_A_ROW = 4
"""After as many, a step that the radius cuts short is tried, so that the radius can grow again."""


@dataclass(frozen=True)
class _Promise(Saved):
    """What the model expected of a step."""

    before: float
    residuals: Array
    """Those before the step."""
    gains: Array
    """From each residual."""
    length: float


class Descent(Saved):
    """The way from one setting down to a minimum."""

    def __init__(self, centre: Array, loss: float = np.inf) -> None:
        self.centre, self.loss = centre, loss
        self.radius = first_radius(len(centre))
        self.length = TaylorModel.usual_length(len(centre))
        self.trials: dict[int, _Promise | None] = {}
        self.resolved = np.inf
        """The finest tolerance at which it has found nothing more to gain."""
        self._probes_due = _PROBES_IN_A_ROW
        self._unseen = 0
        self._jumps: set[tuple[float, ...]] = set()

    def propose(
        self, situation: Situation, trial: int, tolerance: float, rng: Generator
    ) -> Array | None:
        """None once no more than `tolerance` times the loss is to be gained."""
        if self.resolved <= tolerance or self._unseen >= _MOST_UNSEEN:
            return None
        promise = None
        if situation.history.ok.sum() < 2 or self.loss == np.inf:
            point = self._blind_probe(situation, rng)
        else:
            point, promise = self._informed(situation, tolerance, rng)
        if point is None:
            self.resolved = tolerance
        else:
            self.trials[trial] = promise
            self._probes_due = _PROBES_IN_A_ROW if promise else self._probes_due - 1
        return point

    def observe(self, result: Result) -> None:
        promise = self.trials.pop(result.trial, None)
        if promise is not None:
            gain = promise.gains.sum()
            achieved = (promise.before - result.loss) / gain
            self._unseen += bool(promise.gains @ (result.residuals == promise.residuals) > gain / 2)
            if achieved > 0.6:
                self.radius = max(self.radius, 2 * promise.length)
                self._probes_due = 0
            elif not achieved > 0.1 and promise.before <= self.loss:
                self.radius = float(
                    np.clip(_SHRINK * promise.length, _MOST_SHRINK * self.radius, self.radius)
                )
        if result.loss < self.loss * (1 - 10 * min(self.resolved, 0.1)):
            self.resolved = np.inf
        if result.loss < self.loss / 2:
            self._unseen = 0
        if result.loss < self.loss:
            self.centre, self.loss = result.x, result.loss

    def _blind_probe(self, situation: Situation, rng: Generator) -> Array | None:
        moves = rng.normal(size=(8, len(self.centre))) * ~situation.space.unordered
        moves *= _PROBE * self.radius / (np.linalg.norm(moves, axis=1, keepdims=True) + 1e-300)
        near = np.vstack([self.centre + moves, neighbours(situation.space, self.centre, rng)])
        return first_new(situation, near)

    def _informed(
        self, situation: Situation, tolerance: float, rng: Generator
    ) -> tuple[Array | None, _Promise | None]:
        residuals = Residuals(situation, self.centre, self.length, rng.random())
        self.length = residuals.model.length
        target = residuals.step(self.centre, self.radius)
        gains = residuals.mean(self.centre) ** 2 - residuals.mean(target) ** 2
        gain = float(gains.sum())
        distance = float(np.linalg.norm(target - self.centre))
        promise = _Promise(self.loss, residuals.nearest, gains, min(distance, self.radius))
        useful = gain > tolerance * self.loss and is_new(situation, target)
        if useful and gaps(situation, target[None], situation.pending)[0] < _UNDER_WAY * distance:
            # That step is under way, so measure the slopes where it will land.
            return self._probe(situation, residuals, target, 0.1 * distance, rng)[0], None
        cut_short = distance > 0.9 * self.radius and self._probes_due <= 0
        if useful and (cut_short or gain > _SURE_GAIN * self.loss):
            return target, promise
        probe, lesson = self._probe(situation, residuals, self.centre, self.radius, rng)
        now = residuals.mean(self.centre)
        sizes = (now * residuals.steepness(now)) ** 2 @ residuals.model.sizes
        hidden_gain = 2 * self.radius / self.length * float(np.sqrt(sizes * lesson))
        if lesson > 0.3:
            return probe, None
        if gain < 0.1 * self.loss and (jump := self._jump(situation, residuals, rng)) is not None:
            return jump, None
        if distance < 0.3 * self.radius:
            self.radius = max(0.3 * self.radius, 2 * distance)
        if useful and gain > hidden_gain:
            return target, promise
        if max(gain * useful, hidden_gain) <= tolerance * self.loss or self.radius < _LEAST_RADIUS:
            return None, None
        return probe, None

    def _probe(
        self, situation: Situation, residuals: Residuals, at: Array, radius: float, rng: Generator
    ) -> tuple[Array | None, float]:
        """The run that tells most about the gradient, and the share of its doubt it removes."""
        probes = residuals.probes(at, np.array([_PROBE * radius]), rng)
        lessons = (probes.gradient**2).sum(axis=1)
        for index in np.argsort(-lessons * residuals.survival(probes.points)):
            if is_new(situation, probes.points[index]):
                return probes.points[index], float(lessons[index])
        return None, 0.0

    def _jump(self, situation: Situation, residuals: Residuals, rng: Generator) -> Array | None:
        """Another level or choice, with the other axes adjusted, if that promises a gain."""
        space = situation.space
        discrete = space.levels > 0
        options = [
            point
            for point in residuals.jumps(self.centre, 12, rng)
            if tuple(point[discrete].tolist()) not in self._jumps and is_new(situation, point)
        ]
        if not options or (losses := residuals.loss(np.array(options))).min() >= self.loss:
            return None
        jump = options[losses.argmin()]
        self._jumps.add(tuple(jump[discrete].tolist()))
        return jump
