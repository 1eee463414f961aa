"""Following exact residuals down to one minimum, by Gauss-Newton steps in a trust region."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.calibration.steps import Residuals, first_radius
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.taylor import TaylorModel
from tunekit.models.trust_region import next_radius
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, is_new

_LEAST_RADIUS = 1e-11  # settings reach the simulator with 14 digits
_INSIDE = 0.3  # of the radius: a probe's length, and a step so short that the radius follows it
_SURE_GAIN = 0.5  # a step that promises this share of the loss is taken however little is known
_SLOW_GAIN = 0.1  # below this share, other levels and choices are tried
_WORTH_PROBING = 0.3  # the gradient's prior variance on each axis is 1
_MOST_UNSEEN = 3  # steps whose gain does not show in the outputs, whose digits are then used up
_JUMPS = 12  # bounds the cost of a proposal


@dataclass(frozen=True)
class _Step(Saved):
    """The loss and residuals before a step, each residual's predicted gain, and its length."""

    loss: float
    residuals: Array
    gains: Array
    length: float


class GaussNewton(Saved):
    """One descent. Each run is a step, or a probe that measures the least known slope."""

    def __init__(self, centre: Array, loss: float = np.inf) -> None:
        self.centre, self.loss, self.radius = centre, loss, first_radius(len(centre))
        self.trials: dict[int, _Step | None] = {}
        self._model = TaylorModel(len(centre), noisy=False)
        self._resolved = np.inf
        """The finest tolerance at which it has found nothing more to gain."""
        self._unseen = 0
        self._jumps: set[tuple[float, ...]] = set()

    def propose(
        self, situation: Situation, trial: int, tolerance: float, rng: Generator
    ) -> Array | None:
        """None once no more than `tolerance` times the loss is to be gained."""
        if self._resolved <= tolerance or self._unseen >= _MOST_UNSEEN:
            return None
        if situation.history.ok.sum() < 2 or self.loss == np.inf:
            point, step = self._blind_probe(situation, rng), None
        else:
            point, step = self._informed(situation, tolerance, rng)
        if point is None:
            self._resolved = tolerance
        else:
            self.trials[trial] = step
        return point

    def observe(self, result: Result) -> None:
        if (step := self.trials.pop(result.trial, None)) is not None:
            gain = float(step.gains.sum())
            self._unseen += bool(step.gains @ (result.residuals == step.residuals) > gain / 2)
            radius = next_radius(self.radius, step.length, (step.loss - result.loss) / gain)
            # A failure from an earlier centre says nothing of this one.
            self.radius = radius if step.loss <= self.loss else max(radius, self.radius)
        if result.loss < self.loss * max(1 - 10 * self._resolved, 0):
            self._resolved = np.inf
        if result.loss < self.loss / 2:
            self._unseen = 0
        if result.loss < self.loss:
            self.centre, self.loss = result.x, result.loss

    def _blind_probe(self, situation: Situation, rng: Generator) -> Array | None:
        space = situation.space
        moves = rng.normal(size=(8, space.dim))
        moves *= _INSIDE * self.radius / np.linalg.norm(moves, axis=1, keepdims=True)
        near = [space.step(self.centre, moves), space.neighbours(self.centre, rng)]
        return situation.first_new(np.vstack(near))

    def _informed(
        self, situation: Situation, tolerance: float, rng: Generator
    ) -> tuple[Array | None, _Step | None]:
        centre, outputs = self.centre, situation.history.residuals
        residuals = Residuals(situation, outputs, centre, self._model, rng.random())
        now, target = residuals.mean(centre), residuals.step(centre, self.radius)
        gains = now**2 - residuals.mean(target) ** 2
        gain, distance = float(gains.sum()), situation.space.gaps(target[None], centre[None])[0]
        step = _Step(self.loss, residuals.nearest, gains, min(distance, self.radius))
        useful = gain > tolerance * self.loss and is_new(target, situation.taken)
        # Only a step that the radius cuts short can make it grow.
        if useful and (distance > 0.9 * self.radius or gain > _SURE_GAIN * self.loss):
            return target, step
        probe, reduction = self._probe(situation, residuals, rng)
        if reduction > _WORTH_PROBING:
            return probe, None
        if (
            gain < _SLOW_GAIN * self.loss
            and (x := self._jump(situation, residuals, rng)) is not None
        ):
            return x, None
        # The gain that the probe may reveal: 2 radius sd(J'r), as the loss's gradient is 2 J'r.
        spread = math.hypot(*(now * residuals.warp_slope(now) * np.sqrt(residuals.expansion.sizes)))
        hidden = 2 * self.radius / self._model.length * spread * math.sqrt(reduction)
        if distance < _INSIDE * self.radius:
            self.radius = max(_INSIDE * self.radius, 2 * distance)
        if useful and gain > hidden:
            return target, step
        done = max(gain * useful, hidden) <= tolerance * self.loss or self.radius < _LEAST_RADIUS
        return None if done else probe, None

    def _probe(
        self, situation: Situation, residuals: Residuals, rng: Generator
    ) -> tuple[Array | None, float]:
        """The run that most reduces the gradient's variance, and by how much."""
        probes = residuals.probes(self.centre, np.array([_INSIDE * self.radius]), rng)
        reductions = (probes.gradient**2).sum(axis=1)
        for index in np.argsort(-reductions * residuals.survival(probes.points)):
            if is_new(probes.points[index], situation.taken):
                return probes.points[index], float(reductions[index])
        return None, 0.0

    def _jump(self, situation: Situation, residuals: Residuals, rng: Generator) -> Array | None:
        """An untried level or choice, with the other axes adjusted, if that promises a gain."""
        for point in sorted(
            residuals.jumps(self.centre, _JUMPS, rng), key=lambda x: float(residuals.loss(x))
        ):
            levels = tuple(point[situation.space.levels > 0].tolist())
            untried = levels not in self._jumps and is_new(point, situation.taken)
            if untried and residuals.loss(point) < self.loss:
                self._jumps.add(levels)
                return point
        return None
