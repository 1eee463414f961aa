"""The limits that `ulimit` sets on processes and open files. To reach one is no trial's fault."""

import errno
import re
import resource
from pathlib import Path

# As dash, bash and BusyBox say it, when they give up.
_NO_FORK = re.compile(
    rb": (Cannot fork|(can't )?v?fork: Resource temporarily unavailable)\s*\Z", re.IGNORECASE
)
_LAST_LINE_BYTES = 200


def explain(error: OSError) -> str | None:
    """The cause and the mend, if the error comes from such a limit."""
    if error.errno == errno.EMFILE:
        return _reached("too many files are open", "ulimit -n", resource.RLIMIT_NOFILE)
    if error.errno == errno.ENFILE:
        return "too many files are open on this machine; end other programs, or lower `parallel`"
    return None


def no_more_processes() -> str:
    return _reached("no more processes can be started", "ulimit -u", resource.RLIMIT_NPROC)


def shell_could_not_fork(stderr: Path) -> bool:
    """Whether that was the last word of a run that failed."""
    try:
        with stderr.open("rb") as file:
            file.seek(max(0, stderr.stat().st_size - _LAST_LINE_BYTES))
            return _NO_FORK.search(file.read()) is not None
    except OSError:
        return False


def _reached(what: str, command: str, limit: int) -> str:
    value = resource.getrlimit(limit)[0]
    if value == resource.RLIM_INFINITY:
        return f"{what}; raise the limit of this container or service, or lower `parallel`"
    return f"{what} (`{command}` is {value}); raise that limit, or lower `parallel`"
