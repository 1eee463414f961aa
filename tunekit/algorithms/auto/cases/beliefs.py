"""What the models make of a setting's value over the cases, for the objective and each limit."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from tunekit.algorithms.auto.cases.runs import Runs
from tunekit.models.cases.levels import Cases
from tunekit.models.cases.process import Blend, CaseModel, Sample
from tunekit.problem.space import Array

_MOST_ROWS = 500
_SHARE_NEAR = 0.7
_LIKELY_WORST = 8  # the cases whose doubt is worked out
_MIDDLE_WIDTH = 0.15  # the share of the cases, each way, that may turn out to be the median
TINY = 1e-12


def expected_excess(gap: Array, doubt: Array) -> Array:
    """The mean of max(g, 0) where g is normal. It keeps falling, and stays positive, far out."""
    z = gap / doubt
    near = np.maximum(z, -6)
    excess = near * ndtr(near) + np.exp(-np.minimum(near**2, 1e3) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(doubt * excess / (1 + near - z) ** 8)


class Belief:
    """Of one column of `Settings`. Its values are on the model's latent scale."""

    def __init__(self, runs: Runs, column: int, model: CaseModel, sample: Sample) -> None:
        self._runs, self._column, self._features = runs, column, runs.space.features
        self.combine = runs.settings.combines[column]
        self.process = model.fit(runs.space, sample)
        self.process.expect(self._features(runs.pending), runs.pending_cases)
        self.scale = self.process.scale
        self.bound = float(self.scale(0.0))
        """For a limit, the value that it must stay under."""
        self.scatter = self.process.scatter[runs.seen]
        # Over a sample, a run's own luck says nothing of further cases, even if it is repeatable.
        generalises = runs.is_sample and self.combine != "worst" and not column
        self.takes_results = not runs.noisy and not generalises
        """Whether a setting's own result on a case settles its value there."""

    def table(self, points: Array) -> Array:
        """Shape (m, seen cases): the model's typical result."""
        return self.process.means(self._features(points), self._runs.seen)

    def combined(self, table: Array, known: NDArray[np.bool_] | None = None) -> Array:
        """Shape (m,). The `known` entries are results, which have no more scatter."""
        if self.combine == "median":
            return np.asarray(np.median(table, axis=1))
        if self.combine == "worst" and self.takes_results:
            return np.asarray(table.max(axis=1))
        means = self.scale.output(table, self.scatter if known is None else self.scatter * ~known)
        return self.scale(means.max(axis=1) if self.combine == "worst" else means.mean(axis=1))

    def measured(self, points: Array) -> Array:
        """As `table`, of the mean of the settings' own results; NaN where there are none."""
        runs, history = self._runs, self._runs.history
        y = -history.margins[:, self._column - 1] if self._column else history.loss
        found = np.full((len(points), len(runs.problem.cases)), np.nan)
        for row, x in zip(found, points, strict=True):
            for case, rows in runs.results(x).items():
                row[case] = y[rows[0]] if len(rows) == 1 else y[rows].mean()
        return found[:, runs.seen]

    def judge(
        self, points: Array, against: int | None = None, sampling: bool = True
    ) -> tuple[Array, Array]:
        """Each setting's value and its standard error, or that of its lead over one of them.

        With `sampling`, the error allows for the cases on which nothing has run.
        """
        table, known = self._known(points)
        if self.combine == "worst":
            return self._judge_worst(points, table, known)
        value = self.combined(table, known)
        weights = self.weights(table if against is None else table[[against] * len(table)])
        open_weights = weights * ~known
        covariance = self.process.covariance(
            Blend(self._features(points), self._runs.seen, open_weights)
        )
        variance = covariance.diagonal().copy()
        if against is not None:
            variance += variance[against] - 2 * covariance[against]
        elif sampling:
            unseen = 1 - len(self._runs.seen) / len(self._runs.live)
            variance += unseen * ((weights * (table - value[:, None])) ** 2).sum(axis=1)
        if self.takes_results:
            variance += open_weights**2 @ self.scatter
        return value, np.sqrt(np.maximum(variance, 0)) + TINY

    def weights(self, table: Array) -> Array:
        """Shape (m, seen cases): how far the mean or the median follows each case."""
        if self.combine == "median":
            ranks = (table.argsort(axis=1).argsort(axis=1) + 0.5) / table.shape[1]
            weights = np.exp(-(((ranks - 0.5) / _MIDDLE_WIDTH) ** 2) / 2)
        else:
            weights = self.scale.slope(table) * np.exp(np.minimum(self.scatter, 8) / 2)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def lessons(self, x: Array, leader: Array, places: Cases) -> Array:
        """How much a run of `x` would tell, on each of these places among the seen cases."""
        seen, features = self._runs.seen, self._features(np.array([x, leader]))
        table, scatter = self.table(np.array([x, leader])), self.scatter[places]
        if self.combine == "worst":
            variance = self.process.variances(features[:1], seen[places][None])[0]
            doubt = np.sqrt(variance + scatter * self.takes_results) + TINY
            told = doubt if self.takes_results else variance / np.sqrt(variance + scatter) + TINY
            return np.asarray(
                expected_excess(table[0, places] - table[0].max(), doubt) * told / doubt
            )
        weights = np.zeros((2 + len(places), len(seen)))
        weights[:2] = self.weights(table).mean(axis=0)
        weights[2 + np.arange(len(places)), places] = 1
        rows = features[[0, 1] + [0] * len(places)]
        covariance = self.process.covariance(Blend(rows, seen, weights))
        shared = covariance[0, 2:] - covariance[1, 2:] * (self._column == 0 and (x != leader).any())
        return np.asarray(np.abs(shared) / np.sqrt(np.abs(covariance.diagonal()[2:]) + scatter))

    def _known(self, points: Array) -> tuple[Array, NDArray[np.bool_]]:
        table = self.table(points)
        if not self.takes_results:
            return table, np.zeros(table.shape, dtype=bool)
        known = ~np.isnan(measured := self.measured(points))
        return np.where(known, self.scale(measured), table), known

    def _judge_worst(
        self, points: Array, table: Array, known: NDArray[np.bool_]
    ) -> tuple[Array, Array]:
        """From the worst of the cases' lower bounds, and of their upper bounds."""
        places = np.argsort(np.where(known, np.inf, -table), axis=1)[:, :_LIKELY_WORST]
        variance = self.process.variances(self._features(points), self._runs.seen[places])
        variance += self.scatter[places] * self.takes_results
        reach = np.zeros(table.shape)
        np.put_along_axis(reach, places, 2 * np.sqrt(variance), axis=1)
        low, high = (self.combined(table + side * reach * ~known) for side in (-1, 1))
        return (low + high) / 2, (high - low) / 4 + TINY


