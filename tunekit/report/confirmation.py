"""What the runs of `tunekit confirm` show."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from tunekit.errors import ReadError, named
from tunekit.models.intervals import paired_rates, wilson
from tunekit.problem.combining import combined
from tunekit.problem.goal import Objective
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array
from tunekit.record.ledger import Confirmation, Entry
from tunekit.report.disasters import disasters_among, missable_rate, stretched, unseen_share
from tunekit.report.settings import case_values, problem_of
from tunekit.report.summaries import Cases, Summariser, Summary
from tunekit.report.words import counted, estimate, number

Pair = tuple[Entry, Entry]


def confirmation_result(
    confirmation: Confirmation, setup: dict[str, Any], trials: Iterable[Entry] = ()
) -> dict[str, Any]:
    """Figures with 95% intervals. `difference` is recommendation minus start, pair by pair.

    The search's `trials` show only how bad a rare run can be.
    """
    if len(setup.get("objectives", ())) < 2:
        return _judged(confirmation, setup, trials)
    trials, each = list(trials), {}
    for aim in problem_of(setup).goal.objectives:
        ours, theirs = (_valued(e, aim) for e in (confirmation.recommendation, confirmation.start))
        runs = replace(confirmation, recommendation=ours, start=theirs)
        own = {**setup, "goal": "maximize" if aim.maximize else "minimize", "binary": aim.binary}
        each[aim.output] = _judged(runs, own, _valued(trials, aim), aim)
    first = next(iter(each.values()))
    shown = {result["verdict"] for result in each.values()} - {"unclear"} or {"unclear"}
    verdict = "mixed" if {"better", "worse"} <= shown else min(shown - {None}, default=None)
    return {**first, "verdict": verdict, "objectives": each}


def _valued(entries: Iterable[Entry], aim: Objective) -> list[Entry]:
    """The runs as if this were the only objective."""
    return [e if e.value is None else replace(e, value=e.outputs.get(aim.output)) for e in entries]


def _judged(
    confirmation: Confirmation,
    setup: dict[str, Any],
    trials: Iterable[Entry],
    aim: Objective | None = None,
) -> dict[str, Any]:
    judge = _Judge(confirmation, setup, trials, aim)
    pairs = [
        (ours, theirs)
        for ours, theirs in zip(confirmation.recommendation, confirmation.start, strict=False)
        if ours.value is not None and theirs.value is not None
    ]
    result: dict[str, Any] = {
        "recommendation": judge.side(confirmation.recommendation),
        "start": judge.side(confirmation.start) if confirmation.start else None,
        "difference": judge.difference(pairs) if pairs else None,
        "verdict": None,
        "combine": judge.summariser.combine,
        "binary": setup["binary"],
        "disaster": judge.disaster or None,
        "test_cases": confirmation.on_test_cases,
        "cases": _case_by_case(confirmation, judge.sign),
    }
    if pairs:
        result["verdict"] = _verdict(result, judge.sign)
    return result


def fresh_runs(result: dict[str, Any]) -> str:
    """What the confirmation ran on."""
    if not result["cases"]:
        return "fresh seeds"
    return counted(len(result["cases"]), "test case" if result["test_cases"] else "tuning case")


def confirmation_lines(result: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [] if "objectives" in result else _figures(result)
    for name, own in result.get("objectives", {}).items():
        lines += [(number(name), ""), *((f"  {side}", text) for side, text in _figures(own))]
    if result["verdict"]:
        lines.append(("verdict", in_words(result)))
    if caveat := rare_runs(result):
        lines.append(("rare runs", caveat))
    return lines


def _figures(result: dict[str, Any]) -> list[tuple[str, str]]:
    lines = []
    figure = {"mean": "", "median": "median ", "worst": "worst case "}[result["combine"]]
    for name in ("recommendation", "start", "difference"):
        if side := result[name]:
            text = estimate(side["value"], side["interval"])
            text = text if name == "difference" else figure + text
            text += f" from {counted(side['runs'], 'pair' if name == 'difference' else 'run')}"
            if side.get("crashed"):
                text += f"; {side['crashed']} crashed"
            if side.get("breaks"):
                text += f"; breaks {broken_by(side)}"
            lines.append((name, text))
    if result["cases"] and result["difference"]:
        lines.append(("case by case", tally(result)))
    return lines


def rare_runs(result: dict[str, Any]) -> str:
    """What so few runs cannot show of a mean."""
    ours = result["recommendation"]
    if result["combine"] != "mean" or len(set(ours["interval"] or ())) < 2:
        return ""
    if result["disaster"]:
        return (
            f"some trials were about {number(result['disaster'], 2)} worse than their neighbours. "
            "The intervals allow for such runs; more `--runs` narrow them"
        )
    if result["verdict"] != "better" or result["binary"]:
        return ""
    once_in = round(1 / missable_rate(ours["runs"]))
    return f"{counted(ours['runs'], 'run')} can miss a disaster that strikes one run in {once_in}"


def broken_by(side: dict[str, Any]) -> str:
    return named([f"`{number(formula)}`" for formula in side["breaks"]])


def tally(result: dict[str, Any]) -> str:
    gains = [case["gain"] for case in result["cases"] if case["gain"] is not None]
    better, worse = sum(gain > 0 for gain in gains), sum(gain < 0 for gain in gains)
    level = len(gains) - better - worse
    text = f"better on {better} of {fresh_runs(result)}, worse on {worse}"
    return text + f", level on {level}" * bool(level)


def in_words(result: dict[str, Any]) -> str:
    ours, theirs = result["recommendation"], result["start"]
    if ours["params"] == theirs["params"]:
        return "the recommendation is your start, so there is no gain"
    if ours["breaks"]:
        return "the recommendation breaks a constraint in these runs, so it is no gain"
    if theirs["breaks"]:
        return "the recommendation meets the constraints in these runs, and your start does not"
    if result["verdict"] != "unclear" and "objectives" in result:
        return f"against your start, it is {_by_objective(result['objectives'])}"
    if result["verdict"] != "unclear":
        return f"the recommendation is {result['verdict']} than your start"
    crashes = ", as the recommendation crashed more often" * (ours["crashed"] > theirs["crashed"])
    return f"these runs do not show a gain over your start{crashes}"


def _by_objective(each: dict[str, dict[str, Any]]) -> str:
    parts = []
    for verdict in ("better", "worse", "unclear"):
        if names := [number(name) for name in each if each[name]["verdict"] == verdict]:
            phrase = "not shown to differ" if verdict == "unclear" else verdict
            parts.append(f"{phrase} in {named(names)}")
    return "; ".join(parts)


def _verdict(result: dict[str, Any], sign: float) -> str:
    ours, theirs = result["recommendation"], result["start"]
    if ours["breaks"]:
        return "unclear" if theirs["breaks"] else "worse"
    losses = [sign * end for end in result["difference"]["interval"] or (0, 0)]
    if theirs["breaks"] or max(losses) < 0:
        # The pairs in which it crashed are left out, and they are its worst.
        return "unclear" if ours["crashed"] > theirs["crashed"] else "better"
    return "worse" if min(losses) > 0 else "unclear"


class _Judge:
    def __init__(
        self,
        confirmation: Confirmation,
        setup: dict[str, Any],
        trials: Iterable[Entry],
        aim: Objective | None,
    ) -> None:
        self.sign = -1.0 if setup["goal"] == "maximize" else 1.0
        """Makes larger worse."""
        self._binary, self._setup = setup["binary"], setup
        self._problem: Problem | None = problem_of(setup) if "spec" in setup else None
        ran = dict.fromkeys(entry.case for entry in confirmation.entries)
        self._numbers = {case: place for place, case in enumerate(ran)}
        self._repeats_cases = 1 < len(ran) < len(confirmation.recommendation)
        self.summariser = Summariser()
        self.disaster = 0.0
        """By how much a rare run is worse than usual, if the search met any."""
        if problem := self._problem:
            all_there_are = bool(problem.cases) and problem.case_numbers.keys() == ran.keys()
            combine = (aim or problem.goal.objective).combine
            self.summariser = Summariser(combine, all_there_are, problem.noise is False)
            if combine == "mean" and not (problem.cases or self._binary or problem.noise is False):
                self.disaster = disasters_among(trials, problem.space, self.sign)

    def side(self, entries: list[Entry]) -> dict[str, Any]:
        runs = [entry for entry in entries if entry.value is not None]
        value, interval = None, None
        if runs and self._is_a_rate:
            value = fmean(run.value or 0.0 for run in runs)
            interval = wilson(value, len(runs))
        elif runs:
            losses = self._losses(runs)
            found = self.summariser.of(losses, self._cases(runs))
            value, interval = self._signed(stretched(found, 0, unseen_share(losses, self.disaster)))
        return {
            "params": entries[0].params,
            "value": value,
            "interval": interval,
            "runs": len(runs),
            "crashed": sum(entry.status == "crashed" for entry in entries),
            "breaks": self._breaks(runs),
        }

    def difference(self, pairs: list[Pair]) -> dict[str, Any]:
        ours, theirs = zip(*pairs, strict=True)
        first, second = self._losses(ours), self._losses(theirs)
        found: Summary
        if self._is_a_rate:
            differences = (self.sign * (first - second)).tolist()
            found = fmean(differences) + 0.0, paired_rates(differences)
        else:
            up, down = (unseen_share(side, self.disaster) for side in (first, second))
            found = self.summariser.difference(first, second, self._cases(ours))
            found = self._signed(stretched(found, down, up), -1.0)
        return {"value": found[0], "interval": found[1], "runs": len(pairs)}

    @property
    def _is_a_rate(self) -> bool:
        """Of independent runs. Several on each of several cases are not."""
        return self._binary and self.summariser.combine != "worst" and not self._repeats_cases

    def _breaks(self, runs: list[Entry]) -> list[str]:
        """The constraints that these runs break, taken together."""
        if self._problem is None or not runs:
            return []
        problem, broken = self._problem, []
        values = case_values(self._setup) if problem.goal.limits else {}
        for limit in problem.goal.limits:
            try:
                seen = [
                    limit.margin(limit.measure({**r.outputs, **values.get(r.case, {}), **r.params}))
                    for r in runs
                ]
            except (ReadError, KeyError):
                continue  # The limit is newer than these runs, which lack its output.
            if combined(-np.array(seen), self._cases(runs), limit.combine) > 0:
                broken.append(limit.formula.text)
        return list(dict.fromkeys(broken))

    def _losses(self, runs: Sequence[Entry]) -> Array:
        return np.array([self.sign * (run.value or 0.0) for run in runs])

    def _cases(self, runs: Sequence[Entry]) -> Cases:
        return np.array([self._numbers[run.case] for run in runs])

    def _signed(self, found: Summary, least: float = 0.0) -> Summary:
        """In the user's sign. A binary result's interval stays between `least` and 1."""
        value, interval = found
        ends = sorted(self.sign * end + 0.0 for end in interval or ())
        if self._binary:
            ends = np.clip(ends, least, 1.0).tolist()
        return self.sign * value + 0.0, (ends[0], ends[1]) if ends else None


def _case_by_case(confirmation: Confirmation, sign: float) -> list[dict[str, Any]]:
    """The means on each case. `gain` is positive where the recommendation is better."""
    seen: dict[Any, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for side, entries in enumerate((confirmation.recommendation, confirmation.start)):
        for entry in entries:
            if entry.case is not None:
                seen[entry.case][side].extend([] if entry.value is None else [entry.value])
    rows = []
    for case, sides in seen.items():
        ours, theirs = (fmean(values) if values else None for values in sides)
        gain = None if ours is None or theirs is None else sign * (theirs - ours) + 0.0
        rows.append({"case": case, "recommendation": ours, "start": theirs, "gain": gain})
    return rows
