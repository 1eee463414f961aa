"""A Bayesian Taylor expansion of several outputs around one run.

With z = (x - origin) / length and p = z . z', each output's change is a random cubic, of covariance
size (p + p^2 + p^3). The remainder counts as noise of variance size |z|^8, so that runs a millionth
apart and runs across the cube share a model.
"""

from collections.abc import Iterable
from copy import copy

import numpy as np
from numpy.typing import NDArray

from tunekit.models.model import Model, Posterior
from tunekit.models.solve import Solve
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_JITTER = 1e-12
_LENGTH_STEP = 1.5
"""The most by which one fit changes the length, so that it remembers runs that have left."""
_NOISY_NUGGETS = (1e-12, *np.geomspace(1e-5, 10, 10))
_PRIOR_ODDS = 2.0
"""The log likelihood by which an output must contradict what repeats have shown of noise."""
_FIRST_STRIDE, _STRIDES, _STRIDES_A_FIT = 0.3, (0.03, 0.5), 2


def _cubic(products: Array) -> Array:
    return products * (1 + products * (1 + products))


def _remainder(squared: Array) -> Array:
    return squared**4 + _JITTER * _cubic(squared) + 1e-40


def _kernel(z: Array) -> tuple[Array, Array]:
    return _cubic(z @ z.T), _remainder((z**2).sum(axis=1))


def _slope_covariance(z: Array, at: Array) -> Array:
    """Between the values at `z` (m, features) and the gradient `at`; shape (m, features)."""
    products = z @ at
    return np.asarray(z * (1 + products * (2 + 3 * products))[:, None])


class Design:
    """What runs at `z` (n, features) reveal of an output of unit size, whatever their results.

    Results are differences from the run at the origin, so that run's `nugget` is in all of them.
    """

    def __init__(self, z: Array, nugget: float, kernel: tuple[Array, Array] | None = None) -> None:
        self.z, self.nugget = z, nugget
        covariance, remainder = kernel or _kernel(z)
        self.solve = Solve(covariance + nugget, remainder + nugget)

    @classmethod
    def ladder(cls, z: Array, nuggets: Iterable[float]) -> list["Design"]:
        kernel = _kernel(z)
        return [cls(z, nugget, kernel) for nugget in nuggets]

    def stretch_slopes(self, changes: Array) -> Array:
        """Of minus the log evidence of outputs (n, k) of one size, by the log of each z column."""
        root, products = self.solve.root, self.z @ self.z.T
        whitened = root @ changes
        weights = root.T @ whitened
        by_kernel = root.T @ root - weights @ weights.T * len(root) / (np.sum(whitened**2) + 1e-300)
        by_product = by_kernel * (1 + products * (2 + 3 * products))
        by_product.flat[:: len(root) + 1] += by_kernel.diagonal() * 4 * products.diagonal() ** 3
        return np.asarray((by_product @ self.z * self.z).sum(axis=0))

    def _cross(self, z: Array) -> Array:
        return _cubic(z @ self.z.T) + self.nugget

    def variance(self, z: Array) -> Array:
        """Of the true values at `z` (m, features), remainder included; shape (m,)."""
        squared = (z**2).sum(axis=1)
        prior = _cubic(squared) + self.nugget
        return np.asarray(self.solve.variance(self._cross(z), prior) + squared**4)

    def gradient_covariance(self, at: Array) -> Array:
        """Shape (features, features)."""
        seen, p = self.solve.explained(_slope_covariance(self.z, at).T), at @ at
        prior = (1 + p * (2 + 3 * p)) * np.eye(len(at)) + (2 + 6 * p) * np.outer(at, at)
        return np.asarray(prior - seen @ seen.T)

    def updates(self, at: Array, z: Array) -> tuple[Array, Array]:
        """How far a run at each of `z` typically moves the value (m,) and gradient (m, features).

        That is cov(value or gradient `at`, result) / sd(result), given the runs so far.
        """
        explained, squared = self.solve.explained, (z**2).sum(axis=1)
        seen = explained(self._cross(z))
        value = _cubic(z @ at) + self.nugget - seen @ explained(self._cross(at))
        gradient = _slope_covariance(z, at) - seen @ explained(_slope_covariance(self.z, at).T).T
        left = _cubic(squared) + self.nugget - (seen**2).sum(axis=1)
        deviation = np.sqrt(np.maximum(left, 0) + _remainder(squared) + self.nugget)
        return value / deviation, gradient / deviation[:, None]


