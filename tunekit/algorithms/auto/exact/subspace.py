"""A campaign as it looks on some of its axes."""

from dataclasses import replace

import numpy as np

from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.feasibility import Feasibility
from tunekit.models.trust_region import Mask
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

_SAME = 1e-9


class Subspace(Saved):
    """The settings that differ from `anchor` only on the `free` axes. No rule may tie the axes."""

    def __init__(self, anchor: Array, free: Mask) -> None:
        self.anchor, self.free = anchor, free

    def contains(self, x: Array) -> Mask:
        return np.asarray(((np.abs(x - self.anchor) < _SAME) | self.free).all(axis=-1))

    def embed(self, point: Array) -> Array:
        whole = self.anchor.copy()
        whole[self.free] = point
        return whole

    def view(self, situation: Situation) -> Situation:
        """Of the runs inside alone: the held axes' effects would look like noise in the others."""
        axes = zip(situation.space.axes.items(), self.free, strict=True)
        space = Space(dict(axis for axis, free in axes if free))
        history = situation.history.part(self.contains(situation.history.x), self.free)
        inside = self.contains(situation.pending)
        outside = situation.started - len(history) - int(inside.sum())
        return replace(
            situation,
            problem=replace(situation.problem, space=space),
            history=history,
            pending=situation.pending[inside][:, self.free],
            budget=situation.budget and max(situation.budget - outside, 1),
            crashes=Feasibility(space, history, None),
            pending_cases=situation.pending_cases[inside],
        )
