"""Matching reference values under noise: regression on each residual.

The objective is the sum of squares of the mean residuals, which one run overstates by the noise.
"""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.calibration.limits import best_row
from tunekit.algorithms.auto.calibration.steps import Residuals, working_radius
from tunekit.algorithms.auto.strategy import Situation, Strategy
from tunekit.algorithms.base import Estimate, Finished, Margin, Recommendation
from tunekit.models.intervals import winner_critical_value
from tunekit.models.taylor import TaylorModel
from tunekit.models.trust_region import Mask
from tunekit.problem.observations import Result
from tunekit.problem.space import Array

_PROBE_LENGTHS = np.array([0.1, 0.3, 0.6, 1.0])  # over the radius; long ones outweigh the noise
_SHARE_FOR_RESTARTS = 0.65  # of the budget; the rest refines the best minimum
_CLEAR = 0.3  # a share of the loss that is worth a step, or a restart
_SAFE = 0.85  # a setting's chance of a result, over that of the runs nearby which gave one
_RUNS_AN_AXIS = 1.2  # for the slopes, before any step, if that leaves half of the budget
_HOMEWARD_TURN = 4  # the runs from one pull towards the start to the next
_ELSEWHERE = 0.05  # on some axis: another fit, and not the same one placed a little differently
_BASIS = "a model's estimate for the mean outputs"


def _estimate(residuals: Residuals, x: Array) -> Estimate:
    """Of the sum of squares of residuals N(m, v), whose variance is sum(4 m^2 v + 2 v^2).

    Errors of the fit add sum(v) to it, and choosing its least takes as much away.
    """
    m, v = residuals.mean(x), residuals.variance(x)[0]
    loss, deviation = float(m @ m), np.sqrt(v.max() * (4 * m**2 + 2 * v) @ (v / (v.max() or 1)))
    reach = float(v.sum() + winner_critical_value() * deviation)
    return Estimate(loss, (max(loss - reach, 0.0), loss + reach))


def _expected(residuals: Residuals, x: Array) -> Array:
    return np.asarray(residuals.loss(x) + residuals.variance(x).sum(axis=1))


def _safe(residuals: Residuals, x: Array) -> Mask:
    survival = residuals.survival(np.vstack([x, residuals.runs]))
    return np.asarray(survival[: len(x)] >= _SAFE * np.median(survival[len(x) :]))


def _moves(residuals: Residuals, centre: Array, radius: float) -> Array:
    """The centre, or the nearest result if it has strayed among crashes; and a step from there."""
    if not _safe(residuals, centre[None])[0]:
        centre = residuals.runs[0]
    return np.array([centre, residuals.step(centre, radius, 2)])


def _homeward(residuals: Residuals, centre: Array, radius: float) -> Array:
    """A setting nearer the start that fits as well, as far as the model can tell; or the centre."""
    if (home := residuals.homeward(centre, radius)) is None or not _safe(residuals, home[None])[0]:
        return centre
    both = np.array([home, centre])
    costs = residuals.loss(both) + np.array([0, residuals.variance(centre).sum()])
    return np.asarray(both[residuals.best_of(both, costs)])


def _slope_probe(residuals: Residuals, centre: Array, radius: float, rng: Generator) -> Array:
    """Steps on slopes that are not yet known would carry idle axes away."""
    probes = residuals.probes(centre, radius * _PROBE_LENGTHS, rng)
    merit = (probes.gradient**2).sum(axis=1) * residuals.survival(probes.points) ** 2
    return np.asarray(probes.points[merit.argmax()])


def _best_probe(residuals: Residuals, centre: Array, radius: float, rng: Generator) -> Array:
    """The run that most reduces the loss expected from misplacing the minimum.

    That loss is g' (J'J + damping)^-1 g, where g = J'r is in doubt through both r and J.
    """
    expansion, jacobian = residuals.expansion, residuals.jacobian(centre)
    probes = residuals.probes(centre, radius * _PROBE_LENGTHS, rng)
    damping = _CLEAR * float(_expected(residuals, centre[None])[0]) / radius**2 + 1e-300
    _, values, axes = np.linalg.svd(jacobian, full_matrices=False)
    explained = values**2 / (values**2 + damping)

    def weigh(rows: Array) -> Array:
        return np.asarray((rows**2).sum(axis=1) - (rows @ axes.T) ** 2 @ explained)

    sizes, squares = expansion.sizes / (expansion.sizes.max() or 1), residuals.mean(centre) ** 2
    merit = probes.value**2 * (sizes @ weigh(jacobian))
    merit += weigh(probes.gradient / expansion.length) * (sizes @ squares)
    return np.asarray(probes.points[np.argmax(merit * residuals.survival(probes.points) ** 2)])


