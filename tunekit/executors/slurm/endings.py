"""What became of a job, judged from its record and from its last state in Slurm."""

import re

from tunekit.executors.base import Ending, Exited, Interrupted, Killed
from tunekit.executors.slurm.script import Record

# Slurm forgets a job minutes after its end, but what it wrote into the job's log stays.
_OUT_OF_MEMORY = re.compile(
    r"Detected [1-9][0-9]* oom[-_]kill|[Ee]xceeded (job |virtual )?memory limit"
)
_STATE_BY_CAUSE = {
    "TIME LIMIT": "TIMEOUT",
    "PREEMPTION": "PREEMPTED",
    "NODE FAILURE": "NODE_FAIL",
    "JOB REQUEUE": "REQUEUED",
}
_INTERRUPTIONS = {
    "CANCELLED": "the Slurm job was cancelled",
    "PREEMPTED": "the Slurm job was pre-empted",
    "REQUEUED": "the Slurm job was requeued",
    "NODE_FAIL": "the Slurm job's node failed",
    "BOOT_FAIL": "the Slurm job's node failed to boot",
}


def ending_of(record: Record, state: str | None, launched: float) -> Ending | None:
    """`state` is None where Slurm gave none. Returns None if the record lacks what would tell."""
    started = record.running or record.started or launched
    runtime = max(0.0, (record.ended or started) - started)
    if state == "OUT_OF_MEMORY" or _OUT_OF_MEMORY.search(record.log):
        reason = "out of memory: the job passed Slurm's memory limit; raise the executor's `memory`"
        return Killed(reason, started, runtime)
    # Time that ran out in `setup` says nothing of the setting.
    began = record.running is not None
    if record.timeout:
        return Killed(f"timeout after {record.timeout} s", started, runtime, timed_out=began)
    noticed = _state_in_log(record)
    # Before pre-emption, job steps are warned with a signal that the script does not get.
    undisturbed = not (noticed or record.signalled or state == "PREEMPTED")
    # Slurm's blow may fall just after the command's end, and a site may requeue on an exit code.
    finished = record.code == 0 or (record.code is not None and state == "REQUEUED")
    if not (finished and undisturbed):
        state = state if state in ("TIMEOUT", "DEADLINE", *_INTERRUPTIONS) else noticed or state
        if state == "TIMEOUT" or (state == "DEADLINE" and record.started):
            reason = "the job reached Slurm's time limit; raise the executor's `time`"
            return Killed(reason, started, runtime, timed_out=began)
        if state in _INTERRUPTIONS:
            return Interrupted(_INTERRUPTIONS[state])
        if state is None and record.signalled:
            return Interrupted("the Slurm job was ended by a signal")
    if record.code is None:
        return None
    if record.running is None:
        return Killed(f"the executor's `setup` ended with status {record.code}", started, runtime)
    return Exited(record.code, started, runtime)


def _state_in_log(record: Record) -> str | None:
    before_the_end = record.log.partition("tunekit: ended")[0]
    notice = re.search(rf"\*\*\* JOB {re.escape(record.id)} ON \S+ CANCELLED AT.*", before_the_end)
    if notice is None:
        return None
    return next((s for cause, s in _STATE_BY_CAUSE.items() if cause in notice[0]), "CANCELLED")