Groups = list[tuple[Design, NDArray[np.intp]]]
"""Each design, with the columns of the outputs that have its nugget."""


class Expansion(Posterior):
    """The belief about all outputs. Means and variances have shape (m, outputs)."""

    def __init__(
        self, x: Array, y: Array, length: float, groups: Groups, stretch: Array | None = None
    ) -> None:
        self.origin, self.length, self.groups = x[0], length, groups
        self.stretch = np.ones(x.shape[1]) if stretch is None else stretch
        """Each feature's own length is `length` over this."""
        self._z, changes = self.scaled(x[1:]), y[1:] - y[0]
        self._weights = np.zeros_like(changes)
        self.nuggets, self.sizes = np.zeros((2, y.shape[1]))
        """Shape (outputs,). An output's noise has the variance nugget * size."""
        for design, columns in groups:
            self._weights[:, columns] = design.solve.weights(changes[:, columns])
            self.sizes[columns] = design.solve.scale(changes[:, columns])
            self.nuggets[columns] = design.nugget
        self._constant = y[0] + self.nuggets * self._weights.sum(axis=0)

    def scaled(self, x: Array) -> Array:
        return np.asarray((x - self.origin) * self.stretch / self.length)

    def mean(self, x: Array) -> Array:
        return np.asarray(self._constant + _cubic(self.scaled(x) @ self._z.T) @ self._weights)

    def marginal(self, x: Array) -> tuple[Array, Array]:
        variance = np.zeros((len(x), len(self.sizes)))
        for design, columns in self.groups:
            variance[:, columns] = design.variance(self.scaled(x))[:, None]
        return self.mean(x), variance * self.sizes

    def jacobian(self, x: Array) -> Array:
        """Of the mean at one point; shape (outputs, features)."""
        slopes = _slope_covariance(self._z, self.scaled(x))
        return np.asarray(self._weights.T @ slopes * self.stretch / self.length)

    def slope_doubt(self, x: Array) -> Array:
        """E'E (features, features) as expected of the error E in the `jacobian` at one point."""
        at = self.scaled(x)
        parts = [self.sizes[own].sum() * d.gradient_covariance(at) for d, own in self.groups]
        return np.asarray(np.sum(parts, axis=0) * np.outer(*[self.stretch / self.length] * 2))

    def with_pending(self, x: Array) -> "Expansion":
        after = copy(self)
        if len(z := self.scaled(x)):
            after.groups = [(Design(np.vstack([d.z, z]), d.nugget), c) for d, c in self.groups]
        return after

    def design(self, importance: Array) -> Design:
        """That of the outputs with the most `importance` (outputs,) together."""
        return max(self.groups, key=lambda group: importance[group[1]].sum())[0]


