"""A campaign opened for reading. It takes no lock and writes nothing."""

from pathlib import Path
from typing import Any

from tunekit.errors import TunekitError
from tunekit.record.folder import Folder
from tunekit.record.journal import Journal
from tunekit.record.ledger import Ledger
from tunekit.record.lock import is_locked
from tunekit.record.series_store import SeriesStore


class NotStartedError(TunekitError):
    """There is no campaign yet."""

    def __init__(self, folder: Folder) -> None:
        super().__init__(f"there is no campaign in {folder.path} yet; `tunekit run` starts one")


class View:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.ledger = Ledger()
        self.journal = Journal(folder.journal)
        self.series = SeriesStore(folder.series)
        self.running = False

    @classmethod
    def open(cls, folder: Folder) -> "View":
        view = cls(folder)
        view.refresh()
        if not view.ledger.setup or view.ledger.setup["spec"]["objective"] is None:
            if view.ledger.trials:
                raise TunekitError(f"{folder.journal} has lost its settings; run its spec again")
            raise NotStartedError(folder)
        return view

    def refresh(self) -> None:
        """Read what has been written since the last look."""
        # The lock first: a driver that ends in between must not look as if it had died.
        self.running = is_locked(self.folder)
        self.read_journal()

    def read_journal(self) -> None:
        if self.folder.journal.exists():
            for record in self.journal.read():
                self.ledger.apply(record)
        elif self.folder.has_trials():
            raise TunekitError(
                f"{self.folder.journal} is missing, but trial folders are there. Put it back, "
                "or use `tunekit run --fresh` to archive them and start anew"
            )

    @property
    def state(self) -> str:
        return "running" if self.running else str(self.ledger.end.get("state", "stopped"))

    def summary(self) -> dict[str, Any]:
        """The latest `best` and `details` that a writer noted; it may lag behind the journal."""
        if noted := self.ledger.end.get("summary"):
            return dict(noted)
        from tunekit.record.state_file import read_state

        label = (read_state(self.folder.state, label_only=True) or [{}])[0]
        return dict(label["summary"]) if self.covers(label) else {}

    def covers(self, label: dict[str, Any]) -> bool:
        """Whether a state file with this label was saved from this journal and these settings."""
        steps, position = self.ledger.steps, label.get("steps", 0)
        return bool(
            0 < position <= len(steps)
            and steps[position - 1].digest == label.get("digest")
            and label.get("search") == [self.ledger.setup["search"], self.ledger.search_began]
            and label.get("revision", 0) == self.ledger.revision
        )

    def spec_path(self) -> Path | None:
        """Where the campaign's spec is: beside a folder that moved with it, or where it was."""
        for place in self.ledger.setup["spec_paths"]:
            if (path := self.folder.path / place).is_file():
                return Path(path.parent.resolve(), path.name)
        return None
