"""The setting to recommend, and what is known of it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tunekit.algorithms.auto.cases.beliefs import TINY, Belief, Beliefs
from tunekit.algorithms.auto.cases.runs import Runs
from tunekit.algorithms.auto.cases.standings import SAFETY, Standings, contenders, distinct
from tunekit.algorithms.base import Estimate, Margin, Recommendation
from tunekit.errors import named
from tunekit.models.case_estimates import basis, gap_notes, over_cases
from tunekit.models.intervals import (
    Interval,
    clearly_lower,
    critical_value,
    wilson,
    winner_critical_value,
)
from tunekit.problem.combining import combined
from tunekit.problem.space import Array

_ENDLESS = 10**4  # further cases
_MOST_DOUBTED = 200
_FEWEST_PAIRS = 4
_DISASTER = 3  # a result that is worse by so many times the usual one on its case
_CHANCE_UNMET = 0.1  # that none of a setting's cases shows a kind of disaster
_RIVALS = 3  # the pairs also helped to pick the answer among a few


def answer(beliefs: Beliefs, leader: Array, progress: float) -> Recommendation:
    runs, space = beliefs.runs, beliefs.runs.space
    start = runs.as_run(space.start)
    known = [x for x in (leader, start) if runs.results(x)]
    points = distinct(np.vstack([*known, contenders(beliefs)]))
    ranked = list(points[Standings(beliefs, points).ranking(progress, answering=True)])
    if runs.needs_all:
        whole = [x for x in ranked if runs.is_whole(x) and not runs.settings.fails(x)]
        ranked = whole or sorted(ranked, key=lambda x: -len(runs.results(x)))[:1]
    found = _described(beliefs, ranked[0])
    if not space.has_start or not runs.results(start):
        return found
    before = _estimate(runs, beliefs.objective, start)
    beats = _beats(beliefs, found.x, start, found.estimate, before)
    return replace(found, start=before, beats_start=beats)


def _described(beliefs: Beliefs, x: Array) -> Recommendation:
    runs, objective = beliefs.runs, beliefs.objective
    own, count = len(runs.results(x)), len(runs.live)
    if runs.is_whole(x):
        count = own
    estimate, notes = _estimate(runs, objective, x), runs.settings.notes()
    text = basis(objective.combine, own, count)
    if own < count and len(runs.seen) > own:
        text = (
            f"an estimate of the {objective.combine} over {count} cases, from its own runs on "
            f"{own} and other settings' on {len(runs.seen) - own} more"
        )
    if failed := [str(runs.problem.cases[case].name) for case in runs.settings.failed_on(x)]:
        notes.append(f"The answer gave no result on {named(failed)}, where other settings did.")
    notes += gap_notes("worst" if runs.has_worst else objective.combine, own + len(failed), count)
    if own == count and runs.is_sample and objective.combine != "worst":
        notes.append(f"The interval is for the {objective.combine} over further cases like these.")
    margins = tuple(_margin(runs, j, each, x) for j, each in enumerate(beliefs.limits, 1))
    single = own < count and estimate.interval is None
    return Recommendation(x, estimate, single, margins=margins, basis=text, notes=tuple(notes))


def _own(runs: Runs, column: int, x: Array) -> float:
    rows = [row for rows in runs.results(x).values() for row in rows]
    values = runs.settings.values(rows)[:, column]
    return combined(values, runs.history.case[rows], runs.settings.combines[column])


def _by_case(runs: Runs, belief: Belief, x: Array) -> tuple[Array, Array]:
    """On each seen case, the setting's own mean or else the model's, and its standard error."""
    table, measured = belief.table(x[None])[0], belief.measured(x[None])[0]
    some = runs.seen[None, :_MOST_DOUBTED]
    variance = belief.process.variances(runs.space.features(x[None]), some)[0]
    variance = np.r_[variance, np.full(len(table) - len(variance), variance.mean())]
    spread = (variance + belief.scatter) * (belief.combine != "median")
    guess, own = belief.scale.output(table, spread), ~np.isnan(measured)
    slope, results = belief.scale.slope(table) * np.exp(np.minimum(spread, 8) / 2), runs.results(x)
    errors = np.where(own, 0.0, slope * np.sqrt(variance + belief.scatter * (not runs.noisy)))
    for place in np.flatnonzero(own & runs.noisy):
        losses = runs.history.loss[results[runs.seen[place]]]
        modelled = slope[place] ** 2 * np.expm1(min(belief.scatter[place], 4))
        errors[place] = np.sqrt(max(losses.var(), modelled) / len(losses))
    return np.where(own, measured, guess), errors


def _estimate(runs: Runs, belief: Belief, x: Array) -> Estimate:
    whole, combine = runs.is_whole(x), belief.combine
    if whole and belief.takes_results:
        return Estimate(_own(runs, 0, x))
    if combine == "worst" and len(runs.seen) < len(runs.live) and not whole:
        return Estimate(_own(runs, 0, x))
    values, errors = _by_case(runs, belief, x)
    z, every = winner_critical_value(), np.ones(len(values), dtype=bool)
    if combine == "worst" or not runs.is_sample:
        count = len(values) if whole else len(runs.live)
        value, interval = over_cases(values, z * errors, every, count, combine)
    else:
        value, interval = over_cases(values, 0 * errors, every, _ENDLESS * 10, combine)
        interval = interval and _widened(belief, x, value, interval, whole)
        if interval and combine == "mean":
            excess = float(runs.history.loss[_nearby(runs, x)].max()) - value
            interval = interval[0], max(interval[1], value + _unmet_share(runs, x) * excess)
    value = _own(runs, 0, x) if whole else value
    if runs.problem.binary:
        value = min(max(value, 0.0), 1.0)
        low, high = wilson(value, runs.depth(x[None])[0])
        ends = [low, high, *(interval or ())]
        interval = max(min(ends), 0.0), min(max(ends), 1.0)
    return Estimate(value, interval and (min(interval[0], value), max(interval[1], value)))


def _widened(belief: Belief, x: Array, value: float, interval: Interval, whole: bool) -> Interval:
    """For the model's error, which is alike on all cases, and for luck in the setting's runs."""
    (modelled,), (doubt,) = belief.judge(x[None], None, sampling=False)
    low, middle, high = belief.scale(np.array([interval[0], value, interval[1]]))
    below, above = np.hypot(
        [middle - low, high - middle], winner_critical_value() * doubt * (not whole)
    )
    ends = belief.scale.output(np.array([middle - below, max(middle, modelled) + above]))
    return float(ends[0]), float(ends[1])


def _nearby(runs: Runs, x: Array) -> NDArray[np.int64]:
    """The rows of the nearer half of the results.

    A search drives a setting to the brink of disaster on its own cases, and some further ones
    lie beyond it. These rows show what may happen there.
    """
    rows, features = np.flatnonzero(runs.history.ok), runs.space.features
    distances = np.linalg.norm(features(runs.history.x[rows]) - features(x), axis=1)
    return np.asarray(rows[distances <= np.median(distances)])


def _unmet_share(runs: Runs, x: Array) -> float:
    """The most of all cases that a disaster may strike, and yet spare the setting's own."""
    return float(1 - _CHANCE_UNMET ** (1 / len(runs.results(x))))


