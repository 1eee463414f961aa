"""Polynomials on the unit cube, in a basis that is orthonormal under uniform sampling."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from tunekit.problem.space import Array, Space


def _costs(space: Space, degree: int) -> list[list[int]]:
    """For each axis, what each of its factors adds to the total degree of a term.

    An axis with n values has only n independent factors. All contrasts of a choice count as 1.
    """
    return [
        [0] + [1] * (int(levels) - 1) if unordered else list(range(int(min(levels, degree + 1))))
        for levels, unordered in zip(
            np.where(space.levels, space.levels, np.inf), space.unordered, strict=True
        )
    ]


def term_count(space: Space, degree: int) -> int:
    """The size of the basis of this total degree, without building it."""
    by_degree = np.ones(1)
    for costs in _costs(space, degree):
        by_degree = np.convolve(by_degree, np.bincount(costs))[: degree + 1]
    return int(by_degree.sum())


@dataclass(frozen=True)
class Basis:
    """Products of Legendre polynomials, with cosine contrasts for choices. The first term is 1."""

    orders: NDArray[np.int64]
    """For each term, which factor of each axis it has."""
    unordered: NDArray[np.bool_]

    @classmethod
    def of_degree(cls, space: Space, degree: int) -> "Basis":
        terms: list[tuple[Sequence[int], int]] = [((), 0)]
        for costs in _costs(space, degree):
            terms = [
                ((*orders, order), total + cost)
                for orders, total in terms
                for order, cost in enumerate(costs)
                if total + cost <= degree
            ]
        return cls(np.array([orders for orders, _ in terms]), space.unordered)

    def __call__(self, x: Array) -> Array:
        """Each term at each row of points."""
        terms = np.ones((len(x), len(self.orders)))
        for axis in range(x.shape[1]):
            terms *= self._factors(x, axis)
        return terms

    def slopes(self, x: Array) -> Array:
        """The derivatives of the terms, indexed by axis, point and term; 0 along a choice."""
        factors = np.array([self._factors(x, axis) for axis in range(x.shape[1])])
        slopes = np.zeros_like(factors)
        for axis in np.flatnonzero(~self.unordered).tolist():
            orders = self.orders[:, axis]
            derivatives = legendre.legder(np.diag(_norms(np.arange(orders.max() + 1))), scl=2)
            own = legendre.legvander(2 * x[:, axis] - 1, len(derivatives) - 1) @ derivatives
            slopes[axis] = own[:, orders] * np.delete(factors, axis, axis=0).prod(axis=0)
        return slopes

    def _factors(self, x: Array, axis: int) -> Array:
        orders = self.orders[:, axis]
        if self.unordered[axis]:
            return np.where(orders, np.sqrt(2) * np.cos(np.pi * x[:, axis, None] * orders), 1.0)
        values = legendre.legvander(2 * x[:, axis] - 1, orders.max())
        return np.asarray(values[:, orders] * _norms(orders))


def _norms(orders: NDArray[np.int64]) -> Array:
    return np.sqrt(2.0 * orders + 1)


class Polynomial:
    """The polynomial with these weights, as fitted to `y` at the rows of `x`."""

    def __init__(self, basis: Basis, weights: Array, x: Array, y: Array) -> None:
        self.basis, self.weights = basis, weights
        terms = basis(x)
        self._covariance = np.linalg.inv(terms.T @ terms + 1e-6 * np.eye(len(weights)))
        self._scatter = float(np.sqrt(np.mean((terms @ weights - y) ** 2)))

    def __call__(self, x: Array) -> Array:
        return self.basis(x) @ self.weights

    def leverage(self, x: Array) -> Array:
        """One over the number of results that the fit at each row of points is worth."""
        terms = self.basis(x)
        return np.asarray((terms @ self._covariance * terms).sum(axis=1))

    def bound(self, x: Array, errors: float) -> Array:
        """The fit plus this many of its standard errors."""
        return self(x) + errors * self._scatter * np.sqrt(self.leverage(x))

    def bound_and_gradient(self, x: Array, errors: float) -> tuple[Array, Array]:
        terms, margin = self.basis(x), errors * self._scatter
        pulls = terms @ self._covariance
        root = np.sqrt((pulls * terms).sum(axis=1))
        by_term = self.weights + margin * pulls / root[:, None]
        return terms @ self.weights + margin * root, (self.basis.slopes(x) * by_term).sum(axis=2).T
