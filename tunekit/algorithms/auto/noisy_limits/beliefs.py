"""What noisy runs show of each limit."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from tunekit.algorithms.base import Margin
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.models.latent.model import LatentModel, LatentPosterior
from tunekit.models.latent.scalar import ScalarModel
from tunekit.problem.constraint import Limit
from tunekit.problem.observations import Observations
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

BACKOFF = 2.4
"""The standard deviations by which an answer stays inside. Several limits may bind at once, and
the answer was picked for looking good, so 1.64 would not make 19 answers in 20 feasible."""

_MET = 2.0
"""Where no setting is that far inside, the safest one still counts as feasible from here."""
_SKEW_REACH = (2 * BACKOFF**2 + 1) / (6 * BACKOFF)
_FEWEST = 8
_FAR = 60.0
"""On the latent scale, where results have about unit spread."""
_LEAST_SD = 1e-9


def is_rate(limit: Limit, margins: Array) -> bool:
    """Whether the limit's quantity has been 0 or 1 in each of these results."""
    quantities = limit.bound + (-margins if limit.upper else margins)
    # A capacitance in farads is not 0.
    whole = (np.abs(quantities) < 1e-12 * limit.bound) | (np.abs(quantities - 1) < 1e-12)
    return 0 < limit.bound < 1 and bool(whole.all())


@dataclass(frozen=True)
class _Belief:
    """About one limit. Its quantity is `sign` * (the posterior's output + `bias`)."""

    limit: Limit
    posterior: LatentPosterior
    sign: float
    bias: float = 0.0
    widening: float = 1.0
    """Of the posterior's standard deviation."""

    @property
    def inwards(self) -> float:
        return -self.sign if self.limit.upper else self.sign

    @cached_property
    def threshold(self) -> float:
        """The bound on the latent scale."""

        def excess(latent: float) -> float:
            return self.inwards * self.margin(latent)

        if excess(-_FAR) >= 0 or excess(_FAR) <= 0:
            return _FAR if excess(_FAR) <= 0 else -_FAR
        return float(brentq(excess, -_FAR, _FAR, xtol=1e-13))

    def margin(self, latent: float) -> float:
        output = float(self.posterior.output(np.asarray(latent)))
        return self.limit.margin(self.sign * (output + self.bias))

    def of_mean(self, x: Array, y: Array) -> "_Belief":
        """The model follows the typical result. The mean differs by the residuals' average.

        That is taken over the results `y` (n,) at `x` (n, features) that lie nearest the bound.
        """
        latent, variance = self.posterior.marginal(x)
        near = np.argsort(np.abs(latent - self.threshold), kind="stable")[
            : max(len(y) // 2, _FEWEST)
        ]
        latent, output = latent[near], self.posterior.output
        residuals = y[near] - output(latent)
        noise = np.sqrt(self.posterior.model.noise(x[near], latent, variance[near]))
        expected = np.sqrt(np.mean((output(latent + noise) - output(latent - noise)) ** 2) / 4)
        if len(near) < _FEWEST or not (spread := residuals.std()) or not expected:
            return self
        # A skewed mean's upper bound lies further out (Cornish and Fisher).
        skew = np.mean(((residuals - residuals.mean()) / spread) ** 3) / np.sqrt(len(near))
        reach = 1 + max(-self.inwards * skew, 0) * _SKEW_REACH
        return replace(
            self, bias=float(residuals.mean()), widening=float(max(spread / expected, 1) * reach)
        )


@dataclass(frozen=True)
class Beliefs:
    """For each limit, a normal belief about its latent margin, which is positive inside."""

    space: Space
    each: list[_Belief]

    def marginal(self, points: Array, further_runs: float = 0) -> tuple[Array, Array]:
        """The mean and the standard deviation, each (m, limits), at points (m, dim).

        The deviation is the one that would be left after `further_runs` at that point.
        """
        x, means, sds = self.space.features(points), [], []
        for belief in self.each:
            mean, variance = belief.posterior.marginal(x)
            if further_runs:
                noise = belief.posterior.model.noise(x, mean, variance)
                variance = variance * noise / (noise + further_runs * variance + 1e-300)
            means.append(belief.inwards * (mean - belief.threshold))
            sds.append(belief.widening * np.sqrt(variance) + _LEAST_SD)
        return np.column_stack(means), np.column_stack(sds)

    def margins(self, x: Array) -> tuple[Margin, ...]:
        """At one point (dim,), in the limits' own units."""
        (means,), (sds,) = self.marginal(x[None])
        margins = []
        for belief, mean, sd in zip(self.each, means.tolist(), sds.tolist(), strict=True):
            latents = (
                belief.threshold + belief.inwards * (mean + side * sd) for side in (0, -1, 1)
            )
            centre, low, high = map(belief.margin, latents)
            margins.append(Margin(centre, mean >= _MET * sd, (high - low) / 2))
        return tuple(margins)


class LimitModels(Saved):
    """One model for each quantity that has a limit, so the two ends of a band share one."""

    def __init__(self) -> None:
        self._models: dict[int, tuple[float, LatentModel]] = {}
        """By the quantity's first limit: the sign under which it is modelled, and the model."""

    def copy(self) -> "LimitModels":
        """One whose fits leave this one as it is."""
        twin = LimitModels()
        twin._models = {key: (sign, copy(model)) for key, (sign, model) in self._models.items()}
        return twin

    def fit(
        self, space: Space, limits: tuple[Limit, ...], runs: Observations, thorough: bool = False
    ) -> Beliefs:
        x, margins = space.features(runs.x[runs.ok]), runs.margins[runs.ok]
        quantities = [limit.quantity for limit in limits]
        posteriors: dict[int, LatentPosterior] = {}
        beliefs = []
        for limit, seen in zip(limits, margins.T, strict=True):
            key, rate = quantities.index(limit.quantity), is_rate(limit, seen)
            y = limit.bound + (-seen if limit.upper else seen)
            if key not in self._models or rate != isinstance(self._models[key][1], BernoulliModel):
                self._models[key] = _new_model(space, y, rate)
            sign, model = self._models[key]
            if key not in posteriors:
                posteriors[key] = model.fit(x, np.round(y) if rate else sign * y, thorough)
            belief = _Belief(limit, posteriors[key], sign)
            beliefs.append(
                belief if rate or limit.combine == "median" else belief.of_mean(x, sign * y)
            )
        return Beliefs(space, beliefs)


def _new_model(space: Space, y: Array, rate: bool) -> tuple[float, LatentModel]:
    """A model draws in its high results, so the long tail has to point up."""
    if rate:
        return 1.0, BernoulliModel(space)
    low, middle, high = np.quantile(y, [0, 0.5, 1])
    return (-1.0 if middle - low > 2 * (high - middle) else 1.0), ScalarModel(space)
