import pytest

from tunekit.algorithms.base import Estimate, FrontPoint, Margin, Recommendation
from tunekit.algorithms.baselines.random_search import RandomSearch


@pytest.fixture
def plain_front(monkeypatch):
    """`random` answers with the feasible runs that no other beats, so the front is known."""

    def recommend(self, rng):
        runs = self.history
        losses = runs.losses[runs.feasible]
        rows = [
            row
            for row in runs.feasible.nonzero()[0]
            if not ((losses <= runs.losses[row]).all(1) & (losses < runs.losses[row]).any(1)).any()
        ]
        middle = rows[len(rows) // 2]
        return Recommendation(
            runs.x[middle],
            Estimate(runs.loss[middle], None),
            margins=tuple(Margin(margin, True) for margin in runs.margins[middle]),
            front=tuple(FrontPoint(runs.x[row], runs.losses[row]) for row in rows),
        )

    monkeypatch.setattr(RandomSearch, "weighs_objectives", True)
    monkeypatch.setattr(RandomSearch, "knows_limits", classmethod(lambda cls, problem: True))
    monkeypatch.setattr(RandomSearch, "recommend", recommend)
