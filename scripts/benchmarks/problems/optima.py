"""The best that can be done on a design problem, by searches far longer than any tool's."""

import heapq
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize

from benchmarks.problems.design import Array, Conditional, Design

CORNER = 1.1  # the hypervolume's reference point, where the true front spans 0 to 1


def constrained(design: Design, starts: int = 30) -> dict[str, float]:
    """The least feasible objective, and the largest objective in a sample of the box."""
    points = np.random.default_rng(0).random((10_000, len(design.ranges)))
    values = design.outputs(points)[:, 0]
    size, ends = np.median(np.abs(values)), []
    for start in points[:starts]:
        found = minimize(
            lambda x: design.outputs(x)[0] / size,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={"type": "ineq", "fun": lambda x: -design.outputs(x)[1:]},
            options={"ftol": 1e-12, "maxiter": 300},
        )
        ends.append(design.outputs(found.x))
    return {"best": min(end[0] for end in ends if max(end[1:]) < 1e-8), "worst": values.max()}


def conditional(design: Conditional, starts: int = 4) -> dict[str, float]:
    """On each branch, local searches from the best of some random settings."""
    rng, best = np.random.default_rng(0), np.inf
    for branch in design.branches():
        reals = {
            n: p for n, p in design.parameters.items() if not p.choices and p.is_active(branch)
        }

        def value(x: Array, branch=branch, reals=reals) -> float:
            values = (p.value(place) for p, place in zip(reals.values(), x, strict=True))
            return np.log(design.formula(branch | dict(zip(reals, values, strict=True))))

        for start in sorted(rng.random((50 * starts, len(reals))), key=value)[:starts]:
            found = minimize(value, start, method="SLSQP", bounds=[(0, 1)] * len(reals), tol=1e-11)
            best = min(best, found.fun)
    return {"best": np.exp(best)}


def constrained_program(design: Design, generations: int = 75) -> dict[str, float]:
    """As `constrained`, by evolution: a program's jitter stops a local solver short."""
    runs: dict[bytes, Array] = {}

    def outputs(point: Array) -> Array:
        if (key := point.tobytes()) not in runs:
            runs[key] = design.outputs(point)
        return runs[key]

    points = np.random.default_rng(0).random((30, len(design.ranges)))
    worst = max(outputs(point)[0] for point in points)
    found = differential_evolution(
        lambda x: outputs(x)[0],
        [(0, 1)] * len(design.ranges),
        maxiter=generations,
        tol=0,
        recombination=0.9,
        rng=0,
        polish=False,
        init=points,
        constraints=NonlinearConstraint(lambda x: outputs(x)[1:], -np.inf, 0),
    )
    return {"best": found.fun, "worst": worst}


def _polished(value: Callable[[Array], float], start: Array) -> Array:
    """Gradients first; then, in few dimensions, a simplex, which kinks do not stop."""
    bounds = [(0, 1)] * len(start)
    found = minimize(
        value, start, method="SLSQP", bounds=bounds, tol=1e-14, options={"maxiter": 500}
    )
    if len(start) <= 10:
        options = {"xatol": 1e-9, "fatol": 1e-13}
        found = minimize(value, found.x, method="Nelder-Mead", bounds=bounds, options=options)
    return found.x


def continuous(design: Conditional, starts: int = 6) -> dict[str, Any]:
    """The least value, where it lies, and the scatter of the runs there."""
    rng = np.random.default_rng(0)

    def value(point: Array) -> float:
        return float(design.formula(design.setting(point)))

    sample = sorted(rng.random((100 * starts, len(design.parameters))), key=value)
    point = min((_polished(value, start) for start in sample[:starts]), key=value)
    found = {"best": value(point), "at": point.round(3).tolist()}
    if design.draw:
        found["noise"] = np.std([design.draw(design.setting(point), rng) for _ in range(20_000)])
    return found


