"""Following exact losses down to one minimum."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.algorithms.auto.exact.model import Landscape
from tunekit.algorithms.auto.fence import find_fence
from tunekit.algorithms.auto.points import features, gaps, is_new
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.metric_process import Shape
from tunekit.models.newton import newton_step
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_MOST_ROWS = 120
_ROWS_PER_AXIS, _INNER_PER_AXIS = 8, 3
_REACH = 0.95
_FIRST_STRIDE = 0.01


@dataclass(frozen=True)
class Surroundings:
    """The results nearest to a descent's centre, in its own metric."""

    rows: NDArray[np.intp]
    inner: int
    """How many of them mark out the trust region."""
    rise: float
    """By how much the inner ones typically lie above the centre."""
    extent: float
    """How far they reach in the cube."""


class Descent(Saved):
    """A trust region that reaches almost to the k-th nearest result.

    It thus shrinks as runs gather around the centre and grows as the centre moves away from them,
    in whatever order results arrive.
    """

    def __init__(self, centre: Array, loss: float, shape: Shape) -> None:
        self.centre, self.loss, self.shape = centre, loss, shape
        self.trials: set[int] = set()
        self.runs = 0
        self.stride = _FIRST_STRIDE
        """The length of its recent gainful steps. It fades while none gains."""
        self.ended = self._leapt = False

    def surroundings(self, situation: Situation) -> Surroundings:
        history, space = situation.history, situation.space
        rows = np.flatnonzero(history.ok)
        offsets = features(space, history.x[rows]) - features(space, self.centre)
        distances = ((offsets @ self.shape.metric) ** 2).sum(axis=1)
        count = min(_ROWS_PER_AXIS * space.dim + 10, max(_MOST_ROWS, 3 * space.dim), len(rows))
        nearest = np.argpartition(distances, count - 1)[:count]
        nearest = nearest[np.argsort(distances[nearest], kind="stable")]
        inner = min(_INNER_PER_AXIS * space.dim + 1 + situation.slots, count)
        rise = float(np.median(np.abs(history.loss[rows[nearest[:inner]]] - self.loss)))
        extent = float(np.abs(offsets[nearest[:inner]]).max())
        return Surroundings(rows[nearest], inner, rise, extent)

    def propose(
        self, situation: Situation, around: Surroundings, trial: int, rng: Generator
    ) -> Array | None:
        """None once there is nothing left to resolve."""
        if around.rise <= 1e-13 * abs(self.loss) or around.extent < 1e-10:
            self.ended = True
            return None
        point = None if self._leapt else self._leap(situation, around)
        self._leapt = point is not None
        if point is None:
            point = self._step(situation, around, rng)
        self.ended = point is None
        if point is not None:
            self.trials.add(trial)
            self.runs += 1
        return point

    def _leap(self, situation: Situation, around: Surroundings) -> Array | None:
        """To the bottom of a bowl, at any distance, where the results fit one closely."""
        history, space, metric = situation.history, situation.space, self.shape.metric
        if space.unordered.any() or history.loss[around.rows].min() < self.loss:
            return None
        step = newton_step(
            (history.x[around.rows] - self.centre) @ metric, history.loss[around.rows]
        )
        if step is None:
            return None
        move = np.linalg.solve(metric.T, step)
        if np.abs(self.centre + move - 0.5).max() > 0.5:
            return None
        point = space.snap(self.centre + move)
        unknown = np.vstack([situation.pending, history.x[~history.ok]])
        clear = gaps(situation, point[None], unknown)[0] > 0.3 * np.linalg.norm(move)
        return point if clear and is_new(situation, point) else None

    def _step(self, situation: Situation, around: Surroundings, rng: Generator) -> Array | None:
        history = situation.history
        landscape = Landscape(
            situation, around.rows, self.centre, self.shape, 1 if self.runs else 3
        )
        self.shape = landscape.process.shape
        distances = np.linalg.norm(landscape.place(history.x[around.rows]), axis=1)
        crashes = np.linalg.norm(landscape.place(history.x[~history.ok]), axis=1)
        radius = _REACH * np.sort(np.concatenate([distances, crashes]))[around.inner - 1]
        better = history.loss[around.rows] < self.loss
        if better.any():
            # Keep out of the basins of lower results.
            radius = min(radius, 0.5 * distances[better].min())
        fence = find_fence(situation, self.centre, landscape.process.metric, rng.random())
        return landscape.most_promising(landscape.nearby(radius, rng), radius, fence)

    def observe(self, result: Result) -> None:
        if result.trial in self.trials:
            self.trials.remove(result.trial)
            moved = np.abs(result.x - self.centre).max() if result.loss < self.loss else 0
            self.stride = float(max(moved, self.stride * 0.1 ** (1 / (len(self.centre) + 2))))
        if result.loss < self.loss:
            self.centre, self.loss, self.ended = result.x, result.loss, False
