"""Every path of a campaign."""

import os
import shutil
import stat
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from tunekit.errors import TunekitError

SUFFIX = ".tunekit"
_TRIALS, _ATTEMPTS = "trials", "attempts"
_OTHER_RUNS = {"confirm": "confirm", "probe": "probes"}


@dataclass(frozen=True)
class Folder:
    path: Path
    long_name: bool = False
    """Whether its name needs the parent folder's, to tell it from another."""

    @classmethod
    def of(cls, target: Path, directory: Path | None = None) -> "Folder":
        """The folder for what the user named: a spec or a campaign folder, and perhaps `--dir`."""
        if directory is None:
            is_folder = target.is_dir() or target.suffix == SUFFIX
            directory = target if is_folder else target.with_suffix(SUFFIX)
        if directory.exists() and not directory.is_dir():
            raise TunekitError(f"{directory} is a file, so it cannot be the campaign folder")
        return cls(Path(os.path.realpath(directory)))

    @property
    def name(self) -> str:
        name = self.path.name.removesuffix(SUFFIX)
        return f"{self.path.parent.name}/{name}" if self.long_name else name

    @property
    def journal(self) -> Path:
        return self.path / "journal.jsonl"

    @property
    def state(self) -> Path:
        return self.path / "surrogate.npz"

    @property
    def series(self) -> Path:
        return self.path / "series"

    @property
    def lock(self) -> Path:
        return self.path / "driver.lock"

    @property
    def stop_request(self) -> Path:
        return self.path / "stop.request"

    @property
    def failure(self) -> Path:
        return self.path / "failure.txt"

    def has_trials(self) -> bool:
        return any((self.path / _TRIALS).glob("*"))

    def trial(self, number: int, origin: str = "search") -> Path:
        return self.path.joinpath(_OTHER_RUNS.get(origin, _TRIALS), f"{number:06d}")

    def clean_trial(self, number: int, origin: str) -> Path:
        """An empty folder for a trial. What an earlier attempt left there is kept apart."""
        folder = self.trial(number, origin)
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            attempts = self._attempts(folder)
            attempts.mkdir(parents=True, exist_ok=True)
            folder.rename(unused(attempts / "attempt"))
            folder.mkdir()
        return folder

    def remove_trial(self, number: int, origin: str) -> None:
        folder = self.trial(number, origin)
        for tree in (folder, self._attempts(folder)):
            _remove_tree(tree)

    def archive(self) -> Path:
        """Move the campaign into a folder of its own below this one, and return that."""
        destination = unused(self.path / "archive" / time.strftime("%Y%m%d-%H%M%S"))
        destination.mkdir(parents=True)
        # The journal goes last: trial folders without one would look like a damaged campaign.
        parts = (self.state.name, _ATTEMPTS, *_OTHER_RUNS.values(), _TRIALS, self.series.name)
        for name in (*parts, self.journal.name):
            with suppress(FileNotFoundError):
                (self.path / name).rename(destination / name)
        return destination

    def _attempts(self, trial: Path) -> Path:
        return self.path / _ATTEMPTS / trial.relative_to(self.path)


def unused(path: Path) -> Path:
    """`path` with the first number added that makes its name a new one."""
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
    return next(candidate for candidate in numbered if not os.path.lexists(candidate))


def _remove_tree(tree: Path) -> None:
    """Remove what can be removed, never through a link."""
    shutil.rmtree(tree, ignore_errors=True)
    if tree.is_dir() and not tree.is_symlink():
        # Read-only folders, as copied from `files`, protect what is in them.
        for parent, names, _ in os.walk(tree):
            for folder in (Path(parent, name) for name in (".", *names)):
                if not folder.is_symlink():
                    with suppress(OSError):
                        folder.chmod(stat.S_IRWXU)
        shutil.rmtree(tree, ignore_errors=True)
