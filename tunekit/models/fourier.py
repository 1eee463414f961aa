"""The random Fourier expansion of Bliek, Verstraete, Verhaegen and Wahls.

Equation numbers are those of "Online Optimization with Costly and Noisy Measurements using Random
Fourier Expansions".
"""

import math
from itertools import pairwise

import numpy as np
from scipy.linalg import blas, svd

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

# In proportion to the mean square of a row of cosines, which is half their number.
_RIDGES = np.logspace(-13, 1, 57)
_MOST_PANELS, _LEAST_PANEL_WIDTH = 16, 64


class FourierExpansion(Saved):
    """g(x) = sum of c_k cos(w_k . x + b_k), where c is the ridge regression on all values.

    The `frequencies` are (D, dim) and the `weights` (D, outputs): all outputs share the cosines.
    """

    def __init__(self, frequencies: Array, phases: Array, ridge: float, outputs: int = 1) -> None:
        self.frequencies = frequencies
        self.phases = phases
        self.ridge = ridge
        self.weights = np.zeros((len(phases), outputs))
        count = min(math.ceil(len(phases) / _LEAST_PANEL_WIDTH), _MOST_PANELS)
        edges = np.linspace(0, len(phases), count + 1).astype(int)
        self.panels = [np.eye(b - a, b, a) / math.sqrt(ridge) for a, b in pairwise(edges)]
        """The rows of S', in a few blocks that leave out the zeros above its block diagonal.

        S S' = P is the inverse of A'A + ridge I, where A holds the rows of cosines.
        """
        self.count = 0
        self.misfit = np.zeros(outputs)
        """The least value of the regularised sum of squares."""

    @classmethod
    def fitted(
        cls, frequencies: Array, phases: Array, ridge: float | None, x: Array, y: Array
    ) -> "FourierExpansion":
        """Updated with each row of `y` (n, outputs). With no ridge, takes the likeliest one."""
        ridge = ridge or _likeliest_ridge(np.cos(x @ frequencies.T + phases), y)
        model = cls(frequencies, phases, ridge, y.shape[1])
        for point, value in zip(x, y, strict=True):
            model.update(point, value)
        return model

    def cosines(self, x: Array) -> Array:
        return np.asarray(np.cos(x @ self.frequencies.T + self.phases))

    def __call__(self, x: Array) -> Array:
        return self.cosines(x) @ self.weights

    def update(self, x: Array, y: Array) -> None:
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
        error = y - row @ self.weights
        self.weights = self.weights + np.outer(direction, error / r**2)
        self.misfit += (error / r) ** 2
        self.count += 1

    @property
    def noise(self) -> Array:
        """The standard deviation (outputs,) of what the expansion does not explain."""
        return np.sqrt(self.misfit / max(self.count - 1, 1))

    def leverage(self, x: Array) -> Array:
        """The posterior variance (...) at points (..., dim), over that of the noise."""
        rows = self.cosines(x)
        parts = [rows[..., : panel.shape[1]] @ panel.T for panel in self.panels]
        return np.asarray(np.sum(np.concatenate(parts, axis=-1) ** 2, axis=-1))

    def slopes(self, x: Array) -> Array:
        """The derivatives (dim, outputs) at one point."""
        sines = np.sin(self.frequencies @ x + self.phases)
        return np.asarray(-(self.frequencies.T * sines) @ self.weights)

    def curvature(self, x: Array) -> Array:
        """The second derivatives (dim, outputs) along each axis."""
        return np.asarray(-(self.frequencies.T**2 * self.cosines(x)) @ self.weights)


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
    misfits = across + kept @ np.sum(along**2, axis=1)
    return float(ridges[np.argmin(len(y) * np.log(misfits + 1e-300) - np.log(kept).sum(axis=1))])
