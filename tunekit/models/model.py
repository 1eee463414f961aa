"""What a search may ask of a model of one output.

Inputs are rows of `Space.features`, so a model need not know what kind each parameter is.
"""

from abc import ABC, abstractmethod

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array


class Posterior(ABC):
    """A normal belief about one output, on a latent scale. It is made anew by each fit."""

    @abstractmethod
    def marginal(self, x: Array) -> tuple[Array, Array]:
        """The mean and the variance without noise, each (m,), at `x` (m, features)."""

    @abstractmethod
    def with_pending(self, x: Array) -> "Posterior":
        """The belief once runs at `x` (p, features) have confirmed its mean. This one is kept."""

    def mean(self, x: Array) -> Array:
        """Shape (m,)."""
        return self.marginal(x)[0]

    def output(self, latent: Array) -> Array:
        """From the latent scale to the output's own. It never decreases."""
        return latent


class Model(Saved, ABC):
    """The hyperparameters for one output: all that is kept from one fit to the next.

    A fit replaces its arrays and never writes to them, so `copy(model).fit` leaves it as it was.
    """

    @abstractmethod
    def fit(self, x: Array, y: Array) -> Posterior:
        """Learn from the results `y` (n,) at `x` (n, features)."""
