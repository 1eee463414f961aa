"""Commands that read a campaign, also while it runs."""

import time
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tunekit.cli.common import (
    PATH,
    command,
    design_option,
    directory_option,
    json_option,
    one_pick,
    print_json,
    target_argument,
)
from tunekit.errors import TunekitError
from tunekit.report.console import console, say

if TYPE_CHECKING:
    from tunekit.models.ranking import Method
    from tunekit.record.view import View

_WATCH_SECONDS = 1.0
_SECONDS_FOR_A_DRIVER_TO_START = 3.0


def _open(target: Path, directory: Path | None, follow: bool = False) -> "View":
    from tunekit.record.locate import open_view

    view = open_view(target, directory)
    if not view.folder.journal.exists():
        say(f"{target} has no campaign yet; `tunekit run` starts it")
    elif follow:
        from tunekit.campaign.following import follow_edits

        follow_edits(view, target, say)
    return view


@command("status wing.yaml", "status wing.yaml --watch")
@target_argument
@json_option
@click.option("--watch", is_flag=True, help="Follow the campaign until it ends.")
@directory_option
def status(target: Path, as_json: bool, watch: bool, directory: Path | None) -> None:
    """Show how far a campaign is."""
    from tunekit.report.status import status_of

    view = _open(target, directory)
    if watch:
        _watch(view, as_json)
    shown = status_of(view, view.state, view.summary())
    if as_json:
        print_json(shown)
    else:
        from tunekit.report.panels import status_panel

        console().print(status_panel(shown))


def _watch(view: "View", as_json: bool) -> None:
    from rich.live import Live

    from tunekit.report.panels import status_panel
    from tunekit.report.status import status_of

    deadline = time.monotonic() + _SECONDS_FOR_A_DRIVER_TO_START
    while not view.running and time.monotonic() < deadline:
        time.sleep(0.1)
        view.refresh()
    screen, printed = console(stderr=as_json), None
    with Live(console=screen, auto_refresh=False, transient=True) as display:
        while view.running:
            shown = status_of(view, view.state, view.summary())
            if screen.is_terminal:
                display.update(status_panel(shown), refresh=True)
            elif shown["trials"] != printed:
                printed = shown["trials"]
                screen.print(status_panel(shown), "")
            time.sleep(_WATCH_SECONDS)
            view.refresh()


@command("best wing.yaml", "best wing.yaml --yaml > best.yaml", "best wing.yaml --render tuned/")
@target_argument
@json_option
@click.option("--yaml", "as_yaml", is_flag=True, help="Print only the parameters, as YAML.")
@click.option(
    "--render", type=PATH, metavar="FOLDER", help="Write the spec's templates there, filled in."
)
@click.option(
    "--trial", type=int, metavar="N", help="Take this trial's setting, such as one on the front."
)
@design_option
@click.option("--case", metavar="NAME", help="The case to render, if the templates use one.")
@directory_option
def best(
    target: Path,
    as_json: bool,
    as_yaml: bool,
    render: Path | None,
    trial: int | None,
    design: int | None,
    case: str | None,
    directory: Path | None,
) -> None:
    """Show the recommendation, and how sure it is."""
    from tunekit.report.findings import current_best, latest_confirmation
    from tunekit.report.handover import as_yaml_text, render_templates
    from tunekit.search.answer import Best, design_on_front

    if as_json and as_yaml:
        raise click.UsageError("choose either --json or --yaml")
    if case is not None and render is None:
        raise click.UsageError("--case goes with --render")
    one_pick(trial, design)
    view = _open(target, directory, follow=True)
    found = current_best(view)
    if trial is not None:
        found = _design(view, trial, found)
    if design is not None:
        found = design_on_front(found, design)
    if found is None and (as_yaml or render):
        raise TunekitError(
            "no trial inside the ranges has a result yet, so there is nothing to write"
        )
    if found and render:
        for path in render_templates(target, directory, found["params"], render, case=case):
            say(f"wrote {path}")
    confirmed = latest_confirmation(view, found)
    if found and as_yaml:
        click.echo(as_yaml_text(found["params"]), nl=False)
    elif as_json:
        nothing = dict.fromkeys(field.name for field in fields(Best))
        print_json({**(found or nothing), "confirmation": confirmed})
    else:
        _print_best(view, found, confirmed)


