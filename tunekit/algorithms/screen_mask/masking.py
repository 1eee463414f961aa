"""Sequential masking: climbing on ever more of the selected parameters (section 5.4)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tunekit.models.ranking import Ranking
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

# A stage has stalled when a window of runs gains less than this share of what is left to gain.
_STALL = 0.3
_WIDEST_STEP_RATIO = 6


@dataclass
class Stage(Saved):
    size: int
    """How many of the best-ranked parameters are free."""
    first_loss: float
    loss: float
    runs: int = 0


class Masking(Saved):
    """Which parameters are free in each stage, and when a stage has stalled."""

    def __init__(self, ranking: Ranking, count: int, loss: float, zero_is_best: bool) -> None:
        self.weights = ranking.weights
        by_weight = np.argsort(-ranking.weights, kind="stable")
        self.order = by_weight[ranking.selected[by_weight]]
        """The selected axes, most relevant first."""
        self.sizes = sorted({math.ceil(len(self.order) * (i + 1) / count) for i in range(count)})
        self.stages = [Stage(self.sizes[0], loss, loss)]
        self._zero_is_best = zero_is_best
        self._recent: list[float] = []

    @property
    def free(self) -> NDArray[np.bool_]:
        return np.isin(np.arange(len(self.weights)), self.order[: self.stages[-1].size])

    @property
    def stages_left(self) -> int:
        return len(self.sizes) - len(self.stages)

    @property
    def step_scales(self) -> Array:
        """Weaker parameters take longer steps, so that each moves the result about as much."""
        # Near the best setting, a matched output is linear in a step and any other loss quadratic.
        strengths = (self.weights / self.weights.max()) ** (1.0 if self._zero_is_best else 0.5)
        scales: Array = 1 / np.maximum(strengths, 1 / _WIDEST_STEP_RATIO)
        return scales

    @property
    def step_share(self) -> float:
        """How much of the first step suits the error that remains."""
        first, now = self.stages[0].first_loss, self.stages[-1].loss
        return (
            math.sqrt(min(now / first, 1)) if self._zero_is_best and 0 < first < math.inf else 0.5
        )

    @property
    def stalled(self) -> bool:
        """Where the best loss is unknown, the stage's gain so far stands in for what is left."""
        if len(self._recent) <= self._window:
            return False
        before, now = self._recent[0], self._recent[-1]
        if math.isinf(before):
            return math.isinf(now)
        to_gain = before if self._zero_is_best else self.stages[-1].first_loss - now
        return before - now <= _STALL * to_gain

    def note(self, best_loss: float) -> None:
        """Take the best loss after one more result."""
        stage = self.stages[-1]
        stage.loss = best_loss
        if math.isinf(stage.first_loss):
            stage.first_loss = best_loss
        self._recent = [*self._recent, best_loss][-self._window - 1 :]

    def advance(self) -> None:
        loss = self.stages[-1].loss
        self.stages.append(Stage(self.sizes[len(self.stages)], loss, loss))
        self._recent = []

    @property
    def _window(self) -> int:
        return 3 + 2 * self.stages[-1].size
