"""Matching reference values under noise: regression on each residual.

The objective is the sum of squares of the mean residuals, which one run overstates by the noise.
"""

from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.calibration.model import Residuals, first_radius
from tunekit.algorithms.auto.points import features, gaps, open_ground
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Estimate, Finished, Recommendation
from tunekit.models.taylor import TaylorModel
from tunekit.models.trust_region import Mask
from tunekit.problem.observations import Result
from tunekit.problem.space import Array

_RADII = (1.0, 0.3, 0.1)
_PROBE_LENGTHS = np.array([0.1, 0.3, 0.6, 1.0])
_SHARE_FOR_RESTARTS = 0.65
_SIGMAS = 2.3
"""More than 1.96, because the noise and the model's shape are estimates too."""


def _estimate(mean: Array, variance: Array) -> Estimate:
    """Of the sum of squares of normal residuals.

    Errors of the fit add their variance to the sum, and choosing its least takes as much away.
    """
    loss, bias = float(mean @ mean), float(variance.sum())
    reach = bias + _SIGMAS * float(np.sqrt(4 * mean**2 @ variance + 2 * variance @ variance))
    return Estimate(loss, (max(loss - reach, 0.0), loss + reach))


def _expected(residuals: Residuals, x: Array) -> Array:
    return np.asarray(residuals.loss(x) + residuals.variance(x).sum(axis=1))


def _safe(residuals: Residuals, x: Array) -> Mask:
    """Which settings are about as likely to give a result as those that did."""
    survival = residuals.survival(np.vstack([x, residuals.runs]))
    return np.asarray(survival[: len(x)] >= 0.85 * np.median(survival[len(x) :]))


def _moves(residuals: Residuals, centre: Array) -> Array:
    """From the centre, or from the nearest result if the centre has strayed among crashes."""
    if not _safe(residuals, centre[None])[0]:
        centre = residuals.runs[0]
    radius = first_radius(len(centre))
    return np.array([centre, *(residuals.step(centre, share * radius, 2) for share in _RADII)])


