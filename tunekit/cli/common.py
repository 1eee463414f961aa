"""What the commands share."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path)

target_argument = click.argument("target", metavar="SPEC", type=PATH)
directory_option = click.option(
    "--dir",
    "directory",
    type=PATH,
    metavar="FOLDER",
    help="The campaign folder, if not beside the spec.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
slots_option = click.option(
    "-j",
    "--parallel",
    "slots",
    type=click.IntRange(min=1),
    metavar="N",
    help="Slots in all. A spec's own `parallel` still limits its share.",
)
keep_results_option = click.option(
    "--keep-results", is_flag=True, help="Go on with the results although the spec changed meaning."
)


def command(
    *examples: str, name: str | None = None
) -> Callable[[Callable[..., Any]], click.Command]:
    lines = "".join(f"\n  tunekit {example}" for example in examples)
    return click.command(name, epilog=f"\b\nExample{'s' * (len(examples) > 1)}:{lines}")


def print_json(data: Any) -> None:
    click.echo(json.dumps(data, indent=2))


design_option = click.option(
    "--design",
    type=click.IntRange(min=0),
    metavar="N",
    help="Take this design of the front, which under noise need not have been run.",
)


def one_pick(trial: int | None, design: int | None) -> None:
    if trial is not None and design is not None:
        raise click.UsageError("choose either --trial or --design")
