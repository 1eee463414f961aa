"""Whether a launched trial still waits for a node, judged from its folder alone."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

SLURM_LOG = "slurm.txt"
_STARTED = re.compile(rb"^tunekit: started at ([0-9]+(?:\.[0-9]+)?)", re.MULTILINE)
_HEAD = 1 << 16


def running_since(folder: Path, launch: Mapping[str, Any]) -> float | None:
    """When the run of this `launch` record began, in epoch seconds. None while it is queued."""
    if launch["executor"] != "slurm":
        return float(launch["time"])
    try:
        with (folder / SLURM_LOG).open("rb") as log:
            started = _STARTED.search(log.read(_HEAD))
    except OSError:
        return None
    return float(started[1]) if started else None
