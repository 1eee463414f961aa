"""From campaigns to the figures by which tools are compared."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np

from benchmarks.compare.peers import PEERS
from benchmarks.compare.problem import Array, Problem
from benchmarks.compare.store import Result, Store

LEAST_RATIO = 0.1  # so that no one problem carries the rest
RESAMPLES = 1000


@dataclass(frozen=True)
class Score:
    """One tool's campaigns on one problem, of which at least one gave an answer."""

    tool: str
    problem: Problem
    results: Sequence[Result]

    @property
    def regrets(self) -> list[float]:
        """One can be negative by rounding or, where the truth is itself sampled, by chance."""
        return [result.regret for result in self.results if result.regret is not None]

    @property
    def regret(self) -> float:
        return max(0.0, float((np.mean if self.problem.by_mean else np.median)(self.regrets)))

    @property
    def floored(self) -> float:
        return max(self.regret, self.problem.floor)

    @property
    def seconds(self) -> float:
        return float(np.mean([r.seconds for r in self.results if r.seconds is not None]))

    @property
    def coverage(self) -> float | None:
        """A campaign without an interval is a miss, unless none has one."""
        covered = [result.covered for result in self.results if result.covered is not None]
        return sum(covered) / len(self.results) if covered else None

    @property
    def width(self) -> float | None:
        widths = [result.width for result in self.results if result.width is not None]
        return float(np.median(widths)) if widths else None

    def resampled(self, rng: np.random.Generator) -> Array:
        """What `floored` might have been on other seeds."""
        draws = rng.choice(self.regrets, (RESAMPLES, len(self.regrets)))
        centres = (np.mean if self.problem.by_mean else np.median)(draws, axis=1)
        return np.maximum(centres, self.problem.floor)

    def over(self, other: "Score") -> float:
        return self.floored / other.floored


def score(tool: str, problem: Problem, results: Sequence[Result]) -> Score | None:
    found = Score(tool, problem, results)
    return found if found.regrets else None


def stored_scores(store: Store, tools: Iterable[str], problem: Problem) -> list[Score]:
    return [found for tool in tools if (found := score(tool, problem, store.load(tool, problem)))]


def best_peer(store: Store, problem: Problem, peers: Iterable[str] = PEERS) -> Score | None:
    return min(stored_scores(store, peers, problem), key=lambda peer: peer.regret, default=None)


def ratios(store: Store, scores: Iterable[Score], peers: Iterable[str] = PEERS) -> list[float]:
    """Each regret over that of the best of the peers on its problem, where one has a result."""
    return [ours.over(peer) for ours in scores if (peer := best_peer(store, ours.problem, peers))]


def overall(ratios: Iterable[float]) -> float:
    return geometric_mean(max(ratio, LEAST_RATIO) for ratio in ratios)


def standard_error(store: Store, scores: Iterable[Score], peers: Iterable[str] = PEERS) -> float:
    """Of the overall ratio, by a bootstrap over the seeds of both the tool and its best peer."""
    rng = np.random.default_rng(0)
    draws = [
        np.maximum(ours.resampled(rng) / peer.resampled(rng), LEAST_RATIO)
        for ours in scores
        if (peer := best_peer(store, ours.problem, peers))
    ]
    # Half the central 68%: a median that jumps by orders in a few draws would swamp a deviation.
    low, high = np.percentile(np.exp(np.mean(np.log(draws), axis=0)), [15.87, 84.13])
    return float(high - low) / 2
