"""Iterative binary regression: Algorithm 1 of Cao and Ma.

The paper is "Regression-based Parameter Optimization for Binary Output Systems".
"""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import Field

from tunekit.algorithms.base import Algorithm, Estimate, Finished, Options, Recommendation
from tunekit.models.binary_regression import Fit, fit_probability
from tunekit.models.feasibility import Feasibility
from tunekit.models.intervals import wilson, winner_critical_value
from tunekit.models.multistart import descend
from tunekit.models.polynomial import Basis, Polynomial, term_count
from tunekit.problem.design import latin_hypercube
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

_PAPERS_DEGREE = 5
_RESULTS_PER_TERM = 5
_CAUTION = 3.0  # standard errors
_MOST_PARAMETERS = 12
_MOST_DEFAULT_TERMS = 130
_MOST_TERMS = 500
_LARGEST_DESIGN = 1000


class IbrOptions(Options):
    fit: Fit = "lse"
    """Least squares (lse), weighted least squares (wlse) or maximum likelihood (mle)."""
    degree: int | None = Field(default=None, ge=1, le=30)
    """The polynomial's total degree. By default 5, or lower while the results are few."""
    batch: int = Field(default=20, ge=1)
    """How many runs are spread over the ranges between two tests of the stopping rule."""
    tolerance: float = Field(default=0.005, ge=0, lt=1)
    """Stop when a batch changes the fitted probability by less (root mean square); 0 never does."""


class Ibr(Algorithm[IbrOptions]):
    """Runs uniform batches, and fits a polynomial between 0 and 1 to all their outcomes."""

    options_type = IbrOptions
    unsaved = (*Algorithm.unsaved, "_latest")
    _latest: tuple[int, Polynomial] | None = None

    def __init__(self, problem: Problem, options: IbrOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        space = problem.space
        self._probes = space.snap(latin_hypercube(space, min(200 * space.dim, 600), rng))
        self._design = np.zeros((0, space.dim))
        """The points of this batch that are still to be proposed."""
        self._previous: Array | None = None
        """The fit at the probes after the last batch."""
        self._in_batch = 0
        self._changes: list[tuple[int, float]] = []
        self._tolerance = options.tolerance
        self._converged = False

    @classmethod
    def objection(cls, problem: Problem, options: IbrOptions) -> str | None:
        space = problem.space
        if not problem.binary:
            return (
                "ibr needs an objective that succeeds or fails, and this one is a number: "
                "use `algorithm: auto` or `espo`, or give the output `type: binary`"
            )
        if space.dim > _MOST_PARAMETERS:
            return (
                f"ibr suits at most {_MOST_PARAMETERS} parameters, not {space.dim}: "
                "use `algorithm: auto`"
            )
        if (terms := term_count(space, options.degree or 1)) > _MOST_TERMS:
            return (
                f"ibr would have to fit {terms} terms, and its limit is {_MOST_TERMS}: "
                "lower `degree`, or use `algorithm: auto`"
            )
        return None

    def propose(self, trial: int, rng: Generator) -> Array | Finished:
        if self._converged:
            return Finished(f"a batch changed the fit by less than {self._tolerance:g}")
        if not len(self._design):
            # Each point is uniform, as in the paper, but together they leave no gaps by chance.
            count = min(self.options.batch, _LARGEST_DESIGN)
            self._design = latin_hypercube(self.space, count, rng)
        point, self._design = self._design[0], self._design[1:]
        return np.array(point)

    def observe(self, result: Result, rng: Generator) -> None:
        if result.own and not result.crashed and self._tolerance:
            self._in_batch += 1
            if self._in_batch == self.options.batch:
                self._in_batch = 0
                self._end_batch()

    def extend(self) -> None:
        if self._converged:
            self._converged = False
            self._tolerance /= 2

    def recommend(self, rng: Generator) -> Recommendation:
        space, model = self.space, self._model()
        # The paper has one parameter. With more, the corners have so few runs near them that the
        # fit's own minimum is usually a chance dip in one of them.
        errors = _CAUTION if space.dim > 1 else 0.0
        checks = self._checks()
        starts = checks[np.argsort(model.bound(checks, errors))[:5]]
        ends = descend(partial(model.bound_and_gradient, errors=errors), starts)
        points = np.vstack([space.snap(ends), checks, self.history.x[self.history.ok][-500:]])
        # Nothing holds the polynomial down where runs crash, so its minimum may lie there.
        risky = Feasibility(space, self.history).might_crash(points)
        x = points[np.lexsort((model.bound(points, errors), risky))[0]]
        return Recommendation.of(x, self._estimate, space)

    def predict(self, x: Array) -> Array | None:
        return np.clip(self._model()(x), 0.0, 1.0) if self.history.ok.any() else None

    def details(self) -> dict[str, Any]:
        degree = self._degree()
        return {
            "fit": self.options.fit,
            "degree": degree,
            "terms": term_count(self.space, degree),
            "batches": [{"results": count, "change": change} for count, change in self._changes],
        }

    def _end_batch(self) -> None:
        model, losses = self._model(), self.history.loss[self.history.ok]
        fitted = model(self._probes)
        if self._previous is not None:
            change = float(np.sqrt(np.mean((fitted - self._previous) ** 2)))
            self._changes = [*self._changes[-199:], (len(losses), change)]
            # While one outcome is rare the fit is flat and still, but it has found nothing.
            rarer = min(losses.sum(), len(losses) - losses.sum())
            self._converged |= bool(change <= self._tolerance and rarer >= 2 * len(model.weights))
        self._previous = fitted

    def _degree(self) -> int:
        if self.options.degree:
            return self.options.degree
        space, count = self.space, int(self.history.ok.sum())
        affordable = min(count / _RESULTS_PER_TERM, _MOST_DEFAULT_TERMS)
        for degree in range(_PAPERS_DEGREE, 2, -1):
            if term_count(space, degree) <= affordable:
                return degree
        # A plane always points to a corner, so a bowl is worth fitting on far fewer results.
        return 2 if term_count(space, 2) <= min(count / 2, _MOST_TERMS) else 1

    def _checks(self) -> Array:
        """The points of (18), stretched so that some lie on the faces, where polynomials stray."""
        return self.space.snap(1.2 * self._probes - 0.1)

    def _model(self) -> Polynomial:
        """The probability of the unwanted outcome, fitted to all results."""
        if self._latest is None or self._latest[0] != len(self.history):
            x, losses = self.history.x[self.history.ok], self.history.loss[self.history.ok]
            basis = Basis.of_degree(self.space, self._degree())
            weights = fit_probability(basis(x), losses, basis(self._checks()), self.options.fit)
            self._latest = len(self.history), Polynomial(basis, weights, x, losses)
        return self._latest[1]

    def _estimate(self, point: Array) -> Estimate:
        """The fit, in an interval that also spans the rate of the nearest runs.

        Those show where the polynomial is too stiff to follow a peak.
        """
        model, ok = self._model(), self.history.ok
        x, losses = self.history.x[ok], self.history.loss[ok]
        loss = float(np.clip(model(point[None])[0], 0.0, 1.0))
        worth = 1 / float(model.leverage(point[None])[0])
        distances = self.space.distances(point[None], x)[0]
        nearest = losses[np.argsort(distances, kind="stable")[: math.ceil(math.sqrt(len(x)))]]
        z = winner_critical_value()
        ends = wilson(loss, worth, z) + wilson(float(nearest.mean()), len(nearest), z)
        return Estimate(loss, (min(ends), max(ends)))
