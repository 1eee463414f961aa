"""The spec and the simulator that `tunekit init` writes."""

import os
from importlib.resources import files
from pathlib import Path

from tunekit.algorithms import REGISTRY
from tunekit.errors import TunekitError, did_you_mean

_BUDGETS = {"ibr": 100, "ce-cv": 200, "screen-mask": 120, "f-race": 120}
_BINARY = {
    "output": "landed: {regex: 'on target: (\\S+)', type: binary}",
    "objective": "{maximize: landed}",
}
_SCALAR = {"output": "miss: {regex: 'miss = (\\S+)'}", "objective": "{minimize: miss}"}


def write_starter(directory: Path, algorithm: str) -> list[Path]:
    """Returns the files written, the spec first. Writes none if one of them exists."""
    if algorithm not in REGISTRY:
        raise TunekitError(f"unknown algorithm {algorithm!r}; {did_you_mean(algorithm, REGISTRY)}")
    fields = {"algorithm": algorithm, "budget": _BUDGETS.get(algorithm, 60)}
    spec = files(__name__).joinpath("spec.yaml.in").read_text(encoding="utf-8")
    contents = {
        directory / "spec.yaml": spec % (fields | (_BINARY if algorithm == "ibr" else _SCALAR)),
        directory / "sim.py": files(__name__).joinpath("sim.py").read_text(encoding="utf-8"),
    }
    if taken := [str(path) for path in contents if os.path.lexists(path)]:
        raise TunekitError(f"{' and '.join(taken)} would be overwritten; choose another folder")
    directory.mkdir(parents=True, exist_ok=True)
    for path, text in contents.items():
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    return list(contents)
