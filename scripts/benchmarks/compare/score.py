"""From campaigns to the figures by which tools are compared."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.compare.peers import PEERS
from benchmarks.compare.problem import Array, Problem
from benchmarks.compare.store import Result, Store

LEAST_RATIO = 0.1  # so that no one problem carries the rest
NEVER = 2  # what is not reached within the budget counts as so many budgets
RESAMPLES = 1000


@dataclass(frozen=True)
class Score:
    """One tool's campaigns on one problem, of which at least one gave an answer."""

    tool: str
    problem: Problem
    results: Sequence[Result]

    def _regrets(self, stored: ArrayLike) -> Array:
        best_known = self.problem.best_known
        return np.divide(stored, best_known()) - 1 if best_known else np.asarray(stored)

    def _typical(self, regrets: Array, axis: int = 0) -> Array:
        return (np.mean if self.problem.by_mean else np.median)(regrets, axis=axis)

    def _stated(self, field: str) -> list[float]:
        return [value for each in self.results if (value := getattr(each, field)) is not None]

    @property
    def regrets(self) -> Array:
        """One can be negative by rounding or, where the truth is itself sampled, by chance."""
        return self._regrets(self._stated("regret"))

    @property
    def regret(self) -> float:
        return max(0.0, float(self._typical(self.regrets)))

    @property
    def floored(self) -> float:
        return max(self.regret, self.problem.floor)

    @property
    def seconds(self) -> float:
        return float(np.median(self._stated("seconds")))

    @property
    def coverage(self) -> float | None:
        """A campaign without an interval is a miss, unless none has one."""
        covered = self._stated("covered")
        return sum(covered) / len(self.results) if covered else None

    @property
    def width(self) -> float | None:
        return float(np.median(widths)) if (widths := self._stated("width")) else None

    @property
    def feasible(self) -> float | None:
        return float(np.mean(shares)) if (shares := self._stated("feasible")) else None

    @property
    def runs_to_come_near(self) -> float:
        return float(np.median([r.reached or NEVER * self.problem.budget for r in self.results]))

    def share_to_reach(self, other: "Score") -> float | None:
        """The tenths of the budget from which on its typical regret is at most the other's last."""
        curves = [(*each.earlier, each.regret) for each in self.results if each.earlier]
        if not curves:
            return None
        behind = np.flatnonzero(self._typical(self._regrets(curves)) > other.floored)
        tenths = behind[-1] + 2 if len(behind) else 1
        return tenths / 10 if tenths <= 10 else NEVER

    def resampled(self, rng: np.random.Generator) -> Array:
        """What `floored` might have been on other seeds."""
        draws = rng.choice(self.regrets, (RESAMPLES, len(self.regrets)))
        return np.maximum(self._typical(draws, axis=1), self.problem.floor)

    def over(self, other: "Score") -> float:
        return self.floored / other.floored

    def span_over(self, other: "Score") -> tuple[float, float]:
        """The ratio less and plus one standard error, by a bootstrap over the seeds of both."""
        rng = np.random.default_rng(0)
        return _central(self.resampled(rng) / other.resampled(rng))


def _central(draws: Array) -> tuple[float, float]:
    """The central 68%: a median that jumps by orders in a few draws would swamp a deviation."""
    low, high = np.percentile(draws, [15.87, 84.13])
    return float(low), float(high)


def score(tool: str, problem: Problem, results: Sequence[Result]) -> Score | None:
    answered = any(result.regret is not None for result in results)
    return Score(tool, problem, results) if answered else None


def stored_scores(store: Store, tools: Iterable[str], problem: Problem) -> list[Score]:
    return [found for tool in tools if (found := score(tool, problem, store.load(tool, problem)))]


def tool_scores(store: Store, tool: str, problems: Iterable[Problem]) -> list[Score]:
    return [found for problem in problems for found in stored_scores(store, [tool], problem)]


def best_peer(store: Store, problem: Problem, peers: Iterable[str] = PEERS) -> Score | None:
    return min(stored_scores(store, peers, problem), key=lambda peer: peer.regret, default=None)


def pairs(
    store: Store, scores: Iterable[Score], peers: Iterable[str] = PEERS
) -> list[tuple[Score, Score]]:
    """Each score with that of the best of the peers on its problem, where one has a result."""
    return [(ours, peer) for ours in scores if (peer := best_peer(store, ours.problem, peers))]


def overall(ratios: Iterable[float]) -> float:
    return geometric_mean(max(ratio, LEAST_RATIO) for ratio in ratios)


def standard_error(compared: Iterable[tuple[Score, Score]]) -> float:
    """Of the overall ratio, by a bootstrap over the seeds of both the tool and its peer."""
    rng = np.random.default_rng(0)
    draws = [ours.resampled(rng) / peer.resampled(rng) for ours, peer in compared]
    low, high = _central(np.exp(np.mean(np.log(np.maximum(draws, LEAST_RATIO)), axis=0)))
    return (high - low) / 2
