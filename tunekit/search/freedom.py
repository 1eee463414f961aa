"""Plain sentences for the parameters that the data leave free, alone or together."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from tunekit.models.covariance import Spread
from tunekit.models.sensitivity import Axes, Sensitivity
from tunekit.problem.space import Array, Params

_MOST_NAMED = 8
_ALONE = 0.999
"""The share of a parameter's axis that lies in the free directions, if it is free by itself."""
_LINKED = 0.01
_ALIKE = 0.08
"""Weights that differ by less than this share are those of a plain sum or product."""
_TRIAL_MOVE = 0.05  # on the cube


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def freedom_notes(
    found: Spread, cases: Sequence[Sensitivity], params: Params, stretches: Array
) -> list[str]:
    """`stretches` are each parameter's units for a unit of the cube."""
    names = np.array(cases[0].space.names)[cases[0].axes]
    projector = found.loose.T @ found.loose
    alone = ~found.determined & (projector.diagonal() > _ALONE)
    others, notes = np.flatnonzero(~found.determined & ~alone), []
    _, labels = connected_components(np.abs(projector[np.ix_(others, others)]) > _LINKED)
    for group in (others[labels == label] for label in np.unique(labels)):
        shares, vectors = np.linalg.eigh(projector[np.ix_(group, group)])
        known, own = int((shares < 0.5).sum()), names[group].tolist()
        if known in (0, len(group)):
            alone[group] = True
            continue
        what = f"{known} combinations of them are known"
        if known == 1:
            what = _combination(vectors[:, 0], group, cases, params, stretches[group]) + " is known"
        notes.append(f"The data cannot tell {listed(own)} apart: only {what}.")
    if alone.any():
        subject, its = (
            ("it has", "its range") if alone.sum() == 1 else ("they have", "their ranges")
        )
        notes.append(
            f"The data leave {listed(names[alone].tolist())} free: "
            f"{subject} too little effect on the fit over {its}."
        )
    return notes


def _combination(
    normal: Array, group: Axes, cases: Sequence[Sensitivity], params: Params, stretches: Array
) -> str:
    """The one quantity whose gradient on the cube is `normal`, by name if it is a simple one."""
    space = cases[0].space
    names = [space.names[axis] for axis in cases[0].axes[group]]
    values, weights = np.array([params[name] for name in names], dtype=float), normal / stretches
    options = []
    for product, terms in ((True, weights * values), (False, weights)):
        if np.ptp(np.abs(terms)) < _ALIKE * np.abs(terms).max():
            signs = np.sign(terms) * np.sign(terms[0])
            drift = _drift(dict(zip(names, values, strict=True)), signs, product, cases, params)
            options.append((drift, _named(names, signs, product)))
    return min(options)[1] if options else "one combination of them"


def _drift(
    values: dict[str, float],
    signs: Array,
    product: bool,
    cases: Sequence[Sensitivity],
    params: Params,
) -> float:
    """How far the fit changes while the quantity does not. At a = b, this tells ab from a+b."""
    (first, a), (second, b) = list(values.items())[:2]
    space, drifts = cases[0].space, []
    for move in (-_TRIAL_MOVE, _TRIAL_MOVE):
        x = cases[0].x.copy()
        x[space.names.index(first)] += move
        moved = float(space.decode(np.clip(x, 0, 1))[first])
        if moved == a or (product and moved * a <= 0):
            continue
        partner = b * (a / moved) ** signs[1] if product else b - (moved - a) * signs[1]
        if (point := space.encode({**params, first: moved, second: partner})) is not None:
            drifts.append(sum(local.change(point) * local.unit for local in cases))
    return float(np.mean(drifts)) if drifts else np.inf


def _named(names: Sequence[str], signs: Array, product: bool) -> str:
    if (signs > 0).all():
        return f"the {'product' if product else 'sum'} of {listed(names)}"
    if len(names) == 2:
        return (
            f"the ratio of {names[0]} to {names[1]}"
            if product
            else f"the difference of {listed(names)}"
        )
    plus, minus = "*/" if product else "+-"
    terms = [
        f"{plus if sign > 0 else minus} {name}" for name, sign in zip(names, signs, strict=True)
    ]
    return " ".join(terms)[2:]
