"""All that decides what a result means, in a form that can be compared on resume."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any, NamedTuple

from tunekit.simulator.copies import Copy
from tunekit.spec.files import Entry, normal
from tunekit.spec.model import Spec, SpecFile
from tunekit.spec.placeholders import as_text, one_spelling, parse, without_spaces

_HASH_DIGITS = 12
_END_BYTES = 2**17
_READING = ("outputs", "objective", "exit_codes", "crash_if", "on_timeout")


class Changes(NamedTuple):
    """The labels on which two meanings differ."""

    runs: list[str]
    """The simulator would now do something else, so only a new run can give the result."""
    reading: list[str]
    """A kept trial folder still holds the answer."""


def changes(old: dict[str, str], new: dict[str, str]) -> Changes:
    found = Changes([], [])
    for label in {**old, **new}:
        comes_or_goes = (label in old) != (label in new)
        if old.get(label) != new.get(label) and not (comes_or_goes and label.startswith("cases.")):
            # `timeout` is listed only beside `on_timeout`, and comes and goes with it.
            follows = label == "timeout" and comes_or_goes
            is_reading = follows or label.partition(".")[0] in _READING
            (found.reading if is_reading else found.runs).append(label)
    return found


def meaning(source: SpecFile, contents: dict[Entry, list[Copy]]) -> dict[str, str]:
    spec = source.spec
    found = {"parameters": ", ".join(sorted(spec.parameters))}
    if steps := [one_spelling(step).strip() for step in spec.steps]:
        found["command"] = json.dumps(steps, ensure_ascii=False) if steps[1:] else steps[0]
    for name, parameter in spec.parameters.items():
        if parameter.value is not None:
            found[f"parameters.{name}"] = as_text(parameter.value)
        elif parameter.formula is not None:
            found[f"parameters.{name}"] = f"= {without_spaces(parameter.formula)}"
    found |= {f"env.{name}": one_spelling(text) for name, text in spec.env.items()}
    for entry, copies in contents.items():
        is_link = entry.section == "links"
        copies = _inputs_among(copies, source) if entry.section == "files" else copies
        text = str(normal(entry.written)) if is_link else _digest(copies)
        found[f"{entry.section}.{entry.target}"] = text
    for name, output in spec.outputs.items():
        settings = output.model_dump(mode="json", exclude_defaults=True, exclude={"combine"})
        found[f"outputs.{name}"] = _flow(_plain_output(settings, output.binary))
    found["objective"] = _flow(_first_objective(spec))
    found |= _cases(spec, source.path.parent)
    found["exit_codes"] = ", ".join(map(str, sorted(set(spec.exit_codes))))
    if spec.crash_if:
        found["crash_if"] = "; ".join(sorted(set(map(without_spaces, spec.crash_if))))
    if spec.on_timeout:
        found["on_timeout"] = _flow(spec.on_timeout)
        found["timeout"] = f"{spec.timeout:g} s"
    return found


def _first_objective(spec: Spec) -> dict[str, Any]:
    """It gives a trial its value. Further ones, like constraints, only weigh what was read."""
    if spec.objective.series:
        # Series are stored, so other measurements only score the same results anew.
        return {"match": sorted(spec.objective.outputs)}
    if spec.objective.match:
        return spec.objective.model_dump(mode="json", exclude_defaults=True)
    name, maximize = spec.objective.directed[0]
    return {"maximize" if maximize else "minimize": name}


def _cases(spec: Spec, folder: Path) -> dict[str, str]:
    if spec.cases is None:
        return {}
    found = {"cases": "files" if spec.cases_are_files else "values"}
    for case in (*spec.tuning_cases, *spec.testing_cases):
        if case.values:
            found[f"cases.{case.name}"] = _flow({n: as_text(v) for n, v in case.values.items()})
        elif spec.cases_are_files and (path := folder / str(case.name)).is_file():
            found[f"cases.{case.name}"] = _fingerprint(path)
    return found


def _fingerprint(path: Path) -> str:
    """Of a large file only the size and both ends, as there may be thousands of them."""
    size = path.stat().st_size
    with path.open("rb") as file:
        data = b"%d " % size + file.read(_END_BYTES)
        file.seek(max(size - _END_BYTES, _END_BYTES))
        data += file.read(_END_BYTES)
    return f"contents {hashlib.sha256(data).hexdigest()[:_HASH_DIGITS]}"


def _plain_output(settings: dict[str, Any], binary: bool) -> dict[str, Any]:
    if binary:
        settings["type"] = "binary"
    if "file" in settings:
        settings["file"] = str(normal(one_spelling(settings["file"])))
    if "formula" in settings:
        settings["formula"] = without_spaces(settings["formula"])
    if "failure" in settings:
        settings["failure"] = sorted(set(settings["failure"]))
    return settings


def _flow(settings: dict[str, Any]) -> str:
    return json.dumps(settings, sort_keys=True, ensure_ascii=False)


def _inputs_among(copies: list[Copy], source: SpecFile) -> list[Copy]:
    """In a folder, a run by hand leaves outputs, and an edit of the budget changes the spec."""
    files = (copy for copy in copies if not copy.is_folder and copy.source != source.path)
    return [copy for copy in files if not _is_output(copy, source.spec)]


def _is_output(copy: Copy, spec: Spec) -> bool:
    for output in spec.outputs.values():
        name = re.sub(r"^\{\{\s*(trial|spec)_dir\s*\}\}/", "", output.file or "")
        parts = parse(str(normal(name)))
        pattern = "".join(re.escape(p) if isinstance(p, str) else "[^/]*" for p in parts)
        if re.fullmatch(pattern, str(copy.target)):
            return True
    return False


def _digest(copies: list[Copy]) -> str:
    total = hashlib.sha256()
    for copy in copies:
        total.update(bytes(Path(copy.target)) + b"\0")
        with copy.source.open("rb") as file:
            total.update(hashlib.file_digest(file, "sha256").digest())
    return f"contents {total.hexdigest()[:_HASH_DIGITS]}"
