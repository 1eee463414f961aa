"""Wolpert and Rajnarayan's comparison of cross-validation with every fixed setting."""

from collections.abc import Collection
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import mannwhitneyu, rankdata

from benchmarks.papers import image, table, text
from benchmarks.papers.repeating import Runs, mean_and_error
from benchmarks.problems.classic import FUNCTIONS, Array
from tunekit.algorithms.ce_cv.generations import Generations
from tunekit.algorithms.ce_cv.options import CeCvOptions
from tunekit.problem.space import Range, Space

TITLE = "CE-CV"

NINE = [
    *("Shekel-5", "Shekel-7", "Shekel-10", "Hartmann-6", "Wood"),
    *("Rosenbrock-4", "Rosenbrock-8", "Rastrigin-5", "Ackley-8"),
]
SETTINGS: dict[str, dict[str, Any]] = {"Cross-validated": {}} | {
    f"{percentile}%, K = {components}": {"percentile": percentile, "components": components}
    for percentile, components in product((5, 10, 15), (1, 2, 3))
}
VARIANTS: dict[str, dict[str, Any]] = {
    "`regularizer: 0.1`": {"regularizer": 0.1},
    "`bagging: 5`": {"bagging": 5},
    "`stacking: true`": {"stacking": True},
    "`score: mean`": {"score": "mean"},
    "As the paper": {"score": "mean", "horizon": 10_000, "restarts": False},
}
CHECKPOINTS = [500, 1000, 3000, 10_000]
SHORT = 3000  # runs, for the comparisons with random search and with the variants
SOLVED = 1e-8


def lowest_regrets(name: str, settings: dict[str, Any], budget: int, seed: int) -> list[float]:
    """The best run's regret at each checkpoint. Whole generations are drawn at once, for speed."""
    function, options = FUNCTIONS[name], CeCvOptions(**settings)
    dim, rng = len(function.bounds), np.random.default_rng(seed)
    space = Space({f"x{axis}": Range(0, 1) for axis in range(dim)})
    generations = Generations(space)
    x, loss, count = np.zeros((budget, dim)), np.full(budget, np.inf), 0
    while count < budget and loss.min() > SOLVED:
        attempt = generations.active
        end = min(count + attempt.missing(options, budget), budget)
        x[count:end] = attempt.sampler.draw(space, end - count, rng)
        loss[count:end] = function.regret_on_cube(x[count:end])
        generations.record(attempt.number, range(count, end))
        generations.advance(space, x[:end], loss[:end], options, rng)
        count = end
    return [max(loss[:runs].min(), SOLVED) for runs in CHECKPOINTS if runs <= budget]


def _grid(runs: Runs, label: str, settings: Collection[Any], budget: int, seeds: int) -> Array:
    """Regrets as (settings, functions, seeds, checkpoints)."""

    def every_pair(seed: int, _: int) -> list[Any]:
        return [[lowest_regrets(name, each, budget, seed) for name in NINE] for each in settings]

    # Kept seed by seed, so that more seeds can be added later.
    by_seed = [
        runs.repeat(f"{label} {budget} seed {seed}", partial(every_pair, seed), 1)[0]
        for seed in range(seeds)
    ]
    return np.stack(by_seed, axis=2)


def _ranks(regrets: Array) -> tuple[str, str]:
    """The average rank of cross-validation, and a table of those of the fixed settings."""
    ours, *fixed = (mean_and_error(own, 2) for own in rankdata(regrets, axis=0).mean(axis=(1, 3)))
    rows = [[f"{5 * (row + 1)}%", *fixed[3 * row : 3 * row + 3]] for row in range(3)]
    return ours, table(["Percentile", "K=1", "K=2", "K=3"], rows)


def _against_best_fixed(regrets: Array) -> str:
    holds, worse = [], []
    for index in range(len(NINE)):
        for ours, *fixed in np.moveaxis(regrets[:, index], -1, 0):
            best = fixed[int(np.argmin(np.median(fixed, axis=1)))]
            holds.append(np.median(ours) <= np.median(best))
            worse.append(not holds[-1] and mannwhitneyu(ours, best).pvalue < 0.05)
    return (
        f"By medians it holds in {sum(holds)} of the {len(holds)} comparisons, and fails beyond\n"
        f"chance in {sum(worse)} (Mann-Whitney, p < 0.05)."
    )


def _curves(regrets: Array) -> Figure:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    runs = CHECKPOINTS[: regrets.shape[-1]]
    for index, axes in enumerate(figure.subplots(3, 3, sharex=True).ravel()):
        low, median, high = np.percentile(regrets[:, index], [25, 50, 75], axis=1)
        fixed = axes.loglog(runs, median[1:].T, color="0.65", linewidth=1)
        ours = axes.loglog(runs, median[0], "o-")
        axes.fill_between(runs, low[0], high[0], alpha=0.2)
        axes.set_title(NINE[index], fontsize=10)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].legend([ours[0], fixed[0]], ["cross-validated", "fixed"], frameon=False)
    figure.supxlabel("runs")
    figure.supylabel("median regret, with quartiles")
    return figure


def _against_random(regrets: Array) -> str:
    rows = []
    for name, ours in zip(NINE, regrets, strict=True):
        function = FUNCTIONS[name]
        x = np.random.default_rng(0).random((len(ours), SHORT, len(function.bounds)))
        blind = function.regret_on_cube(x).min(axis=1)
        rows.append([name, f"{np.median(ours):.2g}", f"{np.median(blind):.2g}"])
    return table(["Function", "`ce-cv`", "`random`"], rows)


def _variants(default: Array, variants: Array) -> str:
    digits = np.log10(default[:, : variants.shape[2]] / variants).mean(axis=1)
    gains = [mean_and_error(by_seed, 2) for by_seed in digits]
    return table(["Variant", "Change"], zip(VARIANTS, gains, strict=True))


def report(quick: bool) -> str:
    budget, seeds, fewer = (SHORT, 2, 2) if quick else (CHECKPOINTS[-1], 20, 6)
    runs = Runs("ce_cv")
    regrets = _grid(runs, "settings", SETTINGS.values(), budget, seeds)
    default = regrets[0, ..., CHECKPOINTS.index(SHORT)]
    variants = _variants(default, _grid(runs, "variants", VARIANTS.values(), SHORT, fewer)[..., -1])
    rank, ranks = _ranks(regrets)
    return text(
        "ce_cv",
        seeds=seeds,
        fewer=fewer,
        rank=rank,
        ranks=ranks,
        curves=image(_curves(regrets), "ce-cv-regret", "Regret against runs", quick),
        verdict=_against_best_fixed(regrets),
        defaults=_against_random(default),
        variants=variants,
        minutes=runs.minutes,
    )
