"""What the runs of `tunekit confirm` show."""

import statistics
from typing import Any

from tunekit.models.intervals import paired_rates, student, wilson
from tunekit.record.ledger import Confirmation, Entry
from tunekit.report.words import counted, estimate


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
        interval = paired_rates(differences) if binary else student(differences)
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
        "interval": wilson(statistics.fmean(values), len(values))
        if binary and values
        else student(values),
        "runs": len(values),
        "crashed": sum(entry.status == "crashed" for entry in entries),
    }
