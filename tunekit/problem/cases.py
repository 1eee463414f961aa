"""The instances, corners or storms on which one setting has to work."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tunekit.problem.formula import Value


@dataclass(frozen=True)
class Case:
    name: Value
    """What identifies it in the journal and in exports."""
    values: Mapping[str, Value] = field(default_factory=dict)
    """Placeholders of its own."""
