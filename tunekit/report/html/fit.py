"""The report's own model of the results, drawn only if it predicts runs that it has not seen."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from tunekit.models.gaussian_process import MaternModel
from tunekit.models.intervals import Z
from tunekit.models.kernel import matern52, squared_distances
from tunekit.models.latent.bernoulli import BernoulliModel
from tunekit.models.model import Posterior
from tunekit.models.solve import Solve
from tunekit.problem.space import Array, Space
from tunekit.report.html.scale import Scale
from tunekit.report.html.study import Study
from tunekit.search.threads import one_thread

_FEWEST_RESULTS, _MOST_RESULTS, _MOST_BINARY_RESULTS = 6, 200, 1500
_LEAST_GAP = 0.02
# The least share of the variation that is predicted. Noise leaves most of it unpredictable.
_LEAST_SKILL, _LEAST_SKILL_UNDER_NOISE, _LEAST_BINARY_SKILL = 0.7, 0.1, 0.02


@dataclass(frozen=True)
class Fit:
    space: Space
    scale: Scale
    posterior: Posterior
    height: Callable[[Array], Array]
    """From the posterior's latent scale to a place on `scale`."""
    skill: float
    """The share of the variation that it predicts for runs that are left out one by one."""

    @property
    def quality(self) -> str:
        share = min(self.skill, 0.99)
        return f"For runs that it has not seen, it predicts {share:.0%} of the variation."

    def band(self, points: Array) -> Array:
        """Shape (3, points): low, middle and high. NaN where a constraint forbids the setting."""
        mean, variance = self.posterior.marginal(self.space.features(points))
        reach = Z * np.sqrt(np.maximum(variance, 0))
        with np.errstate(over="ignore"):
            heights = self.height(np.array([mean - reach, mean, mean + reach]))
        if self.space.rules:
            heights[:, [bool(self.space.broken(self.space.decode(x))) for x in points]] = np.nan
        return heights


def fit_results(study: Study, centre: Array) -> Fit | str:
    """The model, or why there is none."""
    if study.problem.cases:
        return "No model is drawn, as the cases differ"
    if study.values.min() == study.values.max():
        return "There is no variation to model"
    x = study.space.features(study.points(study.results))
    rows = _rows(study, x, study.space.features(centre))
    if len(rows) < _FEWEST_RESULTS or study.values[rows].min() == study.values[rows].max():
        return "There are too few different results for a model"
    x, y = x[rows], study.values[rows]
    with one_thread():
        if study.binary:
            fit, least = _of_rates(study, x, y), _LEAST_BINARY_SKILL
        else:
            scale = study.scale.for_model(y)
            ways = (False, True) if scale.knee else (False,)
            fits = [_of_values(study.space, x, y, scale, placed) for placed in ways]
            fit = max(fits, key=lambda fit: fit.skill)
            least = _LEAST_SKILL if study.noisy is False else _LEAST_SKILL_UNDER_NOISE
    return fit if fit.skill >= least else "No model is drawn, as none predicts unseen runs well"


def own_model(study: Study, points: Array) -> Array | None:
    """A published method's surrogate is a result in itself. Those of `auto` are local and many."""
    return None if study.setup["algorithm"] == "auto" else study.predict(points)


def _rows(study: Study, x: Array, centre: Array) -> NDArray[np.intp]:
    """The results to fit. A search's last tiny steps would make any model look good."""
    nearest = np.argsort(((x - centre) ** 2).sum(axis=1), kind="stable")
    if study.noisy or study.binary:
        half = (_MOST_BINARY_RESULTS if study.binary else _MOST_RESULTS) // 2
        others = np.random.default_rng(0).permutation(nearest[half:])
        return np.sort(np.r_[nearest[:half], others[:half]])
    chosen, gaps = [nearest[0]], ((x - x[nearest[0]]) ** 2).sum(axis=1)
    while len(chosen) < _MOST_RESULTS and gaps.max() > _LEAST_GAP**2:
        chosen.append(gaps.argmax())
        gaps = np.minimum(gaps, ((x - x[chosen[-1]]) ** 2).sum(axis=1))
    return np.array(chosen)


def _of_rates(study: Study, x: Array, y: Array) -> Fit:
    posterior = BernoulliModel(study.space).fit(x, y)
    unseen = expit(posterior.regression.cavity()[0])
    return Fit(study.space, study.scale, posterior, expit, _skill(y, unseen))


def _of_values(space: Space, x: Array, y: Array, scale: Scale, placed: bool) -> Fit:
    """A Gaussian process on the values, or if `placed` on their places on a logarithmic axis."""
    target = scale.place(y) if placed else y
    size = float(np.abs(target).max())
    process = MaternModel(space).fit(x, target / size)

    def height(latent: Array) -> Array:
        return latent * size if placed else scale.place(latent * size)

    scaled = x / process.lengths
    solve = Solve(process.variance * matern52(squared_distances(scaled, scaled))[0], process.noise)
    misses = solve.weights(process.y - process.level) / (solve.root**2).sum(axis=0)
    with np.errstate(over="ignore"):
        unseen = height(process.y - misses)
    return Fit(space, scale, process, height, _skill(scale.place(y), unseen))


def _skill(seen: Array, predicted: Array) -> float:
    size = np.abs(seen).max()
    with np.errstate(all="ignore"):
        skill = 1 - np.mean((seen / size - predicted / size) ** 2) / np.var(seen / size)
    return float(skill) if np.isfinite(skill) else 0.0
