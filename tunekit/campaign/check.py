"""One run outside the campaign, to show that a spec works."""

import re
import secrets
import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from tunekit.campaign.attempts import prepare
from tunekit.campaign.batch import require_command
from tunekit.campaign.campaign import CANCEL_PATIENCE_SECONDS, checked_problem
from tunekit.campaign.lookout import is_known, matches_on_stderr
from tunekit.campaign.results import result_of
from tunekit.campaign.shared_folder import SharedFolder, overwritten
from tunekit.campaign.signals import Signals
from tunekit.errors import TunekitError
from tunekit.executors import make_executor
from tunekit.executors.base import EXIT_STATUS, Ending, Executor, Exited, Interrupted, Job, Killed
from tunekit.executors.local import wait_for
from tunekit.executors.slurm.script import JOB_SCRIPT, LOG
from tunekit.problem.goal import Goal
from tunekit.problem.series import Series
from tunekit.record.doubts import too_large
from tunekit.record.folder import SUFFIX, Folder
from tunekit.record.lock import is_locked
from tunekit.search.seeds import trial_seed
from tunekit.simulator.inputs import Inputs
from tunekit.simulator.outputs import Explanation, explain_outputs
from tunekit.simulator.run import Run
from tunekit.spec.files import STEP_FILE
from tunekit.spec.model import SpecFile

_LONGEST_SCRIPT = 1 << 16


@dataclass
class Check:
    run: Run
    inputs: list[Path]
    written: list[Path]
    interrupted_by: signal.Signals | None
    runtime: float = 0.0
    reading_time: float = 0.0
    explanations: tuple[Explanation, ...] = ()
    outputs: dict[str, float] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    timed_out: bool = False
    warnings: list[str] = field(default_factory=list)
    value: float | None = None
    error: str | None = None


def check(source: SpecFile, folder: Folder, say: Callable[[str], None]) -> Check:
    """Run the start, or the centre of the ranges. The folder is left for the user to look at."""
    spec = source.spec
    require_command(source)
    problem = checked_problem(source)
    if spec.shared_outputs and is_locked(folder):
        raise TunekitError(
            f"the campaign is running, and a check would overwrite {spec.shared_outputs[0]}"
        )
    executor = make_executor(spec.executor.name, spec, say)
    # Other machines see the spec's folder, but not our temporary one.
    parent = source.path.parent if executor.remote else None
    place = Path(tempfile.mkdtemp(prefix=f"{folder.name}{SUFFIX}.check-", dir=parent)).resolve()
    space = problem.space
    seed, case = trial_seed(spec.seed or 0, 0), next(iter(problem.cases), None)
    run = Run(source, place, 0, space.decode(space.start), seed, 0, case)
    prepare(Inputs(source), run)
    before, inputs = _stamps(run), sorted(place.iterdir())
    signals = Signals(say)
    shared = SharedFolder(source, 1, folder.path) if (spec.parallel or 1) > 1 else None
    with signals.caught():
        job = Job(place, secrets.token_hex(8), time.time(), spec.timeout)
        ending = _run_once(executor, job, signals, shared)
        if isinstance(ending, Interrupted) and ending.fatal:
            raise TunekitError(ending.reason)
        checked = Check(run, inputs, [], None)
        if isinstance(ending, Interrupted):
            checked.error = ending.reason
        else:
            _judge(checked, ending, problem.goal, executor.file_delay, signals)
    ours = {place / name for name in (EXIT_STATUS, JOB_SCRIPT, LOG, STEP_FILE)}
    changed = (path for path, stamp in _stamps(run).items() if before.get(path) != stamp)
    checked.written = sorted(path for path in changed if path not in ours)
    checked.interrupted_by = signals.received
    checked.warnings += [overwritten(name, source) for name in _fixed_names(run, shared)[:3]]
    return checked


def _judge(
    checked: Check, ending: Exited | Killed, goal: Goal, file_delay: float, signals: Signals
) -> None:
    run, deadline = checked.run, time.monotonic() + file_delay
    while True:
        began = time.monotonic()
        if result := result_of(run, ending, goal, began < deadline and not signals.received):
            break
        time.sleep(0.5)
    checked.runtime, checked.reading_time = ending.runtime, time.monotonic() - began
    checked.outputs, checked.value = result["outputs"], result["value"]
    checked.series = result.get("series", {})
    checked.error, checked.timed_out = result["error"], result.get("timed_out", False)
    if isinstance(ending, Exited):
        checked.explanations = tuple(explain_outputs(run, ending.code, ending.runtime))
        checked.warnings += [text for _, text in matches_on_stderr(run, checked.error)]
    if checked.value is not None and not goal.can_model(checked.value):
        checked.warnings.append(too_large("this run", checked.value))


def _fixed_names(run: Run, shared: SharedFolder | None) -> list[str]:
    """The files written in the spec's folder whose names the next run would probably use too."""
    source = run.source
    # Trial and slot are 0 here. Seeds, process ids and most parameters' values are long numbers.
    its_own = re.compile(r"(?<!\d)0+(?!\d)|\d{4}")
    texts = [str(value) for value in run.inputs.values()]
    texts += [Path(str(run.case.name)).stem] if run.case else []
    return [
        name
        for name in (shared.written if shared else ())
        if not its_own.search(name) and not is_known(name, source)
        if not any(re.search(rf"(?<![^\W_]){re.escape(t)}(?![^\W_])", name) for t in texts)
        if not _is_appended_to(name, source)
    ]


def _is_appended_to(name: str, source: SpecFile) -> bool:
    """One run cannot show that a file is a log, but the command or a script that it names can."""
    texts = [source.spec.command or ""]
    for word in set(re.findall(r"[\w./-]+", texts[0])):
        path = source.path.parent / word.lstrip("/")
        with suppress(OSError):
            if path.is_file():
                with path.open(errors="replace") as script:
                    texts.append(script.read(_LONGEST_SCRIPT))
    file = re.escape(Path(name).name)
    appending = re.compile(rf"""(>>|tee -a)\s*\S*{file}|{file}["'],\s*["']a""")
    return any(appending.search(text) for text in texts)


def _run_once(
    executor: Executor, job: Job, signals: Signals, shared: SharedFolder | None
) -> Ending:
    executor.start(job)
    cancelled = None
    while not (endings := executor.poll()):
        if signals.received and cancelled is None:
            executor.cancel(job)
            cancelled = time.monotonic()
        if cancelled is not None and time.monotonic() > cancelled + CANCEL_PATIENCE_SECONDS:
            return Interrupted("the run could not be ended")
        wait_for(executor.wakers(), 0.1)
        if shared:
            shared.look({0})
    if shared:
        shared.look(set())
    return endings[0][1]


def _stamps(run: Run) -> dict[Path, tuple[int, int]]:
    """Size and time of the files in the trial folder, and of those directly in the working one."""
    paths = [path for path in {*run.folder.rglob("*"), *run.workdir.iterdir()} if path.is_file()]
    return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in paths}
