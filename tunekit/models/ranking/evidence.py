"""What a ranker finds, before it is turned into weights and a cut."""

from dataclasses import dataclass

from tunekit.problem.space import Array


@dataclass(frozen=True)
class Evidence:
    sizes: Array
    """Each parameter's effect, in any one unit."""
    any_effect: bool
    """Whether some effect is more than chance."""
    detectable: float
    """The smallest size that these data can tell from chance."""
    floor: float
    """The size that chance gives to parameters without any effect."""
    unexplained: float = 0.0
    """The share of the variance that the model misses, if it is meant to explain all."""
