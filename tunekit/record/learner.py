"""The search of a campaign, kept in step with its journal."""

import hashlib
import json
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import tunekit
from tunekit.algorithms.base import Finished, Wait
from tunekit.errors import TunekitError
from tunekit.problem.goal import Simulated
from tunekit.problem.space import Params, Value
from tunekit.record.ledger import Entry, Step
from tunekit.record.progress import Say, with_progress
from tunekit.record.series_store import LostSeries
from tunekit.record.state_file import read_state, write_state
from tunekit.record.view import View
from tunekit.search.search import Search
from tunekit.search.threads import one_thread
from tunekit.spec.model import Spec


class AlgorithmError(TunekitError):
    """A fault of ours. It ends one campaign cleanly instead of the whole driver."""

    def __init__(self, name: str, error: Exception) -> None:
        super().__init__(
            f"the algorithm {name} failed ({type(error).__name__}: {error}). "
            "The results are safe; to go on, name another algorithm in the spec"
        )
        self.traceback = "".join(traceback.format_exception(error))


@cache
def _code_fingerprint() -> str:
    """State is tied to the code that saved it; other code rebuilds it from the journal."""
    package = Path(tunekit.__file__).parent
    digest = hashlib.sha256()
    for folder in ("problem", "models", "algorithms", "search"):
        for path in sorted((package / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class Learner:
    """Live results and replayed ones reach the search by the same path, so a resume is exact."""

    def __init__(self, view: View, say: Say | None = None) -> None:
        self._view, self._say = view, say
        self._ledger = view.ledger
        self.spec = Spec.model_validate(view.ledger.setup["spec"])
        self._search: Search | None = None
        self._position = 0
        self._revision = view.ledger.revision
        self.long_work: Callable[[], AbstractContextManager[None]] = nullcontext
        """Wraps all use of the search, so that a driver can break it off."""

    @contextmanager
    def search(self) -> Iterator[Search]:
        """The search, told all that the journal holds. After any error it is built anew."""
        try:
            search, self._search = self._search, None
            if self._revision != self._ledger.revision:
                search, self._revision = None, self._ledger.revision
            with one_thread(), warnings.catch_warnings(action="ignore"):
                search = self._caught_up(search or self._restored())
                with self.long_work():
                    yield search
            self._search = search
        except (TunekitError, OSError):
            raise
        except Exception as error:
            raise AlgorithmError(self.spec.algorithm.name, error) from error

    def propose(
        self, left: int | None, slots: int, record: Callable[[Params, Value | None], None]
    ) -> Wait | Finished | None:
        """Have `record` put the next setting in the journal, or say why there is none."""
        with self.search() as search:
            proposal = search.propose(self._ledger.next_number, left, slots)
        if not isinstance(proposal, dict):
            return proposal
        self._search = None  # It is ahead of the journal until the record is written.
        record(proposal, search.case_of(self._ledger.next_number))
        self._search, self._position = search, self._position + 1
        return None

    def reached(self, target: float) -> bool:
        with self.search() as search:
            return search.reached(target)

    def stalled(self, patience: int) -> bool:
        with self.search() as search:
            return search.stalled(patience)

    def summary(self) -> dict[str, Any]:
        with self.search() as search:
            best = search.best()
            text = json.dumps(
                {"best": best and asdict(best), "details": search.algorithm.details()}
            )
        return dict(json.loads(text, parse_constant=lambda not_finite: None))

    def save(self) -> dict[str, Any]:
        """Write the state file, and return the summary that is in it."""
        summary = self.summary()
        with self.search() as search:
            state = search.state()
        label = {
            "steps": self._position,
            "digest": self._ledger.steps[-1].digest if self._position else 0,
            "search": [self._ledger.setup["search"], self._ledger.search_began],
            "revision": self._ledger.revision,
            "code": _code_fingerprint(),
            "summary": summary,
        }
        # Without room for the cache, the journal may still have some.
        with suppress(OSError):
            write_state(self._view.folder.state, label, *state)
        return summary

    def _new(self) -> Search:
        setup = self._ledger.setup
        self._position = 0
        return Search(self.spec, self.spec.binary, setup["formats"], setup["seed"])

    def _restored(self) -> Search:
        search = self._new()
        label, state, arrays = read_state(self._view.folder.state) or ({}, None, {})
        if self._view.covers(label) and label["code"] == _code_fingerprint():
            # A class whose module is not loaded yet cannot be restored; replay does without it.
            with suppress(KeyError):
                search.restore(state, arrays)
                self._position = label["steps"]
        return search

    def _caught_up(self, search: Search) -> Search:
        if not self._replay(search, self._ledger.search_began):
            # Other code or another machine proposes otherwise: all results count as foreign.
            search = self._new()
            self._replay(search, len(self._ledger.steps))
        return search

    def _replay(self, search: Search, own_from: int) -> bool:
        """Make the calls that the search has not had. False at one that it answers otherwise."""
        steps = self._ledger.steps[self._position :]
        for step in with_progress(steps, "replaying the journal", self._say):
            with self.long_work():
                if not self._repeat(step, search, self._position >= own_from):
                    return False
            self._position += 1
        return True

    def _repeat(self, step: Step, search: Search, own: bool) -> bool:
        """Make one call. False if the search now proposes something else than it did."""
        entry = step.entry
        if entry is None:
            if own:
                search.algorithm.extend()
        elif step.call in ("propose", "expect"):
            if own and step.call == "propose":
                params = search.propose(entry.number, step.left, step.slots)
                return params == entry.params and search.case_of(entry.number) == entry.case
            if own or entry in self._ledger.unfinished:
                search.expect(entry.number, entry.params, entry.case)
        elif entry.status == "crashed" or entry.reopened:
            search.observe(entry.number, entry.params, None, entry.case)
        elif entry.value is not None and search.goal.can_judge(entry.outputs):
            series = self._series(entry, search.goal.series_outputs)
            search.observe(entry.number, entry.params, entry.outputs, entry.case, series)
        return True

    def _series(self, entry: Entry, outputs: list[str]) -> Simulated:
        try:
            return self._view.series.get_all(entry.series or {}, outputs)
        except LostSeries as error:
            raise LostSeries(
                f"trial {entry.number}: {error}. `tunekit run` reads it again from the trial's "
                "folder, or else goes on without that trial"
            ) from None
