"""Commands that add results which tunekit did not run, or mend the journal."""

from pathlib import Path

import click

from tunekit.cli.common import (
    PATH,
    command,
    directory_option,
    json_option,
    keep_results_option,
    print_json,
    target_argument,
)
from tunekit.errors import TunekitError
from tunekit.report.console import say


@command("import wing.yaml earlier.csv", name="import")
@target_argument
@click.argument("file", type=PATH)
@click.option("--again", is_flag=True, help="Add the rows although all were imported before.")
@keep_results_option
@directory_option
def import_(
    target: Path, file: Path, again: bool, keep_results: bool, directory: Path | None
) -> None:
    """Add earlier results from a CSV or JSON file.

    It adds all rows or none. They do not count against the budget.
    """
    from tunekit.campaign.by_hand import add_imported, writing
    from tunekit.campaign.campaign import Opening
    from tunekit.campaign.import_file import read_import
    from tunekit.record.locate import find_spec
    from tunekit.report.words import counted

    source, folder = find_spec(target, directory)
    imported = read_import(file, source.spec, say)
    with writing(source, folder, Opening(keep_results=keep_results), say) as campaign:
        added = add_imported(campaign, file, imported, again)
        # The rows are safe from here on, though the method has yet to learn from them.
        for note in imported.notes:
            say(f"note: {note}")
        click.echo(f"imported {counted(added, 'trial')} from {file}")


@command("ask bench.yaml --json")
@target_argument
@json_option
@keep_results_option
@directory_option
def ask(target: Path, as_json: bool, keep_results: bool, directory: Path | None) -> None:
    """Propose the next setting, for you to try."""
    from tunekit.algorithms.base import Finished
    from tunekit.campaign import by_hand
    from tunekit.campaign.campaign import Opening
    from tunekit.record.ledger import Entry
    from tunekit.record.locate import find_spec
    from tunekit.report.words import number

    with by_hand.writing(
        *find_spec(target, directory), Opening(keep_results=keep_results), say
    ) as campaign:
        entry = by_hand.ask(campaign)
    waiting = [str(e.number) for e in campaign.ledger.unfinished if e is not entry and e.is_trial]
    if waiting:
        say(f"still waiting for `tunekit tell`: trial {', '.join(waiting)}")
    if not isinstance(entry, Entry):
        reason = (
            entry.reason if isinstance(entry, Finished) else "the algorithm needs a result first"
        )
        say(f"no further trial: {reason}")
        if as_json:
            print_json({"trial": None, "params": None, "done": not waiting, "reason": reason})
    elif as_json:
        print_json({"trial": entry.number, **entry.setting})
    else:
        click.echo(f"trial {entry.number}")
        inactive = campaign.space.inactive(entry.params)
        for name, value in campaign.ledger.inputs(entry).items():
            click.echo(f"  {name} = {number(value, 15)}{' (inactive)' * (name in inactive)}")


@command(
    "tell bench.yaml 3 0.42",
    "tell bench.yaml 4 drag=0.031 lift=-1.2",
    "tell bench.yaml 5 flow=run5.csv",
    "tell bench.yaml 6 --crashed",
)
@target_argument
@click.argument("trial", type=click.IntRange(min=0))
@click.argument("result", nargs=-1)
@click.option("--crashed", is_flag=True, help="The trial gave no result.")
@keep_results_option
@directory_option
def tell(
    target: Path,
    trial: int,
    result: tuple[str, ...],
    crashed: bool,
    keep_results: bool,
    directory: Path | None,
) -> None:
    """Give the result of a trial that ask proposed."""
    from tunekit.campaign import by_hand
    from tunekit.campaign.campaign import Opening
    from tunekit.campaign.told import parse_told
    from tunekit.record.locate import find_spec
    from tunekit.report.status import infeasibility
    from tunekit.report.words import number

    if crashed == bool(result):
        raise click.UsageError("give either a result or --crashed")
    source, folder = find_spec(target, directory)
    outputs = "told by hand as crashed" if crashed else parse_told(list(result), source.spec)
    with by_hand.writing(
        source, folder, Opening(keep_results=keep_results, must_exist=True), say
    ) as campaign:
        entry = by_hand.tell(campaign, trial, outputs)
    outcome = f"crashed: {entry.error}" if entry.error else number(entry.value, 15)
    outcome += infeasibility(entry, campaign.ledger)
    click.echo(f"trial {trial}: {'crashed' if crashed else outcome}")


# So that a negative result is not taken for an option.
tell.context_settings["ignore_unknown_options"] = True


@command("salvage wing.yaml")
@target_argument
@directory_option
def salvage(target: Path, directory: Path | None) -> None:
    """Rebuild a damaged journal from its sound records.

    The damaged file is kept beside it. A lost result is read again from its trial folder, or run
    again.
    """
    from tunekit.record import journal, lock
    from tunekit.record.folder import Folder

    folder = Folder.of(target, directory)
    if not folder.journal.exists():
        raise TunekitError(f"there is no journal in {folder.path}")
    with lock.acquire(folder):
        kept, damaged, original = journal.salvage(folder.journal)
    click.echo(f"kept {kept} records; damaged lines: {', '.join(map(str, damaged)) or 'none'}")
    click.echo(f"the original is in {original}")


COMMANDS = [import_, ask, tell, salvage]
