"""One run of the simulator, and where its files are."""

import sys
from dataclasses import dataclass
from pathlib import Path

from tunekit.problem.space import Params
from tunekit.spec.model import SpecFile

STDOUT, STDERR = "stdout.txt", "stderr.txt"


@dataclass(frozen=True)
class Run:
    source: SpecFile
    folder: Path
    """The trial folder; absolute."""
    trial: int
    params: Params
    seed: int
    slot: int

    @property
    def workdir(self) -> Path:
        return self.folder if self.source.spec.runs_in == "trial" else self.source.path.parent

    @property
    def values(self) -> Params:
        """What placeholders stand for. A parameter shadows a built-in."""
        return {**self.built_ins, **self.params}

    @property
    def built_ins(self) -> Params:
        return {
            "seed": self.seed,
            "trial": self.trial,
            "trial_dir": str(self.folder),
            "spec_dir": str(self.source.path.parent),
            "slot": self.slot,
            "python": sys.executable,
        }
