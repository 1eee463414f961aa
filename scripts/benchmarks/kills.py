"""Kill the driver at random moments, and judge the campaign by the simulator's own log."""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from itertools import cycle
from pathlib import Path

import psutil
from click.testing import CliRunner

from tunekit import cli
from tunekit.algorithms import REGISTRY

TUNEKIT = [sys.executable, "-m", "tunekit"]
# Noise and crashes follow from the seed, so that two campaigns can be compared.
SIMULATOR = """\
echo "start $TUNEKIT_TRIAL $TUNEKIT_SEED" >> log
sleep 0.0$((TUNEKIT_SEED % 3))
result=$(awk -v x="$1" -v y="$2" -v kind="$3" -v seed="$TUNEKIT_SEED" 'BEGIN {
    luck = seed % 1000 / 1000; bowl = (x - 0.3) ^ 2 + (y - 0.6) ^ 2
    if (seed % 17 == 0) print "crash"
    else if (kind == "binary") print (luck > bowl + 0.2 ? 1 : 0)
    else printf "%.12g\\n", bowl + (kind ~ /noisy/) * 0.1 * luck }')
echo "end $TUNEKIT_TRIAL $result" >> log
echo "$result"
"""
MATCH = {"match": {"value": 0.1}}
OBJECTIVES = {"binary": "maximize", "match": MATCH, "noisy-match": MATCH}
CASES = [
    *(("auto", kind) for kind in ("binary", "exact", "match", "noisy-match")),
    *((name, "binary" if name == "ibr" else "noisy") for name in REGISTRY),
]


def write_spec(folder, algorithm, kind, slots, budget, seed):
    folder.mkdir(parents=True)
    (folder / "sim.sh").write_text(SIMULATOR)
    spec = {
        "algorithm": algorithm,
        "parameters": {"x": [0, 1], "y": [0, 1]},
        "command": f"sh sim.sh {{{{x}}}} {{{{y}}}} {kind}",
        "outputs": {"value": {"type": "binary" if kind == "binary" else "scalar"}},
        "objective": OBJECTIVES.get(kind, "minimize"),
        "budget": budget,
        "parallel": slots,
        "seed": seed,
    }
    (folder / "spec.yaml").write_text(json.dumps(spec))
    (folder / "log").touch()
    return folder / "spec.yaml"


def run_with_kills(spec, moments, rng):
    """Kill a driver soon after each of these counts of log lines. Returns how many were hit."""
    kills = 0
    for moment in moments:
        with subprocess.Popen(
            [*TUNEKIT, "run", spec], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        ) as driver:
            if rng.random() < 0.1:
                time.sleep(rng.uniform(0, 1))
            else:
                driver.stderr.readline()
                while driver.poll() is None and len(log_of(spec)) < moment:
                    time.sleep(0.002)
                time.sleep(rng.uniform(0, 0.04))
            driver.kill()
        kills += driver.returncode == -9
    call(spec, "run")
    return kills


def log_of(spec):
    return [line.split() for line in spec.with_name("log").read_text().splitlines()]


def call(spec, command, *flags):
    """What is not to be killed runs in this process, since a new one is slow to start."""
    result = CliRunner().invoke(cli.main, [command, str(spec), *flags], catch_exceptions=False)
    if result.exit_code:
        raise RuntimeError(result.output)
    return result.stdout


def read(spec, *command):
    return json.loads(call(spec, *command))


def faults_of(spec, budget):
    trials, status = read(spec, "export", "--format", "json"), read(spec, "status", "--json")
    log = [line for line in log_of(spec) if int(line[1]) < budget]  # the others are probes
    runs = Counter((event, int(trial)) for event, trial, _ in log)
    if runs != Counter((event, t["trial"]) for t in trials for event in ("start", "end")):
        yield "a run was repeated, or is not on record"
    printed = {int(trial): text for event, trial, text in log if event == "end"}
    recorded = {t["trial"]: t["outputs"].get("value") for t in trials}
    if recorded != {n: None if text == "crash" else float(text) for n, text in printed.items()}:
        yield "a result was lost or misread"
    stopped_early = len(trials) < budget and "budget" not in status["reason"]
    if status["state"] != "finished" or not (len(trials) == budget or stopped_early):
        yield f"{len(trials)} trials, {status['state']}: {status['reason']}"
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if Path(process.cwd()) == spec.parent.resolve():
                yield f"process {process.pid} is left"


def trial_by_kills(folder, case, slots, kills, budget, rng):
    """One campaign. Returns the number of kills and the faults found."""
    settings = (*case, slots, budget, rng.randrange(10**6))
    spec = write_spec(folder / "killed", *settings)
    hit = run_with_kills(spec, sorted(rng.sample(range(2 * budget - 2), kills)), rng)
    faults = list(faults_of(spec, budget))
    if slots == 1:
        calm = write_spec(folder / "calm", *settings)
        call(calm, "run")
        for command in (["export", "--format", "json"], ["best", "--json"]):
            if read(spec, *command) != read(calm, *command):
                faults.append(f"{command[0]} differs from an uninterrupted campaign's")
    return hit, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng = random.Random(arguments.seed)
    plans = cycle([(case, slots) for case in CASES for slots in (1, 4)])
    total = failures = 0
    while total < arguments.kills:
        case, slots = next(plans)
        with tempfile.TemporaryDirectory() as folder:
            kills, faults = trial_by_kills(Path(folder), case, slots, 7, 80, rng)
        total, failures = total + kills, failures + len(faults)
        print(
            f"{' '.join(case):20} {slots} slots  {kills} kills  {'; '.join(faults) or 'sound'}",
            flush=True,
        )
    print(f"{total} kills, {failures} faults")
    return int(failures > 0)
