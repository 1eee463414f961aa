"""Trust regions: the least sum of squares inside a ball and a box, and the ball's next radius."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tunekit.problem.space import Array

Mask = NDArray[np.bool_]
_MOST_ACTIVE_SETS = 12
_POOR, _GOOD = 0.1, 0.6
_SHRINK, _MOST_SHRINK = 0.6, 0.2  # gentler than the usual half: a failed step also mends the model
_HEAVY = 1e3


class Walls(NamedTuple):
    """Linear limits on a step: how far away each is (k,), and its unit normal inwards (k, dim)."""

    slack: Array
    normals: Array

    @classmethod
    def of(cls, margins: Array, gradients: Array) -> "Walls":
        """Those that no step can change are left out."""
        norms = np.linalg.norm(gradients, axis=1)
        kept = norms > 1e-12 * np.abs(margins)
        return cls(margins[kept] / norms[kept], gradients[kept] / norms[kept, None])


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


def least_squares_step(
    residuals: Array, jacobian: Array, radius: float, low: Array, high: Array
) -> Array:
    """The shortest s (dim,) that makes |r + J s| least, by an active-set method for the box."""
    unit = np.abs(jacobian).max() or 1.0
    residuals, jacobian = residuals / unit, jacobian / unit
    step: Array = np.clip(0.0, low, high)
    free = low < high
    released = ~free
    for _ in range(_MOST_ACTIVE_SETS):
        if free.any():
            fixed = np.where(free, 0.0, step)
            left, values, right = np.linalg.svd(jacobian[:, free], full_matrices=False)
            values[values < 1e-10 * values[0]] = 0
            slopes = values * (left.T @ (residuals + jacobian @ fixed))
            room = np.sqrt(max(radius**2 - float(fixed @ fixed), 0))
            step[free] = _in_ball(values**2, slopes, room) @ right
        outside = (step < low) | (step > high)
        step = np.clip(step, low, high)
        if outside.any():
            free &= ~outside
            continue
        gradient = (residuals + jacobian @ step) @ jacobian
        inwards = (~free & ~released) * np.where(step <= low, -gradient, gradient)
        if not (inwards > 0).any():
            break
        free[inwards.argmax()] = released[inwards.argmax()] = True
    return step


def walled_step(
    residuals: Array, jacobian: Array, radius: float, box: tuple[Array, Array], walls: Walls
) -> Array:
    """`least_squares_step` with slack + normals s >= 0, or as near to that as the region allows.

    A heavy residual holds the step on each wall that it would cross.
    """
    step = least_squares_step(residuals, jacobian, radius, *box)
    weight = _HEAVY * (np.abs(jacobian).max() or 1.0)
    held = np.zeros(len(walls.slack), dtype=bool)
    for _ in range(_MOST_ACTIVE_SETS):
        beyond = walls.slack + walls.normals @ step < 0
        if (beyond == held).all():
            break
        # Walls that pull are let go only once no new one is crossed, which prevents most cycles.
        held = held | beyond if (beyond & ~held).any() else beyond
        r = np.append(residuals, weight * walls.slack[held])
        step = least_squares_step(
            r, np.vstack([jacobian, weight * walls.normals[held]]), radius, *box
        )
    return step


def first_radius(dim: int) -> float:
    """A step of 15% of every range."""
    return float(0.15 * np.sqrt(dim))


def next_radius(radius: float, length: float, ratio: float) -> float:
    """After a step of this length gained `ratio` times what was predicted; NaN for a crash."""
    if ratio > _GOOD:
        return max(radius, 2 * length)
    return radius if ratio > _POOR else min(max(_SHRINK * length, _MOST_SHRINK * radius), radius)
