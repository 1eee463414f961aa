"""How well the measurements of a `match` pin down each real parameter, in its own units."""

from dataclasses import replace

import numpy as np

from tunekit.models.covariance import Directions, Linearised, Source, Spread, spread
from tunekit.models.sensitivity import Sensitivity, real_axes, spans
from tunekit.models.trust_region import least_squares_step
from tunekit.problem.observations import Observations
from tunekit.problem.parameters import Range
from tunekit.problem.problem import Problem
from tunekit.problem.space import Array
from tunekit.search.answer import Best, Uncertainty
from tunekit.search.freedom import freedom_notes, listed

_VAGUE, _VAGUE_UNDER_NOISE = 0.02, 0.4
"""A slope that is lost in its error counts as none if that error is this share of the steepest."""
_IDLE = 0.1
"""Or, where no slope shows at all, this share of one residual."""
_TOO_FEW_RUNS = (
    "Too few runs lie near this setting to tell how well the data determine each parameter."
)
_NO_SCALE = (
    "No residual is left over to show how large the errors are, so the parameters' intervals take "
    "each to be as large as its default scale; give each reference its error as `scale`."
)


def with_uncertainty(best: Best, x: Array, problem: Problem, runs: Observations) -> Best:
    """For the answer at `x`. Where the runs cannot tell, there is a note and nothing else."""
    space = problem.space
    if not len(axes := real_axes(space, x)):
        return best
    if not (cases := _sensitivities(x, problem, runs)):
        return replace(best, notes=[*best.notes, _TOO_FEW_RUNS])
    fit, sources = _stacked(cases, problem)
    directions = Directions(fit.jacobian, fit.doubt)
    if _too_vague(fit, directions, _is_noisy(problem, runs)):
        return replace(best, notes=[*best.notes, _TOO_FEW_RUNS])
    found, names = spread(fit, directions, sources), [space.names[axis] for axis in axes]
    lows, highs = _ends(x[axes], fit, directions, found)
    deviations, uncertainty = np.sqrt(np.maximum(found.covariance.diagonal(), 0)), {}
    for i, name in enumerate(names):
        axis, value = space.axes[name], best.params[name]
        assert isinstance(axis, Range)
        low, high = axis.column(np.array([lows[i], highs[i]]), relaxed=True).tolist()
        low = axis.low if lows[i] <= 0 else max(min(low, value), axis.low)
        high = axis.high if highs[i] >= 1 else min(max(high, value), axis.high)
        sd = None if found.unbounded[i] else float(deviations[i] * _stretch(axis, value))
        uncertainty[name] = Uncertainty(sd, (float(low), float(high)), bool(found.determined[i]))
    matrix = np.clip(found.covariance / (np.outer(deviations, deviations) + 1e-300), -1, 1)
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1.0)
    stretches = np.array([_stretch(space.axes[name], best.params[name]) for name in names])
    notes = freedom_notes(found, list(cases.values()), best.params, stretches)
    if found.correlated:
        notes.append(
            f"Neighbouring errors in {listed(found.correlated)} are alike, and the parameters' "
            "intervals are widened for that."
        )
    return replace(
        best,
        uncertainty=uncertainty,
        correlation={"names": names, "matrix": matrix.tolist()},
        notes=[*best.notes, *notes, *[_NO_SCALE] * found.guessed],
    )


def _stretch(axis: object, value: float) -> float:
    """The parameter's units for each unit of the cube, at this value."""
    assert isinstance(axis, Range)
    low, high = axis.column(np.array([0.0, 1.0]), relaxed=True)
    return float(value * np.log(high / low) if axis.log else high - low)


def _sensitivities(x: Array, problem: Problem, runs: Observations) -> dict[int, Sensitivity]:
    """For each case whose runs have moved every parameter."""
    found, axes = {}, real_axes(problem.space, x)
    for case in np.unique(runs.case).tolist():
        if spans(runs.x[rows := runs.ok & (runs.case == case)], axes):
            found[case] = Sensitivity(problem.space, x, runs.x[rows], runs.residuals[rows])
    return found


def _stacked(cases: dict[int, Sensitivity], problem: Problem) -> tuple[Linearised, list[Source]]:
    """The measurements of all cases, one source after another, in the largest case's unit."""
    references, unit = problem.goal.references, max(local.unit for local in cases.values())
    singles = np.array([np.sqrt(reference.weight) for reference in references])
    given = all(reference.scale != abs(reference.value) for reference in references)
    blocks: dict[str, list[tuple[Sensitivity, slice, Array, bool]]] = {}
    for case, local in cases.items():
        if references:
            block = (local, slice(len(references)), singles, given)
            blocks.setdefault("the references", []).append(block)
        for curve, place in problem.curve_residuals(case):
            block = (local, place, np.ones(curve.bins), curve.scale_given)
            blocks.setdefault(curve.output, []).append(block)
    sources, first = [], 0
    for name, parts in blocks.items():
        stated = np.concatenate([part[2] for part in parts]) / unit
        rows, lengths = first + np.arange(len(stated)), [len(part[2]) for part in parts]
        sources.append(Source(name, rows, lengths, stated, parts[0][3]))
        first += len(rows)
    places = [(part[0], part[1], part[0].unit / unit) for own in blocks.values() for part in own]
    fit = Linearised(
        np.concatenate([local.residuals[rows] * size for local, rows, size in places]),
        np.concatenate([local.variances[rows] * size**2 for local, rows, size in places]),
        np.vstack([local.jacobian[rows] * size for local, rows, size in places]),
        np.sum([local.doubt * (local.unit / unit) ** 2 for local in cases.values()], axis=0),
    )
    return fit, sources


def _is_noisy(problem: Problem, runs: Observations) -> bool:
    if problem.noise is not None:
        return problem.noise
    pairs = np.column_stack([runs.x, runs.case, runs.loss])[runs.ok]
    return len(np.unique(pairs, axis=0)) > len(np.unique(pairs[:, :-1], axis=0))


def _too_vague(fit: Linearised, directions: Directions, noisy: bool) -> bool:
    """Whether a direction looks free only because the runs have not shown its slope."""
    ranked = np.arange(len(directions.slopes)) < len(fit.residuals)
    error = directions.errors[~directions.resolved & ranked].max(initial=0)
    scatter = np.sqrt(np.mean(directions.unexplained(fit.residuals) ** 2))
    share = _VAGUE_UNDER_NOISE if noisy else _VAGUE
    if not directions.resolved.any():
        return bool(directions.errors.max() > _IDLE * scatter)
    return bool(error > max(share * directions.slopes[0], scatter))


def _ends(x: Array, fit: Linearised, directions: Directions, found: Spread) -> tuple[Array, Array]:
    """Round the answer and the best fit alike, as the search may have stopped short of that."""
    left = directions.left
    step = np.zeros(len(x))
    if left.size:
        firm = np.eye(len(x)) - found.loose.T @ found.loose
        step = least_squares_step(
            fit.residuals @ left, left.T @ fit.jacobian @ firm, 1.0, -x, 1 - x
        )
    reach = np.where(found.unbounded, 1.0, found.reach)
    lows, highs = np.minimum(x, x + step - reach), np.maximum(x, x + step + reach)
    return np.clip(lows, 0, 1), np.clip(highs, 0, 1)
