"""Lets a reader see a spec's present ranges, method and measurements before a run records them."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from tunekit.errors import TunekitError
from tunekit.record.locate import assume, find_spec
from tunekit.record.view import View
from tunekit.simulator.inputs import Inputs
from tunekit.simulator.meaning import changes

_AS_IT_RAN = "this is the campaign as it ran"


def follow_edits(view: View, target: Path, say: Callable[[str], None]) -> None:
    """It writes nothing. Where it cannot follow, the campaign stays as it ran."""
    with suppress(TunekitError, OSError):
        if not (path := view.spec_path() if target.is_dir() else target):
            return
        source = find_spec(path, None)[0]
        meaning = Inputs(source).meaning()
        if any(changes(view.ledger.setup["meaning"], meaning)):
            say(f"note: the spec has changed in what its results mean; {_AS_IT_RAN}")
            return
        results = []
        if source.spec.objective.series:
            from tunekit.campaign.reread import rereading_if_due

            if rereading := rereading_if_due(source, view, meaning, {}, say):
                if objection := rereading.objection():
                    say(f"note: {objection}; {_AS_IT_RAN}")
                    return
                for line in rereading.lines():
                    say(f"note: {line}")
                results = rereading.results
        assume(view, source, results)
