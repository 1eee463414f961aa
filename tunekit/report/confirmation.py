"""What the runs of `tunekit confirm` show."""

import math
import statistics
from typing import Any

from scipy.special import stdtrit

from tunekit.record.ledger import Confirmation, Entry
from tunekit.report.words import counted, estimate

_Z = statistics.NormalDist().inv_cdf(0.975)
Interval = tuple[float, float] | None


def confirmation_result(confirmation: Confirmation, setup: dict[str, Any]) -> dict[str, Any]:
    """Means with 95% intervals. `difference` is recommendation minus start, seed by seed."""
    binary = setup["binary"]
    result: dict[str, Any] = {
        "recommendation": _side(confirmation.recommendation, binary),
        "start": _side(confirmation.start, binary) if confirmation.start else None,
        "difference": None,
        "verdict": None,
    }
    pairs = zip(confirmation.recommendation, confirmation.start, strict=False)
    differences = [
        a.value - b.value for a, b in pairs if a.value is not None and b.value is not None
    ]
    if differences:
        interval = _paired_rates(differences) if binary else _student(differences)
        result["difference"] = {
            "value": statistics.fmean(differences),
            "interval": interval,
            "runs": len(differences),
        }
        result["verdict"] = "unclear"
        if interval and (interval[0] > 0 or interval[1] < 0):
            result["verdict"] = (
                "better" if (interval[0] > 0) == (setup["goal"] == "maximize") else "worse"
            )
    return result


def confirmation_lines(result: dict[str, Any]) -> list[tuple[str, str]]:
    lines = []
    for name in ("recommendation", "start", "difference"):
        if side := result[name]:
            crashed = f"; {side['crashed']} crashed" if side.get("crashed") else ""
            runs = counted(side["runs"], "pair" if name == "difference" else "run")
            lines.append(
                (name, f"{estimate(side['value'], side['interval'])} from {runs}{crashed}")
            )
    if result["verdict"] == "unclear":
        lines.append(("verdict", "these runs do not show a gain over your start"))
    elif result["verdict"]:
        lines.append(("verdict", f"the recommendation is {result['verdict']} than your start"))
    return lines


def _side(entries: list[Entry], binary: bool) -> dict[str, Any]:
    values = [entry.value for entry in entries if entry.value is not None]
    return {
        "params": entries[0].params,
        "value": statistics.fmean(values) if values else None,
        "interval": _wilson(values) if binary and values else _student(values),
        "runs": len(values),
        "crashed": sum(entry.status == "crashed" for entry in entries),
    }


def _student(values: list[float]) -> Interval:
    if len(values) < 2:
        return None
    mean = statistics.fmean(values)
    half = (
        float(stdtrit(len(values) - 1, 0.975)) * statistics.stdev(values) / math.sqrt(len(values))
    )
    return mean - half, mean + half


def _wilson(values: list[float]) -> Interval:
    runs, rate = len(values), statistics.fmean(values)
    centre = (runs * rate + _Z**2 / 2) / (runs + _Z**2)
    half = _Z * math.sqrt(runs * rate * (1 - rate) + _Z**2 / 4) / (runs + _Z**2)
    return max(0.0, min(rate, centre - half)), min(1.0, max(rate, centre + half))


def _paired_rates(differences: list[float]) -> Interval:
    """Bonett and Price's interval, which stays honest when few pairs, or none, disagree."""
    gains, losses = ((differences.count(sign) + 1) / (len(differences) + 2) for sign in (1, -1))
    half = _Z * math.sqrt((gains + losses - (gains - losses) ** 2) / (len(differences) + 2))
    return max(-1.0, gains - losses - half), min(1.0, gains - losses + half)
