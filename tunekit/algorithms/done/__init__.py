"""DONE: descend a random Fourier expansion, measure near its minimum, update it, and repeat."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.base import Algorithm, Estimate, Recommendation
from tunekit.algorithms.done.model import LossModel
from tunekit.algorithms.done.options import DoneOptions, by_axis
from tunekit.models.feasibility import Feasibility
from tunekit.models.intervals import winner_critical_value
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.problem.design import next_point
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

_MOST_PARAMETERS = 12
_LEAST_NOISE, _MOST_NOISE = 0.02, 0.6  # exploration noise has a random floor between these
_RISE = 2.0  # the rise in loss that exploration aims at, in standard deviations of the noise
_MOST_AIMED_NOISE = 0.25
_HOP = 0.7  # the least noise on a discrete axis, in half levels
_CHOICE_CHANGE = 0.15  # the chance that a choice is drawn anew, as its values have no order


class Done(Algorithm[DoneOptions]):
    """Its noises, as its options, are for ranges scaled to [-1, 1]: twice a share of a range."""

    options_type = DoneOptions

    def __init__(self, problem: Problem, options: DoneOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._model = LossModel(problem, options, rng)
        self._begun = False
        self._last = self._incumbent = problem.space.start
        self._classifier: BernoulliModel | None = None

    @classmethod
    def objection(cls, problem: Problem, options: DoneOptions) -> str | None:
        names = problem.space.names
        for key, value in options:
            if isinstance(value, dict) and (unknown := [n for n in value if n not in names]):
                return (
                    f"{key} names {unknown[0]!r}, but the tuned parameters are {', '.join(names)}"
                )
        if isinstance(options.sigma, dict) and (both := options.sigma.keys() & options.spectrum):
            return f"{min(both)!r} has both a sigma and a spectrum; give one of them"
        return None

    @classmethod
    def caveat(cls, problem: Problem) -> str | None:
        if problem.space.dim <= _MOST_PARAMETERS or problem.residual_count:
            return None
        return (
            f"done suits about ten parameters, and with {problem.space.dim} it may do no better "
            "than random search: use `algorithm: auto`"
        )

    def propose(self, trial: int, rng: Generator) -> Array:
        space = self.space
        first, self._begun = not self._begun, True
        if first and space.has_start:
            return space.start
        if len(self.history) + len(self.pending) < self._initial_runs() or not self._model.scale:
            return next_point(space, self.taken, rng)
        crashes = Feasibility(space, self.history, self._classifier)
        self._classifier = crashes.classifier
        noise = by_axis(self.options.exploration, space.names, self._adaptive_noise(rng))
        descent_noise = by_axis(self.options.descent_noise, space.names, noise)
        x = self._perturbed(self._minimum(descent_noise, crashes, rng), noise, rng)  # step 4
        redrawn = space.unordered & (rng.random(space.dim) < _CHOICE_CHANGE)
        return space.redraw(self._short_of(x, crashes), redrawn, rng)

    def observe(self, result: Result, rng: Generator) -> None:
        if result.crashed:
            return
        model, history, self._last = self._model, self.history, result.x
        outputs = history.residuals if self.problem.residual_count else history.loss[:, None]
        if model.is_stale(outputs[-1]):
            model.fit(history.x[history.ok], outputs[history.ok], rng)
            self._incumbent = model.lowest(history.x[history.ok])
        else:
            model.update(self._last, outputs[-1])  # step 2
            self._incumbent = model.lowest(np.array([self._incumbent, self._last]))

    def recommend(self, rng: Generator) -> Recommendation:
        space, model = self.space, self._model
        if model.expansion.count < space.dim + 3 or not model.scale:
            return super().recommend(rng)
        best = model.lowest(self.history.x[self.history.ok])
        # The minimum may lie where the model only guesses, so stop short of it if that is safer.
        path = space.snap(np.linspace(model.descend(best), best, 9))
        risky = Feasibility(space, self.history, self._classifier).might_crash(path)
        risky[-1] = False  # it gave a result
        x = path[np.lexsort((model.predict(path, errors=1), risky))[0]]
        found = Recommendation.of(x, self._estimate, space)
        matched = "a model's estimate, from the mean of each output"
        return replace(found, basis=matched) if self.problem.residual_count else found

    def predict(self, x: Array) -> Array | None:
        return self._model.predict(x) if self._model.scale else None

    def details(self) -> dict[str, Any]:
        model = self._model
        if not model.scale:
            return {"features": len(model.expansion.weights)}
        sigmas = zip(self.space.names, model.sigma.tolist(), strict=True)
        return {
            "features": len(model.expansion.weights),
            "ridge": model.expansion.ridge,
            "unexplained noise": model.scale * float(np.linalg.norm(model.expansion.noise)),
            "frequencies": [{"parameter": name, "sigma": sigma} for name, sigma in sigmas],
        }

    def _initial_runs(self) -> int:
        dim, budget = self.space.dim, self.planned
        return self.options.initial or min(max(budget // 5, dim + 2), 10 * dim, budget // 2)

    def _adaptive_noise(self, rng: Generator) -> Array:
        """Far enough from the minimum for the loss to rise above the measurements' own noise."""
        noise = self._model.reach(self._incumbent) * np.sqrt(_RISE / self.space.dim)
        least = _LEAST_NOISE * (_MOST_NOISE / _LEAST_NOISE) ** (rng.random() ** 2)
        hop = _HOP * self.space.level_width
        return np.asarray(np.maximum(np.clip(noise, least, max(least, _MOST_AIMED_NOISE)), hop))

    def _minimum(self, noise: Array, crashes: Feasibility, rng: Generator) -> Array:
        """Step 3: the expansion's minimum, from near the last point and from the best probe."""
        model, starts = self._model, [self._perturbed(self._last, noise, rng)]
        if self.options.probes:
            probes = self.space.sample(self.options.probes, rng)
            starts.append(model.lowest(np.vstack([self._incumbent, probes])))
        return model.lowest(np.array([self._short_of(model.descend(x), crashes) for x in starts]))

    def _perturbed(self, x: Array, noise: Array, rng: Generator) -> Array:
        return self.space.clip(x + noise / 2 * rng.standard_normal(len(x)))

    def _short_of(self, x: Array, crashes: Feasibility) -> Array:
        """`x`, drawn towards the incumbent until it is safe from crashes.

        Crashes stay out of the expansion: a made-up value would bend it everywhere.
        """
        path = self.space.clip(np.linspace(x, self._incumbent, 17))
        return np.asarray(next(iter(path[~crashes.might_crash(path)]), self._incumbent))

    def _estimate(self, x: Array) -> Estimate:
        errors = winner_critical_value(self._model.expansion.count - 1, self.space.dim)
        ends = np.array([self._model.predict(x, side * errors) for side in (-1, 0, 1)])
        low, loss, high = (np.clip(ends, 0, 1) if self.problem.binary else ends).tolist()
        return Estimate(loss, (low, high))
