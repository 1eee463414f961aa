"""The lock that makes one process a campaign's only writer. It dies with its holder."""

import fcntl
import os
import socket
import time
from contextlib import suppress
from typing import BinaryIO

from tunekit.errors import TunekitError
from tunekit.record.folder import Folder

# A reader holds the lock for an instant when it looks, which must not turn a writer away.
_PATIENCE_SECONDS = 1.0


def acquire(folder: Folder) -> BinaryIO:
    """Lock the campaign until the returned file is closed."""
    file = folder.lock.open("ab", buffering=0)
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            break
        except BlockingIOError:
            if time.monotonic() < deadline:
                time.sleep(0.02)
                continue
            holder = folder.lock.read_text(errors="replace").strip() or "another process"
            problem = f"is already running ({holder}); wait for it, or use `tunekit stop`"
        except OSError as error:
            problem = f"cannot be locked ({error.strerror}); choose another place with --dir"
        file.close()
        raise TunekitError(f"the campaign in {folder.path} {problem}")
    with suppress(OSError):
        file.truncate(0)
        file.write(f"process {os.getpid()} on {socket.gethostname()}\n".encode())
    return file


def is_locked(folder: Folder) -> bool:
    try:
        with folder.lock.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except OSError:
        pass
    return False
