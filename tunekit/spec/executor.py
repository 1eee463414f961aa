"""The `executor` section."""

import math
import re
import shlex
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from tunekit.spec.base import AtLeastOne, Duration, Model, OneOrMore, Text, shown

CLOCK_TIME = r"(?:([0-9]+)-)?([0-9]+)(?::([0-9]+))?(?::([0-9]+))?"
_MEGABYTES = {"K": 1 / 1024, "M": 1, "G": 1024, "T": 1024**2}
_SET_BY_US = "tunekit sets it itself"
_ONE_JOB = "each run is one job, which tunekit submits and watches"
_RESERVED = {
    ("--job-name", "-J"): _SET_BY_US,
    ("--chdir", "-D"): _SET_BY_US,
    ("--output", "-o"): _SET_BY_US,
    ("--error", "-e"): _SET_BY_US,
    ("--input", "-i"): _SET_BY_US,
    ("--open-mode", None): _SET_BY_US,
    ("--requeue", None): "tunekit runs an interrupted trial again itself",
    ("--clusters", "-M"): "set the variable SLURM_CLUSTERS, which squeue and scancel obey too",
    ("--array", "-a"): _ONE_JOB,
    ("--wait", "-W"): _ONE_JOB,
    ("--wrap", None): _ONE_JOB,
    ("--test-only", None): _ONE_JOB,
}


def _clock_seconds(value: Any) -> Any:
    """Slurm's M:S, H:M:S, D-H, D-H:M and D-H:M:S. A bare number is seconds, as in any duration."""
    if not isinstance(value, str) or not (match := re.fullmatch(CLOCK_TIME, value.strip())):
        return value
    days, *rest = match.groups()
    parts = [int(part) for part in rest if part is not None]
    units = (3600, 60, 1) if days else (3600, 60, 1)[-len(parts) :]
    return int(days or 0) * 86400 + sum(n * unit for n, unit in zip(parts, units, strict=False))


Name = Annotated[Text, Field(min_length=1)]


class ExecutorSpec(Model):
    name: Literal["local", "slurm"] = "local"
    """This machine, or a Slurm cluster. The other keys are for `slurm`."""
    partition: Name | None = None
    """The partition, or several with commas between them."""
    account: Name | None = None
    """The account to charge."""
    time: Annotated[Duration, BeforeValidator(_clock_seconds)] | None = None
    """Slurm's time limit for one job: a duration such as 90m, or 1:30:00."""
    tasks: AtLeastOne | None = None
    """Tasks for one job: the ranks that mpirun or srun starts."""
    nodes: AtLeastOne | None = None
    """Nodes for one job."""
    cpus: AtLeastOne | None = None
    """CPUs for each task; a job has one task unless `tasks` or `nodes` says otherwise."""
    memory: Text | None = None
    """Memory on each node: megabytes, or a number with K, M, G or T."""
    gpus: Text | None = None
    """GPUs on each node: a number, or a type and a number, as in a100:2."""
    setup: Annotated[tuple[Text, ...], OneOrMore] = ()
    """Shell lines to run on the node before the command, such as `module load`."""
    sbatch_args: Annotated[tuple[Text, ...], OneOrMore] = ()
    """More options for sbatch, written as in a shell."""
    file_delay: Duration = 60.0
    """How long a file that a job wrote may take to show up on this machine."""

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _only_for_slurm(self) -> Self:
        if self.name != "slurm" and (keys := sorted(self.model_fields_set - {"name"})):
            raise ValueError(f"`{keys[0]}` is a setting of Slurm; it needs `name: slurm`")
        return self

    @model_validator(mode="after")
    def _a_task_for_each_node(self) -> Self:
        if self.tasks and self.nodes and self.tasks < self.nodes:
            raise ValueError(
                f"`tasks` counts those of the whole job, so {self.nodes} nodes need at least "
                f"{self.nodes}, got {self.tasks}"
            )
        return self

    @field_validator("memory")
    @classmethod
    def _in_megabytes(cls, memory: str | None) -> str | None:
        if memory is None:
            return None
        size = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) ?(?:([KMGT])(?:I?B)?)?", memory.upper())
        if not size:
            raise ValueError(
                f"expected megabytes, or a number with K, M, G or T, as in 4G, got {shown(memory)}"
            )
        return f"{math.ceil(float(size[1]) * _MEGABYTES[size[2] or 'M'])}M"

    @field_validator("gpus")
    @classmethod
    def _count_or_type(cls, gpus: str | None) -> str | None:
        if gpus is not None and not re.fullmatch(r"([\w.-]+:)?[0-9]+", gpus):
            raise ValueError(
                f"expected a number, or a type and a number, as in a100:2, got {shown(gpus)}"
            )
        return gpus

    @field_validator("setup")
    @classmethod
    def _no_directives(cls, setup: tuple[str, ...]) -> tuple[str, ...]:
        if any(re.search(r"^\s*#SBATCH", lines, re.MULTILINE) for lines in setup):
            raise ValueError("#SBATCH lines have no effect here; put the options in `sbatch_args`")
        return setup

    @field_validator("sbatch_args")
    @classmethod
    def _only_options(cls, arguments: tuple[str, ...]) -> tuple[str, ...]:
        may_be_value = False
        for word in _words(arguments):
            if word in ("-", "--", ":") or not (word.startswith("-") or may_be_value):
                raise ValueError(
                    f"expected an option, as in --qos=long, got {shown(word)}; "
                    "quote a value that has spaces"
                )
            option = word.partition("=")[0]
            for (long, short), why in _RESERVED.items():
                # sbatch takes any beginning of a long option for the whole.
                if word[:2] == short or (word.startswith("--") and long.startswith(option)):
                    raise ValueError(f"{long} cannot be used: {why}")
            may_be_value = word.startswith("-") and "=" not in word
        return arguments

    @property
    def sbatch_words(self) -> list[str]:
        return _words(self.sbatch_args)


def _words(arguments: Iterable[str]) -> list[str]:
    try:
        return [word for argument in arguments for word in shlex.split(argument)]
    except ValueError:
        raise ValueError("a quote is not closed, or a backslash stands last") from None
