"""Finding out whether one setting gives varying results, and whether that matters."""

import math

import numpy as np

from tunekit.algorithms.base import Estimate
from tunekit.models.intervals import critical_value
from tunekit.problem.observations import Observations, Result
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array

_ROUNDING = 1e-10
"""Sums taken in another order differ by this share, which is not noise worth modelling."""
_CONCLUSIVE_DIGITS = 6
"""Noisy results agree in this many about once in a million times."""
_FAINT, _TOO_FAINT_TO_MODEL = 1e-5, 1e-7
"""Sizes of noise, over the spread of the first results."""
_MARGIN = 30
"""Noise matters once the best results lie within this many standard deviations."""
_FIRST_RECHECK, _FAINT_RECHECK = 8, 15
"""The runs between repeats, which then take under a tenth of a campaign."""
_RECENT_REPEATS = 5


class NoiseTest(Saved):
    """Repeats a setting once, and again later while the verdict could be wrong.

    Results with few digits, and those on a plateau, can agree although there is noise. So each
    agreement counts for its digits, and the best setting is repeated whenever the history has
    doubled, until the count is conclusive. Two results that differ show that there is noise. It
    counts as none for as long as it is faint beside the gaps between the best results.
    """

    def __init__(self) -> None:
        self.faint = False
        self._digits = 0
        self._differences: list[float] = []
        """Between repeats, from the first that differed."""
        self._spread: float | None = None
        self._due = 1
        self._running: int | None = None
        self._other_gaps: Array | None = None
        """For each rival objective and limit, the largest difference between repeats."""
        self._others_noisy = False

    @property
    def noisy(self) -> bool | None:
        if self._others_noisy:
            return True
        if self._differences:
            return not self.faint
        return False if self._digits else None

    def repeat(self, history: Observations, trial: int) -> Array | None:
        """The setting that this trial should repeat, if one is due."""
        settled = self.noisy or (self._digits >= _CONCLUSIVE_DIGITS and not self.faint)
        if settled or self._running is not None or len(history) < self._due or not history.ok.any():
            return None
        self._running = trial
        return np.array(history.x[np.nanargmin(history.loss)])

    def observe(self, history: Observations, result: Result) -> None:
        if result.trial == self._running:
            self._running = None
            self._due = len(history) + 2 if result.crashed else self._due
        if not result.crashed and len(result.rival_losses) + len(result.margins):
            self._compare_others(history, result)
        if result.crashed or (self.noisy and self._spread is not None):
            return
        self._compare(history, result)
        if self._differences:
            self._weigh(history)

    def estimate(self, history: Observations, x: Array) -> Estimate | None:
        """Under faint noise, the mean of the runs at `x`; None if there are none."""
        if not len(runs := history.loss[history.at(x)]):
            return None
        freedom, mean = min(len(self._differences), _RECENT_REPEATS), float(runs.mean())
        half = critical_value(freedom) * self._size() / math.sqrt(len(runs))
        # The first run there was picked for being the lowest.
        return Estimate(mean, (mean - half, mean + half + 2 * self._size() / len(runs)))

    def _compare(self, history: Observations, result: Result) -> None:
        loss, here = history.loss[:-1], history.at(result.x)[:-1]
        if not len(earlier := loss[here]):
            return
        if self._differences or not math.isclose(earlier[-1], result.loss, rel_tol=_ROUNDING):
            self._differences.append(float(result.loss - earlier[-1]))
            self._due = len(history) + _FAINT_RECHECK
        else:
            on_plateau = bool((loss[~here] == result.loss).any())
            self._digits += 1 if on_plateau else _telling_digits(result.loss)
            self._due = max(_FIRST_RECHECK, 2 * len(history))

    def _compare_others(self, history: Observations, result: Result) -> None:
        """Noise in a rival objective or in a limit counts too, unless it is faint."""
        table = np.hstack([history.losses[:, 1:], history.margins])
        repeats, table = table[history.at(result.x)], table[history.ok]
        gaps = np.ptp(repeats, axis=0)
        gaps *= gaps > _ROUNDING * np.abs(repeats[0])
        self._other_gaps = gaps if self._other_gaps is None else np.maximum(gaps, self._other_gaps)
        if self._other_gaps.any():
            spread = np.abs(table - np.median(table, axis=0)).mean(axis=0)
            self._others_noisy = bool((self._other_gaps > _FAINT * spread).any())

    def _weigh(self, history: Observations) -> None:
        """Noise is found faint once, when there are enough results, and may cease to be so."""
        loss, few = history.loss[history.ok], min(2 * history.x.shape[1] + 4, 12)
        if len(loss) < few:
            return
        if self._spread is None:
            self._spread = float(np.median(loss) - loss.min())
            self.faint = self._size() < _FAINT * self._spread
        elif self._size() > _TOO_FAINT_TO_MODEL * self._spread:
            self.faint = bool(np.ptp(np.partition(loss, few - 1)[:few]) > _MARGIN * self._size())

    def _size(self) -> float:
        """The standard deviation of the noise in recent repeats, which are at good settings."""
        recent = self._differences[-_RECENT_REPEATS:]
        return math.hypot(*recent) / math.sqrt(2 * len(recent))


def _telling_digits(value: float) -> int:
    """The significant digits of a fraction, less one; a count may agree whatever its size."""
    if float(value).is_integer():
        return 1
    return max(1, len(f"{abs(value):.12e}".partition("e")[0].rstrip("0")) - 2)