class Beliefs:
    """One `Belief` for the objective, and one for each limit. It fits the `models`."""

    def __init__(self, runs: Runs, models: Sequence[CaseModel], centre: Array) -> None:
        self.runs, history, space = runs, runs.history, runs.space
        rows = np.flatnonzero(history.ok)
        features, values = space.features(history.x[rows]), runs.settings.values(rows.tolist())
        kept = _kept(features, space.features(centre), int(_MOST_ROWS / len(models) ** 0.4))
        self._points = history.x[rows[kept]]
        zeros = [0.0, *(-limit.margin(0.0) for limit in runs.problem.goal.limits)]
        cases, count = history.case[rows], len(runs.problem.cases)
        self.columns = [
            Belief(runs, j, model, Sample(features, cases, values[:, j], count, kept, zeros[j]))
            for j, model in enumerate(models)
        ]
        self.objective, *self.limits = self.columns

    @cached_property
    def tried(self) -> Array:
        """The modelled settings that can be run again, which an import need not be."""
        points = np.array(list({x.tobytes(): x for x in self._points}.values()))
        if not self.runs.space.levels.any():
            return points
        on_grid = (np.abs(self.runs.space.snap(points) - points) < 1e-9).all(axis=1)
        return np.asarray(points[on_grid | ~on_grid.any()])

    def best(self, points: Array, count: int) -> Array:
        """So many of the points, by the models' means: within the limits first, then the lowest."""
        value, *limits = (each.combined(each.table(points)) for each in self.columns)
        breach = np.zeros(len(points))
        for belief, found in zip(self.limits, limits, strict=True):
            breach += np.maximum(found - belief.bound, 0) / belief.process.unit
        if self.runs.blamed.any():
            breach += self.runs.crashes.likely_to_crash(points)
        return np.asarray(points[np.lexsort((value, breach))[:count]])


def _kept(features: Array, centre: Array, most: int) -> Cases:
    """All rows; or of too many, those nearest the centre and an even share of the others."""
    if len(features) <= most:
        return np.arange(len(features))
    order, near = (
        np.argsort(((features - centre) ** 2).sum(axis=1), kind="stable"),
        int(_SHARE_NEAR * most),
    )
    others = np.linspace(near, len(order) - 1, most - near).astype(int)
    return np.sort(np.r_[order[:near], order[others]])
