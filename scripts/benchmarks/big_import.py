"""An import of 50,000 rows and the next three trials, under `auto` and under `random`."""

import json
import shutil
import statistics

import numpy as np

from benchmarks.long_series import own_cost

ROWS, TRIALS, ROUNDS = 50_000, 3, 3
BOWL = "(a - 0.3) ** 2 + (b - 0.6) ** 2 + (c - 0.5) ** 2"

KINDS = {
    "exact": ({"loss": BOWL}, "minimize"),
    "noisy": ({"loss": f"{BOWL} + 0.03 * (u - 0.5)"}, "minimize"),
    "binary": ({"won": f"1 * (u > 0.2 + {BOWL})"}, "maximize"),
    "match": (
        {"p": "a + b * b", "q": "b * c", "r": "c - a * a", "s": "a * b"},
        {"match": {"p": 0.66, "q": 0.3, "r": 0.41, "s": 0.19}},
    ),
}
"""Each output as a formula for both Python and awk, in which `u` is a uniform random number."""


def write_campaign(folder, kind):
    """Writes runs.csv, and returns the spec's settings."""
    formulas, objective = KINDS[kind]
    a, b, c, u = np.random.default_rng(0).random((4, ROWS)).round(6)
    columns = {"a": a, "b": b, "c": c}
    columns |= {name: eval(text, {"u": u, **columns}) for name, text in formulas.items()}
    table, header = np.column_stack(list(columns.values())), ",".join(columns)
    np.savetxt(folder / "runs.csv", table, "%.12g", ",", header=header, comments="")
    prints = "; ".join(f'printf "{n}=%.12g\\n", ({text})' for n, text in formulas.items())
    inputs = "srand({{seed}}); u = rand(); a = {{a}}; b = {{b}}; c = {{c}}"
    binary = {"type": "binary"} if kind == "binary" else {}
    return {
        "parameters": {name: [0, 1] for name in "abc"},
        "command": f"awk 'BEGIN {{ {inputs}; {prints.replace('**', '^')} }}'",
        "outputs": {name: {"regex": rf"{name}=(\S+)", **binary} for name in formulas},
        "objective": objective,
        "budget": TRIALS,
    }


def seconds(folder, settings):
    spec = folder / "spec.yaml"
    spec.write_text(json.dumps(settings))
    total = own_cost("import", spec, folder / "runs.csv")[0] + own_cost("run", spec)[0]
    shutil.rmtree(folder / "spec.tunekit")
    return total


def big_import(folder):
    """The two take turns, so that a change in the machine's pace falls on both."""
    for kind in KINDS:
        settings = write_campaign(folder, kind)
        rounds = [
            [seconds(folder, {**settings, "algorithm": a, "seed": n}) for a in ("auto", "random")]
            for n in range(ROUNDS)
        ]
        auto, random = map(statistics.median, zip(*rounds, strict=True))
        print(
            f"{ROWS} {kind} rows and {TRIALS} trials: auto {auto:.1f} s of CPU, "
            f"random {random:.1f} s; {auto / random:.2f} times as long",
            flush=True,
        )
