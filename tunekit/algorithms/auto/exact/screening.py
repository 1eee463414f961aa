"""Finding the few axes that matter among many, by sequential bifurcation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.exact.acquisition import Rows
from tunekit.algorithms.auto.strategy import Situation
from tunekit.models.trust_region import Mask
from tunekit.problem.observations import Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_STEPS = 0.1, 0.2  # long enough to show curvature without slope, and in few printed digits
_FIRST_GROUPS = 8  # in a wider group, effects may cancel
_STRONG, _FAINT = 0.03, 0.002  # shares of the largest effect: always and never worth following
_STANDS_OUT = 4.0  # times the median effect
_MOST_SHARE, _MOST_GROUPS = 0.25, 20  # with more groups that matter, little is saved
_FEW_CRASHES, _MOST_CRASH_SHARE = 2, 0.35


class Groups(NamedTuple):
    """Stretches of the axes between probes that have a result."""

    widths: Rows
    effects: Array
    """The change of the loss, over the root of the width. NaN past the last result."""
    matter: Mask


class Screening(Saved):
    """Probe k moves the first k `axes` from the base, so two probes differ by a group's effect.

    Groups that matter are halved. Any probe is of use, in whatever order results arrive.
    """

    def __init__(self, base: Array, loss: float, axes: Rows, rng: Generator) -> None:
        self.base, self.axes = base, axes
        steps = rng.uniform(*_STEPS, len(axes)) * rng.choice([-1, 1], len(axes))
        self._ends = base[axes] + np.where(np.abs(base[axes] + steps - 0.5) > 0.5, -steps, steps)
        self._losses = np.append(loss, np.full(len(axes), np.nan))
        self.trials: dict[int, int] = {}
        """The probe of each trial, finished or not."""
        self._crashes = 0

    def groups(self) -> Groups:
        known = np.union1d(np.flatnonzero(~np.isnan(self._losses)), [len(self.axes)])
        widths = np.diff(known)
        effects = np.abs(np.diff(self._losses[known])) / np.sqrt(widths)
        seen = np.nan_to_num(effects)
        usual = _STANDS_OUT * np.median(seen.repeat(widths))
        least = np.clip(usual, _FAINT * seen.max(), _STRONG * seen.max())
        return Groups(widths, effects, np.isnan(effects) | (seen > least))

    @property
    def important(self) -> Rows:
        """The axes that matter, or still may."""
        groups = self.groups()
        return np.asarray(self.axes[groups.matter.repeat(groups.widths)])

    @property
    def dense(self) -> bool:
        """Whether too many axes matter to single out a few."""
        return bool(self.groups().matter.sum() > min(_MOST_SHARE * len(self.axes), _MOST_GROUPS))

    def troubled(self, situation: Situation) -> bool:
        """Whether crashes leave too little to compare."""
        most = max(_FEW_CRASHES, _MOST_CRASH_SHARE * len(self.trials))
        return self._crashes > most or situation.reach is not None

    def propose(self, situation: Situation, trial: int) -> Array | None:
        """None once there is a verdict, or fewer runs are left than it has taken."""
        late = situation.started + len(self.trials) >= (situation.budget or np.inf)
        if late or self.dense or self.troubled(situation) or (probe := self._next()) is None:
            return None
        self.trials[trial] = probe
        point = self.base.copy()
        point[self.axes[:probe]] = self._ends[:probe]
        return situation.space.snap(point)

    def _next(self) -> int | None:
        count, groups = len(self.axes), self.groups()
        if not self.trials:
            return count
        wide = (groups.widths > math.ceil(count / _FIRST_GROUPS)) & (groups.effects != 0)
        unsplit = ((groups.matter | wide) & (groups.widths > 1)).repeat(groups.widths)
        tried = np.unique([0, *self.trials.values()])
        starts, widths = tried[:-1], np.diff(tried)
        if not (wanted := unsplit[starts] & (widths > 1)).any():
            pending = len(self.trials) + 1 - self._crashes - (~np.isnan(self._losses)).sum()
            if not pending or not unsplit.any() or widths.max() == 1:
                return None
            wanted = widths > 1  # The last splits are running, and a free slot checks the rest.
        widest = (widths * wanted).argmax()
        return int(starts[widest] + widths[widest] // 2)

    def observe(self, result: Result) -> None:
        if result.trial in self.trials:
            self._losses[self.trials[result.trial]] = result.loss
            self._crashes += result.crashed
