"""What `tunekit init` writes: a starter spec with its simulator, or one of the examples."""

import os
import re
from importlib.resources import files
from pathlib import Path

from tunekit.algorithms import REGISTRY
from tunekit.errors import TunekitError, did_you_mean

_PACKAGE = Path(__file__).parents[2]
_LEFT_BY_A_RUN = re.compile(r"\.tunekit[./]|__pycache__")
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
    spec %= fields | (_BINARY if algorithm == "ibr" else _SCALAR)
    simulator = files(__name__).joinpath("sim.py").read_bytes()
    return _write(directory, {"spec.yaml": spec.encode(), "sim.py": simulator})


def write_example(directory: Path, name: str) -> list[Path]:
    """As `write_starter`."""
    # A wheel holds the examples inside the package, and a clone beside it.
    folder = (
        _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "configs"
    )
    examples = {spec.parent.name: spec.parent for spec in sorted(folder.glob("*/spec.yaml"))}
    if name not in examples:
        raise TunekitError(f"unknown example {name!r}; the examples are {', '.join(examples)}")
    names = (str(path.relative_to(examples[name])) for path in sorted(examples[name].rglob("*")))
    contents = {
        file: (examples[name] / file).read_bytes()
        for file in ("spec.yaml", *names)
        if (examples[name] / file).is_file() and not _LEFT_BY_A_RUN.search(file)
    }
    contents["README.md"] = contents["README.md"].replace(f"configs/{name}/".encode(), b"")
    return _write(directory, contents)


def _write(directory: Path, contents: dict[str, bytes]) -> list[Path]:
    paths = [directory / name for name in contents]
    if taken := [str(path) for path in paths if os.path.lexists(path)]:
        raise TunekitError(f"{' and '.join(taken[:3])} would be overwritten; choose another folder")
    for path, data in zip(paths, contents.values(), strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(data)
    return paths