class TaylorModel(Model):
    """Learns each output's nugget and, under noise, the `length` over which slopes change.

    Without noise a learned length stalls descents in curved valleys.
    """

    def __init__(self, dim: int, noisy: bool) -> None:
        self.length = self._usual_length = float(np.sqrt(dim) / 2)
        self.noisy = noisy

    def fit(self, x: Array, y: Array) -> Expansion:
        """`y` is (n, outputs), with n > 1. The first run is the origin."""
        z, changes = (x[1:] - x[0]) / self.length, y[1:] - y[0]
        changes = changes / (np.abs(changes).max(axis=0) + 1e-300)

        def misfits(design: Design, columns: NDArray[np.intp] | slice) -> Array:
            own = changes[:, columns]
            return np.where(own.any(axis=0), design.solve.scaled_misfit(own), 0.0)

        def cost(option: tuple[float, Groups]) -> float:
            misfit = sum(misfits(*group).sum() for group in option[1])
            # Outputs of one simulator are far from independent. The length's prior is log-normal.
            return float(
                misfit / y.shape[1] ** 0.5 + np.log(option[0] / self._usual_length) ** 2 / 2
            )

        designs = Design.ladder(z, self._nuggets(z))
        table = np.array([misfits(design, slice(None)) for design in designs])
        table[0] += _PRIOR_ODDS if self.noisy else -_PRIOR_ODDS
        chosen = table.argmin(axis=0)
        groups = [(designs[i], np.flatnonzero(chosen == i)) for i in np.unique(chosen)]
        options = [(self.length, groups)] + [
            (self.length * f, [(Design(z / f, d.nugget / f**2), columns) for d, columns in groups])
            for f in (_LENGTH_STEP, 1 / _LENGTH_STEP)
            if self.noisy
        ]
        self.length, groups = min(options, key=cost) if self.noisy else options[0]
        return Expansion(x, y, self.length, groups)

    def _nuggets(self, z: Array) -> tuple[float, ...]:
        """Without noise, a nugget stands for rounding, on the scale of the nearest runs."""
        if self.noisy:
            return _NOISY_NUGGETS
        squared = (z**2).sum(axis=1)
        nearest = max(float(squared.min()), 1e-24)
        return (0.0, *np.geomspace(1e-5 * nearest, max(np.median(squared), nearest), 6))


class Stretch(Saved):
    """For each feature, by how much its length is shorter than the common one.

    A rate or a period bends a fit far sooner than a height does. With one length for both, the
    curvature that the runs show is put down to the wrong parameters, and descents crawl.
    """

    def __init__(self, features: int) -> None:
        self.factors, self._slopes = np.ones(features), np.zeros(features)
        self._strides = np.full(features, _FIRST_STRIDE)

    def learn(self, offsets: Array, changes: Array, groups: Groups, strides: int) -> Groups:
        """From the outputs that change most, by Riedmiller's resilient steps. Gives new designs.

        `offsets` are in common lengths. The prior of each logarithm is standard normal.
        """
        if len(offsets) <= offsets.shape[1] + 1 or not changes.any():
            return groups
        changes = changes / np.abs(changes).max()
        design, columns = max(groups, key=lambda group: np.sum(changes[:, group[1]] ** 2))
        for _ in range(strides):
            slopes = np.nan_to_num(design.stretch_slopes(changes[:, columns])) + np.log(
                self.factors
            )
            growth = np.where(np.sign(slopes) == np.sign(self._slopes), 1.3, 0.6)
            self._strides, self._slopes = np.clip(self._strides * growth, *_STRIDES), slopes
            self.factors = self.factors / np.exp(np.clip(slopes, -self._strides, self._strides))
            design = Design(offsets * self.factors, design.nugget)
        return [(design if c is columns else Design(design.z, d.nugget), c) for d, c in groups]


class StretchedTaylorModel(TaylorModel):
    """For exact outputs, with a `Stretch` that each fit moves on a little."""

    def __init__(self, dim: int, features: int) -> None:
        super().__init__(dim, noisy=False)
        self._stretch = Stretch(features)

    def fit(self, x: Array, y: Array) -> Expansion:
        self._stretch = stretch = copy(self._stretch)
        groups = super().fit((x - x[0]) * stretch.factors, y).groups
        groups = stretch.learn((x[1:] - x[0]) / self.length, y[1:] - y[0], groups, _STRIDES_A_FIT)
        return Expansion(x, y, self.length, groups, stretch.factors)
