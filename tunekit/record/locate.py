"""From what the user named, a spec or a campaign folder, to both."""

from pathlib import Path
from typing import TYPE_CHECKING

from tunekit.errors import TunekitError
from tunekit.record.folder import Folder
from tunekit.record.journal import Record
from tunekit.record.view import NotStartedError, View

if TYPE_CHECKING:
    from tunekit.spec.model import SpecFile

# Validation is imported where it is used: reading a campaign's status does without it.


def find_spec(target: Path, directory: Path | None) -> "tuple[SpecFile, Folder]":
    from tunekit.spec.load import load_spec

    folder = Folder.of(target, directory)
    if not target.is_dir():
        return load_spec(target), folder
    path = View.open(Folder.of(target)).spec_path()
    if path is None:
        raise TunekitError(
            f"the spec of {target} is no longer where it was; name it, with --dir {target}"
        )
    return load_spec(path), folder


def open_view(target: Path, directory: Path | None) -> View:
    """The campaign as it stands. A spec that has never run counts as an empty campaign."""
    folder = Folder.of(target, directory)
    try:
        return View.open(folder)
    except NotStartedError:
        if target.is_dir() or directory:
            raise
    view = View(folder)
    assume(view, find_spec(target, directory)[0], [])
    return view


def assume(view: View, source: "SpecFile", rescored: list[Record]) -> None:
    """Show the campaign as if a writer had recorded this spec, and these revised results."""
    from tunekit.record.setup import consequences, setup_record

    earlier = view.ledger.setup
    setup = setup_record(source, earlier.get("meaning", {}), view.folder, view.ledger)
    if earlier and setup["search"] == earlier["search"] and not rescored:
        return
    end = {**view.ledger.end, "summary": None}
    setup |= consequences(source.spec, view.ledger)
    view.ledger.apply({"crc": "", **setup, "reread": rescored})
    view.ledger.end = end
