"""Wolpert and Rajnarayan's comparison of cross-validation with every fixed setting."""

from collections.abc import Collection
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import mannwhitneyu, rankdata

from benchmarks.papers import image, table
from benchmarks.papers.regret import median_and_quartiles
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


def _ranks(regrets: Array) -> str:
    ranks = rankdata(regrets, axis=0).mean(axis=1)
    of_medians = rankdata(np.median(regrets, axis=2), axis=0).mean(axis=(1, 2))
    rows = [
        [label, *(f"{r:.2f}" for r in own.mean(axis=0)), mean_and_error(own.mean(axis=1), 2)]
        for label, own in zip(SETTINGS, ranks, strict=True)
    ]
    header = [f"{runs:,} runs" for runs in CHECKPOINTS[: regrets.shape[-1]]]
    return table(
        ["Setting", *header, "Average rank", "Rank of medians"],
        [[*row, f"{rank:.2f}"] for row, rank in zip(rows, of_medians, strict=True)],
    )


def _against_best_fixed(regrets: Array) -> tuple[str, str]:
    """The table, and a sentence that counts its cells."""
    rows, holds, worse = [], [], []
    for index, name in enumerate(NINE):
        rows.append([name])
        for ours, *fixed in np.moveaxis(regrets[:, index], -1, 0):
            best = int(np.argmin(np.median(fixed, axis=1)))
            mine, theirs = np.median(ours), np.median(fixed[best])
            holds.append(mine <= theirs)
            worse.append(not holds[-1] and mannwhitneyu(ours, fixed[best]).pvalue < 0.05)
            shown = f"**{mine:.2g}**" if holds[-1] else f"{mine:.2g}" + "†" * int(worse[-1])
            setting = "" if theirs <= SOLVED else f" ({list(SETTINGS)[best + 1]})"
            rows[-1].append(f"{shown} / {theirs:.2g}{setting}")
    header = [f"{runs:,} runs" for runs in CHECKPOINTS[: regrets.shape[-1]]]
    verdict = (
        f"It holds in {sum(holds)} of the {len(holds)} cells below (bold) and fails in the others, "
        f"in {sum(worse)} of them beyond chance (†: Mann-Whitney, p < 0.05)."
    )
    return table(["Function", *header], rows), verdict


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
        ratios = [f"{average(ours) / average(blind):.2g}" for average in (np.median, np.mean)]
        rows.append([name, median_and_quartiles(ours), median_and_quartiles(blind), *ratios])
    return table(["Function", "`ce-cv`", "Random search", "Ratio of medians", "Of means"], rows)


def _variants(default: Array, variants: Array) -> str:
    rows = []
    for label, regrets in zip(VARIANTS, variants, strict=True):
        digits = np.log10(default[:, : regrets.shape[1]] / regrets)
        gains = [f"{gain:+.1f}" for gain in digits.mean(axis=1)]
        rows.append([label, *gains, mean_and_error(digits.mean(axis=0), 2)])
    return table(["Variant", *NINE, "All"], rows)


def report(quick: bool) -> str:
    budget, seeds, fewer = (SHORT, 2, 2) if quick else (CHECKPOINTS[-1], 20, 6)
    runs = Runs("ce_cv")
    regrets = _grid(runs, "settings", SETTINGS.values(), budget, seeds)
    default = regrets[0, ..., CHECKPOINTS.index(SHORT)]
    variants = _variants(default, _grid(runs, "variants", VARIANTS.values(), SHORT, fewer)[..., -1])
    cells, verdict = _against_best_fixed(regrets)
    return f"""
Wolpert and Rajnarayan, "Using Machine Learning to Improve Stochastic Optimization", section 2.
Cross-validation is compared with the nine fixed pairs of a percentile and a number of Gaussians, K.
All else is the same for the ten, restarts included. The paper gives no figures in numbers and names
only Shekel-10 of its nine functions, so the other eight are our choice.

Regret is the best run's value less the global minimum, and counts as solved at {SOLVED:g}. The ten
are ranked for each function, number of runs and seed ({seeds} seeds; 1 is best, ties share a rank,
± the standard error over seeds). The last column ranks their median regrets instead.

{_ranks(regrets)}

{image(_curves(regrets), "ce-cv-regret", "Regret against runs on the nine functions", quick)}

The paper's stronger claim is that cross-validation is never worse than the best fixed setting.
{verdict}
A cell gives the median regret of cross-validation, then that of the best fixed setting. That one
is picked afterwards for each cell, which favours it.

{cells}

After {SHORT:,} runs with the defaults, the median regret and its quartiles are:

{_against_random(default)}

The options change the regret after {SHORT:,} runs by these powers of ten, where positive is better
than the default ({fewer} seeds, mean ± standard error). "As the paper" is `score: mean`,
`restarts: false` and a `horizon` above the budget.

{variants}

The paper reports gains from its three extensions in preliminary experiments. None gains here, so
all are off by default.

`scripts/reproduce ce-cv` takes {runs.minutes:.1f} CPU minutes.
"""
