"""What a `match` has found, in words: the fit of each series, and how well parameters are known."""

import math
from collections.abc import Mapping
from typing import Any

from tunekit.problem.goal import Reference
from tunekit.problem.space import Space
from tunekit.report.settings import digits, shown_values
from tunekit.report.words import Table, number

SCORES = ["points", "RMSE", "bias", "NSE", "KGE"]
NOT_DETERMINED = "not determined"

_STRONG, _MOST_PAIRS = 0.9, 3
_DIGITS_IF_FREE = 4


def score_cells(scores: Mapping[str, Any]) -> list[str]:
    bias = significant(scores["bias"], 2)
    return [
        f"{scores['points']:,}",
        significant(scores["rmse"], 3),
        f"+{bias}" if (scores["bias"] or 0) > 0 else bias,
        efficiency(scores["nse"]),
        efficiency(scores["kge"]),
    ]


def efficiency(score: float | None) -> str:
    """Only a perfect fit is shown as 1."""
    if score is None or score < -10:
        return number(score, 3)
    text = f"{score:z.3f}"
    return ">0.999" if text == "1.000" and score < 1 else text


def fit_table(best: Mapping[str, Any]) -> Table | None:
    """One row a series and window, the worst fit first."""
    rows = []
    for name, fit in sorted(best["fit"].items(), key=lambda pair: pair[1]["nse"] or 0):
        rows.append([number(name), "fit", *score_cells(fit)])
        if "test" in fit:
            rows.append([number(name), "test", *score_cells(fit["test"])])
    return Table(["series", "window", *SCORES], rows) if rows else None


def known_values(best: Mapping[str, Any], space: Space) -> tuple[dict[str, str], dict[str, str]]:
    """The parameters, to the digits that their intervals support, and those intervals."""
    values, intervals = shown_values(best["params"], space), {}
    for name, found in best["uncertainty"].items():
        low, high = found["interval"]
        most = digits(space.parameters.get(name))
        shown = [_rounded(x, (high - low) / 2, most) for x in (best["params"][name], low, high)]
        if found["determined"]:
            values[name] = shown[0]
        else:
            # The others make up for its value, so the fit depends on these digits all the same.
            values[name] = number(best["params"][name], min(most, _DIGITS_IF_FREE))
        intervals[name] = f"{shown[1]} to {shown[2]}"
    return values, intervals


def _rounded(value: float, reach: float, most: int) -> str:
    """To the second digit of `reach`, but to two digits of its own at least."""
    if not value or reach <= 0:
        return number(float(value), most)
    size = math.floor(math.log10(abs(value)))
    return significant(value, min(most, max(2, size - math.floor(math.log10(reach)) + 2)))


def significant(value: float | None, count: int) -> str:
    """With the zeros at its end, which are digits too."""
    text = number(value and float(value), count)
    if not value or "e" in text:
        return text
    decimals = count - 1 - math.floor(math.log10(abs(float(text))))
    return f"{float(text):.{decimals}f}" if decimals > 0 else text


def strong_correlations(best: Mapping[str, Any]) -> str:
    """A sentence on the determined parameters that can stand in for each other, if any can."""
    found = best["correlation"] or {"names": [], "matrix": []}
    known = [(i, n) for i, n in enumerate(found["names"]) if best["uncertainty"][n]["determined"]]
    pairs = [(found["matrix"][i][j], a, b) for i, a in known for j, b in known if i < j]
    strong = sorted((p for p in pairs if abs(p[0]) >= _STRONG), key=lambda p: -abs(p[0]))
    if not strong:
        return ""
    listed = "; ".join(
        f"{number(a)} and {number(b)} ({r:+.2f})" for r, a, b in strong[:_MOST_PAIRS]
    )
    more = f"; and {len(strong) - _MOST_PAIRS} more pairs" * (len(strong) > _MOST_PAIRS)
    return f"Strongly correlated: {listed}{more}. A change in one is largely undone by the other."


def has_own_scale(reference: Reference) -> bool:
    return reference.scale != abs(reference.value)


def error_parts(simulated: float, reference: Reference) -> list[str]:
    """As a share of the reference unless that is 0, and in scales if it has its own."""
    error, parts = simulated - reference.value, []
    if reference.value:
        parts.append(f"{_signed(100 * error / abs(reference.value))}%")
    if has_own_scale(reference):
        scales = _signed(error / reference.scale)
        parts.append(f"{scales} scale{'s' * (scales not in ('+1', '-1'))}")
    return parts


def error_text(simulated: float, reference: Reference) -> str:
    first, *second = error_parts(simulated, reference)
    return f"{first} ({second[0]})" if second else first


def _signed(amount: float) -> str:
    return f"{float(f'{amount:.3g}'):+g}" if amount else "0"
