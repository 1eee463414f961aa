"""Signs, seen while runs go, that their results cannot be trusted."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from tunekit.campaign.campaign import Campaign
from tunekit.campaign.results import with_outputs
from tunekit.campaign.shared_folder import SharedFolder, overwritten
from tunekit.errors import ReadError
from tunekit.record.ledger import Entry
from tunekit.simulator.outputs import read_run
from tunekit.simulator.run import STDERR, Run
from tunekit.spec.model import SpecFile
from tunekit.spec.outputs import OutputSpec

_MOST_FILES_NAMED = 3
_RUNS_SEARCHED = 10


class Lookout:
    """Puts warnings on record, and says each of the ledger's once."""

    def __init__(self, campaign: Campaign, slots: int) -> None:
        self._campaign, self._doubts = campaign, campaign.ledger.doubts
        source = campaign.source
        self._said = set(source.warnings)
        self._shared = SharedFolder(source, slots, campaign.folder.path) if slots > 1 else None
        self._files: set[str] = set()
        self._searched = 0
        for text in source.warnings_for(slots):
            # The message begins with a line's number, which an edit may move.
            if text not in source.warnings:
                self._warn(text.partition(" ")[2], text)
        self.speak()

    def look(self, under_way: Iterable[Entry]) -> None:
        if self._shared is None or self._shared.resting:
            return
        source = self._campaign.source
        for name in self._shared.look({id(entry) for entry in under_way}):
            if len(self._files) < _MOST_FILES_NAMED and not is_known(name, source):
                self._files.add(name)
                self._warn(f"shared {name}", overwritten(name, source))
                self.speak()

    def examine(self, run: Run, error: str | None) -> None:
        """Look at a run that has just got its result."""
        if self._searched < _RUNS_SEARCHED:
            self._searched += 1
            meaning = self._campaign.ledger.setup["meaning"]
            for name, text in matches_on_stderr(run, error):
                label = f"outputs.{name}"
                self._warn(f"stderr of {name}", text, meaning={label: meaning[label]})
        self.speak()

    def speak(self) -> None:
        for topic, text in self._campaign.ledger.warnings_by_topic.items():
            if topic not in self._said:
                self._said.add(topic)
                self._campaign.say(f"warning: {text}")

    def _warn(self, topic: str, text: str, **fields: object) -> None:
        if topic not in self._doubts.found:
            self._campaign.record({"event": "warning", "topic": topic, "text": text, **fields})


def is_known(name: str, source: SpecFile) -> bool:
    """Whether the spec's own warnings name this shared file."""
    file = re.escape(name.rpartition("/")[2])
    return any(re.search(rf"rewrite (.*/)?{file},", text) for text in source.warnings_for(2))


def matches_on_stderr(run: Run, error: str | None) -> Iterator[tuple[str, str]]:
    """The first output that stdout lacks and stderr has, with the warning about it."""
    stderr = run.folder / STDERR
    if not stderr.is_file() or not stderr.stat().st_size:
        return
    for name, output in run.source.spec.outputs.items():
        if output.source != "stdout" or output.file or output.formula or output.size:
            continue
        # With these, a miss gives a value and no crash.
        silent = output.default is not None or output.contains is not None
        if not silent and not (error or "").startswith(f"output {name!r}"):
            continue
        value = _found(run, name, output, "stderr")
        if value is not None and _found(run, name, output, "stdout") is None:
            text = f"output {name!r} is not in stdout, but matches in stderr ({value:g})"
            yield name, f"{text}; add `from: stderr` to it"
            return


def _found(run: Run, name: str, output: OutputSpec, stream: str) -> float | None:
    there = output.model_copy(update={"source": stream, "default": None})
    with suppress(ReadError):
        code = run.source.spec.exit_codes[0]
        read = read_run(with_outputs(run, {name: there}), code, 0.0, kept=True)
        value = float(read.series[name].values[-1]) if output.is_series else read.outputs[name]
        return None if output.contains is not None and not value else value
    return None