def _cost_of_disasters(runs: Runs, x: Array, own: Array) -> float:
    """What they could add to its mean. `own` is its result on each seen case, or NaN."""
    rows, by_case = _nearby(runs, x), np.full(len(runs.problem.cases), np.nan)
    by_case[runs.seen] = own
    usual = by_case[runs.history.case[rows]]
    excess = runs.history.loss[rows] - usual
    return _unmet_share(runs, x) * float(excess[excess > _DISASTER * np.abs(usual)].max(initial=0))


def _margin(runs: Runs, column: int, belief: Belief, x: Array) -> Margin:
    own, whole = _own(runs, column, x), runs.is_whole(x)
    if not runs.noisy and (whole or (belief.combine == "worst" and own > 0)):
        return Margin(-own, own <= 0)
    centre, doubt = belief.judge(x[None])
    value, high = belief.scale.output(centre + SAFETY * doubt * np.array([0, 1])).tolist()
    if column in runs.settings.rates:  # no run of successes shows a normal model its doubt
        limit, results = runs.problem.goal.limits[column - 1], runs.depth(x[None])[0]
        rate = min(max(limit.quantity_at(-own), 0.0), 1.0)
        value, high = own, -min(map(limit.margin, wilson(rate, results)))
    shown = high <= 0 and (whole or belief.combine != "worst")
    return Margin(-value, bool(shown), (high - value) / SAFETY)


def _beats(beliefs: Beliefs, x: Array, start: Array, now: Estimate, then: Estimate) -> bool | None:
    """By the cases that both have run, since their levels blur the two intervals."""
    runs, belief = beliefs.runs, beliefs.objective
    if np.array_equal(x, start) or now.loss >= then.loss:
        return False
    if belief.takes_results and runs.is_whole(x):
        return (
            runs.is_whole(start)
            or (belief.combine == "worst" and now.loss < _own(runs, 0, start))
            or None
        )
    if belief.combine == "worst" or not runs.is_sample:
        return clearly_lower(now, then)
    ours, theirs = belief.measured(np.array([x, start]))
    if (both := ~np.isnan(ours + theirs)).sum() < _FEWEST_PAIRS:
        return None
    gains = belief.scale(theirs[both]) - belief.scale(ours[both])
    paired = gains.mean() / (gains.std(ddof=1) / np.sqrt(len(gains)) + TINY)
    value, doubt = belief.judge(np.array([x, start]), 0)
    modelled = (value[1] - value[0]) / doubt[1]
    gain = (theirs - ours)[both].mean()
    if belief.combine == "mean" and gain <= _cost_of_disasters(runs, x, ours):
        return False
    sure = paired > critical_value(len(gains) - 1, _RIVALS) and modelled > critical_value()
    return bool(
        sure or (paired > 1 and modelled > winner_critical_value(len(runs.seen), runs.space.dim))
    )
