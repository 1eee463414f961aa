"""The command line. Each command imports what it needs when it runs, so that `--help` is quick."""

import atexit
import gc
import io
import os
import signal
import sys
import warnings
from typing import Any

import click

from tunekit import __version__
from tunekit.cli import by_hand, reading, running, starting
from tunekit.errors import StorageError, TunekitError

_THREADS = "OPENBLAS_NUM_THREADS"
_OBJECTS_BETWEEN_COLLECTIONS = 5000
_SECTIONS = {
    "Set up": starting.COMMANDS,
    "Run": running.COMMANDS,
    "Read": reading.COMMANDS,
    "Add or mend results": by_hand.COMMANDS,
}


class _Commands(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, commands in _SECTIONS.items():
            with formatter.section(title):
                formatter.write_dl([(f"{c.name:10}", c.get_short_help_str(64)) for c in commands])

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # OpenBLAS starts a thread for each core as it loads, and dies if `ulimit -u` forbids that.
        # putenv leaves os.environ, which simulators inherit, as it is.
        os.putenv(_THREADS, "1")
        # Python would spend a quarter of a short command on searching its imports for garbage.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        try:
            with warnings.catch_warnings():
                if not sys.warnoptions:
                    # The models check their own numbers; NumPy's remarks are of no use to a user.
                    warnings.simplefilter("ignore")
                return super().invoke(ctx)
        except KeyboardInterrupt:
            ctx.exit(128 + signal.SIGINT)
        except BrokenPipeError:
            ctx.exit(128 + signal.SIGPIPE)
        except (TunekitError, OSError) as error:
            from tunekit.report.console import say

            say(f"error: {error}")
            ctx.exit(1 if _is_lack_of_room(error) else 2)
        finally:
            if _THREADS in os.environ:
                os.putenv(_THREADS, os.environ[_THREADS])
            else:
                os.unsetenv(_THREADS)
            _drop_unwritable_output()


def _is_lack_of_room(error: Exception) -> bool:
    import errno

    full = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return isinstance(error, StorageError) or (isinstance(error, OSError) and error.errno in full)


def _drop_unwritable_output() -> None:
    # Python would try again as it exits, and replace our exit status with its own.
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@click.group(
    cls=_Commands,
    commands=[command for commands in _SECTIONS.values() for command in commands],
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="\b\nExample:\n  tunekit init demo\n  tunekit run demo/spec.yaml",
)
@click.version_option(__version__, prog_name="tunekit")
def main() -> None:
    """Tune the parameters of an external simulator from one YAML spec."""
