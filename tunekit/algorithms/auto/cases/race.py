"""The next run, once there is a model: a challenger's, or a test of the leader."""

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.cases.beliefs import Beliefs
from tunekit.algorithms.auto.cases.candidates import candidates, polished
from tunekit.algorithms.auto.cases.schedule import Schedule, noise_test
from tunekit.algorithms.auto.cases.standings import SAFETY, Standings, contenders, distinct
from tunekit.algorithms.base import OnCase
from tunekit.problem.space import Array

_PARENTS = 4
_PAIRED_WITH_START = 8
_RUNS_PER_RETRY = 12
_CHECKS_APART = 6  # in multiples of the number of cases


class Race:
    def __init__(self, beliefs: Beliefs, schedule: Schedule, former: Array) -> None:
        self._beliefs, self._runs, self._schedule = beliefs, beliefs.runs, schedule
        points = contenders(beliefs)
        if self._runs.results(former):
            points = distinct(np.vstack([former, points]))
        self._ranked = points[Standings(beliefs, points).ranking(schedule.progress)]
        self.leader: Array = self._ranked[0]

    def next_run(self, rng: Generator) -> OnCase | None:
        runs, schedule = self._runs, self._schedule
        if schedule.in_finals:
            return self._final(rng) or self._challenge(rng)
        leader = runs.as_run(self.leader)
        if len(runs.unopened) and len(runs.live) - len(runs.unopened) < schedule.cases_due:
            return OnCase(leader, int(runs.unopened[0]))
        if runs.used % _RUNS_PER_RETRY == 0:
            # A case that has only crashed may yet work with a better setting.
            doubtful = runs.live[~np.isin(runs.live, np.r_[runs.seen, runs.unopened])]
            if len(lacking := runs.lacking(leader, doubtful)):
                return OnCase(leader, int(lacking[0]))
        if self._check_is_due() and (run := self._test(leader, rng, again=False)):
            return run
        return self._challenge(rng)

    def _check_is_due(self) -> bool:
        """Now and then the leader runs on all cases, so that a stopped campaign has an answer."""
        runs = self._runs
        if not self._schedule.completes:
            return False
        whole = [runs.results(x) for x in self._ranked if runs.is_whole(x)]
        last = max((rows[0] for results in whole for rows in results.values()), default=0)
        apart = max(_CHECKS_APART * len(runs.live), last / 2)
        return runs.used - last > apart and self._schedule.left > self._schedule.finals + apart / 2

    def _field(self, rng: Generator, safety: float) -> Standings:
        """The contenders, with the leader first, and new settings."""
        beliefs, runs = self._beliefs, self._runs
        new = candidates(beliefs, self._ranked[:_PARENTS], rng)
        if beliefs.limits or runs.needs_all or self._schedule.in_finals:
            bold = polished(beliefs, new[-1], 0.0, iterations=6)
            safe = [polished(beliefs, bold, safety, iterations=2)] if beliefs.limits else []
            new = np.vstack([new, bold, *safe])
        return Standings(beliefs, distinct(np.vstack([self._ranked, new])))

    def _challenge(self, rng: Generator) -> OnCase | None:
        runs, field = self._runs, self._field(rng, SAFETY * rng.random())
        for row in np.argsort(-field.promise(), kind="stable").tolist():
            x = runs.as_run(field.points[row])
            if len(cases := runs.seen if runs.noisy else runs.lacking(x, runs.seen)):
                return OnCase(x, field.telling_case(row, cases, rng))
        return None

    def _final(self, rng: Generator) -> OnCase | None:
        runs, schedule = self._runs, self._schedule
        if run := self._start_beside_leader():
            return run
        points = self._ranked
        may_enter = (
            schedule.left >= len(runs.live) if schedule.completes else schedule.progress < 0.3
        )
        begun = len(runs.begun(self.leader))
        if may_enter and (begun < 2 or runs.is_whole(self.leader) or not schedule.completes):
            field = self._field(rng, 1.5 * SAFETY)
            points = field.points[field.ranking(schedule.progress)]
        for x in map(runs.as_run, points[: len(points) if schedule.completes else 2]):
            lacking = len(runs.lacking(x))
            if schedule.completes and lacking > schedule.left:
                continue
            if run := self._test(x, rng, again=runs.noisy):
                return run
            if runs.is_whole(x) and (repeat := noise_test(runs)):
                return repeat
            if runs.is_whole(x) and schedule.completes:
                return None
        return None

    def _start_beside_leader(self) -> OnCase | None:
        """A few more pairs, from which to tell whether the answer is a gain."""
        runs = self._runs
        if not runs.space.has_start or self._schedule.completes or self._schedule.progress < 0.5:
            return None
        start = runs.as_run(runs.space.start)
        cases = np.array(list(runs.results(self.leader)), dtype=np.int64)
        lacking = runs.lacking(start, cases)
        wanted = min(_PAIRED_WITH_START, self._schedule.finals / 4)
        if len(lacking) and len(cases) - len(lacking) < wanted:
            return OnCase(start, int(lacking[-1]))
        return None

    def _test(self, x: Array, rng: Generator, again: bool) -> OnCase | None:
        """A run on a case that `x` lacks; with `again`, a repeat once it lacks none."""
        runs = self._runs
        lacking = runs.lacking(x)
        seen, unseen = lacking[known := np.isin(lacking, runs.seen)], lacking[~known]
        if len(unseen) and (not len(seen) or (runs.used % 2 and not self._schedule.completes)):
            return OnCase(x, int(unseen[np.argmax(np.isin(unseen, runs.unopened))]))
        if not len(seen) and not again:
            return None
        pair = Standings(self._beliefs, np.array([x]))
        return OnCase(x, pair.telling_case(0, seen if len(seen) else runs.seen, rng))
