"""Which settings have been tried, and whether repeating one gave the same result."""

import math

from numpy.random import Generator

from tunekit.problem.saved import Saved
from tunekit.problem.space import Array, Space

# Whole-number results, such as counts, often agree by chance, so they are weaker evidence.
_EVIDENCE_OF_NO_NOISE = 12
_EVIDENCE_FROM_FRACTION = 4


class Repeats(Saved):
    """Keeps a search on a finite space from spending runs on results that it already knows."""

    def __init__(self) -> None:
        self.first_loss: dict[tuple[float, ...], float] = {}
        """NaN while the setting has no result."""
        self.agreement = 0
        self.differ = False

    def note(self, x: Array, loss: float = math.nan) -> None:
        key = tuple(x.tolist())
        first = self.first_loss.get(key, math.nan)
        if math.isnan(first):
            self.first_loss[key] = loss
        elif loss == first:
            self.agreement += 1 if float(loss).is_integer() else _EVIDENCE_FROM_FRACTION
        elif not math.isnan(loss):
            self.differ = True

    @property
    def show_no_noise(self) -> bool:
        return not self.differ and self.agreement >= _EVIDENCE_OF_NO_NOISE

    def untried_near(self, x: Array, space: Space, rng: Generator) -> Array | None:
        """`x` or a setting close to it that has not been tried; None if none is left."""
        if len(self.first_loss) >= (space.size or math.inf):
            return None
        candidate = x
        for attempt in range(1000 + 50 * len(self.first_loss)):
            settled = space.encode(space.decode(candidate))
            if settled is not None and tuple(settled.tolist()) not in self.first_loss:
                return candidate
            reach = (1 + attempt / 4) / space.levels
            near = x + reach * rng.uniform(-1, 1, space.dim)
            candidate = space.clip(near) if attempt < 100 else space.sample(1, rng)[0]
        return None
