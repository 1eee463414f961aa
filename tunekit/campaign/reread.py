"""Kept results under a new reading or new measurements. A value counts only if it was so read."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from tunekit.campaign.given_series import series_names
from tunekit.campaign.results import crash, has_measurements, run_of, success, with_outputs
from tunekit.errors import ReadError
from tunekit.executors.base import EXIT_STATUS
from tunekit.record.entry import Entry, Former
from tunekit.record.journal import Record
from tunekit.record.progress import Say, with_progress
from tunekit.record.series_store import LostSeries
from tunekit.record.setup import measurements_digest
from tunekit.record.view import View
from tunekit.simulator.derived import after_timeout, complete, lacking
from tunekit.simulator.meaning import changes
from tunekit.simulator.outputs import MissingOutput, NotKept, Reading, read_run
from tunekit.simulator.run import Run
from tunekit.simulator.steps import check_all_ran
from tunekit.spec.formulas import formula
from tunekit.spec.model import SpecFile

_OUTPUT = "outputs."
_VERDICTS_ON_A_WHOLE_RUN = ("exit code", "output ", "crash_if", "the objective", "a binary result")
"""How the reasons begin for which a run crashed that had ended by itself."""


Known = dict[tuple[str, str], float | str]
"""By an output's name and reading: its value, or the name of its stored series."""


def rereading_if_due(
    source: SpecFile, view: View, meaning: dict[str, str], assumed: Record, say: Say
) -> "Rereading | None":
    """It is due if the reading or the measurements have changed, or a stored series is lost."""
    ledger = view.ledger
    if not ledger.setup:
        return None
    due = bool(changes(ledger.setup["meaning"], meaning).reading)
    if not due and source.spec.objective.series:
        runs = (*ledger.trials.values(), *ledger.confirm_runs.values())
        due = measurements_digest(source.spec) != ledger.setup.get("measurements") or any(
            # A file that was lost may have been put back since.
            entry.value is None or any(map(view.series.fault, (entry.series or {}).values()))
            for entry in runs
            if entry.status == "ok"
        )
    return Rereading(source, view, meaning, assumed, say) if due else None


