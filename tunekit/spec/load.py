"""From a spec file to a checked `SpecFile`, or to all the reasons why not."""

import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tunekit.algorithms import algorithm_class
from tunekit.errors import SpecError
from tunekit.reading.text import decode
from tunekit.spec import checks, results
from tunekit.spec.case_sets import case_set_faults, case_warnings, with_matches
from tunekit.spec.document import Document, read_document
from tunekit.spec.faults import Fault, Key, faults_of, refusal
from tunekit.spec.files import entries, file_faults, similar_file
from tunekit.spec.lost_exit_codes import lost_exit_codes, unfinished_steps
from tunekit.spec.measurements import with_measurements
from tunekit.spec.model import Spec, SpecFile
from tunekit.spec.series_checks import series_output_faults
from tunekit.spec.shared_files import shared_files
from tunekit.spec.uses import Uses

LARGEST_SPEC = 2**20

_LINE_END = re.compile(r"\r\r\n|\r\n?|\n")
# What takes the place of a faulty part, so that the other parts can still be checked.
_STAND_INS: dict[str, Any] = {"parameters": {"x": [0, 1]}, "objective": "minimize", "budget": 1}
_ENTRY_STAND_INS: dict[str, Any] = {"parameters": [0, 1], "outputs": {}, "env": ""}


def load_spec(path: Path) -> SpecFile:
    """Raises `SpecError` with one line for each fault."""
    text, guessed = _decoded(_read(path))
    document = read_document(text, str(path))
    if not isinstance(document.data, dict):
        raise SpecError(
            f"{path}:1: expected the keys parameters, command, objective and budget, each at "
            "the start of a line and followed by a colon; `tunekit init` writes an example"
        )
    # The spec may be a link: its files are those beside the name that the user gave.
    absolute = path.absolute().parent.resolve() / path.name
    spec, faults = _validated({k: v for k, v in document.data.items() if v is not None})
    explained = {fault.key for fault in document.faults}
    faults = document.faults + [fault for fault in faults if fault.key not in explained]
    spec, unmatched = with_matches(spec, absolute)
    faults += unmatched
    if not any(fault.key[:1] in (("cases",), ("test_cases",)) for fault in faults):
        spec, unread = with_measurements(spec, absolute.parent)
        faults += unread or spec.objective.series_faults()
    broken = {key for fault in faults for key in (fault.key, fault.meant) if key}
    faults += spec.algorithm.faults()
    faults += file_faults(spec, absolute)
    failed = {fault.key for fault in faults}
    inputs = [entry for entry in entries(spec, absolute.parent) if entry.key not in failed]
    uses = Uses(spec, absolute.parent, inputs, path.parent)
    faults += _faults_between_keys(spec, document, uses, broken)
    if not faults:
        try:
            problem = spec.problem(spec.binary, uses.formats)
            if caveat := algorithm_class(spec.algorithm.name).caveat(problem):
                document.warnings.append(Fault(("algorithm",), caveat))
        except SpecError as objection:
            faults.append(Fault(("algorithm",), str(objection)))
    if faults:
        raise refusal(document.messages(faults))
    warnings = document.messages(
        [*document.warnings, *_warnings(spec, document, uses), *_guesses(guessed, document.name)]
    )
    if_parallel = document.messages(shared_files(spec, absolute.parent, inputs))
    if (spec.parallel or 1) > 1:
        warnings, if_parallel = warnings + if_parallel, []
    return SpecFile(spec, absolute, uses.formats, tuple(warnings), tuple(if_parallel))


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(LARGEST_SPEC + 1)
    except FileNotFoundError:
        raise SpecError(f"{path}: there is no such file{similar_file(path.absolute())}") from None
    except OSError as error:
        raise SpecError(f"{path}: cannot read the spec: {error.strerror}") from None
    if len(data) > LARGEST_SPEC:
        raise SpecError(f"{path}: the limit for a spec is {LARGEST_SPEC // 2**20} MiB")
    return data


