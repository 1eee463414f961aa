"""A command of several steps: one shell runs them in order, and notes which it has reached."""

from collections.abc import Sequence
from pathlib import Path

from tunekit.errors import ReadError, shortened
from tunekit.spec.files import STEP_FILE
from tunekit.spec.model import Spec

_NEXT = "tunekit_step"
_DONE = "done"
_INACTIVE = " # tunekit: inactive"
_LONGEST_SHOWN = 40


def join_steps(steps: Sequence[str], exit_codes: Sequence[int]) -> str:
    """Shell text that ends at the first step whose code is neither 0 nor in `exit_codes`.

    If all succeed, its code is the last one that was not 0, so that a solver's code is still
    checked when a step follows it. Steps are not joined by `&&`, which would turn `set -e` off.
    """
    if len(steps) < 2:
        return "".join(steps)
    also = "|".join(str(code) for code in sorted(set(exit_codes) - {0}))
    accept = f" {also}) tunekit_code=$1;;" if also else ""
    lines = [
        f'{_NEXT}() {{ case $1 in 0) ;;{accept} *) exit "$1";; esac; '
        f'echo "$2" >| "$TUNEKIT_TRIAL_DIR/{STEP_FILE}" || exit 125; }}'
    ]
    for number, step in enumerate(steps, 1):
        lines += [f"{_NEXT} {'$?' if number > 1 else 0} {number}", step.rstrip("\n")]
    return "\n".join([*lines, f'{_NEXT} $? {_DONE}; exit "${{tunekit_code:-0}}"'])


def unsetting(variables: Sequence[str], command: str) -> str:
    """The run's own shell does it, since a variable may come from a login script or a job."""
    return (
        f"unset {' '.join(variables)}{_INACTIVE}\n{command}" if variables and command else command
    )


def as_written(command: str) -> str:
    """A command without the lines that were added here, to show to people."""
    lines = command.split("\n")
    return "\n".join(x for x in lines if not x.startswith(_NEXT) and not x.endswith(_INACTIVE))


def in_step(spec: Spec, folder: Path) -> str:
    """Words such as ` in step 2 of 3 (./solve)` if the run ended within a step, else none."""
    if len(spec.steps) < 2:
        return ""
    try:
        number = int((folder / STEP_FILE).read_text())
        text = " ".join(spec.steps[number - 1].split())
    except (OSError, ValueError, IndexError):
        return ""
    return f" in step {number} of {len(spec.steps)} ({shortened(text, _LONGEST_SHOWN)})"


def check_all_ran(spec: Spec, folder: Path, exit_code: int) -> None:
    """Raises `ReadError` if a step ended the shell with a code that passes for success."""
    where = in_step(spec, folder) if exit_code in spec.exit_codes else ""
    if where and not where.startswith(f" in step {len(spec.steps)} "):
        raise ReadError(
            f"the shell ended{where}, so the later steps did not run; "
            "remove `exit` or `exec` there, or put the step in ( )"
        )
