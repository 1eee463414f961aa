"""The contract between the scheduler and a place where simulators run."""

import shlex
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import ClassVar

from tunekit.executors.functions import pass_on_module
from tunekit.spec.model import Spec

SCRIPT, EXIT_STATUS = "command.sh", "exit_status"
_COMMAND_FOLLOWS = "\n# The spec's command:\n"


@dataclass(frozen=True, eq=False)
class Job:
    """One attempt at a trial. The journal holds all of it before it starts."""

    folder: Path
    token: str
    """Random, and new for each attempt."""
    launched: float
    """Seconds since the epoch."""
    timeout: float | None

    @cached_property
    def script(self) -> Path:
        return self.folder / SCRIPT

    @cached_property
    def exit_status(self) -> Path:
        return self.folder / EXIT_STATUS

    def identity(self) -> str:
        """A name for this attempt alone. A moved folder keeps it; a copy has another."""
        return f"{self.token}_{self.folder.stat().st_ino}"


@dataclass(frozen=True)
class Exited:
    """The command ended by itself; 128 + n stands for signal n."""

    code: int
    started: float
    runtime: float


@dataclass(frozen=True)
class Killed:
    """The run was ended for a fault of its own, such as a timeout. The trial has crashed."""

    reason: str
    started: float
    runtime: float
    timed_out: bool = False
    """The command ran until the spec's `timeout`, or until Slurm's time limit."""


@dataclass(frozen=True)
class Interrupted:
    """The run is gone through no fault of its own, and nothing of it is left. It may run again."""

    reason: str
    disk_full: bool = False
    fatal: bool = False
    """No job can run here: the campaign stops with `reason`, blaming no trial."""


Ending = Exited | Killed | Interrupted


class Executor(ABC):
    """Runs the script in a job's folder, which leaves `stdout.txt` and `stderr.txt` there.

    A run outlives the driver. Every job that is started or adopted ends in `poll` exactly once.
    """

    remote: ClassVar[bool] = False
    """Whether runs survive a failure of this machine."""
    file_delay: float = 0.0
    """For how many seconds after a run's end its missing output may still show up."""

    def __init__(self, spec: Spec, say: Callable[[str], None]) -> None:
        self.spec = spec
        self.say = say

    @abstractmethod
    def start(self, job: Job) -> None:
        """Raises `TunekitError` if no job can run here: the campaign stops, blaming no trial."""

    @abstractmethod
    def adopt(self, job: Job) -> None:
        """Take over an earlier driver's job, which may be running, over, or never started."""

    @abstractmethod
    def poll(self) -> list[tuple[Job, Ending]]:
        """The jobs that have ended. It is called several times a second, so it must not block."""

    @abstractmethod
    def cancel(self, job: Job) -> None:
        """Begin to end a job; it then ends as `Interrupted`, unless it had just finished."""

    def withdraw(self, job: Job) -> None:  # noqa: B027
        """Cancel a job only if it still waits for its turn. It may be called again and again."""

    def wakers(self) -> list[int]:
        """File descriptors that become readable when `poll` has news."""
        return []

    def remark(self, job: Job) -> str | None:
        """A few words on a job for the display, such as that it is queued."""
        return None


def write_script(folder: Path, workdir: Path, env: Mapping[str, str], command: str) -> None:
    """Write the file that executors run, and that a user can run by hand with `sh`."""
    env = {**env, **pass_on_module(folder)}
    exports = "".join(f"export {name}={shlex.quote(value)}\n" for name, value in env.items())
    script = f"cd {shlex.quote(str(workdir))} || exit 125\n{exports}{_COMMAND_FOLLOWS}{command}\n"
    (folder / SCRIPT).write_bytes(script.encode(errors="surrogateescape"))


def read_preamble(folder: Path) -> str:
    """The lines of the script that change folder and set the variables."""
    script = (folder / SCRIPT).read_bytes().decode(errors="surrogateescape")
    return script.partition(_COMMAND_FOLLOWS)[0]


def read_command(folder: Path) -> str | None:
    """The command as it was run in this folder, if the folder is still there."""
    try:
        script = (folder / SCRIPT).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return None
    return script.partition(_COMMAND_FOLLOWS)[2].strip()
