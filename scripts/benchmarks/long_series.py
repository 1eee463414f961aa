"""A calibration of 10 parameters against 100,000 dated readings. Run as a file, it simulates."""

import json
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np

POINTS, TOO_MANY, PARAMETERS = 100_000, 1_100_000, 10
ROUNDS, TRIALS_A_ROUND = 3, 25

# The simulator's processes are not counted.
OWN_USAGE = """
import atexit, resource, runpy
def say():
    used = resource.getrusage(resource.RUSAGE_SELF)
    print("\\n", used.ru_utime + used.ru_stime, used.ru_maxrss)
atexit.register(say)
runpy.run_module("tunekit", run_name="__main__")
"""


def response(params, points):
    """Five seasonal terms, each with an amplitude and a phase."""
    turn = np.linspace(0, 2 * np.pi, points)
    terms = enumerate(zip(params[::2], params[1::2], strict=True), 1)
    return 5 + sum(size * np.sin(3 * k * turn + phase) for k, (size, phase) in terms)


def write_table(path, values):
    minutes = np.datetime64("2023-01-01T00:00") + np.arange(len(values))
    rows = map("{},{:.6g}\n".format, minutes.astype(str).tolist(), values.tolist())
    path.write_text("time,level\n" + "".join(rows))


def own_cost(*arguments, expect=0):
    """CPU seconds and peak megabytes of tunekit's own process."""
    command = [sys.executable, "-c", OWN_USAGE, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != expect:
        sys.exit(f"tunekit {arguments[0]} ended with {done.returncode}: {done.stderr}")
    seconds, peak = map(float, done.stdout.split()[-2:])
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def medians(costs):
    return [statistics.median(column) for column in zip(*costs, strict=True)]


def long_series(folder):
    rng, names = np.random.default_rng(0), [f"p{n}" for n in range(PARAMETERS)]
    truth = response(rng.uniform(0.3, 0.9, PARAMETERS), POINTS)
    write_table(folder / "measured.csv", truth + rng.normal(0, 0.1, POINTS))
    table = {"column": "level", "at": "time"}
    settings = {
        "parameters": {name: {"low": 0, "high": 1, "start": 0.5} for name in names},
        "command": " ".join(["{{python}}", f'"{__file__}"', *(f"{{{{{n}}}}}" for n in names)]),
        "outputs": {"level": {"file": "simulated.csv", **table}},
        "objective": {"match": {"level": {"file": "measured.csv", **table}}},
        "budget": 1,
        "seed": 1,
    }
    spec = folder / "spec.yaml"
    spec.write_text(json.dumps(settings))
    costs, done = [], 0
    for number in range(1, ROUNDS + 1):
        seconds, megabytes = own_cost("run", spec, "--budget", number * TRIALS_A_ROUND)
        before, done = done, len(list(folder.glob("spec.tunekit/trials/*")))
        if done > before:
            costs.append((seconds / (done - before), megabytes))
    trial, megabytes = medians(costs)
    print(f"{POINTS} points, {done} trials: {trial:.2f} s of CPU a trial; {megabytes:.0f} MB")
    for command in ("status", "report"):
        seconds, megabytes = medians(own_cost(command, spec) for _ in range(ROUNDS))
        print(f"{command}: {seconds:.1f} s, {megabytes:.0f} MB")
    print(f"the report is {(folder / 'spec.tunekit/report.html').stat().st_size / 1e6:.1f} MB")
    write_table(folder / "measured.csv", np.ones(TOO_MANY))
    seconds, _ = medians(own_cost("run", spec, expect=2) for _ in range(ROUNDS))
    print(f"{TOO_MANY} points are refused after {seconds:.1f} s")


if __name__ == "__main__":
    write_table(Path("simulated.csv"), response([float(x) for x in sys.argv[1:]], POINTS))
