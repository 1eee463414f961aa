"""Files that every run rewrites in one place, as far as the command's text shows them."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from tunekit.spec.faults import Fault
from tunekit.spec.files import Entry
from tunekit.spec.model import Spec
from tunekit.spec.shell_syntax import Simple, outline, simple_commands

_TRIAL = "/<trials>/<own>"
_FOLDER = re.compile(
    r"\{\{\s*(trial|spec)_dir\s*\}\}|\$\{TUNEKIT_(TRIAL|SPEC)_DIR\}|\$TUNEKIT_(TRIAL|SPEC)_DIR\b"
)
_CASE = re.compile(r"\{\{\s*case\s*\}\}|\$\{TUNEKIT_CASE\}|\$TUNEKIT_CASE\b")
_MAY_DIFFER = re.compile(r"<own>|\{\{|[$`*?]")
_OUTPUT_OPTIONS = ("-o", "--out", "--output")
_MOST_WARNINGS = 3


def shared_files(spec: Spec, folder: Path, entries: list[Entry]) -> list[Fault]:
    """Warnings that hold if runs are parallel. `folder` is the spec's."""
    if "flock" in (spec.command or ""):
        return []
    places = _Places(spec, folder, entries)
    # A shared output is refused elsewhere.
    refused = {places.path(name) for name in spec.shared_outputs}
    found: dict[str, Fault] = {}
    for key, step in spec.steps_by_key.items():
        for command in simple_commands(outline(step)):
            for name in (*command.rewrites, *_written_by(command, places)):
                if (path := places.path(name)) not in refused and _is_shared(path):
                    own = Path(path).name.replace("<case>", "case")
                    text = (
                        f"parallel runs all rewrite {name}, so one may read another's; write "
                        f"{{{{trial_dir}}}}/{own} instead, or set `parallel: 1`"
                    )
                    found.setdefault(path, Fault(key, text, command.line))
            if command.call[:1] == ["cd"]:
                places.current = places.path(command.call[-1] if command.call[1:] else "~")
    return list(found.values())[:_MOST_WARNINGS]


class _Places:
    def __init__(self, spec: Spec, folder: Path, entries: list[Entry]) -> None:
        self._folder = str(folder)
        # Two runs may be on one case at once.
        self._case = "/<case>" if spec.cases_are_files else "<case>" if spec.cases else "{{case}}"
        self._links = {f"{_TRIAL}/{e.target}": e.source for e in entries if e.section == "links"}
        self.current = _TRIAL if spec.runs_in == "trial" else self._folder

    def path(self, name: str) -> str:
        name = _FOLDER.sub(lambda m: _TRIAL if "trial" in m[0].lower() else self._folder, name)
        name = _CASE.sub(self._case, name)
        path = os.path.normpath(Path(self.current, f"/{name}" if name[:1] == "~" else name))
        for link, source in self._links.items():
            if f"{path}/".startswith(f"{link}/"):
                return f"{source}{path.removeprefix(link)}"
        return path


def _is_shared(path: str) -> bool:
    return not _MAY_DIFFER.search(path) and not path.startswith(("/dev/", "/proc/"))


def _written_by(command: Simple, places: _Places) -> Iterator[str]:
    program, *arguments = command.call or [""]
    names = [word for word in arguments if not word.startswith("-")]
    if program == "tee" and not {"-a", "--append"} & set(arguments):
        yield from names
    elif program == "sed" and any(re.match(r"-[Enr]*i|--in-place", word) for word in arguments):
        yield from names[-1:]
    elif program in ("cp", "mv") and names[1:] and "-t" not in arguments:
        *sources, target = names
        if target.endswith("/") or os.path.isdir(places.path(target)):  # noqa: PTH112 (never raises)
            yield from (f"{target.rstrip('/')}/{Path(source).name}" for source in sources)
        else:
            yield target
    elif not program.endswith("grep"):
        for option, value in zip(arguments, [*arguments[1:], ""], strict=False):
            flag, joined, attached = option.partition("=")
            name = attached if joined else value
            # Only a name with a suffix: -o also means "option", "or" and "order".
            if flag in _OUTPUT_OPTIONS and re.fullmatch(r"[^=]+\.[A-Za-z]\w*", name):
                yield name
