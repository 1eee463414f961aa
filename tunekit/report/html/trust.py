"""How far the answer can be trusted, and what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tunekit.reading.tail import printable
from tunekit.report.cautions import bounds_reached, listed_ends
from tunekit.report.html.overview import is_measured
from tunekit.report.html.study import Study
from tunekit.report.words import counted, estimate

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
    if study.best:
        found += [*_evidence(study, study.best), *_bounds(study, study.best), *_reach(study)]
    return [*found, *_losses(study)]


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
    test = " Test it on fresh seeds with" if confirm else " Repeat it to be sure."
    if len(study.values) > 1 and study.values.min() == study.values.max():
        yield Remark(
            "warning",
            "Every result is the same.",
            "Nothing tells one setting from another: check the ranges, and that the simulator "
            "uses the parameters.",
        )
    elif study.confirmation and study.confirmation["recommendation"]["runs"]:
        yield _confirmed(study.confirmation)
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
    gap = confirmation["difference"]
    if gap is None:
        text = "Their mean played no part in choosing the setting, so trust it over the estimate."
        return Remark("good", "Measured again on fresh seeds.", text)
    text = (
        f"On {counted(gap['runs'], 'fresh seed')}, the recommendation minus your start is "
        f"{estimate(gap['value'], gap['interval'])}."
    )
    if confirmation["verdict"] == "better":
        return Remark("good", "Confirmed: better than your start.", text)
    worse = confirmation["verdict"] == "worse"
    return Remark("warning", "Worse than your start." if worse else "No gain shown.", text)


def _bounds(study: Study, best: dict[str, Any]) -> Iterator[Remark]:
    ranked = {name: study.space.parameters[name] for name in study.ranked_names}
    if ends := bounds_reached(ranked, best["params"]):
        where = "near" if all(end.startswith("near") for end in ends.values()) else "on"
        text = f"{listed_ends(ends)}. A better setting may lie beyond: widen the range if you can."
        yield Remark("warning", f"The best lies {where} a bound:", text)


def _reach(study: Study) -> Iterator[Remark]:
    """Whether the search has seen enough."""
    count, target = len(study.results), study.spec.budget.target
    flip, value = study.goal.flip, (study.best or {})["value"]
    lucky = study.noisy and is_measured(study)
    if target is not None and value is not None and not lucky and flip(value) <= flip(target):
        yield Remark("good", "Target met.", f"You asked for {target:g}.")
    elif count < min(max(_FEWEST_RESULTS, 2 * study.space.dim), study.space.size or np.inf):
        text = f"{counted(count, 'result')} for {counted(study.space.dim, 'parameter')}."
        yield Remark("warning", "Little to go on:", text)
    elif study.view.state == "finished" and not study.noisy and _still_improving(study):
        text = "The last tenth of the trials gained much, so a larger budget may gain more."
        yield Remark("note", "Still improving.", text)


def _still_improving(study: Study) -> bool:
    if len(study.results) >= (study.space.size or np.inf):
        return False
    losses = -study.values if study.maximizing else study.values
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
