"""Slurm's commands, run without waiting for them."""

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from tunekit.errors import TunekitError
from tunekit.executors.limits import explain
from tunekit.reading.tail import printable

# While the controller's table of jobs is full, sbatch itself tries again for two minutes.
PATIENCE_SECONDS = 180.0
# They would hide our jobs, prompt, turn one job into many, or redirect it.
_MISLEADING = (
    "SQUEUE_",
    "SCANCEL_",
    "SBATCH_ARRAY_INX=",
    "SBATCH_WAIT=",
    "SBATCH_ERROR=",
    "SBATCH_INPUT=",
    "SBATCH_REQUEUE=",
)
# What a job or its step sets, for srun and for MPI, and those among them that hold anywhere.
_OF_ONE_JOB = ("SLURM_", "SLURMD_", "SRUN_", "PMI_", "PMIX_")
_OF_ANY_JOB = ("SLURM_CONF", "SLURM_CLUSTERS", "SLURM_JWT", "PMIX_MCA_")


def slurm_environment() -> dict[str, str]:
    """Ours, with the site's defaults such as SBATCH_ACCOUNT, but nothing that would mislead us."""
    kept = {k: v for k, v in os.environ.items() if not f"{k}=".startswith(_MISLEADING)}
    if "SLURM_JOB_ID" in kept:
        # We run in a job ourselves, whose CPUs and memory are not those of the jobs we submit.
        for name in list(kept):
            if name.startswith(_OF_ONE_JOB) and not name.startswith(_OF_ANY_JOB):
                del kept[name]
    if clusters := kept.pop("SBATCH_CLUSTERS", None) or kept.get("SLURM_CLUSTERS"):
        if "," in clusters or clusters == "all":
            raise TunekitError(
                f"SLURM_CLUSTERS or SBATCH_CLUSTERS is {clusters!r}; name one cluster, "
                "as a job's id means another job on each"
            )
        kept["SLURM_CLUSTERS"] = clusters
    return kept


@dataclass(frozen=True)
class Reply:
    code: int
    """Negative if the command was killed, so that it may or may not have had its effect."""
    output: str
    complaint: str
    """What went wrong, on one line."""


class Call:
    """It writes to files and has a session of its own: neither Ctrl-C nor our end cuts it short."""

    def __init__(self, words: Sequence[str], environment: Mapping[str, str]) -> None:
        self.began = time.monotonic()
        self._program = words[0]
        self._reply: Reply | None = None
        try:
            self._files = [tempfile.TemporaryFile() for _ in range(2)]  # noqa: SIM115
            self._process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=self._files[0],
                stderr=self._files[1],
                env=environment,
                start_new_session=True,
            )
        except OSError as error:
            cause = explain(error) or error.strerror
            self._reply = Reply(127, "", f"cannot run {self._program}: {cause}")

    def reply(self) -> Reply | None:
        """None while the command runs."""
        if self._reply is None:
            if (code := self._process.poll()) is not None:
                output, errors = self._take_texts()
                lines = dict.fromkeys(filter(None, map(str.strip, printable(errors).splitlines())))
                complaint = "; ".join(lines) or f"{self._program} ended with status {code}"
                self._reply = Reply(code, output, complaint)
            elif time.monotonic() > self.began + PATIENCE_SECONDS:
                self.abandon()
        return self._reply

    def abandon(self) -> None:
        if self._reply is None:
            # The process is our unreaped child, so the group's id is still ours.
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._take_texts()
            self._reply = Reply(-signal.SIGKILL, "", f"{self._program} did not return")

    def _take_texts(self) -> list[str]:
        texts = []
        for file in self._files:
            with file:
                file.seek(0)
                texts.append(file.read().decode(errors="replace"))
        return texts
