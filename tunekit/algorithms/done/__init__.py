"""DONE: descend a random Fourier expansion, measure near its minimum, update it, and repeat."""

from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.stats import qmc
from scipy.stats import t as student

from tunekit.algorithms.base import Algorithm, Estimate, Recommendation
from tunekit.algorithms.done.model import LossModel
from tunekit.algorithms.done.options import DoneOptions, by_axis
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

_RECENT = 200  # results consulted about crashes, so that a step's cost does not grow
_LEAST_NOISE, _MOST_NOISE = 0.02, 0.6  # exploration noise has a random floor between these
_RISE = 2.0  # the rise in loss that exploration aims at, in standard deviations of the noise
_MOST_AIMED_NOISE = 0.25
_HOP = 0.7  # the least noise on a discrete axis, in half levels
_CHOICE_CHANGE = 0.15  # the chance that a choice is drawn anew, as its values have no order


class Done(Algorithm[DoneOptions]):
    """Points are on [-1, 1]^d here, and on the unit cube in the methods of the contract."""

    options_type = DoneOptions

    def __init__(self, problem: Problem, options: DoneOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        self._model = LossModel(options, problem.space.names, rng)
        self._design_seed = int(rng.integers(2**32))
        self._proposed = 0
        self._last = self._incumbent = _centred(problem.space.start)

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

    def propose(self, trial: int, rng: Generator) -> Array:
        space = self.problem.space
        self._proposed += 1
        if self._proposed == 1 and space.has_start:
            return space.start
        exploring = len(self.history) + len(self.pending) < self._initial_runs()
        if exploring or not self._model.scale:
            return self._design_point()
        noise = by_axis(self.options.exploration, space.names, self._adaptive_noise(rng))
        minimum = self._minimum(by_axis(self.options.descent_noise, space.names, noise), rng)
        x = _unit(self._clear_of_crashes(_perturbed(minimum, noise, rng)))  # step 4
        redrawn = space.unordered & (rng.random(space.dim) < _CHOICE_CHANGE)
        return np.where(redrawn, rng.random(space.dim), x)

    def observe(self, result: Result, rng: Generator) -> None:
        if result.crashed:
            return
        self._last = _centred(result.x)
        if self._model.is_stale(result.loss):
            ok = self.history.ok
            self._model.fit(_centred(self.history.x[ok]), self.history.loss[ok], rng)
            self._incumbent = self._lowest(_centred(self.history.x[ok]))
        else:
            self._model.update(self._last, result.loss)  # step 2
            self._incumbent = self._lowest(np.array([self._incumbent, self._last]))

    def recommend(self, rng: Generator) -> Recommendation:
        space, expansion = self.problem.space, self._model.expansion
        if expansion.count < space.dim + 3 or not self._model.scale:
            return super().recommend(rng)
        measured = _centred(self.history.x[self.history.ok])
        best = self._lowest(measured)
        minimum = self._clear_of_crashes(expansion.descend(best))
        # The minimum may lie where the model only guesses, so stop short of it if that is safer.
        path = space.snap(_unit(best + np.linspace(1, 0, 9)[:, None] * (minimum - best)))
        rows = expansion.cosines(_centred(path))
        x = path[np.argmin(rows @ expansion.weights + expansion.doubt(rows))]
        if not space.has_start:
            return Recommendation(x, self._estimate(x))
        gain = expansion.cosines(_centred(space.start)) - expansion.cosines(_centred(x))
        beats = bool(gain @ expansion.weights > self._margin(gain))
        return Recommendation(
            x, self._estimate(x), start=self._estimate(space.start), beats_start=beats
        )

    def predict(self, x: Array) -> Array | None:
        return self._model.predict(_centred(x)) if self._model.scale else None

    def details(self) -> dict[str, Any]:
        model = self._model
        if not model.scale:
            return {"features": len(model.expansion.weights)}
        sigmas = zip(self.problem.space.names, model.sigma.tolist(), strict=True)
        return {
            "features": len(model.expansion.weights),
            "ridge": model.expansion.ridge,
            "unexplained noise": model.scale * model.expansion.noise,
            "frequencies": [{"parameter": name, "sigma": sigma} for name, sigma in sigmas],
        }

    def _initial_runs(self) -> int:
        dim = self.problem.space.dim
        budget = self.budget or 100
        return self.options.initial or min(max(budget // 5, dim + 2), 10 * dim, budget // 2)

    def _design_point(self) -> Array:
        design = qmc.Sobol(self.problem.space.dim, seed=self._design_seed)
        if self._proposed > 1:
            design.fast_forward(self._proposed - 1)
        return np.asarray(design.random(1)[0])

    def _adaptive_noise(self, rng: Generator) -> Array:
        """Far enough from the minimum for the loss to rise above the measurements' own noise."""
        space, expansion = self.problem.space, self._model.expansion
        curvature = np.maximum(expansion.curvature(self._incumbent), 1e-12)
        noise = np.sqrt(2 * _RISE * expansion.noise / (space.dim * curvature))
        least = _LEAST_NOISE * (_MOST_NOISE / _LEAST_NOISE) ** (rng.random() ** 2)
        hop = _HOP / np.where(space.levels > 0, space.levels, np.inf)
        return np.asarray(np.maximum(np.clip(noise, least, max(least, _MOST_AIMED_NOISE)), hop))

    def _minimum(self, noise: Array, rng: Generator) -> Array:
        """Step 3: the expansion's minimum, from near the last point and from the best probe."""
        starts = [_perturbed(self._last, noise, rng)]
        if self.options.probes:
            probes = rng.uniform(-1, 1, (self.options.probes, len(noise)))
            starts.append(self._lowest(np.vstack([self._incumbent, probes])))
        minima = [self._clear_of_crashes(self._model.expansion.descend(x)) for x in starts]
        return self._lowest(np.array(minima))

    def _clear_of_crashes(self, x: Array) -> Array:
        """`x`, drawn towards the incumbent until the run nearest to it is not a crash.

        Crashes stay out of the expansion: a made-up value would bend it everywhere.
        """
        crashed = np.isnan(self.history.loss[-_RECENT:])
        if not crashed.any():
            return x
        path = self._incumbent + np.linspace(1, 0, 17)[:, None] * (x - self._incumbent)
        nearest = cdist(_unit(path), self.history.x[-_RECENT:]).argmin(axis=1)
        return np.asarray(next(iter(path[~crashed[nearest]]), self._incumbent))

    def _lowest(self, points: Array) -> Array:
        return np.array(points[np.argmin(self._model.expansion(points))])

    def _margin(self, row: Array) -> float:
        """Half the width of the 95% interval of `row @ weights`, in standard units."""
        expansion = self._model.expansion
        return float(student.ppf(0.975, expansion.count - 1) * expansion.doubt(row))

    def _estimate(self, x: Array) -> Estimate:
        loss = float(self._model.predict(_centred(x)))
        margin = self._model.scale * self._margin(self._model.expansion.cosines(_centred(x)))
        return Estimate(loss, (loss - margin, loss + margin))


def _centred(x: Array) -> Array:
    return 2 * x - 1


def _unit(x: Array) -> Array:
    return (x + 1) / 2


def _perturbed(x: Array, noise: Array, rng: Generator) -> Array:
    return np.clip(x + noise * rng.standard_normal(len(x)), -1, 1)
