"""Results that no executor ran: imports, and trials that are asked for and told."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tunekit.algorithms.base import Finished, Wait
from tunekit.campaign.campaign import Campaign, Opening
from tunekit.campaign.given_series import given_series
from tunekit.campaign.import_file import Imported, ImportedRow
from tunekit.campaign.results import crash, scored
from tunekit.errors import ReadError, TunekitError
from tunekit.record.folder import Folder
from tunekit.record.journal import Record
from tunekit.record.ledger import Entry
from tunekit.record.progress import with_progress
from tunekit.record.setup import breaks_a_rule
from tunekit.simulator.derived import complete, lacking
from tunekit.spec.model import SpecFile


@contextmanager
def writing(
    source: SpecFile, folder: Folder, how: Opening, say: Callable[[str], None]
) -> Iterator[Campaign]:
    with Campaign.open(source, folder, how, say) as campaign:
        campaign.begin()
        known = set(campaign.ledger.warnings_by_topic)
        yield campaign
        for topic, text in campaign.ledger.warnings_by_topic.items():
            if topic not in known:
                say(f"warning: {text}")
        summary = campaign.learner.save()
        ledger = campaign.ledger
        if (
            not ledger.end
            and not ledger.waiting
            and (reason := campaign.reason_to_stop(ledger.used))
        ):
            campaign.end("finished", reason, summary)


def ask(campaign: Campaign) -> Entry | Wait | Finished:
    ledger = campaign.ledger
    answer = campaign.next_trial(max(campaign.spec.parallel or 1, ledger.waiting + 1))
    if isinstance(answer, Finished) and not ledger.waiting:
        campaign.end("finished", answer.reason, campaign.learner.summary())
    return answer


def tell(campaign: Campaign, number: int, outputs: dict[str, float | str] | str) -> Entry:
    """Give a trial its outputs, or the reason why it crashed."""
    waiting = [entry.number for entry in campaign.ledger.unfinished if entry.is_trial]
    entry = campaign.ledger.trials.get(number)
    if entry is None or number not in waiting:
        problem = "does not exist" if entry is None else f"is already on record as {entry.status}"
        raise TunekitError(
            f"trial {number} {problem}; waiting: {', '.join(map(str, waiting)) or 'none'}"
        )
    if entry.status == "running":
        raise TunekitError(
            f"trial {number} was launched by `tunekit run`, which collects its result"
        )
    campaign.finish(entry, _told(campaign, entry, outputs))
    return entry


def _told(campaign: Campaign, entry: Entry, outputs: dict[str, float | str] | str) -> Record:
    if isinstance(outputs, str):
        return crash(outputs)
    goal, inputs = campaign.problem.goal, campaign.run_of(entry).inputs
    if missing := lacking(campaign.spec, outputs, goal.outputs):
        example = " ".join(f"{name}=..." for name in (*outputs, *missing))
        raise TunekitError(f"the result lacks the output {missing[0]!r}; give {example}")
    numbers = {name: value for name, value in outputs.items() if not isinstance(value, str)}
    texts = {name: value for name, value in outputs.items() if isinstance(value, str)}
    series = given_series(campaign.spec, texts, [Path()])
    try:
        result = scored(complete(campaign.spec, inputs, numbers), goal, inputs, series, entry.case)
    except ReadError as error:
        return crash(str(error))
    if result["error"]:
        # By hand, the wrong file is likelier than a run cut short, and a result is told only once.
        raise TunekitError(f"{result['error']}. For a run that ended early, use --crashed")
    return result


def add_imported(campaign: Campaign, path: Path, imported: Imported, again: bool) -> int:
    """Add all rows in one record, so that it is all or none. Returns how many."""
    rows = [
        {
            "params": row.params,
            "seed": row.seed,
            **({} if row.case is None else {"case": row.case}),
            **({"legal": False} if breaks_a_rule(campaign.space, row.params) else {}),
            **_imported(campaign, path, row),
        }
        for row in with_progress(imported.rows, "scoring rows", campaign.say)
    ]
    earlier = (e for e in campaign.ledger.trials.values() if e.origin == "import")
    known = Counter(_key(e.setting, e.outputs, e.series) for e in earlier)
    given = Counter(_key(row, row["outputs"], row.get("series")) for row in rows)
    if rows and not again and given <= known:
        raise TunekitError(
            f"every row of {path.name} has been imported before, and would count twice; "
            "if they are new runs with the same results, use --again"
        )
    if rows:
        first = campaign.ledger.next_number
        campaign.record(
            {"event": "import", "file": path.name, "first": first, "rows": rows}, sync=True
        )
    return len(rows)


def _imported(campaign: Campaign, path: Path, row: ImportedRow) -> Record:
    if row.outputs is None:
        return crash(row.error or "imported without a result")
    folders = [path.parent, campaign.source.path.parent, campaign.folder.path.parent]
    try:
        series = given_series(campaign.spec, row.series, folders)
        result = scored(row.outputs, campaign.problem.goal, None, series, row.case)
    except ReadError as error:
        raise ReadError(f"{path}: {row.place}: {error}") from None
    if result["error"]:
        campaign.say(f"note: {row.place} is a crash: {result['error']}")
    return campaign.stored(result)


def _key(setting: Record, *results: object) -> str:
    return json.dumps([setting["params"], setting.get("case"), *results], sort_keys=True)
