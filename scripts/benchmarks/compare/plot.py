"""The plot: `auto`'s regret over that of the best peer, a dot for each problem."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.compare.problem import KINDS
from benchmarks.compare.score import Score

LOW, HIGH = 0.01, 10


def draw(compared: Sequence[tuple[Score, Score]], path: Path) -> None:
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    for held_out, name, colour in ((False, "tuning", "#999999"), (True, "held out", "#d7191c")):
        chosen = [(ours, peer) for ours, peer in compared if ours.problem.held_out == held_out]
        ratios = np.clip([ours.over(peer) for ours, peer in chosen], LOW, HIGH)
        rows = np.array([KINDS.index(ours.problem.kind) for ours, _ in chosen])
        spread = 0.09 * (np.arange(len(rows)) % 3) - 0.3 * (not held_out)  # so equal dots all show
        axes.scatter(ratios, rows + spread, 22, colour, label=name, clip_on=False, zorder=3)
    axes.axvspan(LOW, 1, color="#eef6ee")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(LOW, HIGH), ylim=(len(KINDS) - 0.5, -0.5))
    axes.set_xlabel("Regret over the best peer's. Left is better; the ends hold what lies beyond.")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks(range(len(KINDS)), KINDS)
    axes.tick_params(axis="y", pad=8, length=0)
    axes.hlines(np.arange(len(KINDS)) + 0.45, LOW, HIGH, "#dddddd", linewidth=0.6)
    axes.spines[["top", "right", "left"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    figure.savefig(path, dpi=100)