def _design(view: "View", trial: int, best: dict[str, Any] | None) -> dict[str, Any]:
    """A design on the front has the outputs that the method believes, any other trial its own."""
    entry = view.ledger.trials.get(trial)
    if entry is None:
        raise TunekitError(f"there is no trial {trial}; `tunekit export` lists them")
    if entry.value is None:
        raise TunekitError(f"trial {trial} has no result; `tunekit show` says what became of it")
    on_front = [
        d["outputs"] for d in (best["front"] if best else ()) if d["params"] == entry.params
    ]
    return {"trial": trial, "params": entry.params, "outputs": [*on_front, entry.outputs][0]}


def _print_best(
    view: "View", found: dict[str, Any] | None, confirmed: dict[str, Any] | None
) -> None:
    from tunekit.reading.tail import printable
    from tunekit.report.answer import answer, one_design
    from tunekit.report.panels import facts

    if found and "trial" in found:
        console().print(one_design(found, view.ledger))
    else:
        console().print(answer(found, view.ledger, bool(confirmed and confirmed["verdict"])))
    if confirmed:
        from tunekit.report.confirmation import confirmation_lines, fresh_runs

        console().print(f"\nOn {fresh_runs(confirmed)}", facts([*confirmation_lines(confirmed)]))
    for warning in view.ledger.warnings:
        console().print(printable(f"warning: {warning}"), style="yellow")


@command("export wing.yaml > trials.csv", "export wing.yaml --format json -o trials.json")
@target_argument
@click.option(
    "--format",
    "form",
    type=click.Choice(["csv", "json"]),
    help="[default: csv, or json for -o NAME.json]",
)
@click.option("-o", "--output", type=PATH, metavar="FILE", help="Write there instead of printing.")
@directory_option
def export(target: Path, form: str | None, output: Path | None, directory: Path | None) -> None:
    """Print every trial as CSV or JSON."""
    from tunekit.report.export import to_csv, to_json
    from tunekit.report.status import trial_rows

    view = _open(target, directory)
    ledger, rows = view.ledger, trial_rows(view)
    if form == "json" or (form is None and output and output.suffix.lower() == ".json"):
        text = to_json(rows)
    else:
        text = to_csv(rows, ledger.setup["parameters"], ledger.setup["outputs"])
    if output:
        output.write_bytes(text.encode())
    else:
        click.echo(text.encode(), nl=not text.endswith("\n"))


@command("show wing.yaml 17", "show wing.yaml best")
@target_argument
@click.argument("trial")
@click.option(
    "-n",
    "--lines",
    type=click.IntRange(min=1),
    default=20,
    show_default=True,
    metavar="N",
    help="Lines of each log.",
)
@directory_option
def show(target: Path, trial: str, lines: int, directory: Path | None) -> None:
    """Show one trial's command, result and logs."""
    from tunekit.report.one_run import trial_lines

    view = _open(target, directory)
    ledger = view.ledger
    entry = ledger.trials.get(int(trial)) if trial.isdecimal() and len(trial) < 20 else None
    entry = ledger.best if trial == "best" else entry
    if entry is None:
        known = f"trials 0 to {ledger.next_number - 1}" if ledger.trials else "no trials yet"
        missing = "trial with a result" if trial == "best" else f"trial {trial}"
        raise TunekitError(f"there is no {missing}: the campaign has {known}")
    click.echo("\n".join(trial_lines(entry, view, lines)))


@command("screen wing.yaml")
@target_argument
@click.option(
    "--method",
    type=click.Choice(["default", "logistic", "perceptron"]),
    default="default",
    help="The last two see only slopes.",
)
@json_option
@directory_option
def screen(target: Path, method: "Method", as_json: bool, directory: Path | None) -> None:
    """Rank the parameters by how much they matter."""
    from tunekit.report.findings import screening
    from tunekit.report.panels import ranking_table

    found = screening(_open(target, directory), method)
    if as_json:
        print_json(found)
        return
    console().print(ranking_table(found["ranking"]))
    if found["inactive"]:
        console().print(f"Inactive at the recommendation: {', '.join(found['inactive'])}")
    if found["doubt"]:
        console().print(found["doubt"], style="yellow")


@command("report wing.yaml -o wing.html")
@target_argument
@click.option(
    "-o",
    "--output",
    type=PATH,
    metavar="FILE",
    help="[default: report.html in the campaign folder]",
)
@directory_option
def report(target: Path, output: Path | None, directory: Path | None) -> None:
    """Write one HTML file that shows what was found."""
    from tunekit.report.html import render_report

    view = _open(target, directory, follow=True)
    page = render_report(view)
    output = output or view.folder.path / "report.html"
    output.parent.mkdir(parents=True, exist_ok=True)
    output.write_text(page, encoding="utf-8")
    click.echo(output)


COMMANDS = [status, best, report, screen, export, show]
