"""A quick additive fit of all runs: a curve along each axis, and a level for each case."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from tunekit.problem.space import Array, Space

Cases = NDArray[np.int64]

_RIDGE = 0.1
_PASSES = 3


def curves(space: Space, features: Array) -> Array:
    """Legendre's first three polynomials of each ordered axis, and then the choices' columns."""
    ordered = int((~space.unordered).sum())
    t = 2 * features[:, :ordered] - 1
    square = t * t
    bends = 0.35 * t, 0.25 * (3 * square - 1), 0.1 * t * (5 * square - 3)
    return np.hstack([*bends, features[:, ordered:]])


def curve_axes(space: Space) -> NDArray[np.int64]:
    """For each column of `curves`, its axis."""
    ordered = np.flatnonzero(~space.unordered)
    return np.concatenate([ordered, ordered, space.feature_axes])


def membership(cases: Cases, count: int) -> csr_array:
    """Shape (count, runs): a product with it sums over each case's runs."""
    runs = len(cases)
    return csr_array((np.ones(runs), (cases, np.arange(runs))), shape=(count, runs))


def case_levels(basis: Array, cases: Cases, z: Array, count: int) -> Array:
    """Shape (count,), about 0, by ridge regression. A level is shrunk as far as it is in doubt."""
    basis, z = np.column_stack([basis - basis.mean(axis=0), np.full(len(z), 10.0)]), z - z.mean()
    runs, members = np.bincount(cases, minlength=count), membership(cases, count)
    sums, totals = members @ basis, members @ z
    normal, pull = basis.T @ basis + _RIDGE * np.eye(basis.shape[1]), basis.T @ z
    shrinkage = 0.3
    for _ in range(_PASSES):
        share = 1 / (runs + shrinkage)
        slopes = np.linalg.solve(normal - (sums.T * share) @ sums, pull - sums.T @ (share * totals))
        levels = share * (totals - sums @ slopes)
        unexplained = np.var(z - basis @ slopes - levels[cases])
        shrinkage = np.clip(unexplained / (np.var(levels[runs > 0]) + 1e-300), 1e-4, 3)
    return np.asarray(levels)
