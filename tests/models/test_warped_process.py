import numpy as np
import pytest

from tunekit.models.warped_process import WarpedProcess
from tunekit.problem.space import Range, Space

SPACE = Space({name: Range(0, 1) for name in "abc"})


@pytest.mark.parametrize("sign", [1, -1])
def test_a_power_law_over_three_orders_is_learned_from_few_runs(sign):
    x = np.random.default_rng().random((240, 3))
    y = sign / (0.1 + x[:, 0]) ** 2 / (1.1 - x[:, 1])
    posterior = WarpedProcess(SPACE).fit(x[:40], y[:40])
    assert np.median(np.abs(posterior.output(posterior.mean(x[40:])) / y[40:] - 1)) < 0.03


def test_a_pending_run_removes_doubt_and_keeps_the_mean():
    x = np.random.default_rng().random((13, 3)) / 2
    posterior, far = WarpedProcess(SPACE).fit(x, np.sin(9 * x).sum(axis=1)), np.ones((1, 3))
    (mean, variance), after = posterior.marginal(far), posterior.with_pending(far).marginal(far)
    assert after[0] == pytest.approx(mean) and after[1] < variance / 2
