"""`cases` and `test_cases` in a spec file: the files that patterns match, and their faults."""

import glob
import os
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from tunekit.problem.space import Choice, Fixed, Parameter, Value
from tunekit.spec.cases import MOST_CASES
from tunekit.spec.checks import VARIABLE
from tunekit.spec.faults import Fault
from tunekit.spec.files import is_campaign, similar_file
from tunekit.spec.model import Spec
from tunekit.spec.placeholders import as_text

_FORMS: dict[type, str] = {str: "a pattern", list: "a list", dict: "names with values"}


def with_matches(spec: Spec, path: Path) -> tuple[Spec, list[Fault]]:
    """The spec with what its patterns match. Names stay relative, so that a project can move."""
    faults = [Fault(("matched",), "unknown key; remove it")] if spec.matched else []
    matched = {}
    for key, pattern in (("cases", spec.cases), ("test_cases", spec.test_cases)):
        if isinstance(pattern, str):
            names = sorted(islice(_matches(pattern, path), MOST_CASES + 1))
            if problem := _match_fault(pattern, names, path.parent):
                faults.append(Fault((key,), problem))
            else:
                matched[key] = tuple(dict.fromkeys(names))
    return spec.model_copy(update={"matched": matched}) if matched else spec, faults


def _matches(pattern: str, spec_path: Path) -> Iterator[str]:
    folder = spec_path.parent
    if pattern.startswith("~/"):
        pattern = glob.escape(str(Path.home())) + pattern[1:]
    # `Path.glob` takes no absolute pattern, and matches hidden files as a shell would not.
    for name in glob.iglob(pattern, root_dir=folder, recursive=True):  # noqa: PTH207
        path = folder / name
        in_campaign = any(part.endswith(".tunekit") for part in Path(name).parts)
        if path != spec_path and not in_campaign and not (path.is_dir() and is_campaign(path)):
            yield str(Path(name))


def _match_fault(pattern: str, names: list[str], folder: Path) -> str | None:
    if not names:
        hint = similar_file(folder / re.split(r"[^/]*[*?\[]", pattern)[0])
        if not re.search(r"[*?\[/]", pattern):
            hint = "; write values as a list, as in [a, b]"
        return f"{pattern} matches no file{hint or '; paths are relative to the spec'}"
    if len(names) > MOST_CASES:
        return f"{pattern} matches more than {MOST_CASES:,} files, which is the limit"
    for name in names:
        if re.search("[\ud800-\udfff]", name):
            return f"the name {name!a} is not UTF-8; rename the file"
        if not os.access(folder / name, os.R_OK):
            return f"cannot read {name}; mend or remove it"
    return None


def case_set_faults(spec: Spec, folder: Path) -> Iterator[Fault]:
    """It needs patterns that have matches."""
    yield from spec.case_faults()
    for name in spec.outputs:
        if spec.cases is None and spec.combine_of(name) == "worst" != spec.combine:
            yield Fault(("outputs", name, "combine"), "`worst` needs `cases`")
        if name in spec.case_values:
            yield Fault(("outputs", name), "a case's value has this name too; rename one")
    for name in spec.case_values:
        if name == "case" or not re.fullmatch(VARIABLE, name):
            rule = "use the letters A to Z, digits and _, and not `case` itself"
            yield Fault(("cases",), f"{name!r} cannot be a placeholder; {rule}")
    if spec.test_cases is not None:
        yield from _test_faults(spec, folder)


def _test_faults(spec: Spec, folder: Path) -> Iterator[Fault]:
    key = ("test_cases",)
    if spec.cases is None:
        yield Fault(key, "these only test an answer; add `cases` to tune on")
        return
    if type(spec.cases) is not type(spec.test_cases):
        yield Fault(key, f"`cases` is {_FORMS[type(spec.cases)]}; write these in the same form")
        return
    if not spec.testing_cases:
        yield Fault(key, "it is empty; give a case, or leave the key out")

    def identity(name: Value) -> str:
        return os.path.realpath(folder / str(name)) if spec.cases_are_files else as_text(name)

    tuning = {identity(case.name) for case in spec.tuning_cases}
    names = {case.name for case in spec.tuning_cases}
    for case in spec.testing_cases:
        name = as_text(case.name)
        if case.name in names or identity(case.name) in tuning:
            problem = f"the case {name} is in `cases` too, so it tests nothing; keep it in one"
        elif missing := [value for value in spec.case_values if value not in case.values]:
            problem = f"the case {name} lacks {missing[0]}, which other cases have; add it"
        elif extra := [value for value in case.values if value not in spec.case_values]:
            problem = f"the case {name} has {extra[0]}, which `cases` lack; add it there"
        else:
            continue
        yield Fault((*key, name), problem)
        return


def case_placeholders(spec: Spec, folder: Path) -> dict[str, Parameter]:
    """`case` and the cases' own values, each with all that it can stand for."""
    if spec.cases is None:
        return {}
    cases = (*spec.tuning_cases, *spec.testing_cases)
    found = {"case": [spec.case_text(case, folder) for case in cases]}
    found |= {n: [c.values[n] for c in cases if n in c.values] for n in spec.case_values}
    return {n: Choice(tuple(dict.fromkeys(v))) if v else Fixed("/") for n, v in found.items()}


def case_warnings(spec: Spec) -> Iterator[Fault]:
    for key, written in (("cases", spec.cases), ("test_cases", spec.test_cases)):
        if isinstance(written, list) and (stars := [v for v in written if "*" in str(v)]):
            text = f"in a list, {stars[0]} is plain text; for files, write `{key}: {stars[0]}`"
            yield Fault((key,), text)
