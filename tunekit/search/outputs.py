"""Every output at a setting: measured if the setting was run, and estimated if not."""

import numpy as np

from tunekit.problem.combining import combined
from tunekit.problem.observations import Observations
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array


def outputs_at(x: Array, runs: Observations, problem: Problem) -> dict[str, float]:
    here, ok, space = runs.at(x), runs.ok, problem.space
    found: dict[str, float] = {}
    unmeasured: dict[bytes, list[str]] = {}
    for name in runs.output_names:
        given = ok & np.isfinite(column := runs.output(name))
        if (rows := given & here).any():
            combine, sign = problem.goal.summaries.get(name, ("mean", 1.0))
            found[name] = sign * combined(sign * column[rows], runs.case[rows], combine)
        elif given.any():
            unmeasured.setdefault(given.tobytes(), []).append(name)
    for key, names in unmeasured.items():
        from tunekit.models.smoother import smoothed  # SciPy, which `random` does without

        rows = np.frombuffer(key, dtype=bool)
        y = np.column_stack([runs.output(name)[rows] for name in names])
        estimates = smoothed(space.features(x), space.features(runs.x[rows]), y)
        found |= zip(names, estimates.tolist(), strict=True)
    return {name: found[name] for name in runs.output_names if name in found}
