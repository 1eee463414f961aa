"""Where simulators run. `status` imports this package, so the executors load only on demand."""

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tunekit.executors.base import Executor
    from tunekit.spec.model import Spec


def make_executor(name: str, spec: "Spec", say: Callable[[str], None]) -> "Executor":
    """`name` differs from the spec's when an earlier driver left runs somewhere else."""
    from tunekit.executors.local import LocalExecutor
    from tunekit.executors.slurm import SlurmExecutor

    executors: dict[str, type[Executor]] = {"local": LocalExecutor, "slurm": SlurmExecutor}
    return executors[name](spec, say)
