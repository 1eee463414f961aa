"""Minimising exact results over many axes, of which few may matter."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from tunekit.algorithms.auto.exact.screening import Screening
from tunekit.algorithms.auto.exact.strategy import NoiseFree
from tunekit.algorithms.auto.exact.subspace import Subspace
from tunekit.algorithms.auto.exact.survey import SAME_BASIN
from tunekit.algorithms.auto.strategy import Situation
from tunekit.algorithms.base import Finished
from tunekit.models.trust_region import Mask
from tunekit.problem.observations import Result
from tunekit.problem.space import Array, Space

_MANY_AXES = 20
_STRETCH = 3.0
"""The log of how much longer the held axes' scale is taken to be, once all are freed."""


class Screened(NoiseFree):
    """Screens the real axes, and searches those that matter while the others are held.

    At the bottom of each basin the held axes are screened again, and any that stand out there are
    freed. Once many matter alike, the search is of the whole space.
    """

    def __init__(self, situation: Situation, rng: Generator) -> None:
        super().__init__(situation, rng)
        self._screening: Screening | None = None
        self._inner: tuple[Subspace, NoiseFree] | None = None
        self._whole = False
        self._probes: set[int] = set()
        self._anchor = situation.space.start
        """Where axes are held: at the best run that is no probe."""
        self._cleared: Array | None = None
        """Where a screening last found nothing to free."""

    @staticmethod
    def suits(space: Space) -> bool:
        many = int((space.levels == 0).sum()) > _MANY_AXES
        return many and not space.rules and not space.conditions

    def propose(self, situation: Situation, trial: int, rng: Generator) -> Array | Finished:
        if not self._whole and self._screening is None:
            self._begin_screening(situation, rng)
        if screening := self._screening:
            if (probe := screening.propose(situation, trial)) is not None:
                self._probes.add(trial)
                return probe
            self._conclude(screening, situation, rng)
        if self._inner:
            subspace, search = self._inner
            found = search.propose(subspace.view(situation), trial, rng)
            if not isinstance(found, Finished):
                return subspace.embed(found)
        return super().propose(situation, trial, rng)

    def _begin_screening(self, situation: Situation, rng: Generator) -> None:
        """If one is due. A history as long as a design has no need of the first."""
        space, history = situation.space, situation.history
        if self._inner is None:
            rows, held = history.ok, space.levels == 0
            self._whole = situation.started > space.dim
            if self._whole or not rows.any():
                return
        else:
            subspace, search = self._inner
            rows, held = history.ok & subspace.contains(history.x), ~subspace.free
            if not search.near_bottom:
                return
        row = np.flatnonzero(rows)[history.loss[rows].argmin()]
        base = self._anchor = history.x[row].copy()
        if self._cleared is None or space.gaps(base[None], self._cleared[None]) > SAME_BASIN:
            self._screening = Screening(base, float(history.loss[row]), np.flatnonzero(held), rng)

    def _conclude(self, screening: Screening, situation: Situation, rng: Generator) -> None:
        self._screening, space, important = None, situation.space, screening.important
        fruitless = screening.troubled(situation) or not len(important)
        free = self._inner[0].free.copy() if self._inner else space.levels > 0
        if self._inner is None and (fruitless or screening.dense):
            self._whole = True
        elif fruitless:
            self._cleared = screening.base
        elif screening.dense and situation.started + (~free).sum() < (situation.budget or np.inf):
            strong = free[space.feature_axes]
            self._survey.model.stretch = _STRETCH * (strong - strong.mean())
            self._whole, self._inner = True, None
        else:
            free[important] = True
            self._enter(free, situation, rng)

    def _enter(self, free: Mask, situation: Situation, rng: Generator) -> None:
        subspace, self._whole = Subspace(self._anchor, free), bool(free.all())
        self._inner = None if self._whole else (subspace, NoiseFree(subspace.view(situation), rng))

    def observe(self, situation: Situation, result: Result, rng: Generator) -> None:
        super().observe(situation, result, rng)
        if self._screening:
            self._screening.observe(result)
        lowest = result.loss < np.nanmin(situation.history.loss[:-1], initial=np.inf)
        if leads := lowest and result.trial not in self._probes:
            self._anchor = result.x
        if self._inner:
            subspace, search = self._inner
            if subspace.contains(result.x):
                inside = replace(result, x=result.x[subspace.free])
                search.observe(subspace.view(situation), inside, rng)
            elif leads:
                self._enter(subspace.free, situation, rng)

    def details(self, situation: Situation) -> dict[str, Any]:
        if self._inner is None:
            return super().details(situation)
        subspace, search = self._inner
        return search.details(subspace.view(situation)) | {"held": int((~subspace.free).sum())}
