"""How often a rare event happens at each setting: Poisson regression with a logarithmic link.

A few events cannot show much of a shape. So the rate is constant, or follows one axis, or follows
them all, and these accounts are averaged by their evidence. Each is fitted variationally, which
keeps the expected count equal to the count that was seen.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, ndtr, softmax

from tunekit.models.latent.scalar import CHOICE_HEIGHT
from tunekit.models.solve import Solve
from tunekit.problem.space import Array

_CONSTANT, _ONE_AXIS, _ALL_AXES = 0.4, 0.4, 0.2
"""The prior chance of each kind of account."""
_AXES_TRIED = 3
# The prior standard deviations of the log rate: overall, along an axis, at a step, by choice.
_LEVEL, _SLOPE, _STEP, _CHOICE = 3.0, 3.5, 1.2, 2.2
_STEP_PLACES, _STEP_WIDTH = np.array([0.2, 0.4, 0.6, 0.8]), 0.05
_ITERATIONS, _SETTLED = 20, 0.03
_HIGHEST = 0.6
"""More often than this, an event would be the usual result."""


@dataclass(frozen=True)
class _Account:
    """A normal belief about the weights of some columns: its mean, and R of its covariance R'R."""

    columns: NDArray[np.intp]
    weights: Array
    root: Array
    log_evidence: float


class Hazard:
    """Fitted to the `events` (n,) among the `runs` (n,) at `x` (n, features). Some must be there.

    `axes` is `Space.feature_axes`, of which the first `ordered` are not choices.
    """

    def __init__(
        self, x: Array, events: Array, runs: Array, axes: NDArray[np.int_], ordered: int
    ) -> None:
        self._ordered = ordered
        shapes = self._shapes(x)
        self._centre = runs @ shapes / runs.sum()
        self._level = float(np.log(events.sum() / runs.sum()))
        basis, expected = self._basis(x), runs * np.exp(self._level)
        axis = np.r_[-1, axes, np.repeat(axes[:ordered], len(_STEP_PLACES))]
        dim = axes.max() + 1
        scores = (basis.T @ (events - expected)) ** 2 / (1 + expected @ basis**2)
        suspects = np.argsort(-np.bincount(axis[1:], scores[1:]), kind="stable")[:_AXES_TRIED]
        priors = [0.0 * axis, *(1.0 * (axis == suspect) for suspect in suspects)]
        chances = [_CONSTANT + _ONE_AXIS * (1 - len(suspects) / dim)]
        chances += [_ONE_AXIS / dim] * len(suspects)
        if dim > 1:
            priors.append(np.full(len(axis), 1.5 / dim))
            chances.append(_ALL_AXES)
        self._accounts = [_fit(basis, np.r_[1, each[1:]], events, expected) for each in priors]
        self._shares = softmax(np.log(chances) + [each.log_evidence for each in self._accounts])

    def rate(self, x: Array) -> Array:
        """The expected number of events in one run, (m,), at `x` (m, features)."""
        means, variances, _ = self._logs(x)
        rates = np.exp(np.minimum(means + variances / 2, 10))
        return np.asarray(self._shares @ (rates / np.hypot(1, rates / _HIGHEST)))

    def loadings(self, x: Array) -> Array:
        """L (m, any), such that the covariance of the log rates is L L'."""
        means, _, parts = self._logs(x)
        between = (means - self._shares @ means)[:, :, None]
        each = zip(np.sqrt(self._shares), parts, between, strict=True)
        return np.hstack([weight * np.hstack([part, gap]) for weight, part, gap in each])

    def quantiles(self, x: Array, levels: Array) -> Array:
        """Of the rate at one point (features,)."""
        means, variances, _ = self._logs(x[None])
        grid = np.linspace(self._level - 12, np.log(_HIGHEST), 400)
        below = self._shares @ ndtr((grid - means) / np.sqrt(variances))
        return np.asarray(np.exp(np.interp(levels, below, grid)))

    def _logs(self, x: Array) -> tuple[Array, Array, list[Array]]:
        """The log rate's mean and variance, each (accounts, m), and each account's loadings."""
        basis = self._basis(x)
        means = [self._level + basis[:, each.columns] @ each.weights for each in self._accounts]
        parts = [basis[:, each.columns] @ each.root.T for each in self._accounts]
        return np.array(means), np.array([(part**2).sum(axis=1) for part in parts]), parts

    def _basis(self, x: Array) -> Array:
        return np.column_stack([np.full(len(x), _LEVEL), self._shapes(x) - self._centre])

    def _shapes(self, x: Array) -> Array:
        along, chosen = x[:, : self._ordered], x[:, self._ordered :] / CHOICE_HEIGHT
        steps = expit((along[:, :, None] - _STEP_PLACES) / _STEP_WIDTH).reshape(len(x), -1)
        return np.hstack([_SLOPE * along, _CHOICE * chosen, _STEP * steps])


def _fit(basis: Array, prior: Array, events: Array, expected: Array) -> _Account:
    """Newton's method on the evidence's lower bound. `prior` is each weight's variance."""
    columns = np.flatnonzero(prior)
    basis, precision = basis[:, columns], 1 / prior[columns]
    weights, logs, variance = np.zeros(len(columns)), np.zeros(len(basis)), np.zeros(len(basis))
    counts = expected
    for _ in range(_ITERATIONS):
        solve = Solve(basis.T * counts @ basis, precision)
        # Undamped, the variances swing where there are no events.
        change = ((solve.explained(basis) ** 2).sum(axis=1) - variance) / 2
        pull = basis.T @ (events - counts * (1 + change / 2)) - precision * weights
        step = solve.weights(pull)
        move = float(np.abs(basis @ step).max())
        weights = weights + step / max(1, move / 2)
        logs, variance = basis @ weights, variance + change
        counts = expected * np.exp(np.minimum(logs + variance / 2, 30))
        if move < _SETTLED:
            break
    spread = precision @ ((solve.root**2).sum(axis=0) + weights**2) - len(columns)
    divergence = spread / 2 - np.log(solve.root.diagonal() * np.sqrt(precision)).sum()
    return _Account(columns, weights, solve.root, float(events @ logs - counts.sum() - divergence))
