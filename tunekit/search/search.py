"""One algorithm, driven in the user's units. It has no clock, so its calls can be replayed."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from tunekit.algorithms import algorithm_class
from tunekit.algorithms.base import Algorithm, Estimate, Finished, Recommendation, Wait, best_mean
from tunekit.problem.saved import Saved, pack, unpack
from tunekit.problem.space import Array, Params
from tunekit.search.answer import Best, Observed, Setting
from tunekit.search.outputs import outputs_at
from tunekit.search.repeats import Repeats
from tunekit.spec.search import Formats, SearchSpec

_BUILD, _PROPOSE, _OBSERVE, _RECOMMEND = range(4)
_FEWEST_NOISY_RESULTS_FOR_TARGET = 20


class Search(Saved):
    """Turns settings into points for the algorithm, and its answer back into settings."""

    unsaved: ClassVar[tuple[str, ...]] = ("problem", "space", "goal", "seed", "_recommended")

    def __init__(self, spec: SearchSpec, binary: bool, formats: Formats, seed: int) -> None:
        self.problem = spec.problem(binary, formats)
        self.space = self.problem.space
        self.goal = self.problem.goal
        self.seed = seed
        self.algorithm: Algorithm[Any] = algorithm_class(spec.algorithm.name)(
            self.problem, spec.algorithm.options(), self._stream(_BUILD, 0)
        )
        self._own: set[int] = set()
        self._repeats = Repeats()
        self._off_grid: list[int] = []
        """Rows of the history."""
        self._lowest: tuple[float, int, Params, float] | None = None
        self._recommended: Recommendation | None = None

    def propose(self, trial: int, left: int | None, slots: int) -> Params | Wait | Finished:
        """The next setting, with `left` trials to come, this one included."""
        algorithm = self.algorithm
        plan = algorithm.budget, algorithm.slots
        known = len(algorithm.history) + len(algorithm.pending)
        algorithm.budget, algorithm.slots = None if left is None else known + left, slots
        proposal = self._proposal(trial)
        if isinstance(proposal, dict):
            self._own.add(trial)
            self.expect(trial, proposal)
        else:
            # A replay does not repeat this call, so it must leave no trace.
            algorithm.budget, algorithm.slots = plan
        return proposal

    def _proposal(self, trial: int) -> Params | Wait | Finished:
        exhausted = Finished("every setting has been tried")
        avoid_repeats = self.space.size is not None and self._noise_free()
        if avoid_repeats and len(self._repeats.first_loss) >= (self.space.size or 0):
            return exhausted
        rng = self._stream(_PROPOSE, trial)
        x = self.algorithm.propose(trial, rng)
        if not isinstance(x, np.ndarray):
            return x
        if (
            avoid_repeats
            and (untried := self._repeats.untried_near(x, self.space, rng)) is not None
        ):
            x = untried
        return self.space.decode(x)

    def expect(self, trial: int, params: Params) -> None:
        """Note a trial that is under way."""
        if (x := self.space.encode(params)) is not None:
            self.algorithm.pending[trial] = x
            self._recommended = None
            if self.space.size and self.space.on_grid(params):
                self._repeats.note(x)

    def observe(self, trial: int, params: Params, outputs: Mapping[str, float] | None) -> None:
        """Learn a result; None is a crash. One from outside the present ranges is passed over."""
        x = self.algorithm.pending.pop(trial, None)
        if x is None and (x := self.space.encode(params)) is None:
            return
        result = self.problem.result(trial, x, outputs, trial in self._own)
        if not self.space.on_grid(params):
            # It informs the model, but is no setting: it cannot be run again or recommended.
            self._off_grid.append(len(self.algorithm.history))
        else:
            if not result.crashed and (self._lowest is None or result.loss < self._lowest[0]):
                self._lowest = (result.loss, trial, dict(params), self.goal.value(result.outputs))
            if self.space.size:
                self._repeats.note(x, result.loss)
        self._own.discard(trial)
        self._recommended = None
        self.algorithm.history.add(result)
        self.algorithm.observe(result, self._stream(_OBSERVE, trial))

    def best(self) -> Best | None:
        """None until a trial inside the ranges has a result."""
        if self._lowest is None:
            return None
        found = self._recommendation()
        start = found.start and self._setting(self.space.start, found.start)
        start_outputs = start.outputs if start else None
        history = self.algorithm.history
        if not start and self.space.has_start and history.at(self.space.start).any():
            start_outputs = outputs_at(self.space.start, history, self.space)
        return Best(
            **vars(self._setting(found.x, found.estimate)),
            best_observed=Observed(self._lowest[1], dict(self._lowest[2]), self._lowest[3]),
            start=start,
            beats_start=None if found.beats_start is None else bool(found.beats_start),
            start_outputs=start_outputs,
        )

    def reached(self, target: float) -> bool:
        """Whether the recommendation is as good as the target, other than by luck."""
        goal = self.goal.flip(target)
        if self._lowest is None or self._lowest[0] > goal:
            return False
        found = self._recommendation()
        low, high = found.estimate.interval or (0.0, 0.0)
        noisy = self.problem.noise or self.problem.binary or self._repeats.differ or low < high
        if noisy and self.problem.noise is not False:
            too_few = self.algorithm.history.ok.sum() < _FEWEST_NOISY_RESULTS_FOR_TARGET
            if found.single_run or too_few:
                return False
        return found.estimate.loss <= goal

    def state(self) -> tuple[Any, dict[str, Array]]:
        """Everything that has been learned, as JSON data and arrays."""
        arrays: dict[str, Array] = {}
        return pack(self, arrays), arrays

    def restore(self, data: Any, arrays: dict[str, Array]) -> None:
        """Take over the `state` of a search with the same settings."""
        restored = unpack(data, arrays)
        restored.algorithm.problem = self.problem
        restored.algorithm.options = self.algorithm.options
        vars(self).update(vars(restored), _recommended=None)

    def _noise_free(self) -> bool:
        if self.problem.noise is None:
            return not self.problem.binary and self._repeats.show_no_noise
        return not self.problem.noise

    def _recommendation(self) -> Recommendation:
        if self._recommended is None:
            found = self.algorithm.recommend(self._stream(_RECOMMEND, 0))
            history = self.algorithm.history
            if history.at(found.x)[self._off_grid].any():
                settings = history.ok
                settings[self._off_grid] = False
                found = best_mean(history.x[settings], history.loss[settings])
            self._recommended = found
        return self._recommended

    def _setting(self, x: Array, estimate: Estimate) -> Setting:
        """In the user's units and sign."""
        goal, history, params = self.goal, self.algorithm.history, self.space.decode(x)
        ends = sorted(goal.flip(float(end)) for end in estimate.interval or ())
        value, interval = goal.flip(float(estimate.loss)), (ends[0], ends[1]) if ends else None
        if not history.at(x).any():
            x = self.space.snap(x)
        outputs = outputs_at(x, history, self.space)
        if not goal.references:
            outputs[goal.objective.output] = value
        return Setting(params, value, interval, outputs=outputs, runs=int(history.at(x).sum()))

    def _stream(self, purpose: int, trial: int) -> Generator:
        return np.random.default_rng([self.seed, purpose, trial])
