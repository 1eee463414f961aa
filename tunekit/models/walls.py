"""Crashes that come of one parameter passing a threshold, as when a time step is too long.

Each end of each axis may have a wall, somewhere beyond the farthest run that worked. A crash lies
beyond some wall, or else was chance. Gibbs sampling shares the blame for each among the axes.
"""

import numpy as np
from numpy.random import Generator

from tunekit.problem.space import Array

_CHAINS, _LATEST_CRASHES, _ROUNDING = 64, 60, 1e-12
_RARE, _COMMON = 0.2, 0.8
"""The chance that an end of an axis has a wall goes by the share of crashes, within these."""
_CHANCES = (0.2, 0.06, 0.02, 3e-3)
"""Of a crash inside all walls, by sweep: it is annealed, or the first wall would keep all blame."""
_NEAR, _NEAR_SHARE = 1.3, 0.7
"""This share of the walls lie within so many times the farthest that any axis has moved."""
_BOLDNESS = 0.55
"""A step's least chance of a result. Near a half, each run halves the doubt about a wall."""


class Walls:
    """`gaps` (2 axes, chains) are draws of how far the upper, then the lower walls lie beyond."""

    def __init__(self, worked: Array, crashed: Array, rng: Generator) -> None:
        self._known = _sides(worked).max(axis=0)
        prior = float(np.clip(1.5 * len(crashed) / (len(crashed) + len(worked)), _RARE, _COMMON))
        self._room = np.repeat([1.0, 0.0], worked.shape[1]) - self._known
        gone = self._known - _sides(worked[0])
        near = np.minimum(np.maximum(_NEAR * gone.max() - gone, _ROUNDING), self._room)
        beyond = (_sides(crashed[-_LATEST_CRASHES:]) - self._known - _ROUNDING).T
        self.gaps = np.where(
            rng.random((len(beyond), _CHAINS)) < prior,
            rng.random((len(beyond), _CHAINS)) * self._room[:, None],
            np.inf,
        )
        blamed = self.gaps[:, :, None] < beyond[:, None]
        causes, suspects = blamed.sum(axis=0), np.flatnonzero((beyond > 0).any(axis=1))
        for chance in _CHANCES:
            for wall in rng.permutation(suspects):
                causes -= blamed[wall]
                odds = np.where(causes == 0, chance, 1.0)
                spans = near[wall], self._room[wall]
                self.gaps[wall] = _draw(beyond[wall], odds, spans, prior, rng)
                blamed[wall] = self.gaps[wall, :, None] < beyond[wall]
                causes += blamed[wall]

    @staticmethod
    def explain(worked: Array, crashed: Array) -> bool:
        """Whether walls could have caused all these crashes: none lies among the results."""
        return bool((_sides(crashed) > _sides(worked).max(axis=0)).any(axis=1).all())

    def survival(self, x: Array) -> Array:
        """The chance (m,) that points (m, axes) lie inside all walls."""
        beyond = _sides(x) - self._known
        return np.asarray((beyond[:, :, None] <= self.gaps).all(axis=1).mean(axis=1))

    def box(self, wanted: Array, slopes: Array) -> tuple[Array, Array]:
        """Bounds (axes,) that let a step go as far towards `wanted` as is worth the risk.

        Only walls beyond which the loss falls, by its `slopes`, are tried; the most gainful first.
        """
        asked, allowed = np.maximum(_sides(wanted) - self._known, 0), np.zeros(len(self._known))
        worth = _sides(-slopes) * np.minimum(np.median(self.gaps, axis=1), asked)
        alive, spare = np.ones(_CHAINS, dtype=bool), int((1 - _BOLDNESS) * _CHAINS)
        for wall in np.argsort(-worth, kind="stable")[: (worth > 0).sum()]:
            most = np.sort(self.gaps[wall, alive])[spare - (~alive).sum()]
            allowed[wall] = min(most * (1 - _ROUNDING), asked[wall])
            alive &= self.gaps[wall] >= allowed[wall]
            if (~alive).sum() >= spare:
                break
        high, low = np.split(self._known + allowed, 2)
        return -low, high


def _draw(
    beyond: Array, odds: Array, spans: tuple[float, float], prior: float, rng: Generator
) -> Array:
    """One wall in each chain. Past each crash, its density is multiplied by that one's `odds`."""
    near, room = spans
    beyond, odds = np.append(beyond, near), np.column_stack([odds, np.ones(_CHAINS)])
    order = np.argsort(beyond, kind="stable")[(beyond <= 0).sum() :]
    edges = np.r_[0, beyond[order], room]
    widths, ones = np.diff(edges), np.ones(_CHAINS)
    weights = np.column_stack([ones, odds[:, order], ones]).cumprod(axis=1)
    density = (1 - _NEAR_SHARE) / room + _NEAR_SHARE * (edges[:-1] < near) / near
    weights = (weights * np.append(prior * widths * density, 1 - prior)).cumsum(axis=1)
    piece = (weights < rng.random((_CHAINS, 1)) * weights[:, -1:]).sum(axis=1)
    return np.asarray(edges[piece] + np.append(widths, np.inf)[piece] * (1 - rng.random(_CHAINS)))


def _sides(x: Array) -> Array:
    return np.concatenate([x, -x], axis=-1)
