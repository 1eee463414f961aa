"""Commands that run simulators, or stop them."""

import signal
import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tunekit.cli.common import (
    PATH,
    command,
    design_option,
    directory_option,
    json_option,
    keep_results_option,
    one_pick,
    print_json,
    slots_option,
    target_argument,
)
from tunekit.report.console import console, say

if TYPE_CHECKING:
    from tunekit.campaign.driver import Driver

_targets_argument = click.argument("targets", metavar="SPEC...", nargs=-1, required=True, type=PATH)
_budget_option = click.option(
    "--budget",
    type=click.IntRange(min=1),
    metavar="TRIALS",
    help="The number of trials, for this call only.",
)


@command("run wing.yaml", "run wing.yaml tail.yaml -j 8")
@_targets_argument
@slots_option
@_budget_option
@directory_option
@click.option("--fresh", is_flag=True, help="Archive the earlier campaign and start anew.")
@keep_results_option
def run(fresh: bool, keep_results: bool, **request: Any) -> None:
    """Start a campaign, or resume it.

    Ctrl-C once lets the running trials finish; twice ends them. Either way, the same command
    resumes.
    """
    if fresh and keep_results:
        raise click.UsageError("choose either --fresh or --keep-results")
    _run(request, fresh=fresh, keep_results=keep_results)


@command("resume wing.yaml --budget 300")
@_targets_argument
@slots_option
@_budget_option
@directory_option
@keep_results_option
def resume(keep_results: bool, **request: Any) -> None:
    """Like run, but never start a new campaign."""
    _run(request, keep_results=keep_results, must_exist=True)


def _run(request: dict[str, Any], **opening: bool) -> None:
    from rich.text import Text

    from tunekit.campaign.batch import Request, run_batch
    from tunekit.campaign.campaign import Opening
    from tunekit.reading.tail import printable
    from tunekit.report.answer import answer
    from tunekit.report.live import driver_status, listening
    from tunekit.report.panels import batch_table

    batch = len(request["targets"]) > 1
    with listening(batch) as listener:
        drivers, received = run_batch(Request(**request, opening=Opening(**opening)), listener)
    statuses = [driver_status(driver) for driver in drivers]
    screen = console()
    for driver, status in zip(drivers, statuses, strict=True):
        counts = f"{status['trials']['ok']} ok, {status['trials']['crashed']} crashed"
        if status["state"] == "aborted":
            say(f"{status['name']} aborted ({counts}): {status['reason']}")
        else:
            screen.print(f"{status['name']} {status['state']} ({counts}): {status['reason']}")
        if status["best"] or status["state"] == "finished":
            screen.print(answer(status["best"], driver.ledger))
        # They were said as they arose, but that may be thousands of lines ago.
        for warning in status["warnings"]:
            screen.print(Text(printable(f"warning: {warning}"), "yellow"))
        if batch:
            screen.print()
    if batch:
        screen.print(batch_table(statuses))
    _exit(drivers, received)


def _exit(drivers: "list[Driver]", received: signal.Signals | None) -> None:
    states = {driver.state for driver in drivers}
    if "stopped" in states:
        say("The same command resumes it.")
    raise click.exceptions.Exit(128 + received if received else int("aborted" in states))


@command("retry wing.yaml", "retry wing.yaml 17 23")
@target_argument
@click.argument("trials", metavar="[TRIAL]...", nargs=-1, type=click.IntRange(min=0))
@slots_option
@directory_option
@keep_results_option
def retry(
    target: Path,
    trials: tuple[int, ...],
    slots: int | None,
    directory: Path | None,
    keep_results: bool,
) -> None:
    """Run crashed trials again, by default all.

    They keep their settings and seeds, and cost no budget.
    """
    from tunekit.campaign.batch import Request, run_batch
    from tunekit.campaign.campaign import Opening
    from tunekit.campaign.retry import RetryDriver
    from tunekit.report.live import listening

    how = Opening(keep_results=keep_results, must_exist=True, searching=False)
    with listening(batch=False) as listener:
        (driver,), received = run_batch(
            Request([target], directory, slots, opening=how),
            listener,
            partial(RetryDriver, trials=trials),
        )
    assert isinstance(driver, RetryDriver)
    statuses = [entry.status for entry in driver.entries]
    if driver.state != "finished":
        say(f"{driver.state}: {driver.reason}")
    outcome = f"{statuses.count('ok')} ok, {statuses.count('crashed')} crashed again"
    click.echo(outcome if statuses else "no crashed trial to run again")
    _exit([driver], received)


@command("stop wing.yaml --wait")
@target_argument
@click.option("--wait", is_flag=True, help="Return only when the campaign has stopped.")
@directory_option
def stop(target: Path, wait: bool, directory: Path | None) -> None:
    """Ask a running campaign to finish its runs and stop."""
    from tunekit.record.folder import Folder
    from tunekit.record.locate import open_view
    from tunekit.record.lock import is_locked

    folder = Folder.of(target, directory)
    if not is_locked(folder):
        left = open_view(target, directory).ledger.counts["running"]
        say(
            f"{folder.name} is not running"
            + f"; `tunekit run` takes over its {left} runs" * bool(left)
        )
        return
    folder.stop_request.touch()
    say(f"{folder.name} will launch nothing more, and stop once its running trials finish")
    while wait and is_locked(folder):
        time.sleep(0.2)


@command("confirm wing.yaml --runs 30")
@target_argument
@click.option(
    "--runs",
    type=click.IntRange(min=1),
    metavar="N",
    help="Runs of each setting.  [default: 20, or one on each case]",
)
@click.option(
    "--trial",
    type=click.IntRange(min=0),
    metavar="N",
    help="Confirm this trial's setting instead, such as one on the front.",
)
@design_option
@slots_option
@json_option
@directory_option
def confirm(
    target: Path,
    runs: int | None,
    trial: int | None,
    design: int | None,
    slots: int | None,
    as_json: bool,
    directory: Path | None,
) -> None:
    """Test the recommendation against the start on fresh seeds and the test cases.

    The runs are kept apart from the search, and do not count against the budget.
    """
    from tunekit.campaign.batch import Request, run_batch
    from tunekit.campaign.campaign import Opening
    from tunekit.campaign.confirm import ConfirmDriver
    from tunekit.report.confirmation import confirmation_lines, confirmation_result
    from tunekit.report.live import listening
    from tunekit.report.panels import facts
    from tunekit.report.words import setting

    one_pick(trial, design)
    request = Request([target], directory, slots, opening=Opening(must_exist=True, searching=False))
    with listening(batch=False, live=False) as listener:
        (driver,), received = run_batch(
            request, listener, partial(ConfirmDriver, runs=runs, trial=trial, design=design)
        )
    ledger = driver.ledger
    result = confirmation_result(ledger.confirmations[-1], ledger.setup, ledger.trials.values())
    if driver.state != "finished":
        say(f"{driver.state}: {driver.reason}")
    if as_json:
        print_json(result)
    else:
        console().print(
            facts(
                [
                    ("setting", setting(result["recommendation"]["params"])),
                    *confirmation_lines(result),
                ]
            )
        )
    _exit([driver], received)


COMMANDS = [run, resume, retry, stop, confirm]
