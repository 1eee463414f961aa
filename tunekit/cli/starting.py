"""Commands for writing and trying a spec."""

from pathlib import Path

import click

from tunekit.cli.common import PATH, command, directory_option, print_json, target_argument
from tunekit.report.console import say


@command("init demo", "init demo --algorithm ibr", "init beam --example calculix")
@click.argument("directory", metavar="[DIR]", type=PATH, default=".")
@click.option(
    "-a",
    "--algorithm",
    metavar="NAME",
    help="Any algorithm's name; by default auto.",
)
@click.option(
    "-e",
    "--example",
    metavar="NAME",
    help="Write this example instead: swmm (match measurements), calculix (meet limits), "
    "x264 (trade off), minisat or corners (tune over cases), ibr (raise a success rate).",
)
def init(directory: Path, algorithm: str | None, example: str | None) -> None:
    """Write a commented spec and a small simulator, ready to run."""
    import shlex

    from tunekit.cli.starter import write_example, write_starter

    if example and algorithm:
        raise click.UsageError("an example names its own algorithm; leave out --algorithm")
    paths = (
        write_example(directory, example)
        if example
        else write_starter(directory, algorithm or "auto")
    )
    for path in paths:
        click.echo(f"wrote {path}")
    if example:
        say(f"{directory / 'README.md'} says what it needs.")
    spec = shlex.quote(str(paths[0]))
    say(f"Try `tunekit check {spec}`, then `tunekit run {spec}`.")


@command("check wing.yaml")
@target_argument
@directory_option
def check(target: Path, directory: Path | None) -> None:
    """Validate a spec, run its simulator once, and show what was read.

    The run is no part of the campaign.
    """
    from tunekit.campaign.check import check as run_once
    from tunekit.record.locate import find_spec
    from tunekit.report.one_run import check_lines

    source, folder = find_spec(target, directory)
    for warning in source.warnings:
        say(f"warning: {warning}")
    if source.spec.command is None:
        click.echo(f"{source.path.name} is valid. It has no command, so use `ask` and `tell`.")
        return
    say(f"{source.path.name} is valid; running the simulator once")
    checked = run_once(source, folder, say)
    if checked.interrupted_by:
        raise click.exceptions.Exit(128 + checked.interrupted_by)
    click.echo("\n".join(check_lines(checked)))
    raise click.exceptions.Exit(int(checked.error is not None))


@command("schema > tunekit.schema.json")
def schema() -> None:
    """Print the spec's JSON Schema, for editors."""
    from tunekit.spec.schema import json_schema

    print_json(json_schema())


@command(
    "completion bash >> ~/.bashrc", "completion fish > ~/.config/fish/completions/tunekit.fish"
)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print a script that makes the shell complete commands."""
    from click.shell_completion import BashComplete, FishComplete, ZshComplete

    kind = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}[shell]
    click.echo(kind(context.find_root().command, {}, "tunekit", "_TUNEKIT_COMPLETE").source())


COMMANDS = [init, check, schema, completion]
