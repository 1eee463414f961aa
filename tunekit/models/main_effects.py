"""Losses as a sum of one curve for each axis. Whatever that leaves out counts as noise.

Where axes hardly interact, every run tells of every curve, however far it lies from the others.
"""

import numpy as np

from tunekit.models.gaussian_process import inverse_root
from tunekit.problem.space import Array

_WAVES = np.arange(24)
_CORNERS = (1.5, 4.0, 12.0)
"""The numbers of half waves beyond which a curve's spectrum may fade."""
_NUGGETS = (1e-3, 0.03, 0.5)
_HIGHEST = 30.0


def _basis(x: Array) -> Array:
    angles = np.pi * x[..., None] * _WAVES
    return np.concatenate([np.cos(angles), np.sin(angles)], axis=-1)


def _spectrum(corner: float, dim: int) -> Array:
    power = (1 + (_WAVES / corner) ** 2) ** -2.5
    return np.tile(power / power.sum() / dim, 2)


def _misfit(whiten: Array, y: Array) -> float:
    return float(len(y) / 2 * np.log(np.sum((whiten @ y) ** 2)) - np.log(whiten.diagonal()).sum())


class MainEffects:
    """Models how far losses lie above their least, in any unit. They must not all be equal."""

    def __init__(self, x: Array, losses: Array) -> None:
        excess = losses - losses.min()
        typical = np.median(excess[excess > 0])
        y = np.minimum(excess, _HIGHEST * typical) / typical
        basis = _basis(x)
        fits = []
        for corner in _CORNERS:
            spectrum = _spectrum(corner, x.shape[1])
            weighted = (basis * spectrum).reshape(len(x), -1)
            covariance = weighted @ basis.reshape(len(x), -1).T + 1
            # The higher a loss, the less it needs to fit.
            fits += [
                (inverse_root(covariance + np.diag(nugget * (0.2 + y**2))), weighted, 0.2 * nugget)
                for nugget in _NUGGETS
            ]
        self._whiten, self._weighted, self._noise = min(fits, key=lambda fit: _misfit(fit[0], y))
        self._white = self._whiten @ y
        self._at_best = basis[losses.argmin()]

    def along(self, axis: int, places: Array) -> tuple[Array, Array]:
        """The mean and standard deviation of a run like the best but for its place on one axis."""
        by_axis = self._weighted.reshape(len(self._white), *self._at_best.shape)
        covariance = self._weighted @ self._at_best.ravel() + 1
        covariance = covariance + (_basis(places) - self._at_best[axis]) @ by_axis[:, axis].T
        seen = covariance @ self._whiten.T
        variance = np.maximum(2 - (seen**2).sum(axis=1), 0) + self._noise
        return seen @ self._white, np.sqrt(variance * np.mean(self._white**2))