class NoisyCalibration(Strategy):
    """Moves a centre down the model, and spends other runs where they pin the minimum down."""

    name = "noisy calibration"

    def __init__(self, situation: Situation, rng: Generator) -> None:
        history, space = situation.history, situation.space
        self._centre: Array = (
            history.x[np.nanargmin(history.loss)] if history.ok.any() else space.start
        )
        self._length = TaylorModel.usual_length(space.dim)
        self._kept: Array | None = None
        """The best of the minima that restarts have left behind."""
        self._age = self._stalled = self._restarts = 0

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        history = situation.history
        if history.ok.sum() < 2:
            return self._opening(situation, rng)
        if self._kept is not None and not self._time_to_restart(situation):
            self._centre, self._kept = self._answer(situation)[0], None
        residuals = Residuals(situation, self._centre, self._length, rng.random())
        self._length = residuals.model.length
        self._age += 1
        moves = _moves(residuals, self._centre)
        moves = np.vstack([moves, *residuals.jumps(self._centre, 3, rng)])
        moves = np.vstack([moves[0], moves[1:][_safe(residuals, moves[1:])]])
        expected = _expected(residuals, moves)
        if self._age > min(2 * len(self._centre), 8):
            self._centre = moves[expected.argmin()]
        mean, variance = residuals.mean(self._centre), residuals.variance(self._centre)[0]
        target = moves[residuals.loss(moves).argmin()]
        loss, gain = mean @ mean, mean @ mean - residuals.loss(target)
        self._stalled = 0 if gain > 0.2 * loss else self._stalled + 1
        if self._is_stuck(situation, _estimate(mean, variance)):
            return self._restart(situation, rng)
        distance = np.linalg.norm(target - self._centre)
        under_way = gaps(situation, target[None], situation.pending)[0] < 0.3 * distance
        clear_gain = gain > max(0.3 * loss, 2 * variance.sum())
        if (clear_gain or residuals.fence is not None) and not under_way and self._age % 3:
            return np.asarray(target)
        return self._most_telling(situation, residuals, rng)

    def _opening(self, situation: Situation, rng: Generator) -> Array | Finished:
        if situation.history.ok.any() or not len(situation.history):
            return np.clip(self._centre + rng.normal(0, 0.1, len(self._centre)), 0, 1)
        point = open_ground(situation, rng)
        return rng.random(len(self._centre)) if isinstance(point, Finished) else point

    def _most_telling(self, situation: Situation, residuals: Residuals, rng: Generator) -> Array:
        """The run that most reduces the loss expected from misplacing the minimum.

        That loss is g' H^-1 g, where g = J' r is in doubt through both the residuals and slopes.
        """
        centre, model = self._centre, residuals.model
        radius = first_radius(len(centre))
        probes = residuals.probes(centre, radius * _PROBE_LENGTHS, rng)
        jacobian = model.jacobian(features(situation.space, centre))
        squares = residuals.mean(centre) ** 2
        damping = 0.3 * float(_expected(residuals, centre[None])[0]) / radius**2 + 1e-300
        _, values, axes = np.linalg.svd(jacobian, full_matrices=False)
        explained = values**2 / (values**2 + damping)

        def weigh(rows: Array) -> Array:
            return np.asarray(((rows**2).sum(axis=1) - (rows @ axes.T) ** 2 @ explained) / damping)

        merit = probes.value**2 * (model.sizes @ weigh(jacobian))
        merit += weigh(probes.gradient / model.length) * (model.sizes @ squares)
        return np.asarray(probes.points[np.argmax(merit * residuals.survival(probes.points) ** 2)])

    def _time_to_restart(self, situation: Situation) -> bool:
        if situation.budget is None:
            # Without an end in view, search and refine in turns that double in length.
            return bool(np.log2(situation.started) % 1 < _SHARE_FOR_RESTARTS)
        return situation.started < _SHARE_FOR_RESTARTS * situation.budget

    def _is_stuck(self, situation: Situation, estimate: Estimate) -> bool:
        """Whether the descent has ended in a minimum where the references are clearly missed."""
        assert estimate.interval is not None
        dim = situation.space.dim
        ended = self._stalled > dim + 1 + situation.slots
        return (
            ended
            and estimate.interval[0] > 0.3 * estimate.loss
            and self._time_to_restart(situation)
        )

    def _restart(self, situation: Situation, rng: Generator) -> Array:
        self._kept = self._answer(situation)[0]
        point = open_ground(situation, rng)
        self._centre = self._kept if isinstance(point, Finished) else point
        self._age = self._stalled = 0
        self._restarts += 1
        return self._centre

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        history = situation.history
        if result.crashed:
            return
        if history.ok.sum() == 1:
            self._centre = result.x
        elif not result.own and result.loss < 0.5 * np.nanmin(history.loss[:-1]):
            self._centre, self._stalled = result.x, 0

    def _answer(self, situation: Situation) -> tuple[Array, Residuals]:
        """The best of the present minimum, the one kept, and the surroundings of the best run."""
        history = situation.history
        centres = [self._centre, history.x[np.nanargmin(history.loss)], self._kept]
        found = []
        for centre in (centre for centre in centres if centre is not None):
            residuals = Residuals(situation, centre, self._length)
            moves = _moves(residuals, centre)
            # Beside a region that crashes, only a result shows that a setting works.
            trusted = _safe(residuals, moves) & (residuals.fence is None)
            moves = np.vstack([moves[trusted], residuals.runs])
            expected = _expected(residuals, moves)
            found.append((expected.min(), moves[expected.argmin()], residuals))
        return min(found, key=lambda option: option[0])[1:]

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        history, space = situation.history, situation.space
        if history.ok.sum() < 3:
            best = np.nanargmin(history.loss)
            return Recommendation(history.x[best], Estimate(float(history.loss[best])), True)
        x, residuals = self._answer(situation)
        estimate = _estimate(residuals.mean(x), residuals.variance(x)[0])
        if not space.has_start:
            return Recommendation(x, estimate)
        near_start = Residuals(situation, space.start, self._length)
        start = _estimate(near_start.mean(space.start), near_start.variance(space.start)[0])
        assert start.interval is not None and estimate.interval is not None
        return Recommendation(x, estimate, False, start, estimate.interval[1] < start.interval[0])

    def predict(self, situation: Situation, x: Array) -> Array | None:
        return None if situation.history.ok.sum() < 2 else self._answer(situation)[1].loss(x)

    def details(self, situation: Situation) -> dict[str, Any]:
        return {"restarts": self._restarts}
