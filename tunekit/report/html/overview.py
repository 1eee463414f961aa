"""The top of the report: the campaign in a line, and its answer."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from tunekit.errors import named
from tunekit.problem.space import Choice, Derived, Fixed, Parameter, Range
from tunekit.report.calibration import NOT_DETERMINED, efficiency, known_values, significant
from tunekit.report.cautions import bound_reached
from tunekit.report.confirmation import fresh_runs
from tunekit.report.front import against_start
from tunekit.report.html.match import largest_error
from tunekit.report.html.study import Study
from tunekit.report.settings import digits, figure_name, shown_values, start_on_fewer_cases
from tunekit.report.status import status_of
from tunekit.report.words import counted, duration, estimate, listed_aims, number

_MOST_CHOICES_NAMED = 6


@dataclass(frozen=True)
class Card:
    title: str
    value: str
    note: str


def heading(study: Study) -> dict[str, Any]:
    status = status_of(study.view, study.view.state, {})
    budget, used = status["budget"]["trials"], status["budget_used"]
    aim = listed_aims(status["objectives"]) or f"{status['goal']} {study.quantity}"
    if study.goal.matches:
        series, singles = len(study.goal.series_outputs), len(study.goal.references)
        aims = [
            series and f"{series} measured series",
            singles and counted(singles, "reference value"),
        ]
        aim = f"match {' and '.join(part for part in aims if part)}"
    imported = sum(entry.origin == "import" for entry in study.trials)
    facts = [
        aim,
        study.spec.constraints and counted(len(study.spec.constraints), "constraint"),
        study.problem.cases and counted(len(study.problem.cases), "case"),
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
    if best["front"]:
        return _front_cards(study, best)
    plain = "the method gives no interval"
    if is_measured(study):
        plain = (
            f"from {counted(len(study.runs_at(best['params'])), 'run')}"
            if study.noisy
            else "measured"
        )
    where = "at the recommendation" if best["feasible"] else "at the nearest setting, not feasible"
    title = f"{figure_name(study.quantity, study.problem)} {where}"
    shown = [_estimate_card(title, best, plain, best["basis"])]
    if (confirmed := study.confirmation) and (fresh := confirmed["recommendation"])["runs"]:
        figure = {"worst": "Worst case"}.get(confirmed["combine"], confirmed["combine"].title())
        runs = counted(fresh["runs"], "fresh run")
        title = (
            f"{figure} on {fresh_runs(confirmed)}" if confirmed["cases"] else f"{figure} of {runs}"
        )
        shown.append(_estimate_card(title, fresh, runs if confirmed["cases"] else "on new seeds"))
    if study.start:
        shown.append(_start_card(study))
    if best["fit"]:
        # Beside a series, "measured" would mean its measurements.
        shown = [Card(c.title, c.value, c.note.replace("measured", "simulated")) for c in shown]
    if best["fit"]:
        shown[:0] = _fit_cards(best["fit"], bool(study.problem.cases))
    elif best["feasible"] and not study.problem.cases:
        shown.append(_observed_card(study, best))
    if worst := largest_error(study):
        shown.append(Card("Largest error left", *worst))
    return shown


def _fit_cards(fits: dict[str, dict[str, Any]], pooled: bool) -> Iterator[Card]:
    """Of the series that fits worst."""
    name, fit = min(fits.items(), key=lambda pair: pair[1]["nse"] or 0)
    title = f"NSE of {name}" + f", the lowest of {len(fits)}" * (len(fits) > 1)
    windows = {"fit window": fit, "test window": fit["test"]} if "test" in fit else {"": fit}
    for window, scores in windows.items():
        note = f"RMSE {significant(scores['rmse'], 3)} over {scores['points']:,} points"
        note += ", all cases taken as one" * pooled
        yield Card(title + f", {window}" * bool(window), efficiency(scores["nse"]), note)


def _front_cards(study: Study, best: dict[str, Any]) -> list[Card]:
    shown = [Card("Designs on the front", str(len(best["front"])), "no other beats any of them")]
    for aim in study.goal.objectives:
        values = [design["outputs"][aim.output] for design in best["front"]]
        span = f"from {number(min(values), 4)} to {number(max(values), 4)} along the front"
        value = number(best["outputs"][aim.output], 5)
        shown.append(Card(f"{aim.output} at the balanced design", value, span))
    return shown


def _observed_card(study: Study, best: dict[str, Any]) -> Card:
    observed = best["best_observed"]
    note = f"trial {observed['trial']}"
    level = [e for e in study.results if e.value == observed["value"] and e not in study.infeasible]
    if (equals := len(level) - 1) > 0:
        note += f", and {counted(equals, 'other')} as good"
    value = number(observed["value"])
    if study.binary:
        value = "success" if observed["value"] else "failure"
    return Card("Best feasible run" if study.goal.limits else "Best single run", value, note)


def is_measured(study: Study) -> bool:
    """Whether the answer is simply the result of the best run."""
    best = study.best or {}
    return not study.problem.cases and all(
        best[key] == best["best_observed"][key] for key in ("params", "value")
    )


def start_value(study: Study) -> float | None:
    """The method's estimate at the start, or else the mean of the runs there."""
    if study.best and study.best["start"]:
        value: float | None = study.best["start"]["value"]
        return value
    runs = study.runs_at(study.start) if study.start and not study.problem.cases else []
    return statistics.mean(run.value or 0.0 for run in runs) if runs else None


