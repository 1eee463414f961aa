"""One run outside the campaign, to show that a spec works."""

import secrets
import signal
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tunekit.campaign.attempts import prepare
from tunekit.campaign.batch import require_command
from tunekit.campaign.campaign import CANCEL_PATIENCE_SECONDS
from tunekit.campaign.signals import Signals
from tunekit.errors import ReadError, TunekitError
from tunekit.executors import make_executor
from tunekit.executors.base import EXIT_STATUS, Ending, Executor, Exited, Interrupted, Job
from tunekit.executors.local import wait_for
from tunekit.executors.slurm.script import JOB_SCRIPT, LOG
from tunekit.record.folder import SUFFIX, Folder
from tunekit.record.lock import is_locked
from tunekit.search.seeds import trial_seed
from tunekit.simulator.inputs import Inputs
from tunekit.simulator.outputs import Explanation, MissingOutput, explain_outputs, read_outputs
from tunekit.simulator.run import Run
from tunekit.spec.model import SpecFile


@dataclass
class Check:
    run: Run
    inputs: list[Path]
    written: list[Path]
    interrupted_by: signal.Signals | None
    runtime: float = 0.0
    explanations: tuple[Explanation, ...] = ()
    value: float | None = None
    error: str | None = None


def check(source: SpecFile, folder: Folder, say: Callable[[str], None]) -> Check:
    """Run the start, or the centre of the ranges. The folder is left for the user to look at."""
    spec = source.spec
    require_command(source)
    if spec.shared_outputs and is_locked(folder):
        raise TunekitError(
            f"the campaign is running, and a check would overwrite {spec.shared_outputs[0]}"
        )
    executor = make_executor(spec.executor.name, spec, say)
    # Other machines see the spec's folder, but not our temporary one.
    parent = source.path.parent if executor.remote else None
    place = Path(tempfile.mkdtemp(prefix=f"{folder.name}{SUFFIX}.check-", dir=parent)).resolve()
    problem = spec.problem(spec.binary, source.formats)
    space = problem.space
    run = Run(source, place, 0, space.decode(space.start), trial_seed(spec.seed or 0, 0), 0)
    prepare(Inputs(source), run)
    before, inputs = _stamps(run), sorted(place.iterdir())
    signals = Signals(say)
    with signals.caught():
        ending = _run_once(
            executor, Job(place, secrets.token_hex(8), time.time(), spec.timeout), signals
        )
        if isinstance(ending, Exited):
            _await_outputs(run, ending, executor.file_delay, signals)
    if isinstance(ending, Interrupted) and ending.fatal:
        raise TunekitError(ending.reason)
    ours = {place / name for name in (EXIT_STATUS, JOB_SCRIPT, LOG)}
    written = [p for p, stamp in _stamps(run).items() if before.get(p) != stamp and p not in ours]
    checked = Check(run, inputs, sorted(written), signals.received)
    if not isinstance(ending, Interrupted):
        checked.runtime = ending.runtime
    if not isinstance(ending, Exited):
        checked.error = ending.reason
        return checked
    checked.explanations = tuple(explain_outputs(run, ending.code, ending.runtime))
    try:
        outputs = read_outputs(run, ending.code, ending.runtime)
        checked.value = problem.goal.value(outputs)
    except ReadError as error:
        checked.error = str(error)
    return checked


def _run_once(executor: Executor, job: Job, signals: Signals) -> Ending:
    executor.start(job)
    cancelled = None
    while not (endings := executor.poll()):
        if signals.received and cancelled is None:
            executor.cancel(job)
            cancelled = time.monotonic()
        if cancelled is not None and time.monotonic() > cancelled + CANCEL_PATIENCE_SECONDS:
            return Interrupted("the run could not be ended")
        wait_for(executor.wakers(), 0.1)
    return endings[0][1]


def _await_outputs(run: Run, ending: Exited, seconds: float, signals: Signals) -> None:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and not signals.received:
        try:
            read_outputs(run, ending.code, ending.runtime)
        except MissingOutput:
            time.sleep(0.5)
            continue
        except ReadError:
            pass
        return


def _stamps(run: Run) -> dict[Path, tuple[int, int]]:
    """Size and time of the files in the trial folder, and of those directly in the working one."""
    paths = [path for path in {*run.folder.rglob("*"), *run.workdir.iterdir()} if path.is_file()]
    return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in paths}