def many_choices(design: Conditional, starts: int = 100) -> dict[str, float]:
    """Changes a few of the best choices at random, then one at a time while that gains."""
    rng, parameters = np.random.default_rng(0), list(design.parameters.values())
    free = [i for i, p in enumerate(parameters) if not p.choices]
    moves = [(i, p.place(option)) for i, p in enumerate(parameters) for option in p.choices]
    picked = sorted({i for i, _ in moves})
    known: dict[tuple[float, ...], float] = {}

    def value(point: Array, reals: Array) -> float:
        point[free] = reals
        return float(design.formula(design.setting(point)))

    def best_with(point: Array) -> float:
        """The least value over the real parameters, with the point's choices."""
        if (key := tuple(point[picked])) not in known:
            line, box = partial(value, point.copy()), [(0, 1)] * len(free)
            found = (
                minimize(line, point[free], method="SLSQP", bounds=box, tol=1e-12) if free else None
            )
            known[key] = found.fun if free else line([])
        return known[key]

    def moved(point: Array, *changes: tuple[int, float]) -> Array:
        point = point.copy()
        for i, place in changes:
            point[i] = place
        return point

    best = np.array([p.place(p.choices[0]) if p.choices else 0.9 for p in parameters])
    for _ in range(starts):
        point = moved(best, *(moves[i] for i in rng.choice(len(moves), rng.integers(2, 9))))
        while best_with(near := min((moved(point, m) for m in moves), key=best_with)) < best_with(
            point
        ):
            point = near
        best = min(point, best, key=best_with)
    return {"best": best_with(best)}


def volume(scaled: Array) -> float:
    from moocore import hypervolume

    inside = scaled[np.all(scaled < CORNER, axis=1)]
    return float(hypervolume(inside, ref=[CORNER] * scaled.shape[1])) if len(inside) else 0.0


def _dense_front(design: Design, size: int = 3000, generations: int = 150) -> Array:
    """Evolves the points that nothing beats, thinned to one in each cell of a grid."""
    from moocore import is_nondominated

    rng, count = np.random.default_rng(0), design.objectives
    points = rng.random((10 * size, len(design.ranges)))
    for _ in range(generations):
        outputs = design.outputs(points)
        met = design.feasible(outputs)
        points, values = points[met], outputs[met, :count]
        kept = is_nondominated(values)
        points, values = points[kept], values[kept]
        scaled = (values - values.min(axis=0)) / np.ptp(values, axis=0)
        order = np.argsort(scaled.sum(axis=1))
        cells = (scaled[order] * size ** (1 / (count - 1))).astype(int) @ 4096 ** np.arange(count)
        ends = scaled.argmin(axis=0)
        kept = np.union1d(order[np.unique(cells, return_index=True)[1]], ends)
        parents = np.vstack([rng.choice(points[kept], size), points[ends].repeat(50, axis=0)])
        steps = rng.normal(size=parents.shape) * 10 ** rng.uniform(-3.5, -0.5, (len(parents), 1))
        children = np.clip(parents + steps * (rng.random(parents.shape) < 0.6), 0, 1)
        points, front = np.vstack([points[kept], children]), values[kept]
    return front


def best_subset(scaled: Array, count: int) -> Array:
    """Adds the point that gains most, `count` times. A gain only shrinks, so few are redone."""
    chosen: list[int] = []
    gains = [(-np.prod(CORNER - point), i) for i, point in enumerate(scaled)]
    heapq.heapify(gains)
    while gains and len(chosen) < count:
        _, i = heapq.heappop(gains)
        gain = np.prod(CORNER - scaled[i]) - volume(np.maximum(scaled[chosen], scaled[i]))
        if gains and gain < -0.98 * gains[0][0]:
            heapq.heappush(gains, (-gain, i))
        else:
            chosen.append(i)
    return scaled[chosen]


def best_staircase(scaled: Array, count: int) -> float:
    """The greatest area that `count` points of a front in two objectives cover, exactly."""
    x, y = (CORNER - scaled[np.argsort(scaled[:, 0])]).T
    added = np.tril(x[:, None] * (y[:, None] - y))  # by point i, after point j
    areas = x * y
    for _ in range(count - 1):
        areas = np.tril(added + areas).max(axis=1)
    return float(areas.max())


def trade_off(design: Design, count: int) -> dict[str, float | list[float]]:
    """The true front's extent, and the hypervolume of its best `count` points."""
    front = _dense_front(design)
    low, high = front.min(axis=0), front.max(axis=0)
    scaled = (front - low) / (high - low)
    exact = design.objectives == 2
    best = best_staircase(scaled, count) if exact else volume(best_subset(scaled, count))
    return {"low": low.tolist(), "high": high.tolist(), "best": best}
