"""A Newton step from the values of a function alone."""

import numpy as np

from tunekit.problem.space import Array

_SURE = 2.0
"""The predicted gain must be this many times its standard error."""


def _terms(z: Array) -> Array:
    first, second = np.triu_indices(z.shape[1])
    return np.column_stack([np.ones(len(z)), z, z[:, first] * z[:, second]])


def newton_step(offsets: Array, losses: Array) -> Array | None:
    """To the minimum of a quadratic through runs sorted by distance, if it fits well enough.

    The error of a quadratic grows with the cube of the distance, and each run is weighted so.
    """
    dim = offsets.shape[1]
    size = (dim + 1) * (dim + 2) // 2
    if len(offsets) < size + 3:
        return None
    used = size + 4 + size // 3
    z = offsets[:used] / (unit := np.linalg.norm(offsets[dim + 2]) or 1.0)
    errors = 1 + np.linalg.norm(z, axis=1) ** 3
    terms, y = _terms(z) / errors[:, None], (losses[:used] - losses[0]) / errors
    left, values, right = np.linalg.svd(terms, full_matrices=False)
    if values[-1] < 1e-12 * values[0] or np.abs(y).max() > 1e100:
        return None
    coefficients = (y @ left / values) @ right
    scatter = np.linalg.norm(y - terms @ coefficients) / np.sqrt(len(y) - size)
    slope, curvature = coefficients[1 : dim + 1], np.zeros((dim, dim))
    curvature[np.triu_indices(dim)] = coefficients[dim + 1 :]
    stiffness, axes = np.linalg.eigh(curvature + curvature.T)
    if stiffness[0] <= 0:
        return None
    step = -axes @ (slope @ axes / stiffness)
    leverage = np.linalg.norm(right @ _terms(step[None])[0] / values)
    doubt = scatter * np.hypot(leverage, np.linalg.norm(step) ** 3)
    return np.asarray(step * unit) if -slope @ step / 2 > _SURE * doubt else None
