"""A trade-off over cases: each design's figures are combined over the same panel."""

from dataclasses import replace

from numpy.random import Generator

from tunekit.algorithms.base import Recommendation
from tunekit.algorithms.fronts import Judged
from tunekit.models.case_estimates import basis, gap_notes
from tunekit.search.adapters.panel import Panel

_FEWEST_SETTINGS = 10
_NOISY_WORST = "Noise makes the worst case look worse: each pass over the cases gave its worst run."


class TradeOffPanel(Panel):
    """The method's own front is the answer, so no runs are kept for finals."""

    def recommend(self, rng: Generator) -> Recommendation:
        settings = self.settings
        count, seen = len(settings.live(self.order)), len(settings.live(self._panel))
        notes, combine = settings.notes(), settings.combines[0]
        if not self.inner or not self.inner.history.ok.any():
            found = Judged.by_means(self.history).recommendation(self.problem)
            margins = tuple(replace(margin, met=False) for margin in found.margins)
            notes.append("No setting has yet run on all its cases, so there is no front.")
            return Recommendation(
                found.x, found.estimate, True, margins=margins, notes=tuple(notes)
            )
        found = self.inner.recommend(rng)
        notes += gap_notes("mean", seen, count)
        if len(self.inner.history) < _FEWEST_SETTINGS:
            notes.append(f"Each setting takes {seen} runs, so few were tried: raise the budget.")
        if settings.noisy and "worst" in settings.combines:
            notes.append(_NOISY_WORST)
        if seen < count:
            # The method's doubt is of the noise alone, and not of the cases left out.
            estimate, start = (
                e and replace(e, interval=None) for e in (found.estimate, found.start)
            )
            found = replace(
                found, estimate=estimate or found.estimate, start=start, beats_start=None
            )
        return replace(found, basis=basis(combine, seen, count), notes=(*found.notes, *notes))

    def _reserve(self, horizon: int) -> int:
        return 0
