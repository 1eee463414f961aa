"""A probability that is linear in its weights, fitted to outcomes of 0 and 1.

Equation numbers are those of Cao and Ma, "Regression-based Parameter Optimization for Binary Output
Systems". All three fits are convex, and are solved by Newton's method inside a logarithmic barrier.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np

from tunekit.problem.space import Array

Fit = Literal["lse", "wlse", "mle"]

# Each gives the cost, slope and curvature in q, the fitted probability of the outcome seen.
_COSTS: dict[Fit, Callable[[Array], tuple[Array, Array, Array]]] = {
    "lse": lambda q: ((1 - q) ** 2, 2 * (q - 1), np.full_like(q, 2.0)),  # (12)
    "wlse": lambda q: (1 / q - 1, -1 / q**2, 2 / q**3),  # (13)
    "mle": lambda q: (-np.log(q), -1 / q, 1 / q**2),  # (16)
}
_BARRIERS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_MOST_NEWTON_STEPS = 40


def fit_probability(terms: Array, outcomes: Array, checks: Array, fit: Fit) -> Array:
    """The weights for which `terms @ weights` best explains `outcomes`.

    The probability stays between 0 and 1 at the data and at the rows of `checks` (18). The first
    term must be the constant 1.
    """
    bounded = np.vstack([terms, checks])
    weights = np.zeros(terms.shape[1])
    weights[0] = (outcomes.sum() + 0.5) / (len(outcomes) + 1)
    for barrier in _BARRIERS:
        weights = _centre(bounded, outcomes, fit, barrier, weights)
    return weights


def _centre(bounded: Array, outcomes: Array, fit: Fit, barrier: float, weights: Array) -> Array:
    """Minimise the mean cost plus this much of the mean barrier, from feasible weights."""
    count, sign, share = len(outcomes), 2 * outcomes - 1, barrier / len(bounded)

    def total(p: Array) -> float:
        if p.min() <= 0 or p.max() >= 1:
            return np.inf
        costs = _COSTS[fit](1 - outcomes + sign * p[:count])[0]
        return float(costs.sum() / count - share * np.log(p * (1 - p)).sum())

    p = bounded @ weights
    for _ in range(_MOST_NEWTON_STEPS):
        slope, curvature = share * (1 / (1 - p) - 1 / p), share * (p**-2 + (1 - p) ** -2)
        _, cost_slope, cost_curvature = _COSTS[fit](1 - outcomes + sign * p[:count])
        slope[:count] += sign * cost_slope / count
        curvature[:count] += cost_curvature / count
        scaled, gradient = bounded * np.sqrt(curvature)[:, None], slope @ bounded
        hessian = scaled.T @ scaled
        # Terms that the points cannot tell apart would make it singular.
        hessian.flat[:: len(weights) + 1] *= 1 + 1e-12
        step = -np.linalg.solve(hessian, gradient)
        gain, move, before = -gradient @ step, bounded @ step, total(p)
        if gain < 1e-3 * barrier:
            break
        # Landing close to a bound would make the next steps tiny.
        length = 0.9 / max(0.9, (move / (1 - p)).max(), (-move / p).max())
        while total(p + length * move) > before - 0.1 * length * gain and length > 1e-9:
            length /= 2
        weights, p = weights + length * step, p + length * move
    return weights
