"""Which parameters matter, judged from any set of results."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from tunekit.models.ranking.effects import Evidence, effects
from tunekit.problem.observations import Observations
from tunekit.problem.space import Array, Space

Method = Literal["default", "logistic", "perceptron"]
METHODS: tuple[Method, ...] = ("default", "logistic", "perceptron")

# The cumulative curve has flattened once it climbs at less than this share of its first slope.
# The share is smaller for fewer parameters, where leaving one out saves little.
_FLAT_SLOPE = 0.05
_MANY_PARAMETERS = 20
_FEWEST_RESULTS = 10
_INSEPARABLE_CORRELATION = 0.99
_MOST_UNEXPLAINED = 0.2
_APART, _APART_FOR_EACH_PARAMETER = 0.25, 3


@dataclass(frozen=True)
class Ranking:
    weights: Array
    """One for each parameter; they sum to 1."""
    selected: NDArray[np.bool_]
    """Those above the cut. Where the results show nothing, none is ruled out."""
    doubt: str | None
    """A sentence on why the results cannot tell, if they cannot."""


def rank_runs(
    space: Space, runs: Observations, method: Method, rng: Generator | None = None, **options: Any
) -> Ranking:
    """`rank` on the runs with results. A parameter that was never active has no weight."""
    x, filler = runs.x[runs.ok], np.random.default_rng(0)
    active = space.active(x)
    used = active.any(axis=0) | (not len(x))
    # At its resting value, an inactive parameter would take credit for what switches it off.
    for axis in np.flatnonzero(used & ~active.all(axis=0)):
        on, values = active[:, axis], x[active[:, axis], axis]
        x[~on, axis] = (
            filler.choice(values, (~on).sum()) if space.unordered[axis] else values.mean()
        )
    results = runs.loss[runs.ok], runs.residuals[runs.ok]
    found = rank(x[:, used], *results, space.unordered[used], method, rng, **options)
    weights, selected = np.zeros(space.dim), np.zeros(space.dim, dtype=bool)
    weights[used], selected[used] = found.weights, found.selected
    return Ranking(weights, selected, found.doubt)


def rank(
    x: Array,
    loss: Array,
    residuals: Array,
    unordered: NDArray[np.bool_],
    method: Method = "default",
    rng: Generator | None = None,
    *,
    noisy: bool = False,
    share: float = 0.9,
    bins: int = 2,
    layers: tuple[int, ...] | None = None,
) -> Ranking:
    """Rank the columns of `x`, whose rows are the points of trials that did not crash.

    `residuals` has a column for each reference of a `match` objective, or none. `share` is the
    least cumulative weight to keep; `bins` are the classes of the logistic regression and `layers`
    the widths of the perceptron's hidden layers. Results that are known to be `noisy` cast no
    doubt on a model that explains only a part of them.
    """
    count, dim = x.shape
    varied = (x != x[:1]).any(axis=0)
    if count < 3 or not varied.any():
        return _undecided(dim, _too_few(count, dim) or "All runs have the same setting.")
    if (loss == loss[0]).all() and (method != "default" or (residuals == residuals[0]).all()):
        return _undecided(dim, "All runs gave the same result, so no parameter shows an effect.")

    rng = rng or np.random.default_rng(0)
    inputs, choices = x[:, varied], unordered[varied]
    if method == "default":
        found = effects(inputs, residuals if residuals.shape[1] else loss[:, None], choices, rng)
    else:
        # scikit-learn is slow to import, and the default does without it.
        from tunekit.models.ranking import classifiers

        if method == "logistic":
            found = classifiers.logistic(inputs, loss, choices, bins, rng)
        else:
            found = classifiers.perceptron(inputs, loss, choices, layers, rng)

    doubt = _too_few(count, dim) or _poor_design(inputs, dim) or _too_noisy(found, count)
    if not found.sizes.any():
        return _undecided(dim, doubt)
    weights, selected = np.zeros(dim), np.zeros(dim, dtype=bool)
    weights[varied] = found.sizes / found.sizes.sum()
    telling = found.any_effect and count >= _FEWEST_RESULTS
    selected[varied] = cut(found.sizes, share, found.floor) if telling else True
    if not (noisy or selected.all() or len(np.unique(loss)) == 2):
        doubt = doubt or _poor_fit(found)
    return Ranking(weights, selected, doubt)


def cut(sizes: Array, share: float, floor: float = 0.0) -> NDArray[np.bool_]:
    """Keep up to the knee of the cumulative curve, and at least `share` of it (section 4.4).

    Only what stands above the noise `floor` counts, or chance would fill the share.
    """
    order = np.argsort(-sizes, kind="stable")
    excess = np.maximum(sizes[order] - floor, 0.0)
    if share >= 1 or not excess.any():
        return np.ones(len(sizes), dtype=bool)
    enough = int(np.searchsorted(np.cumsum(excess), share * excess.sum())) + 1
    flat = _FLAT_SLOPE * min(1.0, len(sizes) / _MANY_PARAMETERS)
    knee = int(np.sum(excess >= flat * excess[0]))
    return np.isin(np.arange(len(sizes)), order[: max(enough, knee)])


def _undecided(dim: int, doubt: str | None) -> Ranking:
    return Ranking(np.full(dim, 1 / dim), np.ones(dim, dtype=bool), doubt)


def _too_few(count: int, dim: int) -> str | None:
    needed = max(_FEWEST_RESULTS, 2 * dim)
    if count >= needed:
        return None
    return f"Too few results to tell: there are {count}, and a ranking needs {needed} or more."


def _poor_design(varied: Array, dim: int) -> str | None:
    if unseen := dim - varied.shape[1]:
        return f"The runs never varied {unseen} of the parameters, whose effect is unknown."
    if dim > 1 and np.abs(np.triu(np.corrcoef(varied.T), 1)).max() > _INSEPARABLE_CORRELATION:
        return "Some parameters always moved together, so their effects cannot be told apart."
    return None


def clustered(x: Array) -> str | None:
    """A doubt, if the points (n, dim) lie as a search leaves them: most of them in one spot."""
    count, dim = x.shape
    enough, apart = min(_APART_FOR_EACH_PARAMETER * dim, count / 2), 0
    left = x / np.maximum(np.ptp(x, axis=0), 1e-12) if count and dim > 2 else x[:0]
    while len(left) and apart < enough:
        left, apart = left[np.abs(left - left[0]).max(axis=1) > _APART], apart + 1
    if not 0 < apart < enough:
        return None
    return (
        f"The runs lie in only {apart} clusters, so one parameter may get the credit for another. "
        "Runs of `algorithm: random` give a surer ranking."
    )


def _poor_fit(found: Evidence) -> str | None:
    if found.unexplained <= _MOST_UNEXPLAINED:
        return None
    return (
        f"The effects found explain only {max(1 - found.unexplained, 0):.0%} of the variation. "
        "Unless the rest is noise, parameters that are not selected may matter too."
    )


def _too_noisy(found: Evidence, count: int) -> str | None:
    if found.any_effect and found.detectable <= found.sizes.max() / 2:
        return None
    what = (
        "only the largest effects stand out from chance, and other parameters may matter too"
        if found.any_effect
        else "no effect stands out from chance"
    )
    return f"The {count} results are too few or too noisy to tell: {what}."
