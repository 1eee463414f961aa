"""How well a simulated series agrees with its measurements, in the measurements' own units."""

import math

import numpy as np

from tunekit.problem.formula_arrays import Array


def moments(simulated: Array, measured: Array) -> Array:
    """Shape (6,): the count, both means, both variances and the mean squared error."""
    if not len(measured):
        return np.zeros(6)
    with np.errstate(all="ignore"):
        spreads = simulated.var(), measured.var(), ((simulated - measured) ** 2).mean()
        return np.array([len(measured), simulated.mean(), measured.mean(), *spreads])


def skill(parts: Array) -> dict[str, float | None]:
    """Of several series taken as one, from their `moments` (n, 6). None where undefined."""
    shares = parts[:, 0] / parts[:, 0].sum()
    with np.errstate(all="ignore"):
        means, squared_error = shares @ parts[:, 1:3], shares @ parts[:, 5]
        variances = shares @ (parts[:, 3:5] + (parts[:, 1:3] - means) ** 2)
        bias = means[0] - means[1]
        correlation = (variances.sum() + bias**2 - squared_error) / 2 / np.sqrt(variances.prod())
        ratios = np.array([correlation, np.sqrt(variances[0] / variances[1]), means[0] / means[1]])
        scores = {
            "rmse": np.sqrt(squared_error),
            "bias": bias,
            "nse": 1 - squared_error / variances[1],  # Nash and Sutcliffe, 1970
            "kge": 1 - np.linalg.norm(ratios - 1),  # Gupta and others, 2009
        }
    return {name: float(x) if math.isfinite(x) else None for name, x in scores.items()}
