"""Simultaneous perturbation stochastic approximation, with the gains that Spall advises."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import Field

from tunekit.algorithms.base import Algorithm, Estimate, Options, Recommendation
from tunekit.models.feasibility import Feasibility
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_STEP_DECAY, _PERTURBATION_DECAY = 0.602, 0.101
_CALIBRATING_GRADIENTS = 5
_LONGEST_STEP = 2.0  # in units of the option `step`


class SpsaOptions(Options):
    step: float = Field(default=0.1, gt=0, le=1)
    """The length of the first steps, as a share of each range."""
    perturbation: float = Field(default=0.1, gt=0, le=0.5)
    """How far the first runs lie from the current setting, as a share of each range."""
    repeats: int = Field(default=1, ge=1)
    """How many runs are averaged on each side of a perturbation."""


@dataclass
class _Pair(Saved):
    """The two sides of one perturbation."""

    sides: Array
    proposed: int = 0
    told: int = 0
    sums: Array = field(default_factory=lambda: np.zeros(2))
    counts: Array = field(default_factory=lambda: np.zeros(2))


class Spsa(Algorithm[SpsaOptions]):
    """With several slots the pairs overlap, and each moves the setting as soon as it is whole."""

    options_type = SpsaOptions

    def __init__(self, problem: Problem, options: SpsaOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._x = problem.space.start.copy()
        self._begun = False
        self._pairs: dict[int, _Pair] = {}
        self._pair_count = self._steps = 0
        self._roles: dict[int, tuple[int, int]] = {}
        """The pair and the side of each pending trial."""
        self._first_slopes: list[float] = []
        self._recent: list[float] = []
        """The mean loss of the latest whole pairs."""

    def propose(self, trial: int, rng: Generator) -> Array:
        if not self._begun:
            self._begun = True
            if self.space.has_start:
                return self._x
            if self.history.ok.any():
                self._x = super().recommend(rng).x
        pair = self._pairs.get(self._pair_count)
        if pair is None or pair.proposed == 2 * self.options.repeats:
            self._pair_count += 1
            pair = self._pairs[self._pair_count] = self._new_pair(rng)
        side = pair.proposed % 2
        pair.proposed += 1
        self._roles[trial] = self._pair_count, side
        return np.array(pair.sides[side])

    def observe(self, result: Result, rng: Generator) -> None:
        if result.trial not in self._roles:
            return
        number, side = self._roles.pop(result.trial)
        pair = self._pairs[number]
        pair.told += 1
        if not result.crashed:
            pair.sums[side] += result.loss
            pair.counts[side] += 1
        if pair.told == 2 * self.options.repeats:
            self._move(self._pairs.pop(number), rng)

    def recommend(self, rng: Generator) -> Recommendation:
        """The current setting. It is never run, so its estimate is the mean of the latest pairs."""
        if not self._recent:
            return super().recommend(rng)
        x = self._x
        if Feasibility(self.space, self.history).might_crash(x[None])[0]:
            worked = self.history.x[self.history.ok]
            x = worked[self.space.distances(x[None], worked).argmin()]
        basis = "the mean of the latest runs, which lie round this setting"
        return Recommendation(x, Estimate(float(np.mean(self._recent))), basis=basis)

    def details(self) -> dict[str, Any]:
        return {"steps": self._steps, "perturbation": self._perturbation()}

    def _perturbation(self) -> float:
        return float(self.options.perturbation / (self._steps + 1) ** _PERTURBATION_DECAY)

    def _new_pair(self, rng: Generator) -> _Pair:
        space = self.space
        # On a stepped axis the two sides must not round to one value.
        least = 0.51 * space.level_width
        offset = np.maximum(self._perturbation(), least) * rng.choice([-1.0, 1.0], space.dim)
        return _Pair(space.snap(np.array([self._x + offset, self._x - offset])))

    def _move(self, pair: _Pair, rng: Generator) -> None:
        if not pair.counts.any():
            # Both sides crashed: go back to a setting that worked, or try somewhere else.
            known = self.history.ok.any()
            self._x = super().recommend(rng).x if known else self.space.sample(1, rng)[0]
            self._recent = []
            return
        span = pair.sides[0] - pair.sides[1]
        if pair.counts.all():
            means = pair.sums / pair.counts
            uphill = self._scaled_gradient(float(means[0] - means[1]), span)
            self._recent = [*self._recent[-min(9, self._steps // 4 + 1) :], float(means.mean())]
        else:
            uphill = np.sign(span) * (-1 if pair.counts[0] else 1)
        stability = 1 + 0.1 * self.planned / (2 * self.options.repeats)
        gain = (stability / (stability + self._steps)) ** _STEP_DECAY
        step = self.options.step * np.clip(gain * uphill, -_LONGEST_STEP, _LONGEST_STEP)
        self._x = self.space.clip(self._x - step)
        self._steps += 1

    def _scaled_gradient(self, rise: float, span: Array) -> Array:
        """The gradient estimate over the size of the first ones, so that units do not matter."""
        gradient = np.divide(rise, span, out=np.zeros_like(span), where=span != 0)
        if not gradient.any():
            return gradient
        if len(self._first_slopes) < _CALIBRATING_GRADIENTS:
            self._first_slopes.append(float(np.abs(gradient).mean()))
        return gradient / float(np.mean(self._first_slopes))
