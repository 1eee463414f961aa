"""Run a campaign from Python."""

import signal
from os import PathLike
from pathlib import Path

from tunekit.campaign.batch import Request, run_batch
from tunekit.campaign.campaign import Opening
from tunekit.errors import TunekitError
from tunekit.report.live import listening
from tunekit.search.answer import Best, best_from_json


def run(
    spec: str | PathLike[str],
    *,
    parallel: int | None = None,
    budget: int | None = None,
    directory: str | PathLike[str] | None = None,
    fresh: bool = False,
    keep_results: bool = False,
) -> Best:
    """Start or resume a spec's campaign as `tunekit run` does, and return the recommendation.

    The arguments are that command's flags. Progress goes to standard error. Raises `TunekitError`
    for a bad spec or an aborted campaign, and `KeyboardInterrupt` once Ctrl-C has stopped it.
    """
    for name, amount in (("parallel", parallel), ("budget", budget)):
        if amount is not None and (not isinstance(amount, int) or amount < 1):
            raise TunekitError(f"{name} must be a whole number of at least 1, got {amount!r}")
    place = None if directory is None else Path(directory)
    request = Request([Path(spec)], place, parallel, budget, Opening(fresh, keep_results))
    with listening(batch=False) as listener:
        (driver,), received = run_batch(request, listener)
    if received:
        # The campaign is safe; now the signal does what the caller expects of it.
        signal.raise_signal(received)
    if driver.state == "aborted":
        raise TunekitError(driver.reason)
    if not driver.summary.get("best"):
        raise TunekitError("no trial inside the ranges has a result yet")
    return best_from_json(driver.summary["best"])