class NoisyCalibration(Strategy):
    """Moves a centre down the model, and spends other runs where they pin the minimum down."""

    name = "noisy calibration"

    def __init__(self, situation: Situation, rng: Generator) -> None:
        history, space = situation.history, situation.space
        self._centre = history.x[best_row(situation)[0]] if history.ok.any() else space.start
        self._model = TaylorModel(space.dim, noisy=True)
        self._kept: Array | None = None
        """The best of the minima that restarts have left behind."""
        self._stalled = self._restarts = 0

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        history, space, radius = situation.history, situation.space, working_radius(situation)
        if history.ok.sum() < 2:
            if situation.reach is not None or (len(history) and not history.ok.any()):
                return situation.design_point(rng)
            return space.step(self._centre, rng.normal(0, _PROBE_LENGTHS[0], space.dim))
        if self._kept is not None and not self._may_restart(situation):
            self._centre, self._kept = self._answer(situation)[0], None
        residuals = Residuals(situation, self._centre, self._model, rng.random())
        if situation.started < _RUNS_AN_AXIS * space.dim < (situation.budget or np.inf) / 2:
            return _slope_probe(residuals, self._centre, radius, rng)
        jumps = residuals.jumps(self._centre, 3, rng)
        moves = np.vstack([_moves(residuals, self._centre, radius), *jumps])
        moves = np.vstack([moves[0], moves[1:][_safe(residuals, moves[1:])]])
        self._centre = centre = moves[residuals.best_of(moves, _expected(residuals, moves))]
        target = moves[residuals.best_of(moves, residuals.loss(moves))]
        if (
            history.ok.sum() > space.dim
            and trial % _HOMEWARD_TURN == 0
            and self._may_restart(situation)
        ):
            self._centre = _homeward(residuals, centre, radius)
        estimate = _estimate(residuals, centre)
        gain = estimate.loss - residuals.loss(target)
        self._stalled = 0 if gain > _CLEAR * estimate.loss else self._stalled + 1
        missed = estimate.interval is not None and estimate.interval[0] > _CLEAR * estimate.loss
        if (
            missed
            and self._stalled > space.dim + 1 + situation.slots
            and self._may_restart(situation)
        ):
            self._kept = self._answer(situation)[0]
            self._centre = situation.design_point(rng)
            self._stalled, self._restarts = 0, self._restarts + 1
            return self._centre
        pending, distance = (
            space.gaps(target[None], x)[0] for x in (situation.pending, centre[None])
        )
        clear = gain > max(_CLEAR * estimate.loss, 2 * residuals.variance(centre).sum())
        # Only runs show where a boundary lies. Every third run is a probe whatever is promised.
        if (clear or residuals.boundary) and pending >= _CLEAR * distance and trial % 3:
            return np.asarray(target)
        # What is kept in hand at a limit shrinks with the runs beside it.
        if residuals.limits and residuals.limits.bind(target) and trial % 2:
            return np.asarray(target)
        return _best_probe(residuals, centre, radius, rng)

    def _may_restart(self, situation: Situation) -> bool:
        if situation.budget is None:
            # Without an end in view, search and refine in turns that double in length.
            return bool(np.log2(situation.started) % 1 < _SHARE_FOR_RESTARTS)
        return situation.started < _SHARE_FOR_RESTARTS * situation.budget

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        """Move to the first result, and to an imported one that halves the loss."""
        earlier = np.fmin.reduce(situation.history.loss[:-1], initial=np.inf)
        if result.loss < earlier / 2 and (earlier == np.inf or not result.own):
            self._centre, self._stalled = result.x, 0

    def _near(self, situation: Situation, x: Array) -> Residuals:
        return Residuals(situation, x, copy(self._model))

    def _answer(self, situation: Situation) -> tuple[Array, Residuals]:
        """The best of the present minimum, the one kept, and the surroundings of the best run.

        Of those that fit equally well, it is the nearest to the start.
        """
        history, found = situation.history, []
        centres = [self._centre, history.x[best_row(situation)[0]], self._kept]
        for centre in (centre for centre in centres if centre is not None):
            moves = _moves(
                residuals := self._near(situation, centre), centre, working_radius(situation)
            )
            # Beside a region that crashes, only a result shows that a setting works.
            trusted = _safe(residuals, moves) & (residuals.boundary is None)
            moves = np.vstack([moves[trusted], residuals.runs])
            expected = _expected(residuals, moves)
            row = residuals.best_of(moves, expected)
            found.append(((residuals.violation(moves)[row], expected[row]), moves[row], residuals))
        (broken, least), best, residuals = min(found, key=lambda option: option[0])
        as_good = broken, least + residuals.variance(best).sum()
        others = [
            o[1:] for o in found if o[0] <= as_good and np.abs(o[1] - best).max() > _ELSEWHERE
        ]
        start = situation.space.start[None]
        return min(
            [(best, residuals), *others], key=lambda o: situation.space.gaps(o[0][None], start)[0]
        )

    def recommend(self, situation: Situation, rng: Generator) -> Recommendation:
        history = situation.history
        if history.ok.sum() < 3:
            best, (_, loss) = best_row(situation)
            margins = tuple(Margin(margin, False) for margin in history.margins[best].tolist())
            return Recommendation(
                history.x[best], Estimate(loss), True, margins=margins, basis="one run"
            )
        answer, residuals = self._answer(situation)

        def estimate(x: Array) -> Estimate:
            return _estimate(residuals if x is answer else self._near(situation, x), x)

        margins = residuals.limits.margins(answer) if residuals.limits else ()
        found = Recommendation.of(answer, estimate, situation.space)
        return replace(found, margins=margins, basis=_BASIS)

    def predict(self, situation: Situation, x: Array) -> Array | None:
        return None if situation.history.ok.sum() < 2 else self._answer(situation)[1].loss(x)

    def details(self, situation: Situation) -> dict[str, Any]:
        return {"restarts": self._restarts}
