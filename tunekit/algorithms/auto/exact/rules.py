"""The rules among parameters as smooth constraints on a step."""

import numpy as np

from tunekit.models.trust_region import Mask
from tunekit.problem.space import Array, Space

_DIFFERENCE = 1e-7
_INSIDE = 1e-9
"""The margin at which a step aims, so that rounding leaves it legal."""
_JUMP = 1e5
"""A steeper slope is the edge of a rule that is no inequality, which only `Space.clip` can keep."""


def rule_slopes(space: Space, point: Array, free: Mask) -> tuple[Array, Array]:
    """The margins (rules,) at a point, and their gradients (rules, free axes)."""
    offsets = np.where(point[free] < 0.5, _DIFFERENCE, -_DIFFERENCE)
    probes = np.vstack([0 * point, np.eye(space.dim)[free] * offsets[:, None]])
    margins = np.clip(space.margins(point + probes), -1e6, 1e6)
    gradients = (margins[1:] - margins[0]).T / offsets
    gradients[np.abs(gradients) > _JUMP] = 0
    return np.where(gradients.any(axis=1), margins[0] - _INSIDE, 1.0), gradients
