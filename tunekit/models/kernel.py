"""Stationary correlations. Each takes squared distances r^2, in length scales, of any shape, and
gives the correlation k and its derivative dk / d(r^2).

Equation numbers are those of Rasmussen and Williams, "Gaussian Processes for Machine Learning".
"""

import numpy as np
from scipy.spatial.distance import cdist

from tunekit.problem.space import Array


def matern52(squared: Array) -> tuple[Array, Array]:
    """k = (1 + s + s^2 / 3) exp(-s), where s^2 = 5 r^2 (4.17)."""
    s = np.sqrt(5 * squared)
    decay = np.exp(-s)
    first = (1 + s) * decay
    return first + 5 / 3 * squared * decay, -5 / 6 * first


def matern32(squared: Array) -> tuple[Array, Array]:
    """k = (1 + s) exp(-s), where s^2 = 3 r^2 (4.17). It copes better with kinks."""
    s = np.sqrt(3 * squared)
    decay = np.exp(-s)
    return (1 + s) * decay, -1.5 * decay


def squared_exponential(squared: Array) -> tuple[Array, Array]:
    """k = exp(-r^2 / 2) (4.9)."""
    value = np.exp(-0.5 * squared)
    return value, -0.5 * value


def squared_distances(a: Array, b: Array) -> Array:
    """Shape (m, n), between the rows of `a` (m, features) and `b` (n, features)."""
    return np.asarray(cdist(a, b, "sqeuclidean"))


def length_gradient(z: Array, by_squared: Array) -> Array:
    """A gradient by the log of each length, (features,), where z = x / lengths is (n, features).

    `by_squared` (n, n) is the symmetric gradient by the squared distances between the rows of z.
    """
    z = z - z.mean(axis=0)
    return np.asarray(4 * ((z * (by_squared @ z)).sum(axis=0) - by_squared.sum(axis=1) @ z**2))
