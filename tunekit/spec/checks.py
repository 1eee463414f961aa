"""Faults and warnings that lie between the keys of a spec."""

import re
from collections.abc import Iterator

from tunekit.errors import did_you_mean
from tunekit.spec.faults import Fault
from tunekit.spec.files import Entry
from tunekit.spec.model import Spec
from tunekit.spec.objective import ONLY_OUTPUT
from tunekit.spec.placeholders import one_spelling
from tunekit.spec.yaml_hints import CURLY_QUOTES

VARIABLE = "[A-Za-z_][A-Za-z0-9_]*"
_RULE = "use the letters A to Z, digits and _, and no digit first"


def name_faults(spec: Spec) -> Iterator[Fault]:
    for name in spec.parameters:
        if (spec.command or spec.templates) and not re.fullmatch(VARIABLE, name):
            mended = re.sub(r"[^A-Za-z0-9_]+", "_", name).strip("_")
            example = f", as in {mended}" if name.isascii() and mended.isidentifier() else ""
            text = f"this name cannot be a placeholder or a variable; {_RULE}{example}"
            yield Fault(("parameters", name), text)
    own = "PARAM_.*|SEED|TRIAL|TRIAL_DIR|SPEC_DIR|SLOT|PYTHON" + "|CASE(_.*)?" * bool(spec.cases)
    for name in spec.env:
        if not re.fullmatch(VARIABLE, name):
            yield Fault(("env", name), f"this name cannot be a variable; {_RULE}")
        elif re.fullmatch(f"TUNEKIT_({own})", name):
            yield Fault(("env", name), "tunekit sets this variable itself; use another name")


def objective_faults(spec: Spec, bare: bool) -> Iterator[Fault]:
    """`bare` says that the objective was given as one word."""
    objective = spec.objective
    goal = "match" if objective.match else "minimize" if objective.minimize else "maximize"
    told_by_hand = spec.command is None and ONLY_OUTPUT in spec.outputs
    if bare and len(spec.outputs) > 1 and not told_by_hand:
        names = list(spec.outputs)
        text = f"there are {len(names)} outputs; say which, as in {{{goal}: {names[0]}}}"
        yield Fault(("objective",), text)
        return
    for name in objective.outputs:
        if name not in spec.outputs:
            if not objective.match:
                goal = "maximize" if dict(objective.directed)[name] else "minimize"
            hint = did_you_mean(name, spec.outputs)
            if "outputs" not in spec.model_fields_set:
                hint = "add it under `outputs`"
                hint += "" if len(objective.directed) != 1 else f", or write `objective: {goal}`"
            key = ("objective", goal, name) if objective.match else ("objective", goal)
            yield Fault(key, f"there is no output {name!r}; {hint}")


def sharing_faults(spec: Spec) -> Iterator[Fault]:
    shared = spec.shared_outputs if (spec.parallel or 1) > 1 else []
    for name, output in spec.outputs.items():
        if output.file in shared:
            yield Fault(
                ("outputs", name, "file"),
                f"{spec.parallel} parallel runs would all write {output.file}; keep it in the "
                "trial folder, or put {{trial}} into its name here and in the command",
            )


def workdir_warnings(spec: Spec, entries: list[Entry]) -> Iterator[Fault]:
    """Under `workdir: spec`, inputs still go to the trial folder, where a command may not look."""
    text = " ".join([spec.command or "", *spec.env.values()]).lower()
    if spec.command and spec.runs_in == "spec" and entries and "trial_dir" not in text:
        yield Fault(
            ("workdir",),
            f"{entries[0].target} is put into the trial folder, but the command runs beside the "
            f"spec; name it as {{{{trial_dir}}}}/{entries[0].target}, or use `workdir: trial`",
        )


def workdir_faults(spec: Spec, entries: list[Entry]) -> Iterator[Fault]:
    """A command that names a template's file plainly would read one without the trial's values."""
    for entry in entries:
        named = rf"""(^|[\s'"=<])(\./)?{re.escape(str(entry.target))}($|[\s'";|&>)])"""
        if entry.section == "templates" and re.search(named, spec.command or ""):
            yield from workdir_warnings(spec, [entry])


def argument_faults(spec: Spec) -> Iterator[Fault]:
    """Other tools take a list for a program and its arguments."""
    numeric = {f"{{{{{name}}}}}" for name, p in spec.parameters.items() if p.low is not None}
    for key, step in spec.steps_by_key.items() if spec.steps[1:] else ():
        if (word := one_spelling(step).strip()) in numeric or re.match(r"-|[0-9.]+$", word):
            text = f"a list holds whole commands, and {word} is an argument"
            yield Fault(key, f"{text}; write it as you would in a shell")
            return


def command_warnings(spec: Spec) -> Iterator[Fault]:
    for key, step in spec.steps_by_key.items():
        if curly := re.search(f"(?<![^\\s=])[{CURLY_QUOTES}]", step):
            yield Fault(key, f"{curly[0]} is a curly quote, which sh passes on as text")
        if dash := re.search("(?<!\\S)[\u2013\u2014\u2212]\\w+", step):
            yield Fault(key, f"{dash[0]} starts with a dash that is not a plain hyphen")


def executor_warnings(written: object) -> Iterator[Fault]:
    time = str(written.get("time")) if isinstance(written, dict) else ""
    if time.isdecimal():
        text = f"this is {time} seconds, not minutes as for sbatch; write {time}s or {time}m"
        yield Fault(("executor", "time"), text)
