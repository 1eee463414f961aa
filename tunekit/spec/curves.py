"""From the measurements that an entry of `match` gives to the points that a run is judged on."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tunekit.errors import SpecError
from tunekit.problem.series import Curve, Series, axis_mend, transformed
from tunekit.problem.space import Array, Value
from tunekit.spec.axis import places
from tunekit.spec.references import ReferenceSpec


def curves_of(output: str, entry: ReferenceSpec) -> list[Curve]:
    """One, or one a case. Raises `SpecError` if the measurements cannot be used as it says."""
    curves = []
    for series, scales, case in entry.measurements():
        try:
            curves.append(_curve(output, entry, series, scales, case))
        except ValueError as error:
            raise SpecError(
                str(error) if case is None else f"in the case {case}, {error}"
            ) from None
    return curves


def _curve(
    output: str, entry: ReferenceSpec, given: Series, scales: Array | None, case: Value | None
) -> Curve:
    present = ~np.isnan(given.values)
    if not present.any():
        raise ValueError("there are no measurements, or all are gaps")
    tested = present & _window("test", entry, given, present, otherwise=False)
    fitted = present & _window("fit", entry, given, present, otherwise=True) & ~tested
    if not fitted.any():
        raise ValueError("the `test` window leaves no measurement to fit")
    rows = np.flatnonzero(fitted | tested)
    if given.at is not None:
        rows = rows[np.argsort(given.at[rows], kind="stable")]
    measured = Series(given.values[rows], None if given.at is None else given.at[rows], given.kind)
    curve = Curve(
        output=output,
        measured=measured,
        fitted=fitted[rows],
        scale=np.ones(len(rows)),
        scale_given=entry.scale is not None,
        rows=rows,
        row_count=len(present),
        gaps=int((~present).sum()),
        transform=entry.transform,
        case=case,
    )
    targets = transformed(measured.values, entry.transform)
    if len(bad := np.flatnonzero(curve.fitted & ~np.isfinite(targets))):
        mend = "use `transform: sqrt`, " if measured.values[bad[0]] == 0 else ""
        raise ValueError(
            f"the measurement {measured.values[bad[0]]:g} at {curve.place(bad[0])} has no "
            f"{entry.transform}; {mend}leave the transform out, or make it a gap"
        )
    scale = _scale(entry, curve, targets, None if scales is None else scales[rows])
    if len(bad := np.flatnonzero(curve.fitted & ~(np.isfinite(scale) & (scale > 0)))):
        mend = "mend the file" if scales is not None else "add an `absolute` part, or give a number"
        raise ValueError(f"the scale is {scale[bad[0]]:g} at {curve.place(bad[0])}; {mend}")
    return replace(curve, scale=scale / math.sqrt(entry.weight))


def _window(
    key: str, entry: ReferenceSpec, series: Series, present: NDArray[np.bool_], otherwise: bool
) -> NDArray[np.bool_]:
    if (written := getattr(entry, key)) is None or series.at is None:
        return np.full(len(present), otherwise)
    (begin, end), kind = places(written)
    if kind != series.kind:
        raise ValueError(
            f"the `{key}` window is in {kind}s, but the axis runs from {series.span}"
            + axis_mend(kind, series.kind)
        )
    inside = (series.at >= begin) & (series.at < end)
    if not (inside & present).any():
        raise ValueError(f"the `{key}` window holds no measurement; they run from {series.span}")
    return np.asarray(inside)


def _scale(entry: ReferenceSpec, curve: Curve, targets: Array, column: Array | None) -> Array:
    """A number is in the transform's units. The other forms are errors of the measurements."""
    values = curve.measured.values
    if entry.scale is None:
        fitted = targets[curve.fitted]
        if not np.ptp(fitted):
            raise ValueError("the measurements have no spread to scale errors by; give a `scale`")
        return np.full(len(values), fitted.std())
    if not isinstance(entry.scale, dict):
        return np.full(len(values), entry.scale)
    if column is None:
        column = entry.scale.get("absolute", 0) + entry.scale.get("relative", 0) * np.abs(values)
    with np.errstate(all="ignore"):
        if entry.transform == "log":
            return column / values
        if entry.transform == "sqrt":  # The slope of the root, kept finite at 0.
            return column / np.maximum(2 * targets, np.sqrt(np.abs(column)))
    return column
