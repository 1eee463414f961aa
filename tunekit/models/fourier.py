"""The random Fourier expansion of Bliek, Verstraete, Verhaegen and Wahls.

Equation numbers are those of "Online Optimization with Costly and Noisy Measurements using Random
Fourier Expansions".
"""

import math
from itertools import pairwise

import numpy as np
from scipy.linalg import blas, svd
from scipy.optimize import minimize

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

# In proportion to the mean square of a row of cosines, which is half their number.
_RIDGES = np.logspace(-13, 1, 57)
_DESCENT = {"maxiter": 60, "ftol": 1e-12, "gtol": 1e-8}
_MOST_PANELS, _LEAST_PANEL_WIDTH = 16, 64


class FourierExpansion(Saved):
    """g(x) = sum of c_k cos(w_k . x + b_k), where c is the ridge regression on all values."""

    def __init__(self, frequencies: Array, phases: Array, ridge: float) -> None:
        self.frequencies = frequencies
        self.phases = phases
        self.ridge = ridge
        self.weights = np.zeros(len(phases))
        count = min(math.ceil(len(phases) / _LEAST_PANEL_WIDTH), _MOST_PANELS)
        edges = np.linspace(0, len(phases), count + 1).astype(int)
        self.panels = [np.eye(b - a, b, a) / math.sqrt(ridge) for a, b in pairwise(edges)]
        """The rows of S', in a few blocks that leave out the zeros above its block diagonal.

        S S' = P is the inverse of A'A + ridge I, where A holds the rows of cosines.
        """
        self.count = 0
        self.misfit = 0.0
        """The least value of the regularised sum of squares."""

    @classmethod
    def fitted(
        cls, frequencies: Array, phases: Array, ridge: float | None, x: Array, y: Array
    ) -> "FourierExpansion":
        """An expansion updated with each value. With no ridge, takes the likeliest one."""
        ridge = ridge or _likeliest_ridge(np.cos(x @ frequencies.T + phases), y)
        model = cls(frequencies, phases, ridge)
        for point, value in zip(x, y, strict=True):
            model.update(point, value)
        return model

    def cosines(self, x: Array) -> Array:
        return np.asarray(np.cos(x @ self.frequencies.T + self.phases))

    def __call__(self, x: Array) -> Array:
        return self.cosines(x) @ self.weights

    def update(self, x: Array, y: float) -> None:
        """Add one value by the inverse QR algorithm, in O(D^2).

        A Householder reflection for each panel takes [[1, a S], [0, S]] to
        [[r, 0], [r gain, S_new]], where r = gamma^-1/2 (28). It changes the panel by a matrix of
        rank one, which BLAS adds in place while the panel is still in the processor's cache.
        """
        row = self.cosines(x)
        r, direction = 1.0, np.zeros(len(row))
        for index, panel in enumerate(self.panels):
            end = panel.shape[1]
            top = panel @ row[:end]
            part = top @ panel
            before, r = r, math.sqrt(r**2 + top @ top)
            change = direction[:end] / before + part / (r + before)
            self.panels[index] = blas.dger(-1 / r, change, top, a=panel.T, overwrite_a=True).T
            direction[:end] += part
        error = float(y - row @ self.weights)
        self.weights = self.weights + direction * (error / r**2)
        self.misfit += (error / r) ** 2
        self.count += 1

    @property
    def noise(self) -> float:
        """The standard deviation of what the expansion does not explain."""
        return math.sqrt(self.misfit / max(self.count - 1, 1))

    def doubt(self, rows: Array) -> Array:
        """The posterior standard deviation of `rows @ weights`."""
        parts = [rows[..., : panel.shape[1]] @ panel.T for panel in self.panels]
        return np.asarray(self.noise * np.linalg.norm(np.concatenate(parts, axis=-1), axis=-1))

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        angles = self.frequencies @ x + self.phases
        gradient = -(self.weights * np.sin(angles)) @ self.frequencies
        return float(self.weights @ np.cos(angles)), gradient

    def curvature(self, x: Array) -> Array:
        """The second derivative along each axis."""
        return -(self.weights * self.cosines(x)) @ self.frequencies**2

    def descend(self, start: Array) -> Array:
        """A local minimum in [-1, 1]^d, by L-BFGS-B."""
        found = minimize(
            self.value_and_gradient,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[(-1, 1)] * len(start),
            options=_DESCENT,
        )
        return np.asarray(found.x)


def _likeliest_ridge(rows: Array, y: Array) -> float:
    """By maximum evidence, when weights and noise are Gaussian of an unknown scale."""
    try:
        left, singular, _ = svd(rows, full_matrices=False)
    except np.linalg.LinAlgError:  # the default driver is far faster, but can fail to converge
        left, singular, _ = svd(rows, full_matrices=False, lapack_driver="gesvd")
    along = left.T @ y
    across = float(np.sum((y - left @ along) ** 2))
    ridges = _RIDGES * rows.shape[1] / 2
    kept = ridges[:, None] / (ridges[:, None] + singular**2)
    misfits = across + kept @ along**2
    return float(ridges[np.argmin(len(y) * np.log(misfits + 1e-300) - np.log(kept).sum(axis=1))])
