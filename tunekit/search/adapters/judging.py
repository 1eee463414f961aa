"""Which settings are best, and what their own runs show of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tunekit.algorithms.base import Estimate, Margin, Recommendation
from tunekit.models.case_estimates import basis, gap_notes, over_cases
from tunekit.models.intervals import Z, clearly_lower, critical_value, mean_of, wilson
from tunekit.problem.problem import Problem
from tunekit.problem.settings import Settings
from tunekit.problem.space import Array
from tunekit.search.adapters.penalty import spreads

_SAFETIES = (0.0, 1.0, 2.0, 3.0, 4.5)  # how far inside the limits, in a score's errors
_PANEL_ERROR = 0.1  # of a limit's spread, for the cases that a panel leaves out
_SAFETY_OF_LEADER = 2.5


class Judge:
    """Compares settings on the `panel` of cases. It keeps nothing, and is made for each use."""

    def __init__(self, problem: Problem, settings: Settings, panel: Sequence[int]) -> None:
        self._problem, self._settings, self._panel = problem, settings, set(panel)
        self.cases = settings.live(range(len(problem.case_numbers)))
        self.partial = not self._panel.issuperset(self.cases)
        self._noisy, self._rates = settings.noisy, settings.rates
        points, scores = settings.scores(panel)
        if not len(points):  # none has the whole panel yet, so take those that have most
            worked = [x for x in settings.points if self._seen(x)]
            depths = [(not settings.fails(x), len(self._seen(x))) for x in worked]
            most = max(depths, default=None)
            points = np.array([x for x, d in zip(worked, depths, strict=True) if d == most])
            scores = np.array([self._settings.score(x, self._seen(x)) for x in points])
        elif problem.space.levels.any():  # imports may lie between the steps
            on_grid = (np.abs(problem.space.snap(points) - points) < 1e-9).all(axis=1)
            points, scores = (a[on_grid | ~on_grid.any()] for a in (points, scores))
        self._points, self._scores = points, scores
        self._spreads = spreads(scores) if len(scores) else np.zeros(0)

    def shortlist(self) -> list[Array]:
        """The best on the panel, and then others that lie ever further inside the limits."""
        if not len(self._points):
            return []
        error = self._settings.noise / np.sqrt(len(self._panel) or 1)
        error = error + _PANEL_ERROR * self._spreads * self.partial
        chosen: list[int] = []
        for safety in _SAFETIES:
            order = np.lexsort((self._scores[:, 0], self._breach(self._scores + safety * error)))
            chosen += [row for row in order[: len(chosen) + 1].tolist() if row not in chosen][:1]
        return list(self._points[chosen])

    def ranked(self, points: Sequence[Array]) -> list[Array]:
        """Best first, on the cases that all have run. Those that crash are left out."""
        points = [x for x in points if not self._settings.fails(x)]
        begun = [x for x in points if self._panel & self._settings.working <= set(self._seen(x))]
        common = sorted(set(self.cases).intersection(*map(self._seen, begun)))

        def key(x: Array) -> tuple[float, float]:
            runs = sum(map(len, self._settings.pairs(x).values()))
            score, error = self._settings.score(x, common), self._settings.noise / np.sqrt(runs)
            return float(self._breach(score + _SAFETY_OF_LEADER * error)), score[0]

        if not common:
            return points
        return sorted(begun, key=key) + [x for x in points if not any(x is y for y in begun)]

    def hopeful(self) -> list[Array]:
        """By their worst so far, which more cases can only make worse; otherwise by the panel."""
        scores, worst = self._scores.copy(), np.array(self._settings.combines) == "worst"
        for row, x in enumerate(self._points):
            if len(self._settings.pairs(x)) > len(self._panel):
                scores[row, worst] = self._settings.score(x, self._seen(x))[worst]
        return list(self._points[np.lexsort((scores[:, 0], self._breach(scores)))])

    def is_whole(self, x: Array) -> bool:
        return len(self._settings.pairs(x)) >= len(self.cases)

    def answer(self, finalists: Sequence[Array]) -> Recommendation:
        """The first candidate that is shown to meet the limits, or else the nearest."""
        listed = [*self.ranked(finalists), *self.shortlist()]
        if "worst" in self._settings.combines and self.partial:
            hopeful = self.hopeful()
            listed = [*filter(self.is_whole, [*self.ranked(finalists), *hopeful])] or hopeful[:1]
        judged = [self._measured(x) for x in listed if self._seen(x)]
        found = min(judged, key=self._shortfall)
        start, space = None, self._problem.space
        if space.has_start and self._seen(run := space.encode(space.decode(space.start))):
            start = self._measured(run if run is not None else space.start)
        if start is None:
            return found
        beats = clearly_lower(found.estimate, start.estimate)
        if not self._noisy and self.is_whole(found.x) and self.is_whole(start.x):
            beats = found.estimate.loss < start.estimate.loss
        return replace(found, start=start.estimate, beats_start=beats)

    def _seen(self, x: Array | None) -> list[int]:
        return [] if x is None else [c for c, rows in self._settings.pairs(x).items() if rows]

    def _breach(self, scores: Array) -> Array:
        return np.asarray((np.maximum(scores, 0) / self._spreads)[..., 1:].sum(axis=-1))

    def _shortfall(self, found: Recommendation) -> tuple[bool, float]:
        if all(margin.met for margin in found.margins):
            return False, 0.0
        return True, float(self._breach(np.array([0, *(-m.estimate for m in found.margins)])))

    def _measured(self, x: Array) -> Recommendation:
        settings, seen = self._settings, self._seen(x)
        pairs, means = settings.pairs(x), settings.means(x, seen)
        runs = np.array([len(pairs[case]) for case in seen])
        count = len({*self.cases, *seen} - (pairs.keys() - set(seen)))
        sampled = np.array([case not in self._panel for case in seen])
        # The luckiest of all settings may have been picked, so the bounds hold for all at once.
        known = settings.freedom > 0 or not self._noisy
        z = critical_value(max(settings.freedom, 1), len(self._points)) if self._noisy else 0.0
        doubts = z * settings.noise / np.sqrt(runs)[:, None]
        columns = [
            over_cases(means[:, j], doubts[:, j], sampled, count, combine)
            for j, combine in enumerate(settings.combines)
        ]
        (loss, interval), margins, notes = columns[0], [], settings.notes()
        if not known or (interval and interval[0] == interval[1]):
            interval = None
        if self._problem.binary and self._noisy and settings.combines[0] != "worst":
            interval = wilson(loss, runs.sum(), critical_value(None, len(self._points)))
        for j, limit in enumerate(self._problem.goal.limits, 1):
            value, ends = columns[j]
            high = ends[1] if ends and known else np.inf
            if j in self._rates and self._noisy:
                rate = min(max(limit.quantity_at(-value), 0.0), 1.0)
                high = -min(map(limit.margin, wilson(rate, runs.sum())))
                notes += [_RATE_NOTE] * bool(high > 0 and _RATE_NOTE not in notes)
            error = (high - value) / max(z, Z) if high < np.inf else 0.0
            margins.append(Margin(-value, bool(high <= 0), float(error)))
        strictest = "worst" if "worst" in settings.combines else settings.combines[0]
        notes += gap_notes(strictest, len(seen), count)
        single = bool(runs.sum() == 1 or (len(seen) < count and interval is None))
        text = mean_of(int(runs.sum()))
        if self._problem.cases:
            text = basis(settings.combines[0], len(seen), count)
        estimate = Estimate(loss, interval)
        return Recommendation(
            x, estimate, single, margins=tuple(margins), basis=text, notes=tuple(notes)
        )


_RATE_NOTE = "To show that a rate is met takes many runs of one setting; `auto` needs fewer."
