"""What the models expect of each objective and each limit."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tunekit.algorithms.auto.noisy_limits.beliefs import Beliefs, LimitModels
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.models.latent.mean import MeanModel
from tunekit.models.latent.model import LatentModel, LatentPosterior
from tunekit.models.latent.scalar import ScalarModel
from tunekit.models.model import Posterior
from tunekit.models.warped_process import WarpedPosterior, WarpedProcess
from tunekit.problem.goal import Objective
from tunekit.problem.observations import Observations
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

_MOST_EXACT_ROWS = 300
"""Bounds the cost of a proposal. The latest runs lie along the front, so half are those."""
_GROWTH_BEFORE_RENEWAL = 1.4


@dataclass(frozen=True)
class ExactLimits:
    """As `Beliefs`, for margins without noise."""

    space: Space
    each: list[WarpedPosterior]

    def marginal(self, points: Array) -> tuple[Array, Array]:
        x, zero = self.space.features(points), np.zeros(1)
        means, variances = np.transpose([limit.marginal(x) for limit in self.each], (1, 2, 0))
        return means - np.hstack([limit.latent(zero) for limit in self.each]), np.sqrt(variances)


@dataclass(frozen=True)
class Forecast:
    """`points` have shape (m, dim)."""

    space: Space
    objectives: list[Posterior]
    limits: Beliefs | ExactLimits | None

    def losses(self, points: Array, runs: float = np.inf) -> tuple[Array, Array]:
        """Their centres and standard deviations, each (m, objectives), in their own units.

        The deviations are of how far so many `runs` there could move the centres.
        """
        x, sides, values = self.space.features(points), np.array([[-1], [0]]), []
        for posterior in self.objectives:
            mean, variance = posterior.marginal(x)
            if isinstance(posterior, LatentPosterior) and runs < np.inf:
                noise = posterior.model.noise(x, mean, variance) / runs
                variance = variance**2 / (variance + noise + 1e-300)
            values.append(posterior.output(mean + sides * np.sqrt(variance)))
        low, centre = np.transpose(values, (1, 2, 0))
        # Only the better side of a skewed belief can bring a gain.
        return centre, centre - low

    def margins(self, points: Array) -> tuple[Array, Array]:
        """Their means and standard deviations, each (m, limits), on scales where 0 is the bound."""
        return self.limits.marginal(points) if self.limits else (points[:, :0], points[:, :0])

    def feasible(self, points: Array) -> tuple[Array, Array]:
        """Those that are expected to meet the limits, and their losses."""
        inside = (self.margins(points)[0] >= 0).all(axis=1)
        return points[inside], self.losses(points)[0][inside]

    @property
    def answers_unrun(self) -> bool:
        """Whether the front may hold settings that have not run. An exact limit needs a run."""
        noisy = any(isinstance(each, LatentPosterior) for each in self.objectives)
        return isinstance(self.limits, Beliefs) if self.limits else noisy

    @property
    def guide(self) -> "Forecast":
        """The simplest forecast that ranks settings as this one does."""
        simple = [p.guide if isinstance(p, LatentPosterior) else p for p in self.objectives]
        return replace(self, objectives=simple)

    def with_pending(self, points: Array) -> "Forecast":
        x = self.space.features(points)
        return replace(self, objectives=[each.with_pending(x) for each in self.objectives])


class Models(Saved):
    """One for each objective and each limit, of the kind that its results call for."""

    def __init__(self) -> None:
        self._objectives: dict[int, WarpedProcess | LatentModel] = {}
        self._exact_limits: dict[int, WarpedProcess] = {}
        self._noisy_limits = LimitModels()
        self._runs_at_first, self._used = 0, np.zeros(0, dtype=bool)

    def renewed(self, runs: Observations) -> "Models":
        """A copy whose noisy models start afresh, on these runs.

        One that early on took a steep rise for an outlier would hold to that for good.
        """
        twin = Models()
        exact = {j: m for j, m in self._objectives.items() if isinstance(m, WarpedProcess)}
        twin._objectives = {j: copy(model) for j, model in exact.items()}
        twin._exact_limits = {j: copy(model) for j, model in self._exact_limits.items()}
        twin._runs_at_first = len(runs)
        return twin

    def are_old(self, runs: Observations) -> bool:
        """Whether the runs have grown much, or an earlier result has turned out to be a penalty."""
        changed = not np.array_equal(self._used, runs.ok[: len(self._used)])
        return changed or len(runs) > _GROWTH_BEFORE_RENEWAL * self._runs_at_first

    def fit(self, situation: Situation, noisy: bool) -> Forecast:
        space, runs, limits = situation.space, situation.history, situation.problem.goal.limits
        x, margins = space.features(runs.x[runs.ok]), runs.margins[runs.ok]
        self._used = runs.ok
        _, first, group = np.unique(x, return_index=True, return_inverse=True, axis=0)
        rows, twins = _thinned(np.sort(first)), first[group.ravel()]
        posteriors: list[Posterior] = []
        for j, y in enumerate(runs.losses[runs.ok].T):
            kind = _kind(y, twins, situation.problem.goal.objectives[j]) if noisy else WarpedProcess
            if type(self._objectives.get(j)) is not kind:
                self._objectives[j] = kind(space)
            used = rows if kind is WarpedProcess else np.arange(len(y))
            posteriors.append(self._objectives[j].fit(x[used], y[used]))
        if not limits:
            return Forecast(space, posteriors, None)
        if noisy and not all(_is_exact(y, twins) for y in margins.T):
            return Forecast(space, posteriors, self._noisy_limits.fit(space, limits, runs))
        models = [
            self._exact_limits.setdefault(j, WarpedProcess(space)) for j in range(len(limits))
        ]
        each = [model.fit(x[rows], y[rows]) for model, y in zip(models, margins.T, strict=True)]
        return Forecast(space, posteriors, ExactLimits(space, each))


def _thinned(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    if len(rows) <= _MOST_EXACT_ROWS:
        return rows
    half = _MOST_EXACT_ROWS // 2
    return np.append(rows[np.linspace(0, len(rows) - half - 1, half).astype(int)], rows[-half:])


def _kind(
    y: Array, twins: NDArray[np.intp], objective: Objective
) -> type[WarpedProcess | ScalarModel | BernoulliModel]:
    if objective.binary:
        return BernoulliModel
    if _is_exact(y, twins):
        return WarpedProcess
    return ScalarModel if objective.combine == "median" else MeanModel


def _is_exact(y: Array, twins: NDArray[np.intp]) -> bool:
    """Whether repeats agree, though other settings hardly ever do: a mass beside a noisy time.

    `twins` (n,) has, for each result, the row of the first one with its setting.
    """
    settings = len(np.unique(twins))
    return settings < len(y) and bool((y == y[twins]).all()) and len(np.unique(y)) > 0.9 * settings
