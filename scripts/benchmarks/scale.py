"""The driver's memory with a huge output, a trial's own cost, and a long campaign's speed."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TUNEKIT = [sys.executable, "-m", "tunekit"]
ROUNDS, SAMPLE = 7, 500


def measured(*arguments):
    """Wall seconds, CPU seconds and peak megabytes of one command."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [*TUNEKIT, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"tunekit {arguments[0]} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, megabytes


def write_spec(folder, **settings):
    spec = {"parameters": {"x": [0, 1]}, "objective": "minimize", "budget": 1, **settings}
    (folder / "spec.yaml").write_text(json.dumps(spec))
    return folder / "spec.yaml"


def huge_output(folder):
    flood = "yes 'iteration 17 residual 1.5e-3' | head -c 2000000000"
    command = flood + "; echo; echo drag = 7; echo {{x}}"
    outputs = {"last": {}, "drag": {"regex": r"drag = (\S+)", "pick": "max"}}
    spec = write_spec(folder, command=command, outputs=outputs, objective={"minimize": "last"})
    wall, _, megabytes = measured("run", spec)
    (trial,) = json.loads(subprocess.check_output([*TUNEKIT, "export", spec, "--format", "json"]))
    right = trial["outputs"] == {"last": trial["params"]["x"], "drag": 7}
    verdict = "right" if right else "WRONG"
    print(f"2 GB of stdout: read {verdict}, {megabytes:.0f} MB, {wall:.0f} s in all")


def seconds_a_trial(spec, last):
    """From launch to launch, over the last trials of a campaign: no start or exit is counted."""
    with (spec.with_suffix(".tunekit") / "journal.jsonl").open() as journal:
        launches = [json.loads(line)["time"] for line in journal if '"launch"' in line]
    return (launches[-1] - launches[-last]) / (last - 1)


def seconds_a_bare_run(runs):
    began = time.perf_counter()
    for _ in range(runs):
        subprocess.run(["sh", "-c", "echo 0.5"], check=True, capture_output=True)
    return (time.perf_counter() - began) / runs


def one_trial(folder):
    """The two take turns, so that a change in the machine's pace falls on both."""
    spec, rounds = write_spec(folder, command="echo {{x}}", algorithm="random"), []
    for number in range(1, ROUNDS + 1):
        measured("run", spec, "--budget", number * SAMPLE)
        ours, bare = seconds_a_trial(spec, SAMPLE), seconds_a_bare_run(SAMPLE)
        rounds.append((1000 * ours, 1000 * bare, ours / bare))
    ours, bare, ratio = medians(rounds)
    ratios = [row[-1] for row in rounds]
    print(
        f"a trial: {ours:.2f} ms, against {bare:.2f} ms for a bare subprocess.run; "
        f"{ratio:.2f} times as long ({min(ratios):.2f} to {max(ratios):.2f} over {ROUNDS} rounds)"
    )


def long_campaign(folder):
    spec = write_spec(folder, command="echo {{x}}", algorithm="random")
    for size in (10_000, 100_000):
        rounds = []
        for budget in range(size - (ROUNDS - 1) * SAMPLE, size + 1, SAMPLE):
            megabytes = measured("run", spec, "--budget", budget)[2]
            status, resume = measured("status", spec), measured("run", spec, "--budget", budget)
            rounds.append((1000 * seconds_a_trial(spec, SAMPLE), status[1], resume[1], megabytes))
        trial, status, resume, megabytes = medians(rounds)
        print(
            f"{size} trials: {trial:.2f} ms a trial; "
            f"status {status:.2f} s and resume {resume:.2f} s of CPU; {megabytes:.0f} MB",
            flush=True,
        )


def medians(rounds):
    return map(statistics.median, zip(*rounds, strict=True))


def main():
    parts = {"output": huge_output, "cost": one_trial, "trials": long_campaign}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="the default is all")
    chosen = parser.parse_args().part
    for name in [chosen] if chosen else parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))