def _decoded(data: bytes) -> tuple[str, dict[int, str]]:
    """The text, and by number the lines whose encoding had to be guessed."""
    text, encoding, _ = decode(data)
    lines = _LINE_END.split(text.rstrip("\x1a"))
    if encoding.startswith("utf"):
        return "\n".join(lines), {}
    # One stray byte must not change how the other lines are read.
    each = [decode(line.encode(encoding)) for line in lines]
    guessed = {n: line.text for n, line in enumerate(each, 1) if line.encoding != "utf-8"}
    # Japanese or Chinese comments leave characters that YAML would take for control codes.
    return re.sub("[\x80-\x9f]", "\ufffd", "\n".join(line.text for line in each)), guessed


def _guesses(lines: dict[int, str], name: str) -> list[Fault]:
    advice = "is not UTF-8 and was read as Windows-1252; if it looks wrong, save the spec as UTF-8"
    found = {
        n: [w for w in line.split(" #")[0].split() if not w.isascii()]
        for n, line in lines.items()
        if not line.startswith("#")
    }
    return [Fault((), f"{words[0]!r} {advice}", n, name) for n, words in found.items() if words]


def _validated(data: dict[str, Any]) -> tuple[Spec, list[Fault]]:
    """The spec and its faults. With any faults, the spec has stand-ins for the faulty parts."""
    faults: list[Fault] = []
    while True:
        try:
            return Spec.model_validate(data), faults
        except ValidationError as error:
            found = faults_of(error, Spec)
        # Later rounds find only what the stand-ins caused.
        faults = faults or found
        data = _without(data, [fault.key for fault in found])


def _without(data: dict[str, Any], keys: list[Key]) -> dict[str, Any]:
    data = {name: dict(part) if isinstance(part, dict) else part for name, part in data.items()}
    for section, *inner in keys:
        if inner and section in _ENTRY_STAND_INS and inner[0] in data.get(str(section), ()):
            data[str(section)][inner[0]] = _ENTRY_STAND_INS[str(section)]
        else:
            data.pop(str(section), None)
            if inner and section in _ENTRY_STAND_INS:
                data.pop("objective", None)
    return _STAND_INS | data


def _faults_between_keys(
    spec: Spec, document: Document, uses: Uses, broken: set[Key]
) -> list[Fault]:
    sections = {key[0] for key in broken}
    faults = [*checks.name_faults(spec), *unfinished_steps(spec), *checks.argument_faults(spec)]
    if "objective" not in sections and ("outputs",) not in broken:
        faults += checks.objective_faults(spec, isinstance(document.data["objective"], str))
        faults += series_output_faults(spec) if "outputs" not in sections else ()
    if "workdir" not in sections:
        faults += [*checks.sharing_faults(spec), *checks.workdir_faults(spec, uses.entries)]
    if not sections & {"cases", "test_cases", "parameters"}:
        faults += case_set_faults(spec, uses.folder)
    # Without its cases, a spec would seem full of unknown names.
    if ("parameters",) not in broken and (spec.cases is not None or "cases" not in sections):
        in_formulas = [*results.formula_faults(spec)] if ("outputs",) not in broken else []
        if not in_formulas and not sections & {"outputs", "objective", "timeout"}:
            faults += results.timeout_faults(spec)
        faults += in_formulas
        keys = broken | {fault.key for fault in in_formulas}
        unsure = {str(key[1]) for key in keys if key[0] == "parameters"}
        uses.check(unsure | set(spec.derived_parameters if ("outputs",) in broken else ()))
        if not unsure and not uses.faults and not sections & {"outputs", "constraints"}:
            faults += spec.constraint_faults(uses.formats, spec.outputs)
    return faults + uses.faults


def _warnings(spec: Spec, document: Document, uses: Uses) -> list[Fault]:
    unused = [
        Fault(
            ("parameters", name),
            f"neither the command nor a template uses it; add {{{{{name}}}}} to one of them",
        )
        for name in uses.unused()
    ]
    return [
        *uses.swapped_templates(),
        *unused,
        *uses.unused_cases(),
        *case_warnings(spec),
        *uses.expressions(),
        *uses.warnings,
        *checks.workdir_warnings(spec, uses.entries),
        *checks.command_warnings(spec),
        *lost_exit_codes(spec),
        *checks.executor_warnings(document.data.get("executor")),
    ]
