"""One run of the simulator, and where its files are."""

import sys
from dataclasses import dataclass
from pathlib import Path

from tunekit.problem.cases import Case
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
    case: Case | None = None

    @property
    def inputs(self) -> Params:
        return formula_inputs(self.params, self.case)

    @property
    def case_values(self) -> Params:
        return dict(self.case.values) if self.case else {}

    @property
    def workdir(self) -> Path:
        return self.folder if self.source.spec.runs_in == "trial" else self.source.path.parent

    @property
    def values(self) -> Params:
        """What placeholders stand for. A parameter shadows a built-in."""
        return {**self.built_ins, **self.case_values, **self.params}

    @property
    def built_ins(self) -> Params:
        spec, folder = self.source.spec, self.source.path.parent
        case = {"case": spec.case_text(self.case, folder)} if self.case else {}
        return case | {
            "seed": self.seed,
            "trial": self.trial,
            "trial_dir": str(self.folder),
            "spec_dir": str(folder),
            "slot": self.slot,
            "python": sys.executable,
        }


def formula_inputs(params: Params, case: Case | None) -> Params:
    """What the formulas of outputs and `crash_if` may read, beside the outputs."""
    return {"case": case.name, **case.values, **params} if case else params
