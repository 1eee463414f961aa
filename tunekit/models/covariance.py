"""How well a least-squares fit pins down its parameters, on the unit cube.

The covariance is the sandwich J+ C J+', which for independent errors of one size is s^2 (J'J)^-1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tunekit.models.intervals import critical_value
from tunekit.models.serial_errors import Scatter, serial_scatter
from tunekit.models.trust_region import Mask
from tunekit.problem.space import Array

_RESOLVED = 2.5
"""A slope counts once it is this many times its own error."""
_FLATTEST = 1e-9
"""As a share of the steepest slope."""
_ENOUGH_FREEDOM = 3.5
_EXACT = 1e-9
"""Errors below this share of their scale are those of a match, and not of measurements."""
_UNSTATED_ERROR = 1e-3
"""Where nothing tells the errors' size, a parameter is determined if it would be with these."""
_OUT_OF_RANGE = 1.5
"""Along a direction with this deviation, it is the ranges that hold the parameters."""
_WANDER = 0.4
"""The deviation along such a direction."""
_LOOSE = 0.4
"""The half-width from which an interval says little more than the range did."""
_CARRIED = 0.02
"""A parameter that moves this much with a free direction is not known apart from it."""


class Source(NamedTuple):
    """Residuals that share one kind of error: those of a series, or all single references."""

    name: str
    rows: NDArray[np.intp]
    lengths: Sequence[int]
    """Of the stretches in which neighbouring rows are neighbouring measurements."""
    stated: Array
    """The deviation of each row's error, if its scale is that."""
    scale_given: bool


class Linearised(NamedTuple):
    """The residuals (m,) with the variances of their estimates, the Jacobian, and its doubt."""

    residuals: Array
    variances: Array
    jacobian: Array
    doubt: Array


@dataclass(frozen=True)
class Spread:
    """Arrays are by parameter."""

    covariance: Array
    reach: Array
    """The half-width of the 95% interval."""
    unbounded: Mask
    """Which move with a direction in which the fit is flat."""
    determined: Mask
    loose: Array
    """Orthonormal rows: the directions that the data leave free."""
    correlated: list[str]
    """The sources whose errors resemble their neighbours."""
    guessed: bool
    """Whether it rests on default scales, which say nothing of errors."""


class Directions:
    """The Jacobian's singular vectors, and which of them have a slope beyond doubt."""

    def __init__(self, jacobian: Array, doubt: Array) -> None:
        padding = np.zeros((max(len(doubt) - len(jacobian), 0), len(doubt)))
        left, self.slopes, self.right = np.linalg.svd(
            np.vstack([jacobian, padding]), full_matrices=False
        )
        self.errors = np.sqrt(np.maximum(((self.right @ doubt) * self.right).sum(axis=1), 0))
        self.resolved = self.slopes > _RESOLVED * self.errors + _FLATTEST * self.slopes[0]
        self.left = left[: len(jacobian), self.resolved]

    def unexplained(self, residuals: Array) -> Array:
        """What would be left of them at the best fit."""
        return np.asarray(residuals - self.left @ (residuals @ self.left))


def spread(fit: Linearised, directions: Directions, sources: Sequence[Source]) -> Spread:
    scatters, correlated, guessed = _scatters(fit, directions, sources)
    slopes, right = directions.slopes[directions.resolved], directions.right
    deviations = np.full(len(right), np.inf)
    total = np.sum([scatter.covariance.diagonal() for scatter in scatters], axis=0)
    trust = _UNSTATED_ERROR if guessed else 1.0
    deviations[directions.resolved] = trust * np.sqrt(total) / slopes
    held = deviations < _OUT_OF_RANGE
    inverse = right[directions.resolved].T * held[directions.resolved] / slopes
    covariance = inverse @ np.sum([each.covariance for each in scatters], axis=0) @ inverse.T
    cautious = [each.covariance if each.suspected is None else each.suspected for each in scatters]
    variances = np.maximum([(inverse @ part * inverse).sum(axis=1) for part in cautious], 0)
    own = variances.sum(axis=0)
    # Welch and Satterthwaite's degrees of freedom.
    shares = variances / (own + 1e-300)
    freedom = 1 / (np.array([1 / scatter.freedom for scatter in scatters]) @ shares**2 + 1e-9)
    factors = np.array([critical_value(max(each, 1.0)) for each in freedom])

    # Errors in the Jacobian tilt a free direction a little towards every parameter.
    tilt = np.linalg.norm(right[held].T / directions.slopes[held], axis=1)
    free = right[~held]
    free = free * (np.abs(free) > np.minimum(np.outer(directions.errors[~held], tilt), 0.3))
    carried = np.linalg.norm(free, axis=0)
    wander = _WANDER * carried
    unbounded = (carried > _CARRIED) & (wander > trust * np.sqrt(own))
    determined = ~unbounded & (trust * factors * np.sqrt(own) < _LOOSE)
    return Spread(
        covariance=covariance + _WANDER**2 * free.T @ free,
        reach=np.hypot(factors * np.sqrt(own), critical_value() * wander),
        unbounded=unbounded,
        determined=determined,
        loose=right[deviations * factors.max() > _LOOSE],
        correlated=correlated,
        guessed=guessed,
    )


def _scatters(
    fit: Linearised, directions: Directions, sources: Sequence[Source]
) -> tuple[list[Scatter], list[str], bool]:
    """Each source's errors are sized by its residuals if they are enough, and else by its scale."""
    left, errors = directions.left, directions.unexplained(fit.residuals)
    shares = np.maximum(1 - (left**2).sum(axis=1), 0)
    rows = np.concatenate([source.rows for source in sources])
    pooled_freedom = float(shares[rows].sum())
    scatters, correlated, guessed = [], [], False
    for source in sources:
        own, part, unsure = errors[source.rows], left[source.rows], fit.variances[source.rows]
        freedom, squares = float(shares[source.rows].sum()), float(own @ own)
        matched = bool((np.abs(own) < _EXACT * source.stated).all())
        if freedom > _ENOUGH_FREEDOM and not (matched and source.scale_given):
            serial = None if matched else serial_scatter(own, part, source.lengths)
            if serial is not None:
                scatters.append(serial)
                correlated.append(source.name)
                continue
            variances = np.maximum(squares / freedom, unsure)
        elif source.scale_given and not _contradicts(own / source.stated, freedom):
            variances, freedom = source.stated**2 + unsure, np.inf
        elif source.scale_given:
            variances = np.maximum(squares / freedom, unsure)
        elif pooled_freedom > 0.5:
            freedom = pooled_freedom
            variances = np.maximum(errors[rows] @ errors[rows] / freedom, unsure)
        else:
            variances, freedom, guessed = source.stated**2 + unsure, np.inf, True
        scatters.append(Scatter(part.T * variances @ part, freedom))
    return scatters, correlated, guessed


def _contradicts(errors: Array, freedom: float) -> bool:
    """Whether errors in scales are too large for chance, at about 1 in 200."""
    return bool(freedom > 0.5 and errors @ errors > freedom + 5 * np.sqrt(2 * freedom))
