"""The top of the report: the campaign in a line, and its answer."""

import statistics
from dataclasses import dataclass
from typing import Any

from tunekit.problem.space import Choice, Derived, Fixed, Parameter
from tunekit.report.cautions import bound_reached
from tunekit.report.html.match import largest_error
from tunekit.report.html.study import Study
from tunekit.report.settings import digits
from tunekit.report.status import status_of
from tunekit.report.words import counted, duration, estimate, number

_MOST_CHOICES_NAMED = 6


@dataclass(frozen=True)
class Card:
    title: str
    value: str
    note: str


def heading(study: Study) -> dict[str, Any]:
    status = status_of(study.view, study.view.state, {})
    budget, used = status["budget"]["trials"], status["budget_used"]
    aim = f"{status['goal']} {study.quantity}"
    if references := study.spec.objective.match:
        aim = f"match {counted(len(references), 'reference value')}"
    imported = sum(entry.origin == "import" for entry in study.trials)
    facts = [
        aim,
        f"algorithm {status['algorithm']}",
        f"{used} of {counted(budget, 'trial')}" if budget else counted(used, "trial"),
        imported and f"{imported} imported",
        *(
            f"{amount} {name}"
            for name, amount in status["trials"].items()
            if amount and name != "ok"
        ),
        status["seconds"] and duration(status["seconds"]),
        status["seconds_left"] and f"about {duration(status['seconds_left'])} left",
    ]
    state = status["state"] if study.trials or study.view.running else "not started"
    name = status["name"]
    if name == "spec":
        # Every example and every `init` has this name; the folder says more.
        name = study.view.folder.path.resolve().parent.name or name
    return {"name": name, "state": state, "facts": [fact for fact in facts if fact]}


def cards(study: Study) -> list[Card]:
    """The answer first, then what it should be compared with."""
    best = study.best
    if best is None:
        return []
    plain = "the method gives no interval"
    if is_measured(study):
        plain = (
            f"from {counted(len(study.runs_at(best['params'])), 'run')}"
            if study.noisy
            else "measured"
        )
    shown = [_estimate_card(f"{study.quantity} at the recommendation", best, plain)]
    if study.confirmation and (fresh := study.confirmation["recommendation"])["runs"]:
        title = f"Mean of {counted(fresh['runs'], 'fresh run')}"
        shown.append(_estimate_card(title, fresh, "on new seeds"))
    if study.start:
        shown.append(_start_card(study))
    observed = best["best_observed"]
    note = f"trial {observed['trial']}"
    if equals := int((study.values == observed["value"]).sum()) - 1:
        note += f", and {counted(equals, 'other')} as good"
    value = number(observed["value"])
    if study.binary:
        value = "success" if observed["value"] else "failure"
    shown.append(Card("Best single run", value, note))
    if worst := largest_error(study):
        shown.append(Card("Largest error left", *worst))
    return shown


def is_measured(study: Study) -> bool:
    """Whether the answer is simply the result of the best run."""
    best = study.best or {}
    return all(best[key] == best["best_observed"][key] for key in ("params", "value"))


def start_value(study: Study) -> float | None:
    """The method's estimate at the start, or else the mean of the runs there."""
    if study.best and study.best["start"]:
        value: float | None = study.best["start"]["value"]
        return value
    runs = study.runs_at(study.start) if study.start else []
    return statistics.mean(run.value or 0.0 for run in runs) if runs else None


def difference(study: Study) -> str:
    """Why the answer and the best single run differ, or do not."""
    if study.best is None:
        return ""
    if is_measured(study):
        return "The recommendation is the best single run."
    if study.binary:
        return (
            "One run only succeeds or fails, which says little about its setting. "
            "The recommendation is where the method expects the best rate over many runs."
        )
    if study.noisy:
        return (
            "Results vary from run to run, so the best single run was probably lucky. "
            "The estimate is what to expect on average."
        )
    text = "The method's estimate weighs many runs together"
    text += "." if study.runs_at(study.best["params"]) else "; no trial ran exactly this setting."
    if study.noisy is None:
        text += " If results vary from run to run, the best single run was probably lucky."
    return text


def parameter_rows(study: Study) -> dict[str, Any]:
    """Each parameter with its range and the settings that the cards speak of."""
    best = study.best
    settings = {
        "Recommended": best and best["params"],
        "Start": study.start,
        "Best run": best
        and not (study.binary or is_measured(study))
        and best["best_observed"]["params"],
    }
    columns = {title: params for title, params in settings.items() if params}
    names = [*study.ranked_names, *(n for n in study.space.parameters if n not in study.space.axes)]
    rows = []
    for name in names:
        parameter = study.space.parameters[name]
        values = {title: params.get(name) for title, params in columns.items()}
        rows.append(
            {
                "name": name,
                "cells": [number(value, digits(parameter)) for value in values.values()],
                "bound": best and bound_reached(parameter, values["Recommended"]),
                **_range(parameter, values),
            }
        )
    return {"columns": list(columns), "rows": rows, "recommended": bool(best)}


def _range(parameter: Parameter, values: dict[str, Any]) -> dict[str, Any]:
    if isinstance(parameter, Derived):
        return {"words": f"derived: {parameter.formula.text}"}
    if isinstance(parameter, Fixed):
        return {"words": f"fixed at {number(parameter.value, 15)}"}
    if isinstance(parameter, Choice):
        named = ", ".join(map(number, parameter.choices[:_MOST_CHOICES_NAMED]))
        more = parameter.levels - _MOST_CHOICES_NAMED
        return {"words": f"one of {named}" + f" and {more} more" * (more > 0)}
    marks = {
        title.lower(): round(100 * place, 1)
        for title, value in reversed(values.items())
        if title != "Best run" and (place := parameter.encode(value)) is not None
    }
    low, high = (number(end, digits(parameter)) for end in (parameter.low, parameter.high))
    return {"low": low, "high": high, "log": parameter.log, "marks": marks}


def _estimate_card(title: str, found: dict[str, Any], otherwise: str) -> Card:
    interval = found["interval"] if None not in (found["interval"] or ()) else None
    value, _, note = estimate(found["value"], interval).partition(" (")
    return Card(title, value, note.removesuffix(")") or otherwise)


def _start_card(study: Study) -> Card:
    title, runs = "At your start", len(study.runs_at(study.start or {}))
    fresh = study.confirmation and study.confirmation["start"]
    if fresh and fresh["runs"]:
        return _estimate_card("Start, on the same seeds", fresh, "measured")
    source = f"mean of {runs} runs" if runs > 1 and study.noisy else "measured"
    if study.best and study.best["start"]:
        return _estimate_card(title, study.best["start"], source if runs else "estimated")
    return Card(title, number(start_value(study)), source if runs else "no result there")