def difference(study: Study) -> str:
    """Why the answer and the best single run differ, or do not."""
    if study.best is None or not study.best["feasible"]:
        return ""
    if study.best["front"]:
        text = "No one design is best. The tables show a balanced one; the front below has all."
        return f"{text} {against_start(study.best, study.problem)}".strip()
    if study.best["fit"]:
        return (
            "An NSE of 1 is a perfect fit. The search made the sum of squared errors small, with "
            "each error divided by its scale."
        )
    if study.problem.cases:
        return "A run is one setting on one case, so no single run is shown as the best."
    if is_measured(study):
        return (
            f"The recommendation is the best {'feasible' if study.goal.limits else 'single'} run."
        )
    if study.binary:
        return (
            "One run only succeeds or fails, which says little about its setting. "
            "The recommendation is where the method expects the best rate over many runs."
        )
    if study.noisy:
        return "Results vary from run to run, so the best single run was probably lucky."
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
        and not (study.binary or study.problem.cases or best["front"] or is_measured(study))
        and best["best_observed"]["params"],
    }
    columns = {title: params for title, params in settings.items() if params}
    texts = [shown_values(params, study.space) for params in columns.values()]
    intervals: dict[str, str] = {}
    if best:
        texts[0], intervals = known_values(best, study.space)
    off = {title: study.space.inactive(params) for title, params in columns.items()}
    rows = []
    for name in dict.fromkeys([*study.ranked_names, *study.space.names, *study.space.parameters]):
        parameter = study.space.parameters[name]
        values = {t: params.get(name) for t, params in columns.items() if name not in off[t]}
        rows.append(
            {
                "name": name,
                "cells": [text.get(name, "-") for text in texts],
                "bound": "Recommended" in values
                and bound_reached(parameter, values["Recommended"]),
                **_range(parameter, values),
                **_interval(parameter, best["uncertainty"].get(name) if best else None),
                "interval": intervals.get(name, ""),
            }
        )
    shown = {"recommended": bool(best), "intervals": bool(intervals)}
    return {"columns": list(columns), "rows": rows, **shown}


def _interval(parameter: Parameter, found: dict[str, Any] | None) -> dict[str, Any]:
    """`bar` is its left end and its length, in percent of the range."""
    if found is None or not isinstance(parameter, Range):
        return {"free": "", "bar": None}
    low, high = (100 * (parameter.encode(end) or 0.0) for end in found["interval"])
    bar = round(low, 1), round(high - low, 1)
    return {"free": NOT_DETERMINED * (not found["determined"]), "bar": bar}


def _range(parameter: Parameter, values: dict[str, Any]) -> dict[str, Any]:
    if isinstance(parameter, Derived):
        return {"words": f"derived: {parameter.formula.text}"}
    if isinstance(parameter, Fixed):
        return {"words": f"fixed at {number(parameter.value, 15)}"}
    if isinstance(parameter, Choice):
        return {"words": f"one of {named([*map(number, parameter.choices)], _MOST_CHOICES_NAMED)}"}
    marks = {
        title.lower(): round(100 * place, 1)
        for title, value in reversed(values.items())
        if title != "Best run" and (place := parameter.encode(value)) is not None
    }
    low, high = (number(end, digits(parameter)) for end in (parameter.low, parameter.high))
    return {"low": low, "high": high, "log": parameter.log, "marks": marks}


def _estimate_card(
    title: str, found: dict[str, Any], otherwise: str, basis: str | None = None
) -> Card:
    interval = found["interval"] if None not in (found["interval"] or ()) else None
    value, _, note = estimate(found["value"], interval).partition(" (")
    return Card(title, value, "; ".join(filter(None, (note.removesuffix(")"), basis))) or otherwise)


def _start_card(study: Study) -> Card:
    title = "That sum at your start" if study.goal.curves else "At your start"
    runs = len(study.runs_at(study.start or {}))
    title += ", not feasible" * ((study.best or {}).get("start_feasible") is False)
    if (confirmed := study.confirmation) and (fresh := confirmed["start"]) and fresh["runs"]:
        same = "cases" if confirmed["cases"] else "seeds"
        return _estimate_card(f"Start, on the same {same}", fresh, "measured")
    if study.problem.cases and not (study.best and study.best["start"]):
        return Card(title, "-", "`tunekit confirm` compares the two on the same cases")
    source = (
        f"mean of {runs} runs" if runs > 1 and (study.noisy or study.problem.cases) else "measured"
    )
    if study.best and study.best["start"]:
        source = start_on_fewer_cases(study.best, study.ledger, study.problem) or source
        return _estimate_card(title, study.best["start"], source if runs else "estimated")
    return Card(title, number(start_value(study)), source if runs else "no result there")
