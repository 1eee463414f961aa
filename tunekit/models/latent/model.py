"""What the likelihoods share: when to fit the hyper-parameters, and how."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from tunekit.models.latent.posterior import Posterior, Sites, pool
from tunekit.models.latent.prior import SHARED, Prior
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_GROWTH_BEFORE_FIT = 0.12
_MOST_RESULTS_BEFORE_FIT = 40
_STRETCH_FREEDOM = 4

Misfit = Callable[[Array], tuple[float, Array]]
"""From the logs of the hyper-parameters, minus the log likelihood and its gradient."""


class LatentModel(Saved, ABC):
    """A model of a growing list of results. Its arrays are replaced, never written to, so a
    shallow copy is independent of it.
    """

    def __init__(
        self, choices: NDArray[np.int_], usual: Array, width: Array, stretch_width: float
    ) -> None:
        """`usual` and `width` are the prior of the logs: those shared, then the likelihood's.

        The logs of the axes' stretches lie about `stretch_width` from 0.
        """
        dim = len(choices)
        self._choices = choices
        self._usual = np.insert(usual, SHARED, np.zeros(dim))
        self._usual[:2] += np.log(dim) / 2
        self._width = np.insert(width, SHARED, np.full(dim, stretch_width))
        self._logs = self._usual
        self._site = np.zeros(0, dtype=int)
        self._fitted_count = 0

    @property
    def prior(self) -> Prior:
        return Prior(self._logs, self._choices)

    def update(self, x: Array, y: Array, thorough: bool = False) -> Posterior:
        """The posterior for all results, which begin with those of the last call."""
        fresh = len(y) - self._fitted_count
        stale = fresh >= min(_GROWTH_BEFORE_FIT * len(y), _MOST_RESULTS_BEFORE_FIT)
        unordered = self._choices > 0
        first = self._site.max(initial=-1) + 1
        self._site = np.r_[self._site, first + np.arange(len(y) - len(self._site))]
        rounds = 3 if fresh > len(y) / 2 else int(stale) + thorough
        if not rounds:
            return self._infer(Sites(x, self._site, unordered), y, refit=False)
        self._fitted_count = len(y)
        for _ in range(rounds):
            # Each fit shows better which axes matter, and so which results are neighbours.
            self._site = pool(x, self._promise(y), self.prior.matern.lengths, unordered)
            posterior = self._infer(Sites(x, self._site, unordered), y, refit=True)
        return posterior

    @abstractmethod
    def loss(self, latent: Array) -> Array:
        """The loss for values of the process."""

    @property
    @abstractmethod
    def reach(self) -> float:
        """How many standard deviations a 95% interval spans each way.

        It exceeds 1.96: the hyper-parameters are estimates, the model rounds off a sharp optimum,
        and the answer is picked for looking good.
        """

    @abstractmethod
    def interval(self, mean: Array, sd: Array) -> tuple[float, float] | None:
        """The 95% interval for the loss at one point, if the results allow one."""

    def luck(self, mean: Array, sd: Array) -> Array:
        """By how much the mean still flatters a point that was picked for looking best."""
        return np.zeros_like(mean)

    def utility(self, latent: Array) -> Array:
        """The scale on which gains are compared."""
        return latent

    def cautious(self, mean: Array, variance: Array) -> Array:
        """A number that orders points as answers: of two that look alike, the better known wins."""
        return np.asarray(mean + 0.5 * np.sqrt(variance))

    @abstractmethod
    def noise(self, points: Array, mean: Array, variance: Array) -> Array:
        """The variance of a Gaussian result that would teach as much as a run at each point."""

    @abstractmethod
    def _promise(self, y: Array) -> Array:
        """For each result, how much it deserves a site of its own."""

    @abstractmethod
    def _infer(self, sites: Sites, y: Array, refit: bool) -> Posterior:
        """Bring the pseudo-results up to date, and if `refit` the hyper-parameters too."""

    def _fit(self, misfit: Misfit, information: Array, others: Sequence[Array] = ()) -> None:
        """Find the likeliest hyper-parameters, from the present ones and from any `others`.

        `information` is roughly the misfit's curvature by each, which scales the search.
        """
        stretches = slice(SHARED, SHARED + len(self._choices))
        unit = (information + self._width**-2) ** -0.5

        def cost(steps: Array) -> tuple[float, Array]:
            value, gradient = misfit(self._usual + unit * steps)
            z = unit * steps / self._width
            penalty, pull, free = z**2 / 2, z.copy(), _STRETCH_FREEDOM
            # Stretches have heavy tails: axes may be idle.
            penalty[stretches] = (free + 1) / 2 * np.log1p(z[stretches] ** 2 / free)
            pull[stretches] *= (free + 1) / (free + z[stretches] ** 2)
            return value + penalty.sum(), (gradient + pull / self._width) * unit

        bounds = np.outer(8 * self._width / unit, [-1, 1])
        limits = {"maxfun": 15, "gtol": 0.1, "ftol": 1e-5}
        ends = [
            minimize(cost, (first - self._usual) / unit, jac=True, bounds=bounds, options=limits)
            for first in (self._logs, *others)
        ]
        self._logs = self._usual + unit * min(ends, key=lambda end: end.fun).x
