"""One algorithm, driven in the user's units. It has no clock, so its calls can be replayed."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from tunekit.algorithms import algorithm_class
from tunekit.algorithms.base import Algorithm, Finished, OnCase, Recommendation, Wait
from tunekit.problem.goal import Simulated
from tunekit.problem.saved import Saved, pack, unpack
from tunekit.problem.space import Array, Params, Value
from tunekit.search.adapters import adapted
from tunekit.search.answer import Best, Observed
from tunekit.search.answering import answer, best_setting
from tunekit.search.fits import Fits
from tunekit.search.patience import has_stalled
from tunekit.search.repeats import Repeats
from tunekit.spec.search import Formats, SearchSpec

_BUILD, _PROPOSE, _OBSERVE, _RECOMMEND = range(4)
_FEWEST_NOISY_RESULTS_FOR_TARGET = 20


class Search(Saved):
    """Turns settings into points for the algorithm, and its answer back into settings.

    A case goes by its name here, and is None in a problem without cases.
    """

    unsaved: ClassVar[tuple[str, ...]] = (
        "spec",
        "problem",
        "space",
        "goal",
        "seed",
        "_recommended",
    )

    def __init__(self, spec: SearchSpec, binary: bool, formats: Formats, seed: int) -> None:
        self.spec = spec
        self.problem = spec.problem(binary, formats)
        self.space = self.problem.space
        self.goal = self.problem.goal
        self.seed = seed
        method, options = algorithm_class(spec.algorithm.name), spec.algorithm.options()
        self.algorithm: Algorithm[Any] = adapted(
            method, self.problem, options, self._stream(_BUILD, 0)
        )
        self._own: set[int] = set()
        self._own_in_a_row = 0
        self._repeats = Repeats()
        self._fits = Fits()
        self._trials: list[int] = []
        """For each row of the history."""
        self._off_grid: list[int] = []
        """Rows of the history."""
        self._lowest: tuple[tuple[float, float], int, Params, float, Value | None] | None = None
        """The best single run: its rank, and then the fields of `Observed`."""
        self._recommended: Recommendation | None = None

    def propose(self, trial: int, left: int | None, slots: int) -> Params | Wait | Finished:
        """The next setting, with `left` trials to come, this one included. See `case_of`."""
        algorithm = self.algorithm
        plan = algorithm.budget, algorithm.slots
        known = len(algorithm.history) + len(algorithm.pending)
        algorithm.budget, algorithm.slots = None if left is None else known + left, slots
        proposal = self._proposal(trial)
        if not isinstance(proposal, OnCase):
            # A replay does not repeat this call, so it must leave no trace.
            algorithm.budget, algorithm.slots = plan
            return proposal
        params = self.space.decode(self.space.settle(proposal.x))
        self._own.add(trial)
        self.expect(trial, params, self.problem.case_name(proposal.case))
        return params

    def case_of(self, trial: int) -> Value | None:
        """The case of a trial that has no result yet."""
        return self.problem.case_name(self.algorithm.pending_cases.get(trial, 0))

    def _proposal(self, trial: int) -> OnCase | Wait | Finished:
        avoid_repeats = self._counts_settings and self._noise_free()
        if avoid_repeats and len(self._repeats.first_loss) >= (self.space.size or 0):
            return Finished("every setting has been tried")
        rng = self._stream(_PROPOSE, trial)
        x = self.algorithm.propose(trial, rng)
        if not isinstance(x, np.ndarray):
            return x
        untried = self._repeats.untried_near(x, self.space, rng) if avoid_repeats else None
        return OnCase(x if untried is None else untried, 0)

    def expect(self, trial: int, params: Params, case: Value | None = None) -> None:
        """Note a trial that is under way."""
        if (x := self._point(params, case)) is not None:
            self.algorithm.pending[trial] = x
            self.algorithm.pending_cases[trial] = self.problem.case_numbers[case]
            self._recommended = None
            if self._counts_settings and self._is_setting(params):
                self._repeats.note(x)

    def observe(
        self,
        trial: int,
        params: Params,
        outputs: Mapping[str, float] | None,
        case: Value | None = None,
        series: Simulated | None = None,
    ) -> None:
        """Learn a result; None is a crash. One outside today's ranges or cases is passed over."""
        x = self.algorithm.pending.pop(trial, None)
        number = self.algorithm.pending_cases.pop(trial, 0)
        if x is None:
            if (x := self._point(params, case)) is None:
                return
            number = self.problem.case_numbers[case]
        result = self.problem.result(trial, x, outputs, trial in self._own, number, series)
        if series and not result.crashed:
            self._fits.add(len(self._trials), self.problem, series, number)
        if self._is_setting(params):
            if not result.crashed:
                value, inputs = (
                    self.goal.value(result.outputs, None, series, self.problem.case_name(number)),
                    self.problem.inputs(params, number),
                )
                rank = self.goal.rank(value, result.outputs, inputs)
                if self._lowest is None or rank < self._lowest[0]:
                    self._lowest = (
                        rank,
                        trial,
                        dict(params),
                        value,
                        self.problem.case_name(number),
                    )
            if self._counts_settings:
                self._repeats.note(x, result.loss)
        else:
            # It informs the model, but it cannot be run again or recommended.
            self._off_grid.append(len(self.algorithm.history))
        self._own_in_a_row = self._own_in_a_row + 1 if result.own else 0
        self._own.discard(trial)
        self._recommended = None
        self._trials.append(trial)
        self.algorithm.history.add(result)
        self.algorithm.observe(result, self._stream(_OBSERVE, trial))

    def best(self) -> Best | None:
        """None until a trial inside the ranges has a result."""
        if self._lowest is None:
            return None
        _, trial, params, value, case = self._lowest
        observed = Observed(trial, dict(params), value, case)
        found = self._recommendation()
        best = answer(found, self.algorithm, self.spec, self._trials, observed)
        if not self.goal.matches:
            return best
        from tunekit.search.uncertainty import with_uncertainty  # SciPy, which is slow to import

        runs = self.algorithm.history
        best = replace(best, fit=self._fits.at(found.x, self.problem, runs))
        return with_uncertainty(best, found.x, self.problem, runs)

    def reached(self, target: float) -> bool:
        """Whether the recommendation is as good as the target, other than by luck."""
        goal = self.goal.flip(target)
        if self._lowest is None or self._lowest[0] > (0.0, goal):
            return False
        found = self._recommendation()
        if self._looks_noisy(found):
            too_few = self.algorithm.history.ok.sum() < _FEWEST_NOISY_RESULTS_FOR_TARGET
            if found.single_run or too_few:
                return False
        return found.estimate.loss <= goal and all(margin.met for margin in found.margins)

    def stalled(self, patience: int) -> bool:
        """Whether so many of the method's own runs in a row brought no real gain."""
        history = self.algorithm.history
        if self._own_in_a_row < patience or self._lowest is None:
            return False
        exact, noisy = (has_stalled(history, patience, noisy) for noisy in (False, True))
        # Only where the two rules differ is it worth asking the method about noise.
        return exact if exact == noisy or not self._looks_noisy(self._recommendation()) else noisy

    def state(self) -> tuple[Any, dict[str, Array]]:
        """Everything that has been learned, as JSON data and arrays."""
        arrays: dict[str, Array] = {}
        return pack(self, arrays), arrays

    def restore(self, data: Any, arrays: dict[str, Array]) -> None:
        """Take over the `state` of a search with the same settings."""
        restored = unpack(data, arrays)
        restored.algorithm.bind(self.problem, self.algorithm.options)
        vars(self).update(vars(restored), _recommended=None)

    @property
    def _counts_settings(self) -> bool:
        """With cases, it is up to the method or its adapter not to run a pair twice."""
        return self.space.size is not None and not self.problem.cases

    def _point(self, params: Params, case: Value | None) -> Array | None:
        x = self.space.encode(params) if case in self.problem.case_numbers else None
        return None if x is None or self.space.broken(params) else x

    def _is_setting(self, params: Params) -> bool:
        return self.space.on_grid(self.space.at_rest(params))

    def _noise_free(self) -> bool:
        if self.problem.noise is None:
            return not self.problem.binary and self._repeats.show_no_noise
        return not self.problem.noise

    def _looks_noisy(self, found: Recommendation) -> bool:
        low, high = found.estimate.interval or (0.0, 0.0)
        signs = self.problem.noise or self.problem.binary or self._repeats.differ or low < high
        return bool(signs) and self.problem.noise is not False

    def _recommendation(self) -> Recommendation:
        if self._recommended is None:
            found = self.algorithm.recommend(self._stream(_RECOMMEND, 0))
            history = self.algorithm.history
            lacks_margins = len(found.margins) != len(self.goal.limits)
            if lacks_margins or history.at(found.x)[self._off_grid].any():
                settings = history.ok
                settings[self._off_grid] = False
                found = best_setting(history, settings, self.goal)
            self._recommended = replace(found, x=self.space.settle(found.x))
        return self._recommended

    def _stream(self, purpose: int, trial: int) -> Generator:
        return np.random.default_rng([self.seed, purpose, trial])
