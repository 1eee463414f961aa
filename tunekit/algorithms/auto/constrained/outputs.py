"""The objective and the limits as columns of one table, and the order of the runs in it."""

from dataclasses import dataclass

import numpy as np

from tunekit.algorithms.auto.exact.acquisition import Rows
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.bends import OutputBends, last_digit, natural_bends
from tunekit.models.responses import ResponseModel, Responses
from tunekit.problem.observations import violations
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array


def table(situation: Situation) -> Array:
    """Shape (runs, 1 + limits): the loss, and then by how much each limit is broken."""
    return np.column_stack([situation.history.loss, -situation.history.margins])


def ranked(situation: Situation) -> Rows:
    """The rows with results: the feasible by their loss, and then the others by their violation."""
    history = situation.history
    violation = violations(situation.problem.goal.limits, history.margins)
    return np.lexsort((history.loss, violation, ~history.feasible))[: history.ok.sum()]


def best_loss(situation: Situation) -> float:
    """Of a feasible run; infinite while there is none."""
    return float(situation.history.loss[situation.history.feasible].min(initial=np.inf))


def new_model(situation: Situation, local: bool) -> ResponseModel:
    space, outputs = situation.space, 1 + len(situation.problem.goal.limits)
    return ResponseModel(outputs, natural_bends(space), int((~space.unordered).sum()), local)


def fit(situation: Situation, model: ResponseModel, rows: Rows, effort: int = 1) -> Responses:
    """On the latent scales, the first row's loss and every limit's bound are 0."""
    y = table(situation)[rows]
    zero = np.array([0.0, *(-limit.margin(0.0) for limit in situation.problem.goal.limits)])
    anchor = np.append(y[0, 0], 0 * zero[1:])
    x = situation.space.features(situation.history.x[rows])
    return model.fit(x, y, anchor, zero, last_digit(y - zero), effort)


@dataclass(frozen=True)
class Merit(Saved):
    """The latent loss plus a price for each broken limit: lower is better.

    It only judges runs, and is never modelled. With `prices` above the Lagrange multipliers, its
    minimum is the constrained one (Nocedal and Wright, theorem 17.3).
    """

    bends: OutputBends
    prices: Array

    def __call__(self, y: Array) -> Array:
        """Of rows of the `table`."""
        return self.of_latent(self.bends(y))

    def of_latent(self, latent: Array) -> Array:
        return np.asarray(latent[..., 0] + np.maximum(latent[..., 1:], 0) @ self.prices)
