"""`auto` and DFO-LS on NIST's Statistical Reference Datasets for nonlinear regression.

Give the folder of their .dat files. Each states its model, two starts and the certified fit.
"""

import argparse
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from tunekit import Tuner

RUNS_PER_PARAMETER = 50
TOLERANCE = 1e-6  # of the certified sum of squares
SD_TOLERANCE = 0.15
FUNCTIONS = {name: getattr(np, name) for name in ("exp", "log", "sin", "cos", "arctan", "pi")}


@dataclass
class Dataset:
    name: str
    digest: str
    model: object  # compiled
    columns: dict
    measured: np.ndarray
    starts: np.ndarray
    certified: np.ndarray
    deviations: np.ndarray
    least: float

    @property
    def names(self):
        return [f"b{i + 1}" for i in range(len(self.certified))]

    @property
    def budget(self):
        return RUNS_PER_PARAMETER * len(self.certified)

    @property
    def ranges(self):
        """The hull of the starts and the solution, from half to twice its ends where that works."""
        known = np.vstack([self.starts, self.certified])
        low, high = known.min(axis=0), known.max(axis=0)
        spans_zero, half = low * high <= 0, (high - low) / 2
        return (
            np.where(spans_zero, low - half, np.minimum(low / 2, low * 2)),
            np.where(spans_zero, high + half, np.maximum(high / 2, high * 2)),
        )

    def simulate(self, values):
        names = FUNCTIONS | self.columns | dict(zip(self.names, np.array(values), strict=True))
        with np.errstate(all="ignore"):
            return eval(self.model, {"__builtins__": {}}, names)

    def solved_by(self, simulated):
        with np.errstate(all="ignore"):
            return np.sum((simulated - self.measured) ** 2) <= self.least * (1 + TOLERANCE)

    @property
    def looks_independent(self):
        """Whether neighbouring errors of the certified fit are alike no more than by chance."""
        errors = self.simulate(self.certified) - self.measured
        return abs(errors[1:] @ errors[:-1] / (errors @ errors)) < 2 / np.sqrt(len(errors))


def read(path):
    text = path.read_text()
    left, right = re.search(r"^\s*(y|log\[y\])\s*=(.*?)\+\s+e\s*$", text, re.M | re.S).groups()
    formula = " ".join(right.replace("[", "(").replace("]", ")").split())
    model = compile(formula, path.name, "eval")
    if unknown := [
        n for n in model.co_names if n not in FUNCTIONS and not re.match(r"[bx]\d*$", n)
    ]:
        raise SystemExit(f"{path}: its model has the unknown name {unknown[0]!r}")
    table = np.array([row.split() for row in re.findall(r"^\s*b\d+ =(.*)", text, re.M)], float)
    header, *rows = text.rpartition("Data:")[2].strip().splitlines()
    columns = dict(zip(header.split(), np.loadtxt(rows).T, strict=True))
    measured = columns.pop("y") if left == "y" else np.log(columns.pop("y"))
    least = float(re.search(r"Residual Sum of Squares:\s*(\S+)", text)[1])
    digest = sha256(text.encode()).hexdigest()[:8]
    return Dataset(
        path.stem, digest, model, columns, measured, table.T[:2], table.T[2], table.T[3], least
    )


class SolvedError(Exception):
    """Ends DFO-LS, which has no other way to be stopped."""


def dfols_runs(data, start):
    """To the solution, on the unit cube; None if it is not reached."""
    from dfols import solve

    (low, high), runs = data.ranges, []

    def residuals(x):
        runs.append(data.solved_by(simulated := data.simulate(low + x * (high - low))))
        if runs[-1]:
            raise SolvedError
        return np.clip(np.nan_to_num(simulated - data.measured, nan=1e100), -1e100, 1e100)

    np.random.seed(0)  # it takes no seed of its own
    x, cube = (data.starts[start] - low) / (high - low), (0 * low, 0 * low + 1)
    with suppress(SolvedError, np.linalg.LinAlgError), np.errstate(all="ignore"):
        solve(residuals, x, bounds=cube, maxfun=data.budget, rhoend=1e-12, do_logging=False)
    return len(runs) if runs[-1] else None


def auto_runs(data, start, seed, to_the_end):
    """The runs to the solution, and the tuner. It is not told that there is no noise."""
    ends = zip(data.names, *data.ranges, data.starts[start], strict=True)
    parameters = {name: {"low": low, "high": high, "start": at} for name, low, high, at in ends}
    objective = {"match": {"y": {"values": data.measured}}}
    tuner, runs = Tuner(parameters, objective=objective, budget=data.budget, seed=seed), None
    while (to_the_end or not runs) and (trial := tuner.ask()):
        tuner.tell(trial, {"y": (simulated := data.simulate(list(trial.params.values())))})
        runs = runs or (trial.number if data.solved_by(simulated) else None)
    return runs, tuner


def deviation_error(data, tuner):
    """The largest relative error among the standard deviations."""
    found = tuner.best().uncertainty
    ours = np.array([(found[name].sd or np.inf) if found else np.inf for name in data.names])
    return float(np.abs(ours / data.deviations - 1).max())


def summary(pairs):
    both = [ours / theirs for ours, theirs in pairs if ours and theirs]
    solved = [sum(map(bool, side)) for side in zip(*pairs, strict=True)]
    ratio = f"; auto needs {geometric_mean(both):.2f} of its runs where both do" if both else ""
    return f"of {len(pairs)}, auto solves {solved[0]} and DFO-LS {solved[1]}{ratio}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", metavar="SET", help="only these sets, by name")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cache", type=Path, help="a file that keeps DFO-LS's counts")
    parser.add_argument(
        "--deviations",
        action="store_true",
        help="run each campaign to its end, and compare its standard deviations with NIST's",
    )
    options = parser.parse_args()
    paths = [
        p for p in sorted(options.folder.glob("*.dat")) if p.stem in (options.only or [p.stem])
    ]
    if not paths:
        parser.error(f"{options.folder} has no such .dat files")
    cache = options.cache
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    pairs, errors = ([], []), []
    print("set        start  auto  DFO-LS" + "  all runs  error of sd" * options.deviations)
    for data, start in ((data, start) for data in map(read, paths) for start in (0, 1)):
        if (key := f"{data.name} {data.digest} {start + 1} {version('dfo-ls')}") not in known:
            known[key] = dfols_runs(data, start)
            if cache:
                cache.write_text(json.dumps(known, indent=1))
        runs, tuner = auto_runs(data, start, options.seed, options.deviations)
        pairs[start].append((runs, known[key]))
        line = f"{data.name:10} {start + 1:5} {runs or '-':>5} {known[key] or '-':>7}"
        if options.deviations and runs:
            error = deviation_error(data, tuner)
            errors += [error] * bool(data.looks_independent)
            line += f" {len(tuner._search.algorithm.history):9} {error:12.1%}"
            line += "" if data.looks_independent else "  (correlated errors)"
        print(line, flush=True)
    for start, found in enumerate(pairs, 1):
        print(f"From start {start}: {summary(found)}.")
    if errors:
        near = sum(error <= SD_TOLERANCE for error in errors)
        print(f"Every sd is within {SD_TOLERANCE:.0%} in {near} of {len(errors)} fits that are")
        print("solved and whose errors look independent.")