class Rereading:
    """`results` are the journal's fields for every run that the new spec judges otherwise."""

    def __init__(
        self, source: SpecFile, view: View, meaning: dict[str, str], assumed: Record, say: Say
    ) -> None:
        self._source, self._spec, self._assumed = source, source.spec, assumed
        self._cases = {c.name: c for c in self._spec.tuning_cases + self._spec.testing_cases}
        self._store = view.series
        # Constraints come and go with no new reading, so they have no say in a run's value.
        self._goal = replace(self._spec.goal(self._spec.binary), limits=())
        self._folder, ledger = view.folder, view.ledger
        self._old, self._new = _readings(ledger.setup["meaning"]), _readings(meaning)
        edit = changes(ledger.setup["meaning"], meaning)
        self._same_crash_if = "crash_if" not in edit.reading
        self._same_timeout = "timeout" not in edit.runs
        self._misread: dict[Entry, str] = {}
        """Runs whose files are there, but fail the new reading of an output that counts."""
        self._unusable: dict[Entry, str] = {}
        """Why a run that is no crash has no value."""
        self._new_measurements = measurements_digest(self._spec) not in (
            None,
            ledger.setup.get("measurements"),
        )
        self._read: set[Entry] = set()
        self._lacking: Counter[str] = Counter()
        runs = (*ledger.trials.values(), *ledger.confirm_runs.values())
        ended = [entry for entry in runs if entry.status in ("ok", "crashed")]
        self._judged = {e: self._judge(e) for e in with_progress(ended, "reading kept runs", say)}
        # A run that fails a reading which others pass has crashed, as it would have at the time.
        if not edit.runs and any(self._judged[entry]["value"] is not None for entry in self._read):
            for entry, reason in self._misread.items():
                self._judged[entry] |= crash(reason)
        self.results = [
            {**entry.address, **result}
            for entry, result in self._judged.items()
            if result != _as_it_stands(entry)
        ]

    def objection(self) -> str | None:
        """New measurements under which every result would be a crash are most likely a slip."""
        trials = {entry: result for entry, result in self._judged.items() if entry.is_trial}
        spoilt = [entry for entry in trials if entry.status == "ok"]
        if not self._new_measurements or not spoilt or not all(r["error"] for r in trials.values()):
            return None
        return (
            f"against the measurements as they are now, all {len(spoilt)} results would be "
            f"crashes (trial {spoilt[0].number}: {trials[spoilt[0]]['error']})"
        )

    def lines(self) -> Iterator[str]:
        trials = {entry: result for entry, result in self._judged.items() if entry.is_trial}
        scored = sum(result["value"] is not None for result in trials.values())
        if self._new_measurements and scored:
            yield f"{scored} kept runs are scored against the measurements as they are now"
        if read := sum(entry in self._read for entry in trials):
            yield f"read {read} kept trial folders again"
        now = {e: "ok" if result["error"] is None else "crashed" for e, result in trials.items()}
        for status, news in (("ok", "crashes now have a result"), ("crashed", "results now crash")):
            if moved := [e for e in trials if e.status != status == now[e]]:
                why = f" (trial {moved[0].number}: {trials[moved[0]]['error']})"
                yield f"{len(moved)} {news}{why * (status == 'crashed')}"
        if lost := [e for e in trials if now[e] == "ok" and trials[e]["value"] is None]:
            why = (self._unusable | self._misread).get(lost[0], "its output was not kept")
            yield (
                f"{len(lost)} results cannot be read again (trial {lost[0].number}: {why}); "
                "they stay on record, and are not modelled"
            )
        for name, count in self._lacking.most_common(3):
            yield f"{count} kept results have no value for the output {name!r}"

    def _judge(self, entry: Entry) -> Record:
        run = run_of(self._source, self._folder, entry, self._cases)
        run = replace(run, params=self._assumed | entry.params)
        known: Known = {(former.name, former.reading): former.value for former in entry.former}
        had: dict[str, float | str] = {**entry.outputs, **(entry.series or {})}
        known |= {(name, self._old[name]): v for name, v in had.items() if name in self._old}
        code = _exit_code(run) if entry.runtime is not None else None
        whole = code is not None and (entry.error or "").startswith(_VERDICTS_ON_A_WHOLE_RUN)
        if entry.status == "crashed" and not (whole or known or entry.timed_out):
            return _as_it_stands(entry)
        counts: dict[str, int] = {}
        series: dict[str, str] = {}
        try:
            if entry.timed_out:
                known, result = {}, self._after_timeout(entry, run)
            else:
                reading = self._reading(entry, run, known, code)
                known |= {(name, self._new[name]): v for name, v in reading.outputs.items()}
                series = {name: str(known[name, self._new[name]]) for name in reading.series}
                counts, result = reading.counts, self._result(entry, run, reading, known)
        except ReadError as error:
            result = crash(str(error))
        if entry.status == "crashed" and result["value"] is None:
            return _as_it_stands(entry)
        outputs = result["outputs"]
        if result["error"] is None and result["value"] is None:
            # No model sees these, and no output of the spec has their names.
            outputs |= {n: v for n, v in entry.outputs.items() if n not in self._new}
        former = [
            Former(name, how, value)
            for (name, how), value in known.items()
            if result["value"] is None or name not in outputs | series or how != self._new.get(name)
        ]
        if result["value"] is None:
            series = {}
        return {**result, "counts": counts or None, "series": series or None, "former": former}

    def _after_timeout(self, entry: Entry, run: Run) -> Record:
        outputs = after_timeout(self._spec, run.inputs)
        if outputs is None:
            return crash(entry.error or "timeout")
        if not self._same_timeout:
            return {"outputs": {}, "value": None, "error": None}
        return success(outputs, self._goal)

    def _reading(self, entry: Entry, run: Run, known: Known, code: int | None) -> Reading:
        """The outputs that have no formula. Its series are stored, and added to `known`.

        Raises `ReadError` for an exit code that is a crash.
        """
        found, wanted = Reading({}, {}), {}
        # What tunekit read is known by how it was read. What it was told has only its name.
        renamed = {how: v for (_, how), v in known.items()} if entry.runtime is not None else {}
        for name, output in self._spec.outputs.items():
            if output.formula is not None:
                continue
            if self._take(entry, name, known.get((name, self._new[name])), found):
                if name in (entry.counts or ()) and self._old.get(name) == self._new[name]:
                    found.counts[name] = (entry.counts or {})[name]
            else:
                wanted[name] = output
        if code is not None:
            check_all_ran(self._spec, run.folder, code)
            read_run(with_outputs(run, {}), code, 0.0, kept=True)
            attempts = [wanted] if wanted else []
            for outputs in attempts:
                try:
                    read = read_run(with_outputs(run, outputs), code, entry.runtime or 0, kept=True)
                except ReadError as error:
                    if len(outputs) > 1:
                        attempts += [{name: output} for name, output in outputs.items()]
                    elif entry.status == "crashed":
                        raise
                    elif not isinstance(error, NotKept | MissingOutput):
                        self._misread.setdefault(entry, str(error))
                    continue
                self._read.add(entry)
                found.outputs.update(read.outputs)
                found.counts.update(read.counts)
                found.series.update(read.series)
                known |= {(n, self._new[n]): self._store.put(s) for n, s in read.series.items()}
        for name in wanted if code is None else ():
            if self._take(entry, name, renamed.get(how := self._new[name]), found):
                known[name, how] = renamed[how]
        return found

    def _take(self, entry: Entry, name: str, value: float | str | None, found: Reading) -> bool:
        """Add a known value to what is found. False if there is none, or its file is lost."""
        # An output that is told by hand is a series or a number as the objective has it.
        if value is None or isinstance(value, str) != (name in series_names(self._spec)):
            return False
        try:
            if isinstance(value, str):
                found.series[name] = self._store.get(value)
            else:
                found.outputs[name] = value
        except LostSeries as error:
            self._unusable[entry] = str(error)
            return False
        return True

    def _result(self, entry: Entry, run: Run, read: Reading, known: Known) -> Record:
        """Raises `ReadError` for a true `crash_if`, or a series that misses its measurements."""
        spec, given = self._spec, dict(read.outputs)
        if all(self._new.get(name) == how for name, how in self._old.items()):
            # An imported result may have given a formula's value without what it is made of.
            derived = ((name, self._new[name]) for name in spec.derived_outputs)
            given |= {key[0]: float(known[key]) for key in derived if key in known}
        unmodelled = {"outputs": given, "value": None, "error": None}
        if lacking(spec, [*given, *read.series], self._goal.outputs + self._goal.series_outputs):
            return unmodelled
        if not has_measurements(self._goal, entry.case):
            self._unusable[entry] = f"its case, {entry.case}, has no measurements now"
            return unmodelled
        outputs = complete(spec, run.inputs, given)
        tested = {name for text in spec.crash_if for name in formula(text).names}
        passed_before = self._same_crash_if and entry.value is not None
        for name in tested & spec.outputs.keys() - outputs.keys():
            if not (passed_before and self._old.get(name) == self._new[name]):
                return unmodelled
        self._misread.pop(entry, None)
        if entry.is_trial:
            self._lacking.update(spec.outputs.keys() - outputs.keys() - read.series.keys())
        return success(outputs, self._goal, None, read.series, entry.case)


def _readings(meaning: dict[str, str]) -> dict[str, str]:
    """For each output, the text that says how it is read."""
    return {key.removeprefix(_OUTPUT): v for key, v in meaning.items() if key.startswith(_OUTPUT)}


def _exit_code(run: Run) -> int | None:
    with suppress(OSError, ValueError):
        return int((run.folder / EXIT_STATUS).read_bytes())
    return None


def _as_it_stands(entry: Entry) -> Record:
    return {
        "outputs": entry.outputs,
        "value": entry.value,
        "error": entry.error,
        "counts": entry.counts,
        "series": entry.series,
        "former": list(entry.former),
    }
