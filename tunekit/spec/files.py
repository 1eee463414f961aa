"""Where `templates`, `files` and `links` come from, and where they land in a trial folder."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from tunekit.errors import did_you_mean
from tunekit.spec.faults import Fault, Key
from tunekit.spec.model import Spec
from tunekit.spec.placeholders import placeholders

PARAMS = "params.json"
STEP_FILE = ".tunekit-step"
OWN_FILES = (
    PARAMS,
    "stdout.txt",
    "stderr.txt",
    "command.sh",
    "exit_status",
    "job.sh",
    "slurm.txt",
    ".before.json",
    STEP_FILE,
)
"""What tunekit itself writes into a trial folder."""

_CAMPAIGN_MARKS = ("journal.jsonl", "driver.lock")
_LONGEST_NAME = 255
_HERE = PurePosixPath()


@dataclass(frozen=True)
class Entry:
    key: Key
    written: str
    """The source as the spec gives it."""
    source: Path
    target: PurePosixPath
    """Relative to the trial folder."""

    @property
    def section(self) -> str:
        return str(self.key[0])


def entries(spec: Spec, folder: Path) -> list[Entry]:
    """A path below the spec's folder keeps its place; any other keeps only its last name."""
    found = [
        Entry(("templates", target), written, _source(written, folder), normal(target))
        for target, written in spec.templates.items()
    ]
    for section, names in (("files", spec.files), ("links", spec.links)):
        for index, written in enumerate(names):
            source, target = _source(written, folder), normal(written)
            if _leaves(target) or written.startswith("~/"):
                target = PurePosixPath(normal(str(source)).name)
            found.append(Entry((section, index), written, source, target))
    return found


def normal(path: str) -> PurePosixPath:
    return PurePosixPath(os.path.normpath(path))


def _source(written: str, folder: Path) -> Path:
    return Path(written).expanduser() if written.startswith("~/") else folder / written


def _leaves(path: PurePosixPath) -> bool:
    return path.is_absolute() or path.parts[:1] == ("..",)


def file_faults(spec: Spec, path: Path) -> Iterator[Fault]:
    found = entries(spec, path.parent)
    placed: dict[PurePosixPath, Entry] = {}
    for entry in found:
        problem = _source_fault(entry) or _target_fault(entry)
        if not problem and (first := placed.setdefault(entry.target, entry)) is not entry:
            problem = f"{entry.target} is also made by {first.section}: {first.written}; keep one"
        if problem:
            yield Fault(entry.key, problem)
    for entry in placed.values():
        if problem := _nesting_fault(entry.target, placed):
            yield Fault(entry.key, problem)
    inputs = {
        os.path.realpath(p) for p in (path, *(e.source for e in found if e.section == "templates"))
    }
    for name, output in spec.outputs.items():
        if output.file and (problem := _output_fault(output.file, spec, path, placed, inputs)):
            yield Fault(("outputs", name, "file"), problem)


def _source_fault(entry: Entry) -> str | None:
    written, source = entry.written, entry.source
    if not written.strip():
        return "the name is empty"
    try:
        if not source.exists():
            return f"{written} does not exist{_missing_hint(entry)}"
        if not source.is_file() and (entry.section == "templates" or not source.is_dir()):
            return f"{written} is not an ordinary file"
    except OSError as error:
        return f"cannot read {written}: {error.strerror}"
    if not os.access(source, os.R_OK | (os.X_OK if source.is_dir() else 0)):
        return f"cannot read {written}; check its permissions"
    if source.is_dir() and entry.section == "files" and is_campaign(source):
        return f"{written} is a campaign folder; name the files in it that a run needs"
    return None


def is_campaign(folder: Path) -> bool:
    return folder.suffix == ".tunekit" or any((folder / name).is_file() for name in _CAMPAIGN_MARKS)


def _missing_hint(entry: Entry) -> str:
    if "\\" in entry.written:
        return "; separate folders with /"
    if placeholders(entry.written):
        return "; placeholders are not filled in here"
    if "*" in entry.written:
        return "; patterns are not expanded, so name each file or their folder"
    if (
        entry.section == "templates"
        and Path(str(entry.source).removesuffix(entry.written), entry.target).is_file()
    ):
        return "; write the name in the trial folder first, then the template"
    return similar_file(entry.source) or "; paths are relative to the spec"


def similar_file(missing: Path) -> str:
    """The end of a message about a missing file, if it or a folder above it seems misspelt."""
    try:
        while not missing.parent.exists():
            missing = missing.parent
        hint = did_you_mean(missing.name, [path.name for path in missing.parent.iterdir()])
    except OSError:
        return ""
    return f"; {hint}" if hint.endswith("?") else ""


def _target_fault(entry: Entry) -> str | None:
    target = entry.target
    if _leaves(target):
        return "this lies outside the trial folder; give a name inside it"
    if entry.section == "templates" and placeholders(str(target)):
        return "placeholders are not filled in here; each trial has a folder of its own"
    if any(len(os.fsencode(part)) > _LONGEST_NAME for part in target.parts):
        return f"the limit for a file's name is {_LONGEST_NAME} bytes"
    if target == _HERE:
        return None if entry.section == "files" else "give a name inside the trial folder"
    if target.parts[0] in OWN_FILES:
        return f"tunekit writes {target.parts[0]} into the trial folder itself; use another name"
    return None


def _nesting_fault(target: PurePosixPath, placed: dict[PurePosixPath, Entry]) -> str | None:
    for outer in (placed[parent] for parent in target.parents if parent in placed):
        if outer.section == "links":
            return (
                f"{target} would be written through the link {outer.written}, into your own "
                "files; put it elsewhere, or move the link to `files`"
            )
        if not outer.source.is_dir():
            return f"{outer.target} is a file, so it cannot hold {target}"
    return None


def _output_fault(
    file: str, spec: Spec, path: Path, placed: dict[PurePosixPath, Entry], inputs: set[str]
) -> str | None:
    target = normal(file.removeprefix("{{trial_dir}}/"))
    if spec.runs_in == "spec" and not file.startswith("{{trial_dir}}"):
        is_input = os.path.realpath(path.parent / target) in inputs
        return (
            f"{file} is one of your input files; name the file that a run writes"
            if is_input
            else None
        )
    if target in placed and placed[target].section == "links":
        return f"{file} is a link to your own file; remove it from `links`"
    return _nesting_fault(target, placed)
