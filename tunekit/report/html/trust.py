"""How far the answer can be trusted, and what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tunekit.reading.tail import printable
from tunekit.report.cautions import bounds_reached, listed_ends, may_advise_widening, risks
from tunekit.report.confirmation import broken_by, fresh_runs, in_words, rare_runs, tally
from tunekit.report.html.overview import is_measured
from tunekit.report.html.study import Study
from tunekit.report.limits import infeasibility, start_breaks
from tunekit.report.words import counted, duration, estimate

_MANY_CRASHES = 0.1
_FEWEST_RESULTS = 10
_LAST_SHARE = 0.1
_TELLING_GAIN = 0.05


@dataclass(frozen=True)
class Remark:
    tone: Literal["good", "note", "warning"]
    lead: str
    text: str
    command: str = ""
    log: str = ""


def remarks(study: Study) -> list[Remark]:
    found = [*_state(study)]
    if best := study.best:
        found += (
            _evidence(study, best)
            if best["feasible"]
            else [Remark("warning", *infeasibility(best))]
        )
        found += [Remark("warning", *risk) for risk in risks(best, study.ledger, study.problem)]
        found += [Remark("note", "", printable(note)) for note in best["notes"]]
        found += [*_bounds(study, best), *_reach(study)]
    found += [Remark("warning", "Warning:", printable(text)) for text in study.ledger.warnings]
    return [*found, *_losses(study), *_outages(study)]


def _state(study: Study) -> Iterator[Remark]:
    state, run = study.view.state, study.command("run" if study.spec.command else "ask")
    reason = printable(study.ledger.end.get("reason") or "")
    if study.fault:
        yield Remark("warning", "The method could not be asked:", f"{study.fault}.")
    if state == "running":
        yield Remark("note", "Still running.", "This page is a snapshot; the answer may change.")
    elif state == "aborted":
        first, _, rest = reason.partition("\n")
        yield Remark("warning", "The campaign aborted:", first, log=rest)
    elif not study.trials:
        yield Remark("note", "Nothing has run yet.", "Begin with", run)
    elif state == "stopped":
        yield Remark("note", "Stopped before its end.", "Go on with", run)
    if study.trials and not study.results:
        lead, crashed = "No recommendation.", study.ledger.last_crash
        if crashed and not study.ledger.counts["ok"]:
            show = f"{study.command('show')} {crashed.number}"
            yield Remark("warning", lead, "Every finished trial crashed. For the logs:", show)
        else:
            yield Remark("note", lead, "No trial inside the ranges has a result yet.")


def _evidence(study: Study, best: dict[str, Any]) -> Iterator[Remark]:
    once = " --runs 1" * (study.noisy is False)
    confirm = study.command("confirm") + once if study.spec.command else ""
    where = "the test cases" if study.setup.get("test_cases") else "fresh seeds"
    test = f" Test it on {where} with" if confirm else " Repeat it to be sure."
    if len(study.values) > 1 and study.values.min() == study.values.max():
        yield Remark(
            "warning",
            "Every result is the same.",
            "Nothing tells one setting from another: check the ranges, and that the simulator "
            "uses the parameters.",
        )
    elif study.confirmation and study.confirmation["recommendation"]["runs"]:
        yield _confirmed(study.confirmation)
    elif breaks := start_breaks(best, study.problem):
        yield Remark("good", "Every constraint is met.", breaks)
    elif best["front"]:
        text = "The true front may lie further out than the search looked."
        if study.noisy is not False:
            text = f"If results vary from run to run, a design may be there by luck.{test}"
        yield Remark("note", "The front so far.", text, confirm * (study.noisy is not False))
    elif best["beats_start"] is False:
        yield Remark(
            "warning", "No gain shown.", f"It may be no better than your start.{test}", confirm
        )
    elif study.noisy is False and is_measured(study):
        gain = "Better than your start." if best["beats_start"] else "Measured, not estimated."
        text = "This setting was run, and results do not vary from run to run."
        if best["value"] or not study.spec.objective.match:
            text += " A better one may lie where the search did not look."
        yield Remark("good", gain, text)
    elif best["beats_start"]:
        yield Remark("good", "Better than your start,", f"by the method's estimate.{test}", confirm)
    elif is_measured(study) and study.noisy:
        yield Remark(
            "warning",
            "Probably too good.",
            f"Results vary, and this is the luckiest.{test}",
            confirm,
        )
    elif is_measured(study):
        yield Remark(
            "note",
            "Not confirmed.",
            f"If results vary from run to run, this one may be lucky.{test}",
            confirm,
        )
    else:
        yield Remark(
            "note",
            "Not confirmed.",
            f"The estimate rests on the runs that chose the setting.{test}",
            confirm,
        )


def _confirmed(confirmation: dict[str, Any]) -> Remark:
    gap, where = confirmation["difference"], fresh_runs(confirmation)
    ours, theirs = confirmation["recommendation"], confirmation["start"]
    if ours["breaks"]:
        return Remark("warning", "Not confirmed:", f"on {where} it breaks {broken_by(ours)}.")
    if gap is None:
        text = "These runs played no part in choosing the setting, so trust them over the estimate."
        return Remark("good", f"Measured again on {where}.", text)
    if "objectives" in confirmation:
        lead, text = f"Measured again on {where}:", f"{in_words(confirmation)}."
        return Remark("good" if confirmation["verdict"] == "better" else "note", lead, text)
    text = (
        f"On {where if confirmation['cases'] else counted(gap['runs'], 'fresh seed')}, "
        f"the recommendation minus your start is {estimate(gap['value'], gap['interval'])}."
    )
    if confirmation["cases"]:
        text += f" It is {tally(confirmation)}."
    if theirs["breaks"]:
        text += f" Your start breaks {broken_by(theirs)}."
    if caveat := rare_runs(confirmation):
        text += f" {caveat[0].upper()}{caveat[1:]}."
    if confirmation["verdict"] == "better":
        return Remark("good", "Confirmed: better than your start.", text)
    worse = confirmation["verdict"] == "worse"
    return Remark("warning", "Worse than your start." if worse else "No gain shown.", text)


def _bounds(study: Study, best: dict[str, Any]) -> Iterator[Remark]:
    if ends := bounds_reached(best, study.space, study.ranked_names):
        where = "near" if all(end.startswith("near") for end in ends.values()) else "on"
        text = f"{listed_ends(ends)}."
        if may_advise_widening(best, study.problem):
            text += " A better setting may lie beyond: widen the range if you can."
        yield Remark("warning", f"The best lies {where} a bound:", text)


def _reach(study: Study) -> Iterator[Remark]:
    """Whether the search has seen enough."""
    count, target = len(study.results), study.spec.budget.target
    flip, value = study.goal.flip, (study.best or {})["value"]
    counts = (study.best or {})["feasible"] and not (study.noisy and is_measured(study))
    if target is not None and value is not None and counts and flip(value) <= flip(target):
        yield Remark("good", "Target met.", f"You asked for {target:g}.")
    elif count < min(max(_FEWEST_RESULTS, 2 * study.space.dim), study.space.size or np.inf):
        text = f"{counted(count, 'result')} for {counted(study.space.dim, 'parameter')}."
        yield Remark("warning", "Little to go on:", text)
    elif study.view.state == "finished" and not study.noisy and _still_improving(study):
        text = "The last tenth of the trials gained much, so a larger budget may gain more."
        yield Remark("note", "Still improving.", text)


def _still_improving(study: Study) -> bool:
    values = study.values[[entry not in study.infeasible for entry in study.results]]
    exhausted = len(study.results) >= (study.space.size or np.inf)
    if exhausted or study.problem.cases or study.goal.rivals or len(values) < 2:
        return False
    losses = -values if study.maximizing else values
    before = float(losses[: -max(1, round(_LAST_SHARE * len(losses)))].min())
    least, typical = float(losses.min()), float(np.quantile(losses, 0.5, method="higher"))
    first_gain = max(float(losses[0]), typical) - least
    return before - least > _TELLING_GAIN * first_gain


def _losses(study: Study) -> Iterator[Remark]:
    """Trials that gave the search nothing."""
    ok, crashed = study.ledger.counts["ok"], study.ledger.counts["crashed"]
    if ok and crashed >= _MANY_CRASHES * (ok + crashed):
        text = "The answer says nothing of the settings where they did."
        yield Remark("warning", f"{crashed} of {ok + crashed} trials crashed.", text)
    if study.confirmation and (lost := study.confirmation["recommendation"]["crashed"]):
        text = f"It did so in {counted(lost, 'fresh run')}."
        yield Remark("warning", "The recommended setting can crash.", text)
    if unused := ok - len(study.results):
        text = "Results that do not fit the present ranges or objective are only in the table."
        yield Remark("note", f"{counted(unused, 'result')} left out.", text)


def _outages(study: Study) -> Iterator[Remark]:
    if not (outages := study.ledger.outages):
        return
    seconds = sum((outage.ended or study.ledger.last_written) - outage.began for outage in outages)
    crashes = sum(outage.trials for outage in outages)
    yield Remark(
        "note" if outages[-1].ended else "warning",
        f"{counted(len(outages), 'outage')}, {duration(max(0.0, seconds))} in all"
        + ("." if outages[-1].ended else ", and not over."),
        f"Settings that had worked crashed too ({printable(outages[-1].error)}). The "
        f"{counted(crashes, 'run')} lost to it cost no budget, and are not among the crashes.",
    )
