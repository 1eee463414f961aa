"""Programs in a command that could fail without making the run a crash."""

import re
from collections.abc import Iterator
from contextlib import suppress

from tunekit.errors import shortened
from tunekit.spec.faults import Fault, Key
from tunekit.spec.model import Spec
from tunekit.spec.shell_syntax import (
    Block,
    Compound,
    NotUnderstood,
    Simple,
    Statement,
    outline,
    simple_commands,
    tokens,
)

# These do not fail halfway with a plausible result, so a warning about them would be noise.
_HARMLESS = re.compile(
    r"[:.\[]|\[\[|basename|bc|break|cat|cd|chmod|continue|cp|cut|date|dirname|echo|exit|export|expr"
    r"|[ef]?grep|head|hostname|kill|ln|local|ls|mkdir|mktemp|module|mv|nproc|paste|printf|pwd|read"
    r"|return|rm|sed|seq|set|shift|sleep|sort|source|tail|tee|test|touch|tr|trap|true|ulimit|umask"
    r"|uniq|unset|wait|wc|yes"
)
_LONGEST_SHOWN = 40
_IN_A_PIPE = "in a pipe", "send its output to a file with >, and read that in a further step"
_BEFORE_TEE = "in a pipe", "remove `| tee`: what a run prints is kept in stdout.txt"
_IN_A_BLOCK = "to what follows it", "join the commands with &&, or make `command` a list of steps"
_IN_A_LOOP = "in a loop", "add `|| exit` to it"


def lost_exit_codes(spec: Spec) -> Iterator[Fault]:
    """The first of each kind in each step."""
    shell = _Shell()
    for key, step in spec.steps_by_key.items():
        shell.lost.clear()
        shell.pipes_fail |= "pipefail" in step or "PIPESTATUS" in step
        with suppress(RecursionError):
            shell.deciding(outline(step))
        for (where, mend), command in shell.lost.items():
            text = " ".join(command.words).partition("\n")[0]
            text = shortened(text, _LONGEST_SHOWN)
            lost = f"the exit code of `{text}` is lost {where}, so a failed run can count as ok"
            yield Fault(key, f"{lost}; {mend}", command.line)


def unfinished_steps(spec: Spec) -> Iterator[Fault]:
    """Such a step would run on into the check of its own exit code."""
    steps: dict[Key, str] = spec.steps_by_key if spec.steps[1:] else {}
    for key, step in steps.items():
        with suppress(NotUnderstood):
            last = ["", *(token.text for token in tokens(step) if token.text != "\n")][-1]
            last = "\\" if re.search(r"(?<!\\)\\\n*\Z", step) else last
            if last in ("&&", "||", "|", "\\"):
                yield Fault(key, f"a step is a whole command; remove the {last} at its end")


class _Shell:
    """Each method returns the programs whose failure would be that of the part it is given."""

    def __init__(self) -> None:
        self.lost: dict[tuple[str, str], Simple] = {}
        self.pipes_fail = self._stops_at_errors = False
        self._functions: dict[str, list[Simple]] = {}

    def deciding(self, block: Block, repeats: bool = False) -> list[Simple]:
        programs: list[Simple] = []
        for index, statement in enumerate(block):
            pipelines = [self._pipeline(commands) for commands in statement.pipelines]
            following = block[index + 1 : index + 2]
            if statement.has_fallback or statement.in_background or _reads_the_code(following):
                pipelines = [[]]
            programs = [program for pipeline in pipelines for program in pipeline]
            if following or repeats:
                # `set -e` overlooks all but the last of the commands that && joins.
                unchecked = pipelines[:-1] if self._stops_at_errors else pipelines
                self._lose([p for each in unchecked for p in each], following)
        return [] if repeats else programs

    def _lose(self, programs: list[Simple], following: list[Statement]) -> None:
        if programs:
            self.lost.setdefault(_IN_A_BLOCK if following else _IN_A_LOOP, programs[0])

    def _pipeline(self, commands: list[Simple | Compound]) -> list[Simple]:
        each = [self._command(command) for command in commands]
        if self.pipes_fail:
            return [program for programs in each for program in programs]
        for programs, reader in zip(each, commands[1:], strict=False):
            if programs:
                is_tee = isinstance(reader, Simple) and reader.call[:1] == ["tee"]
                self.lost.setdefault(_BEFORE_TEE if is_tee else _IN_A_PIPE, programs[0])
        return each[-1]

    def _command(self, command: Simple | Compound) -> list[Simple]:
        if isinstance(command, Compound):
            found = [p for body in command.bodies for p in self.deciding(body, command.repeats)]
            if command.defines:
                self._functions[command.defines] = found
            return [] if command.defines else found
        call = command.call
        if call[:1] == ["set"]:
            for option in re.finditer(r" ([-+])(?:[a-z]*e|[a-z]*o errexit)", " ".join(call)):
                self._stops_at_errors = option[1] == "-"
        if call and call[0] in self._functions:
            return self._functions[call[0]]
        return [command] if _may_fail(command) else []


def _may_fail(command: Simple) -> bool:
    if not (call := command.call):
        captured = (re.fullmatch(r'\w+="?\$\(([^(].*)\)"?', word) for word in command.words)
        inner = (c for found in captured if found for c in simple_commands(outline(found[1])))
        return any(map(_may_fail, inner))
    program = call[0].removeprefix("/usr").removeprefix("/bin/")
    if program.endswith("awk"):
        return "-f" in call or any("exit" in word for word in call)
    return not _HARMLESS.fullmatch(program)


def _reads_the_code(following: Block) -> bool:
    first = next(simple_commands(following), Simple(0))
    return first.words == ["exit"] or any("$?" in word for word in first.words)
