"""Every output at a setting: measured if the setting was run, and estimated if not."""

import numpy as np

from tunekit.problem.observations import Observations
from tunekit.problem.space import Array, Space


def outputs_at(x: Array, runs: Observations, space: Space) -> dict[str, float]:
    here, ok = runs.at(x), runs.ok
    found: dict[str, float] = {}
    unmeasured: dict[bytes, list[str]] = {}
    for name in runs.output_names:
        given = ok & np.isfinite(column := runs.output(name))
        if (given & here).any():
            found[name] = mean(column[given & here])
        elif given.any():
            unmeasured.setdefault(given.tobytes(), []).append(name)
    for key, names in unmeasured.items():
        from tunekit.models.smoother import smoothed  # SciPy, which `random` does without

        rows = np.frombuffer(key, dtype=bool)
        y = np.column_stack([runs.output(name)[rows] for name in names])
        estimates = smoothed(space.features(x), space.features(runs.x[rows]), y)
        found |= zip(names, estimates.tolist(), strict=True)
    return {name: found[name] for name in runs.output_names if name in found}


def mean(values: Array) -> float:
    """Exact where all agree, and never overflowing."""
    return float(values[0] if (values == values[0]).all() else (values / len(values)).sum())
