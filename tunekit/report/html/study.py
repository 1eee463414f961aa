"""What the parts of a report draw on, worked out once."""

import math
import shlex
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tunekit.problem.space import Array
from tunekit.record.learner import AlgorithmError, Learner
from tunekit.record.ledger import Entry
from tunekit.record.series_store import LostSeries
from tunekit.record.view import View
from tunekit.report.console import say
from tunekit.report.findings import completed, latest_confirmation, screening
from tunekit.report.html.scale import Scale
from tunekit.report.settings import problem_of
from tunekit.report.words import quantity
from tunekit.search.repeats import Repeats


class Study:
    def __init__(self, view: View) -> None:
        self.view, self.ledger, self.setup = view, view.ledger, view.ledger.setup
        self._learner = Learner(view, say)
        self.spec = self._learner.spec
        self.binary = self.spec.binary
        self.problem = problem_of(self.setup)
        self.space, self.goal = self.problem.space, self.problem.goal
        self.quantity = quantity(self.setup)
        self.maximizing = self.goal.objective.maximize

        self.trials = [self.ledger.trials[number] for number in sorted(self.ledger.trials)]
        self._points = {
            entry: point
            for entry in self.trials
            if (point := self.space.encode(entry.params)) is not None
        }
        self.results = [
            e for e in self._points if e.value is not None and self.goal.can_judge(e.outputs)
        ]
        """The trials with a result that fits the present ranges and objective."""
        self.crashes = [entry for entry in self._points if entry.status == "crashed"]
        """The crashes inside the present ranges."""
        self.values = np.array([entry.value for entry in self.results], dtype=float)
        self.scale = Scale.suiting(self.values, self.maximizing)
        self.infeasible = {entry for entry in self.results if entry.feasible is False}

        self.fault: str | None = None
        """Why the algorithm could not be asked; the trials are shown all the same."""
        summary = self._summary()
        self.best = completed(summary["best"], self.ledger) if summary.get("best") else None
        self.details: dict[str, Any] = summary.get("details", {})
        self.confirmation = latest_confirmation(view, self.best)

    def _summary(self) -> dict[str, Any]:
        # Not `current_best`: with a learner of its own, the journal would be replayed twice.
        try:
            return self.ledger.end.get("summary") or self._learner.summary()
        except (AlgorithmError, LostSeries) as error:
            self.fault = str(error)
            return {}

    def predict(self, x: Array) -> Array | None:
        """The surrogate's values for rows of points, in the user's units and sign."""
        if self.fault:
            return None
        try:
            with self._learner.search() as search:
                losses = search.algorithm.predict(x)
        except (AlgorithmError, LostSeries) as error:
            self.fault = str(error)
            return None
        if losses is None:
            return None
        values = np.array([self.goal.flip(loss) for loss in losses.tolist()])
        return np.clip(values, 0.0, 1.0) if self.binary else values

    def points(self, entries: list[Entry]) -> Array:
        """The places of results or crashes in the unit cube."""
        return np.reshape([self._points[e] for e in entries], (len(entries), self.space.dim))

    def runs_at(self, params: Mapping[str, Any]) -> list[Entry]:
        """The results of one setting, those of confirmations included."""
        return [
            entry
            for entry in [*self.results, *self.ledger.confirm_runs.values()]
            if entry.value is not None
            and all(entry.params.get(name) == params[name] for name in self.space.names)
        ]

    def command(self, name: str) -> str:
        """A command for this campaign, as the user would type it."""
        return f"tunekit {name} {shlex.quote(Path(self.setup['spec_paths'][-1]).name)}"

    @cached_property
    def start(self) -> dict[str, Any] | None:
        return self.space.decode(self.space.start) if self.space.has_start else None

    @cached_property
    def noisy(self) -> bool | None:
        """Whether one setting gives varying results; None if nothing tells."""
        if self.spec.noise is False:
            return False
        if self.spec.noise is True or self.binary:
            return True
        repeats = Repeats()
        cases: dict[Any, int] = {}
        for entry in [*self.results, *self.ledger.confirm_runs.values()]:
            point = self.space.encode(entry.params) if entry.confirming else self._points[entry]
            if point is not None and entry.value is not None:
                point = np.append(point, cases.setdefault(entry.case, len(cases)))
                # To ten digits: sums taken in another order differ in their last ones.
                repeats.note(point, float(f"{entry.value:.10g}"))
        if repeats.differ:
            return True
        interval = self.best and self.best["interval"]
        uncertain = interval and None not in interval and not math.isclose(*interval)
        return False if repeats.agreement > 1 and not uncertain else None

    @cached_property
    def screening(self) -> dict[str, Any]:
        return screening(self.view, best=self.best or {"inactive": []})

    @cached_property
    def ranked_names(self) -> list[str]:
        """The tuned parameters, most relevant first, but none that is inactive in the answer."""
        return [row["name"] for row in self.screening["ranking"]]
