"""A Bayesian Taylor expansion of several outputs around one run.

Each output is a random cubic in the offset from that run. A quartic remainder, taken as noise,
makes distant runs count for less, so runs a millionth apart and runs across the cube share a model.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tunekit.models.gaussian_process import inverse_root
from tunekit.problem.space import Array

_JITTER = 1e-12
_TINY = 1e-300
_LENGTH_STEP = 1.5
_LENGTH_PRIOR_WIDTH = 1.0
_COST_OF_ROUGHNESS = 2.0
"""The log likelihood by which scatter must be shown in outputs that repeat exactly."""


def _cubic(products: Array) -> Array:
    return products * (1 + products * (1 + products))


def _cubic_slope(products: Array) -> Array:
    return 1 + products * (2 + 3 * products)


class Design:
    """What runs at these offsets reveal of an output of unit size, whatever their results.

    Results are differences from the run at the origin, so that run's scatter is in all of them.
    """

    def __init__(self, offsets: Array, nugget: float) -> None:
        self.offsets, self.nugget = offsets, nugget
        covariance = _cubic(offsets @ offsets.T) + nugget
        covariance[np.diag_indices(len(offsets))] += self._scatter(offsets)
        self.whiten = inverse_root(covariance)

    def _scatter(self, points: Array) -> Array:
        squared = (points**2).sum(axis=1)
        return np.asarray(self.nugget + squared**4 + _JITTER * _cubic(squared) + 1e-40)

    def covariance(self, points: Array) -> Array:
        return _cubic(points @ self.offsets.T) + self.nugget

    def slope_covariance(self, point: Array) -> Array:
        return self.offsets * _cubic_slope(self.offsets @ point)[:, None]

    def variance(self, points: Array) -> Array:
        squared = (points**2).sum(axis=1)
        explained = ((self.covariance(points) @ self.whiten.T) ** 2).sum(axis=1)
        return np.asarray(np.maximum(_cubic(squared) + self.nugget - explained, 0) + squared**4)

    def gradient_doubt(self, at: Array) -> Array:
        """The covariance of the gradient."""
        seen = self.whiten @ self.slope_covariance(at)
        squared = at @ at
        prior = _cubic_slope(squared) * np.eye(len(at)) + (2 + 6 * squared) * np.outer(at, at)
        return np.asarray(prior - seen.T @ seen)

    def lessons(self, at: Array, points: Array) -> tuple[Array, Array]:
        """By how much a run at each point would typically move the value and gradient `at`."""
        seen = self.covariance(points) @ self.whiten.T
        products = points @ at
        value = _cubic(products) + self.nugget - seen @ (self.whiten @ self.covariance(at))
        gradient = points * _cubic_slope(products)[:, None]
        gradient -= seen @ (self.whiten @ self.slope_covariance(at))
        left = _cubic((points**2).sum(axis=1)) + self.nugget - (seen**2).sum(axis=1)
        surprise = np.sqrt(np.maximum(left, 0) + self._scatter(points))
        return value / surprise, gradient / surprise[:, None]


@dataclass(frozen=True)
class _Group:
    """The outputs that have the same share of scatter."""

    design: Design
    columns: NDArray[np.intp]


def _misfits(design: Design, changes: Array) -> Array:
    """Each output's negative log likelihood at its best size."""
    size = ((design.whiten @ changes) ** 2).mean(axis=0)
    misfit = len(changes) * np.log(size + _TINY) / 2 - np.log(design.whiten.diagonal()).sum()
    return np.where(size > 0, misfit, 0.0)


def _nuggets(offsets: Array, noisy: bool) -> Array:
    if noisy:
        return np.array([1e-12, *np.geomspace(1e-5, 10, 10)])
    squared = (offsets**2).sum(axis=1)
    nearest = max(float(squared.min()), 1e-24)
    return np.array([0.0, *np.geomspace(1e-5 * nearest, max(np.median(squared), nearest), 6)])


class TaylorModel:
    """Fitted to two or more runs, of which the first is the origin.

    `length` is the distance over which slopes change. It moves one step a fit from the one given.
    """

    def __init__(self, x: Array, y: Array, length: float, noisy: bool) -> None:
        self.origin, self._base = x[0], y[0]
        self._offsets, changes = x[1:] - x[0], y[1:] - y[0]
        units = np.abs(changes).max(axis=0) + _TINY
        changes = changes / units
        self.length, self._groups = self._tune(changes, length, noisy)
        self._weights = np.zeros_like(changes)
        self.nuggets, self.sizes = np.zeros((2, y.shape[1]))
        """Each output's scatter over its size, and that size, as variances."""
        for group in self._groups:
            white = group.design.whiten @ (changes * units)[:, group.columns]
            self._weights[:, group.columns] = group.design.whiten.T @ white
            self.sizes[group.columns] = (white**2).mean(axis=0)
            self.nuggets[group.columns] = group.design.nugget
        self._constant = self._base + self.nuggets * self._weights.sum(axis=0)

    @staticmethod
    def usual_length(dim: int) -> float:
        return float(0.5 * np.sqrt(dim))

    def _tune(self, changes: Array, length: float, noisy: bool) -> tuple[float, list[_Group]]:
        offsets = self._offsets / length
        designs = [Design(offsets, nugget) for nugget in _nuggets(offsets, noisy)]
        misfits = np.array([_misfits(design, changes) for design in designs])
        misfits[0] += _COST_OF_ROUGHNESS if noisy else -_COST_OF_ROUGHNESS
        chosen = misfits.argmin(axis=0)
        groups = [_Group(designs[i], np.flatnonzero(chosen == i)) for i in np.unique(chosen)]
        options = [(length, groups)]
        for factor in (_LENGTH_STEP, 1 / _LENGTH_STEP):
            rescaled = [
                _Group(Design(offsets / factor, group.design.nugget / factor**2), group.columns)
                for group in groups
            ]
            options.append((length * factor, rescaled))
        return min(options, key=lambda option: self._cost(option[0], option[1], changes))

    def _cost(self, length: float, groups: list[_Group], changes: Array) -> float:
        misfit = sum(_misfits(group.design, changes[:, group.columns]).sum() for group in groups)
        away = np.log(length / self.usual_length(len(self.origin))) / _LENGTH_PRIOR_WIDTH
        # Outputs of one simulator are far from independent witnesses.
        return float(misfit / np.sqrt(changes.shape[1]) + away**2 / 2)

    def scaled(self, x: Array) -> Array:
        return np.asarray((x - self.origin) / self.length)

    def mean(self, x: Array) -> Array:
        products = self.scaled(x) @ self._offsets.T / self.length
        return np.asarray(self._constant + _cubic(products) @ self._weights)

    def jacobian(self, point: Array) -> Array:
        slopes = self._groups[0].design.slope_covariance(self.scaled(point))
        return np.asarray(self._weights.T @ slopes / self.length)

    def variance(self, x: Array) -> Array:
        """Of each output's true value, for rows of points."""
        variance = np.zeros((len(x), len(self.sizes)))
        for group in self._groups:
            variance[:, group.columns] = group.design.variance(self.scaled(x))[:, None]
        return variance * self.sizes

    def outlook(self, pending: Array, importance: Array) -> Design:
        """The design of the outputs that matter most, once the pending runs are in."""
        design = max(self._groups, key=lambda group: importance[group.columns].sum()).design
        if not len(pending):
            return design
        return Design(np.vstack([design.offsets, self.scaled(pending)]), design.nugget)
