"""Gaussian mixtures, fitted to weighted points by EM, many at a time.

A Gaussian's log density is linear in the products of (1, x) with itself, and the weighted sums of
those products are all that a fit needs. So each half of an EM step is one matrix product, however
many mixtures are being fitted.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_EM_STEPS = 3
_TINY = 1e-300


class Points:
    """Points with their products, taken about the first one to keep narrow Gaussians precise."""

    def __init__(self, x: Array) -> None:
        self.x = x
        self.origin = x[0]
        padded = np.column_stack([np.ones(len(x)), x - self.origin])
        self.products = (padded[:, :, None] * padded[:, None, :]).reshape(len(x), -1)


@dataclass(frozen=True)
class Mixture(Saved):
    """One mixture, or a batch of them along leading axes."""

    shares: Array
    """(..., components)"""
    means: Array
    """(..., components, dim)"""
    covariances: Array
    """(..., components, dim, dim)"""

    def log_parts(self, points: Points) -> Array:
        """The log of share times density, as (..., components, points)."""
        dim = self.means.shape[-1]
        roots = np.linalg.cholesky(self.covariances)
        whiten = np.linalg.inv(roots)
        shift = whiten @ (points.origin - self.means)[..., None]
        affine = np.concatenate([shift, whiten], axis=-1)
        form = -0.5 * affine.swapaxes(-1, -2) @ affine
        log_volume = np.log(np.einsum("...ii->...i", roots)).sum(axis=-1)
        log_shares = np.log(self.shares + _TINY)
        form[..., 0, 0] += log_shares - log_volume - dim * math.log(2 * math.pi) / 2
        flat = form.reshape(-1, (dim + 1) ** 2) @ points.products.T
        return np.asarray(flat.reshape(*self.shares.shape, -1))

    def log_density(self, points: Points) -> Array:
        parts = self.log_parts(points)
        top = parts.max(axis=-2)
        return np.asarray(top + np.log(_relative(parts, top).sum(axis=-2)))

    def memberships(self, points: Points) -> Array:
        """The probability that each component drew each point, as (..., components, points)."""
        parts = self.log_parts(points)
        relative = _relative(parts, parts.max(axis=-2))
        relative /= relative.sum(axis=-2, keepdims=True)
        return relative

    def widened(self, factor: float) -> "Mixture":
        return Mixture(self.shares, self.means, factor * self.covariances)

    def thinned(self, count: int, rng: Generator) -> "Mixture":
        """A single mixture much like this one, of at most `count` of its components."""
        places = (np.arange(count) + rng.random()) / count
        drawn = np.searchsorted(np.cumsum(self.shares)[:-1], places)
        kept, times = np.unique(drawn, return_counts=True)
        return Mixture(times / count, self.means[kept], self.covariances[kept])

    def sample(self, count: int, rng: Generator) -> Array:
        """Draws from a single mixture."""
        component = rng.choice(len(self.shares), count, p=self.shares)
        x = rng.standard_normal((count, self.means.shape[-1]))
        for k, root in enumerate(np.linalg.cholesky(self.covariances)):
            mine = component == k
            x[mine] = self.means[k] + x[mine] @ root.T
        return x


def _relative(parts: Array, top: Array) -> Array:
    # The floor keeps clear of subnormal numbers, whose arithmetic is many times slower.
    parts -= top[..., None, :]
    return np.exp(np.maximum(parts, -60.0, out=parts), out=parts)


def blend(mixtures: list[Mixture], weights: Array) -> Mixture:
    """One mixture that holds all components of these, each mixture or batch with its weight."""
    dim = mixtures[0].means.shape[-1]
    pairs = zip(mixtures, weights, strict=True)
    shares = np.concatenate([w * m.shares.ravel() / m.shares.sum() for m, w in pairs])
    return Mixture(
        shares / shares.sum(),
        np.concatenate([m.means.reshape(-1, dim) for m in mixtures]),
        np.concatenate([m.covariances.reshape(-1, dim, dim) for m in mixtures]),
    )


class Fitter:
    """Fits mixtures to several weightings of one set of points.

    A few points give a flat or singular covariance. So each component's is smoothed with that of
    the `previous` mixture at the same place, which counts as dim + 1 points, and is raised by
    `floor`, a variance for each axis.
    """

    def __init__(self, points: Points, previous: Mixture, floor: Array) -> None:
        self._points = points
        self._memory = len(floor) + 1
        self._floor = floor
        self._previous_memberships = previous.memberships(points)
        self._previous_covariances = previous.covariances.reshape(len(previous.shares), -1)

    def fit(self, weights: Array, seeds: Array) -> Mixture:
        """A mixture for each row of `weights`, with a component grown from each row of `seeds`."""
        distances = np.sum((self._points.x - seeds[:, None]) ** 2, axis=-1)
        memberships = distances.argmin(axis=0) == np.arange(len(seeds))[:, None]
        weights = weights[..., None, :]
        mixture = self._maximise(weights * memberships)
        for _ in range(_EM_STEPS if len(seeds) > 1 else 0):
            mixture = self._maximise(weights * mixture.memberships(self._points))
        return mixture

    def _maximise(self, weights: Array) -> Mixture:
        batch, dim = weights.shape[:-1], len(self._floor)
        # A trace of every point keeps a component that has lost them all well defined.
        weights = weights.reshape(-1, weights.shape[-1]) + 1e-20
        mass = weights.sum(axis=1)
        weights /= mass[:, None]
        moments = (weights @ self._points.products).reshape(-1, dim + 1, dim + 1)
        means, squares = moments[:, 0, 1:], moments[:, 1:, 1:]
        scatter = squares - means[:, :, None] * means[:, None, :]
        before = weights @ self._previous_memberships.T @ self._previous_covariances
        count = 1 / np.einsum("ij,ij->i", weights, weights)[:, None, None]
        covariances = count * scatter + self._memory * before.reshape(-1, dim, dim)
        covariances /= count - 1 + self._memory
        rounding = 1e-13 * np.einsum("kii->ki", squares)
        covariances[:, range(dim), range(dim)] += self._floor + rounding
        shares = mass.reshape(batch)
        return Mixture(
            shares / shares.sum(axis=-1, keepdims=True),
            (means + self._points.origin).reshape(*batch, dim),
            covariances.reshape(*batch, dim, dim),
        )


def spread_seeds(x: Array, count: int, rng: Generator) -> Array:
    """The first point, then others drawn with odds that grow with their distance (k-means++)."""
    seeds = [x[0]]
    nearest = np.full(len(x), np.inf)
    for _ in range(count - 1):
        nearest = np.minimum(nearest, np.sum((x - seeds[-1]) ** 2, axis=1) + _TINY)
        seeds.append(x[rng.choice(len(x), p=nearest / nearest.sum())])
    return np.array(seeds)
