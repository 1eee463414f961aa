"""The script that a job runs on its node, and the record that it leaves in the trial folder.

Whoever creates `exit_status` owns the attempt. The job does so before it runs anything, and so does
a driver that gives the job up. Thus a trial never runs twice at once, whatever Slurm does.
"""

import math
import re
import shlex
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tunekit.executors.base import EXIT_STATUS, SCRIPT, Job, read_preamble
from tunekit.executors.functions import FIND_MODULE, define_functions
from tunekit.executors.processes import GRACE_SECONDS
from tunekit.executors.queued import SLURM_LOG
from tunekit.simulator.run import STDERR, STDOUT
from tunekit.spec.executor import ExecutorSpec

JOB_SCRIPT, LOG = "job.sh", SLURM_LOG
_REVOKED = b"not run\n"
_MOST_TIMER_STEPS = 100
_LONGEST_LOG = 1 << 20
# Where date knows no %N, the digits before it still count.
_NOW = "$(date +%s.%N)"
_NOTE = re.compile(r"^tunekit: (\w+) at ([0-9]+(?:\.[0-9]+)?)\S* ?(.*)$", re.MULTILINE)
_USES_MODULE = re.compile(r"\b(module|ml)\s")

_JOB = """\
#!/bin/sh
# {name}
note() {{ echo "tunekit: $1 at {now} $2" >>{log}; }}
enter() {{
    cd {folder} && {{ read -r tk_line && read -r tk_line; }} <{job_script} &&
        [ "$tk_line" = "# {name}" ]
}}

# This node may still see the folder of an earlier attempt. Listing the parent refreshes its view.
tk_tries={tries}
until enter 2>/dev/null; do
    [ $((tk_tries -= 1)) -ge 0 ] || exit 1
    sleep 1
    ls {parent} >/dev/null 2>&1
done
(set -C; : >{exit_status}) 2>/dev/null || exit 1

# From Slurm 22.05 on, srun does not always take this from the job.
[ -z "$SLURM_CPUS_PER_TASK" ] ||
    export SRUN_CPUS_PER_TASK="${{SRUN_CPUS_PER_TASK:-$SLURM_CPUS_PER_TASK}}"

tk_signalled=
trap 'tk_signalled=1; note signalled' HUP INT TERM
note started "$SLURM_JOB_ID $SLURMD_NODENAME"
{timer}
{shell} -c {run} setup </dev/null >{stdout} 2>>{stderr} 9>>{log}
tk_code=$?
echo $tk_code >{exit_status}
note ended
kill $! 2>/dev/null
[ -z "$tk_signalled" ] || wait
exit $tk_code
"""

_TIMER = """
# The timeout, in steps, so that time spent suspended hardly counts.
(
    trap 'kill $! 2>/dev/null; exit' TERM
    tk_steps={steps}
    while [ $((tk_steps -= 1)) -ge 0 ]; do
        sleep {step:.6f} &
        wait $! && [ ! -s {exit_status} ] || exit
    done
    trap '' TERM
    note timeout {timeout:g}
    kill -s TERM -- -$$
    sleep {grace:g}
    kill -s KILL -- -$$
) &
"""


def write_job_script(job: Job, name: str, settings: ExecutorSpec) -> None:
    script = _JOB.format(
        name=name,
        now=_NOW,
        folder=shlex.quote(str(job.folder)),
        parent=shlex.quote(str(job.folder.parent)),
        tries=math.ceil(settings.file_delay),
        timer=_timer(job.timeout) if job.timeout else "",
        # `module`, `source` and conda's scripts expect bash.
        shell='"$(command -v bash || echo /bin/sh)"' if settings.setup else "/bin/sh",
        run=shlex.quote(_setup_and_command(job.folder, settings.setup)),
        job_script=JOB_SCRIPT,
        log=LOG,
        exit_status=EXIT_STATUS,
        stdout=STDOUT,
        stderr=STDERR,
    )
    # NFS remembers for a while that a file was missing, but looks afresh at one that exists.
    (job.folder / LOG).touch()
    (job.folder / JOB_SCRIPT).write_bytes(script.encode(errors="surrogateescape"))


def _timer(timeout: float) -> str:
    steps = min(math.ceil(timeout), _MOST_TIMER_STEPS)
    return _TIMER.format(
        steps=steps,
        step=timeout / steps,
        timeout=timeout,
        grace=GRACE_SECONDS,
        exit_status=EXIT_STATUS,
    )


def _setup_and_command(folder: Path, setup: tuple[str, ...]) -> str:
    lines = [f'{read_preamble(folder)}cd "$TUNEKIT_SPEC_DIR" || exit'] if setup else []
    lines += define_functions() if setup else []
    lines += [FIND_MODULE] if any(map(_USES_MODULE.search, setup)) else []
    lines += [f"eval {shlex.quote(step)} >&2 || exit" for step in setup]
    lines += [
        f'echo "tunekit: running at {_NOW}" >&9',
        f"exec /bin/sh {shlex.quote(str(folder / SCRIPT))} 9>&-",
    ]
    return "\n".join(lines)


def was_submitted_as(folder: Path, name: str) -> bool:
    """False if the driver died before it wrote the script, or if the folder is a copy."""
    try:
        return f"# {name}\n".encode() in (folder / JOB_SCRIPT).read_bytes()
    except OSError:
        return False


def revoke(folder: Path) -> bool:
    """Make sure that the job never runs the command. False if it is too late for that."""
    try:
        with (folder / EXIT_STATUS).open("xb") as file:
            file.write(_REVOKED)
    except FileExistsError:
        return is_revoked(folder)
    except OSError:
        # Either the file is there now, or what kept us from creating it keeps the job from it too.
        pass
    return True


def is_revoked(folder: Path) -> bool:
    try:
        return (folder / EXIT_STATUS).read_bytes() == _REVOKED
    except OSError:
        return False


@dataclass(frozen=True)
class Record:
    """What the folder says so far. Times are the node's, in seconds since the epoch."""

    log: str = ""
    """The script's notes, and between them what Slurm had to say."""
    id: str = ""
    node: str = ""
    started: float | None = None
    running: float | None = None
    """When the set-up lines were through."""
    ended: float | None = None
    code: int | None = None
    timeout: str | None = None
    signalled: bool = False

    @property
    def complete(self) -> bool:
        return self.code is not None or self.timeout is not None


def read_record(folder: Path) -> Record:
    try:
        with (folder / LOG).open("rb") as file:
            log = file.read(_LONGEST_LOG).decode(errors="replace")
    except OSError:
        return Record()
    times, details = {}, {}
    for event, moment, detail in _NOTE.findall(log):
        times[event], details[event] = float(moment), detail
    code = None
    if "ended" in times:
        with suppress(OSError, ValueError):
            code = int((folder / EXIT_STATUS).read_bytes())
    job_id, _, node = details.get("started", "").partition(" ")
    return Record(
        log=log,
        id=job_id,
        node=node,
        started=times.get("started"),
        running=times.get("running"),
        ended=times.get("timeout", times.get("ended")),
        code=code,
        timeout=details.get("timeout"),
        signalled="tunekit: signalled" in log.partition("tunekit: ended")[0],
    )
