"""Kept results under a new way of reading. A value counts only if it was read in that way."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

from tunekit.campaign.results import crash, run_of, success, with_outputs
from tunekit.errors import ReadError
from tunekit.executors.base import EXIT_STATUS
from tunekit.problem.cases import Case
from tunekit.problem.space import Value
from tunekit.record.entry import Entry, Former
from tunekit.record.journal import Record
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


class Rereading:
    """`results` are the journal's fields for every run that the new spec judges otherwise."""

    def __init__(
        self,
        source: SpecFile,
        view: View,
        meaning: dict[str, str],
        cases: Mapping[Value, Case],
        assumed: Record,
    ) -> None:
        self._source, self._spec, self._cases, self._assumed = source, source.spec, cases, assumed
        # Constraints come and go with no new reading, so they have no say in a run's value.
        self._goal = replace(self._spec.goal(self._spec.binary), limits=())
        self._folder, ledger = view.folder, view.ledger
        self._old, self._new = _readings(ledger.setup["meaning"]), _readings(meaning)
        edit = changes(ledger.setup["meaning"], meaning)
        self._same_crash_if = "crash_if" not in edit.reading
        self._same_timeout = "timeout" not in edit.runs
        self._misread: dict[Entry, str] = {}
        """Runs whose files are there, but fail the new reading of an output that counts."""
        self._read: set[Entry] = set()
        self._lacking: Counter[str] = Counter()
        runs = (*ledger.trials.values(), *ledger.confirm_runs.values())
        self._judged = {e: self._judge(e) for e in runs if e.status in ("ok", "crashed")}
        # A run that fails a reading which others pass has crashed, as it would have at the time.
        if not edit.runs and any(self._judged[entry]["value"] is not None for entry in self._read):
            for entry, reason in self._misread.items():
                self._judged[entry] |= crash(reason)
        self.results = [
            {**entry.address, **result}
            for entry, result in self._judged.items()
            if result != _as_it_stands(entry)
        ]

    def lines(self) -> Iterator[str]:
        trials = {entry: result for entry, result in self._judged.items() if entry.is_trial}
        if read := sum(entry in self._read for entry in trials):
            yield f"read {read} kept trial folders again"
        now = {e: "ok" if result["error"] is None else "crashed" for e, result in trials.items()}
        for status, news in (("ok", "crashes now have a result"), ("crashed", "results now crash")):
            if moved := [e for e in trials if e.status != status == now[e]]:
                why = f" (trial {moved[0].number}: {trials[moved[0]]['error']})"
                yield f"{len(moved)} {news}{why * (status == 'crashed')}"
        if lost := [e for e in trials if now[e] == "ok" and trials[e]["value"] is None]:
            why = self._misread.get(lost[0], "its output was not kept")
            yield (
                f"{len(lost)} results cannot be read again (trial {lost[0].number}: {why}); "
                "they stay on record, and are not modelled"
            )
        for name, count in self._lacking.most_common(3):
            yield f"{count} kept results have no value for the output {name!r}"

    def _judge(self, entry: Entry) -> Record:
        run = run_of(self._source, self._folder, entry, self._cases)
        run = replace(run, params=self._assumed | entry.params)
        known = {(former.name, former.reading): former.value for former in entry.former}
        known |= {(n, self._old[n]): v for n, v in entry.outputs.items() if n in self._old}
        code = _exit_code(run) if entry.runtime is not None else None
        whole = code is not None and (entry.error or "").startswith(_VERDICTS_ON_A_WHOLE_RUN)
        if entry.status == "crashed" and not (whole or known or entry.timed_out):
            return _as_it_stands(entry)
        counts: dict[str, int] = {}
        try:
            if entry.timed_out:
                known, result = {}, self._after_timeout(entry, run)
            else:
                reading = self._reading(entry, run, known, code)
                known |= {(name, self._new[name]): v for name, v in reading.outputs.items()}
                counts, result = reading.counts, self._result(entry, run, reading.outputs, known)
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
            if result["value"] is None or name not in outputs or how != self._new.get(name)
        ]
        return {**result, "counts": counts or None, "former": former}

    def _after_timeout(self, entry: Entry, run: Run) -> Record:
        outputs = after_timeout(self._spec, run.inputs)
        if outputs is None:
            return crash(entry.error or "timeout")
        if not self._same_timeout:
            return {"outputs": {}, "value": None, "error": None}
        return success(outputs, self._goal)

    def _reading(
        self, entry: Entry, run: Run, known: dict[tuple[str, str], float], code: int | None
    ) -> Reading:
        """The outputs that have no formula. Raises `ReadError` for an exit code that is a crash."""
        found, wanted = Reading({}, {}), {}
        # What tunekit read is known by how it was read. What it was told has only its name.
        renamed = {how: v for (_, how), v in known.items()} if entry.runtime is not None else {}
        for name, output in self._spec.outputs.items():
            if output.formula is not None:
                continue
            if (value := known.get((name, self._new[name]))) is not None:
                found.outputs[name] = value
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
        for name in wanted.keys() - found.outputs.keys():
            if self._new[name] in renamed and code is None:
                found.outputs[name] = renamed[self._new[name]]
        return found

    def _result(
        self, entry: Entry, run: Run, read: dict[str, float], known: dict[tuple[str, str], float]
    ) -> Record:
        """Raises `ReadError` for a true `crash_if`."""
        spec, given = self._spec, dict(read)
        if all(self._new.get(name) == how for name, how in self._old.items()):
            # An imported result may have given a formula's value without what it is made of.
            derived = ((name, self._new[name]) for name in spec.derived_outputs)
            given |= {key[0]: known[key] for key in derived if key in known}
        unmodelled = {"outputs": given, "value": None, "error": None}
        if lacking(spec, given, self._goal.outputs):
            return unmodelled
        outputs = complete(spec, run.inputs, given)
        tested = {name for text in spec.crash_if for name in formula(text).names}
        passed_before = self._same_crash_if and entry.value is not None
        for name in tested & spec.outputs.keys() - outputs.keys():
            if not (passed_before and self._old.get(name) == self._new[name]):
                return unmodelled
        self._misread.pop(entry, None)
        if entry.is_trial:
            self._lacking.update(spec.outputs.keys() - outputs.keys())
        return success(outputs, self._goal)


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
        "former": list(entry.former),
    }
