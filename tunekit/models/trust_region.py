"""The least of a quadratic inside a ball and a box."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tunekit.problem.space import Array

Mask = NDArray[np.bool_]
_MOST_ACTIVE_SETS = 12


def _in_ball(curvatures: Array, slopes: Array, radius: float) -> Array:
    """Along the axes of a quadratic whose curvatures are not negative (Moré and Sorensen)."""
    if radius <= 0 or not slopes.any():
        return np.zeros_like(slopes)
    shift = max(float(np.max(np.abs(slopes) / radius - curvatures)), 1e-24 * curvatures.max())
    for _ in range(20):
        step = -slopes / (curvatures + shift)
        norm = np.sqrt(step @ step)
        if norm <= 1.01 * radius:
            break
        shift += (norm / radius - 1) * norm**2 / np.sum(step**2 / (curvatures + shift))
    return step


def _in_box(
    solve: Callable[[Mask, Array], Array],
    gradient: Callable[[Array], Array],
    low: Array,
    high: Array,
) -> Array:
    """An active-set method. `solve` fills in the free entries of a step, given the others."""
    step: Array = np.clip(0.0, low, high)
    free = low < high
    released = ~free
    for _ in range(_MOST_ACTIVE_SETS):
        if free.any():
            step[free] = solve(free, np.where(free, 0.0, step))
        outside = (step < low) | (step > high)
        step = np.clip(step, low, high)
        if outside.any():
            free &= ~outside
            continue
        held = ~free & ~released
        inwards = held * np.where(step <= low, -1.0, 1.0) * gradient(step)
        if not (inwards > 0).any():
            break
        free[inwards.argmax()] = released[inwards.argmax()] = True
    return step


def least_squares_step(
    residuals: Array, jacobian: Array, radius: float, low: Array, high: Array
) -> Array:
    """The shortest step that makes the linearised residuals least."""
    unit = np.abs(jacobian).max() or 1.0
    residuals, jacobian = residuals / unit, jacobian / unit

    def solve(free: Mask, fixed: Array) -> Array:
        left, values, right = np.linalg.svd(jacobian[:, free], full_matrices=False)
        values[values < 1e-10 * values[0]] = 0
        slopes = values * (left.T @ (residuals + jacobian @ fixed))
        room = np.sqrt(max(radius**2 - float(fixed @ fixed), 0))
        return np.asarray(_in_ball(values**2, slopes, room) @ right)

    return _in_box(solve, lambda step: (residuals + jacobian @ step) @ jacobian, low, high)
