"""New settings that may be worth a run."""

import numpy as np
from numpy.random import Generator
from scipy.optimize import minimize

from tunekit.algorithms.auto.cases.beliefs import Beliefs
from tunekit.problem.space import Array, Space

_DRAWN, _ROUNDS, _KEPT = 50, 3, 4
_FAR, _NEAR = 6, 12  # kept whatever their mean, since their doubt may speak for them
_MOST_BINDING = 12
_REACH, _STEP = 0.2, 1e-5


def variations(space: Space, parents: Array, count: int, rng: Generator) -> Array:
    """Snapped points: some of a parent's axes moved by steps of all sizes, and some drawn anew."""
    x = parents[rng.integers(len(parents), size=count)]
    sizes = np.maximum(np.exp(rng.uniform(-4, -1, (count, 1))), space.level_width * 0.6)
    moved = rng.random(x.shape) < rng.uniform(1 / space.dim, 1, (count, 1))
    x = space.step(x, moved * sizes * rng.normal(size=x.shape))
    redrawn = rng.random(x.shape) < np.where(space.unordered, 1.0, 0.4) / max(space.dim, 3)
    return space.snap(space.redraw(x, redrawn, rng))


def candidates(beliefs: Beliefs, parents: Array, rng: Generator) -> Array:
    """Points (n, dim) that a short evolution on the models' means finds, and a few blind ones."""
    space = beliefs.runs.space
    far = space.snap(space.sample(_DRAWN, rng))
    found, best = [beliefs.best(far, _FAR)], parents
    for _ in range(_ROUNDS):
        best = beliefs.best(np.vstack([best, variations(space, best, _DRAWN, rng)]), _KEPT)
        found.append(best)
    return np.vstack([*found, variations(space, best, _NEAR, rng), best[:1]])


def polished(beliefs: Beliefs, x: Array, safety: float, iterations: int) -> Array:
    """The models' optimum near `x`, so many of the standard errors at `x` inside the limits.

    It lies where cases and limits meet, which random steps do not hit. So it is found by
    sequential quadratic programming, with a bound on the objective as one more variable.
    """
    runs, space = beliefs.runs, beliefs.runs.space
    free = np.flatnonzero(~space.unordered & space.active(x))
    if not len(free):
        return x
    binding = [np.argsort(-each.table(x[None])[0])[:_MOST_BINDING] for each in beliefs.columns]
    room = [safety * each.judge(x[None])[1][0] if safety else 0.0 for each in beliefs.limits]
    bounds = [0.0, *(each.bound - gap for each, gap in zip(beliefs.limits, room, strict=True))]
    steps = np.vstack([np.zeros(space.dim), _STEP * np.eye(space.dim)[free]])
    cache: dict[bytes, Array] = {}

    def slack(v: Array) -> Array:
        """Shape (1 + free axes, constraints): at the point, and a step along each axis."""
        if (key := v.tobytes()) not in cache:
            points = x + steps
            points[:, free] += v[:-1]
            parts = []
            for belief, places, bound in zip(beliefs.columns, binding, bounds, strict=True):
                table = belief.table(points)
                values = belief.combined(table)[:, None]
                if belief.combine == "worst" and not runs.noisy:
                    values = table[:, places]
                parts.append((bound - values) / belief.process.unit)
            parts[0] += v[-1]
            cache[key] = np.hstack([*parts, space.margins(np.clip(points, 0, 1))])
        return cache[key]

    exact_worst = beliefs.objective.combine == "worst" and not runs.noisy
    own = len(binding[0]) if exact_worst else 1

    def slopes(v: Array) -> Array:
        found = slack(v)
        return np.column_stack([(found[1:] - found[0]).T / _STEP, np.arange(len(found[0])) < own])

    first, last = np.zeros(len(free) + 1), np.eye(len(free) + 1)[-1]
    first[-1] = -slack(first)[0, :own].min()
    box = [(max(-place, -_REACH), min(1 - place, _REACH)) for place in x[free]]
    found = minimize(
        lambda v: (v[-1], last),
        first,
        jac=True,
        method="SLSQP",
        bounds=[*box, (None, None)],
        constraints={"type": "ineq", "fun": lambda v: slack(v)[0], "jac": slopes},
        options={"maxiter": iterations, "ftol": 1e-6},
    ).x
    offsets = np.zeros(space.dim)
    offsets[free] = np.nan_to_num(found[:-1])
    return space.snap(x + offsets)
