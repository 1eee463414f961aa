"""Screening and sequential masking.

From Hessel, Borgatelli and Ortalli, "A Novel Approach to Model Design and Tuning through Automatic
Parameter Screening and Optimization".
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.algorithms.base import Algorithm, Recommendation, Wait
from tunekit.algorithms.screen_mask.climber import Climber, Point
from tunekit.algorithms.screen_mask.database import Database, default_size, draw
from tunekit.algorithms.screen_mask.masking import Masking
from tunekit.algorithms.screen_mask.options import ScreenMaskOptions
from tunekit.models.ranking import rank_runs
from tunekit.problem.observations import Result
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array

# The ranking does not wait for the slowest runs of the database.
_ENOUGH_OF_DATABASE = 0.8
_CRASHES_BEFORE_LEAVING_START = 12
# Tuning a few parameters too many costs less than leaving out one that matters.
_KEPT_IN_DOUBT = 20
_STAGES = 4


class ScreenMask(Algorithm[ScreenMaskOptions]):
    """Ranks the parameters on a database of runs, and climbs on those that matter."""

    options_type = ScreenMaskOptions

    def __init__(self, problem: Problem, options: ScreenMaskOptions, rng: Generator) -> None:
        super().__init__(problem, options, rng)
        shaped = options.climb == "masking" if options.learn_shape is None else options.learn_shape
        self._climber = Climber(problem, options, options.climb != "basic", shaped)
        self._database = Database(problem.space.dim)
        self._began = False
        self._masking: Masking | None = None
        self._selected = np.ones(problem.space.dim, dtype=bool)
        self._doubt: str | None = None
        self._ranked_for = 0
        """The size of the database that was planned when the ranking was made."""
        self._anchor = problem.space.start
        """Where the parameters that are screened out stay."""

    @classmethod
    def caveat(cls, problem: Problem) -> str | None:
        if not problem.binary:
            return None
        return (
            "screen-mask does not suit results that only succeed or fail, where it may do no "
            "better than random search: use `algorithm: auto`"
        )

    def propose(self, trial: int, rng: Generator) -> Array | Wait:
        size = self.options.screen_runs or default_size(self.space.dim, self.budget, self.slots)
        # A raised budget can pay for the ranking that a small one could not.
        if self._masking is None or (self._doubt and size > 1.5 * self._ranked_for):
            database = self._database
            have = database.results + min(database.crashes, size) // 2
            unstarted = not self._began and not self._climber.start.runs
            if unstarted or have + len(database.pending) < size or not self.history.ok.any():
                return self._screening_run(trial, unstarted, rng)
            if have < _ENOUGH_OF_DATABASE * size:
                return Wait()
            self._masking, self._ranked_for = self._rank(rng), size
        self._advance(self._masking)
        stage = self._masking.stages[-1]
        stage.runs += 1
        all_just_freed = stage.runs == 1 and not self._masking.stages_left
        if all_just_freed and np.nanmin(self.history.loss) < self._climber.best.loss:
            return self._guess()
        return self._climber.propose(trial, self.space, rng)

    def observe(self, result: Result, rng: Generator) -> None:
        screening = result.trial in self._database.pending
        self._database.observe(result)
        self._climber.observe(result, self.slots, bool(self._keeps_anchor(result.x)))
        if self._masking and not screening:
            self._masking.note(self._climber.best.loss)

    def recommend(self, rng: Generator) -> Recommendation:
        if not self._climber.best.runs:
            return super().recommend(rng)
        return self._climber.recommendation(self.problem)

    def details(self) -> dict[str, Any]:
        if self._masking is None:
            return {"phase": "screening", "screening runs": self._database.results}
        names, masking = self.space.names, self._masking
        stage = f"masking, stage {len(masking.stages)} of {len(masking.sizes)}"
        shown: dict[str, Any] = {
            "phase": stage if self.options.climb == "masking" else f"{self.options.climb} climbing",
            "screening runs": self._database.results,
            "selected": ", ".join(names[axis] for axis in masking.order),
            "step": self._climber.step,
            "stages": [
                {
                    "stage": number,
                    "parameters": stage.size,
                    "runs": stage.runs,
                    "loss": stage.loss if math.isfinite(stage.loss) else None,
                }
                for number, stage in enumerate(masking.stages, 1)
            ],
        }
        if self._doubt:
            shown["doubt"] = self._doubt
        if not np.array_equal(self._anchor, self.space.start):
            shown["note"] = "Runs at the start crash, so the climb began at the best screening run."
        return shown

    def _screening_run(self, trial: int, at_start: bool, rng: Generator) -> Array:
        space, database = self.space, self._database
        self._began = True
        database.pending.add(trial)
        if at_start:
            return space.start
        widening = 1.0 if self.history.ok.any() else 1 + database.crashes / 10
        return draw(space, self.options.spread * widening, rng)

    def _rank(self, rng: Generator) -> Masking:
        history, options, ok = self.history, self.options, self.history.ok
        ranking = rank_runs(
            self.space,
            history,
            options.ranking,
            rng,
            noisy=bool(self.problem.noise),
            share=options.share,
            bins=options.bins,
            layers=options.layers,
        )
        if ranking.doubt:
            likeliest = np.argsort(np.argsort(-ranking.weights, kind="stable")) < _KEPT_IN_DOUBT
            ranking = replace(ranking, selected=ranking.selected | likeliest)
        self._selected, self._doubt = ranking.selected, ranking.doubt
        self._anchor = self.space.start
        self._climber.move_to(self._best_run(ok & self._keeps_anchor(history.x)))
        staged, matching = options.climb == "masking", self.problem.residual_count > 0
        # Stages and unequal steps rest on the order of the ranking, and cost runs if it is wrong.
        stages = options.stages or (1 if ranking.doubt and not options.stage_runs else _STAGES)
        masking = Masking(ranking, stages if staged else 1, self._climber.best.loss, matching)
        scales = masking.step_scales if staged and not ranking.doubt else None
        self._climber.restrict(masking.free, options.step, scales)
        return masking

    def _keeps_anchor(self, x: Array) -> NDArray[np.bool_]:
        return np.asarray(((np.abs(x - self._anchor) < 1e-12) | self._selected).all(axis=-1))

    def _best_run(self, rows: NDArray[np.bool_]) -> Point:
        """The best of these runs; if there is none, an untried guess from the best of all."""
        x, loss = self.history.x, self.history.loss
        if not rows.any():
            return Point(self._guess())
        best = x[np.where(rows, loss, np.inf).argmin()]
        repeats = loss[rows & (x == best).all(axis=1)]
        return Point(best.copy(), float(repeats.mean()), len(repeats))

    def _guess(self) -> Array:
        """The best run of all, with the parameters that are screened out put back."""
        best = self.history.x[np.nanargmin(self.history.loss)]
        return self.space.clip(np.where(self._selected, best, self._anchor))

    def _advance(self, masking: Masking) -> None:
        climber = self._climber
        tried = sum(stage.runs for stage in masking.stages) - len(self.pending)
        if not climber.best.runs and tried >= _CRASHES_BEFORE_LEAVING_START:
            climber.move_to(self._best_run(self.history.ok))
            self._anchor = climber.best.x
            climber.restrict(climber.free, self.options.step)
        if masking.stages_left and self._stage_is_over(masking):
            masking.advance()
            # A stalled stage leaves a tiny step, which newly freed parameters must not inherit.
            climber.restrict(
                masking.free, max(climber.step, self.options.step * masking.step_share)
            )

    def _stage_is_over(self, masking: Masking) -> bool:
        runs = masking.stages[-1].runs
        if fixed := self.options.stage_runs:
            return runs >= fixed[min(len(masking.stages), len(fixed)) - 1]
        left = (self.budget or math.inf) - len(self.history) - len(self.pending)
        return masking.stalled or runs >= left / (2 * masking.stages_left)
