"""The last runs of a campaign, which test a few settings on more cases or more seeds."""

import math
from collections.abc import Callable

from tunekit.algorithms.base import OnCase
from tunekit.problem.saved import Saved
from tunekit.problem.space import Array
from tunekit.search.adapters.judging import Judge

_RUNS_PER_FINALIST = 5
_SHARE_RACED = 0.5  # the winner has the other runs to itself


class Finals(Saved):
    """A race that drops the last finalist at even intervals."""

    def __init__(self, candidates: list[Array], runs: int) -> None:
        distinct = list({x.tobytes(): x for x in candidates}.values())
        self.alive = distinct[: max(runs // _RUNS_PER_FINALIST, 2)]
        self._entered, self._runs, self._turns = len(self.alive), runs, 0

    def next_run(self, judge: Judge, next_case: Callable[[Array], int | None]) -> OnCase | None:
        """None, and no change, if the finalists have run on all that could tell them apart."""
        raced = min(self._turns / (_SHARE_RACED * self._runs), 1)
        places = 1 + math.ceil((self._entered - 1) * (1 - raced))
        ranked = judge.ranked(self.alive) or judge.shortlist()
        kept = {x.tobytes() for x in ranked[:places]}
        alive = [x for x in self.alive if x.tobytes() in kept] or ranked[:1]
        turn = self._turns % max(len(alive), 1)
        for x in alive[turn:] + alive[:turn]:
            if (case := next_case(x)) is not None:
                self.alive, self._turns = alive, self._turns + 1
                return OnCase(x, case)
        return None
