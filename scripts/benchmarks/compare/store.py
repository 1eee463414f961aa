"""Stored results: one CSV for each tool, with a row for each problem and seed.

Those of held-out problems lie in a folder of their own, so that nobody reads them by chance.
"""

import csv
import fcntl
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from functools import lru_cache
from pathlib import Path

from benchmarks.compare.problem import Problem

RESULTS = Path(__file__).with_name("results")


@dataclass(frozen=True)
class Result:
    """One campaign. Without a `regret`, the `note` says why there is none."""

    problem: str
    fingerprint: str
    seed: int
    regret: float | None = None
    runs: float | None = None
    seconds: float | None = None  # of CPU, without the simulator's
    covered: float | None = None  # 1 if the interval held the true value
    width: float | None = None
    note: str = ""
    feasible: float | None = None  # the share of the answer that truly meets every limit
    reached: float | None = None  # the first run that was feasible and near the optimum
    earlier: tuple[float, ...] = ()  # the regret after each tenth of the budget but the last


def _parse(row: dict[str, str]) -> Result:
    problem, fingerprint, seed, note = map(row.pop, ("problem", "fingerprint", "seed", "note"))
    earlier = tuple(map(float, row.pop("earlier", "").split()))
    numbers = {name: float(text) for name, text in row.items() if text}
    return Result(problem, fingerprint, int(seed), note=note, earlier=earlier, **numbers)


@lru_cache(maxsize=64)
def _results(text: str) -> list[Result]:
    return [_parse(row) for row in csv.DictReader(text.splitlines())]


def _read(path: Path) -> list[Result]:
    return _results(path.read_text()) if path.exists() else []


def _cell(value: object) -> object:
    if isinstance(value, tuple):
        return " ".join(f"{each:.4g}" for each in value)
    return f"{value:.4g}" if isinstance(value, float) else value


class Store:
    def __init__(self, folder: Path = RESULTS) -> None:
        self.folder = folder

    def load(self, tool: str, problem: Problem) -> list[Result]:
        """The results for the problem as it is now, in the order of their seeds."""
        rows = (row for row in _read(self._path(tool, problem)) if row.problem == problem.name)
        return [row for row in rows if row.fingerprint == problem.fingerprint]

    def save(
        self, tool: str, problem: Problem, results: Sequence[Result], alone: bool = False
    ) -> None:
        """Replaces the problem's earlier results for the same seeds or, if `alone`, all of them."""
        path = self._path(tool, problem)
        path.parent.mkdir(parents=True, exist_ok=True)
        with Path(__file__).open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # several processes may be saving
            others = [row for row in _read(path) if row.problem != problem.name]
            kept = [] if alone else self.load(tool, problem)
            rows = {(row.problem, row.seed): row for row in [*others, *kept, *results]}
            draft = path.with_suffix(".draft")
            with draft.open("w", newline="") as file:
                writer = csv.writer(file, lineterminator="\n")
                writer.writerow(field.name for field in fields(Result))
                writer.writerows(map(_cell, astuple(rows[key])) for key in sorted(rows))
            draft.replace(path)

    def _path(self, tool: str, problem: Problem) -> Path:
        return self.folder / ("held-out" if problem.held_out else "") / f"{tool}.csv"
