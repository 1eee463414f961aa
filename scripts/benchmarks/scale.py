"""Memory with a huge output, the speed of reading, and the cost of trials, series and imports."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.big_import import big_import
from benchmarks.long_series import long_series

TUNEKIT = [sys.executable, "-m", "tunekit"]
REPEATS = 3
ROUNDS, SAMPLE = 7, 500


def measured(*arguments, program=TUNEKIT):
    """Wall seconds, CPU seconds and peak megabytes of one command."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [*program, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{program[-1]} {arguments[0]} failed")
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


def large_table(folder):
    """A whole `tunekit run` of one trial, start-up included, against awk."""
    table = folder / "big.csv"
    rows = 'printf "%.4f,%.6f,%e,%.6f,%.6f\\n", i / 1000, 100 * rand(), rand(), rand(), rand()'
    with table.open("w") as file:
        writer = f'BEGIN {{print "t,Temp,p,u,v"; for (i = 0; i < 4000000; i++) {rows}}}'
        subprocess.run(["awk", writer], stdout=file, check=True)
    peak = ["-F,", 'NR > 1 && $2 > m {m = $2} END {printf "%.6f", m}', table]
    outputs = {"peak": {"file": "out.csv", "column": "Temp", "pick": "max"}}
    command = f"ln {table} out.csv # {{{{x}}}}"
    spec = write_spec(folder, command=command, outputs=outputs, algorithm="random")
    awk = statistics.median(measured(*peak, program=["awk"])[1] for _ in range(REPEATS))
    runs = [measured("run", spec, "--budget", n + 1) for n in range(REPEATS)]
    cpu, megabytes = (statistics.median(run[part] for run in runs) for part in (1, 2))
    trials = json.loads(subprocess.check_output([*TUNEKIT, "export", spec, "--format", "json"]))
    right = trials[0]["value"] == float(subprocess.check_output(["awk", *peak]))
    print(
        f"max of a {table.stat().st_size / 1e6:.0f} MB CSV: read {'right' if right else 'WRONG'}, "
        f"{cpu:.1f} s of CPU, {cpu / awk:.1f} times awk's {awk:.1f} s; {megabytes:.0f} MB"
    )


def many_outputs(folder):
    """Reading one finished run, with each kind of selector."""
    from tunekit.simulator.outputs import read_run
    from tunekit.simulator.run import Run
    from tunekit.spec.model import Spec, SpecFile

    values = {f"y{n}": n + 0.5 for n in range(5000)}
    row = ",".join(map(str, values.values())) + "\n"
    kinds = {
        "columns": (",".join(values) + "\n" + row * 100, lambda y: {"column": y, "pick": "max"}),
        "patterns": (
            "".join(f"{y} = {value}\n" for y, value in values.items()),
            lambda y: {"regex": rf"^{y} = (\S+)"},
        ),
        "JSON paths": (json.dumps(values), lambda y: {"json": y}),
        "tables": (
            "".join(f"\n<{y}>\nt h\n0 1\n1 {value}\n" for y, value in values.items()),
            lambda y: {"column": "h", "after": f"<{y}>"},
        ),
    }
    for kind, (text, selector) in kinds.items():
        (folder / "stdout.txt").write_text(text)
        settings = {"parameters": {"x": [0, 1]}, "objective": {"minimize": "y0"}, "budget": 1}
        spec = Spec.model_validate({**settings, "outputs": {y: selector(y) for y in values}})
        run = Run(SpecFile(spec, folder / "spec.yaml", {}, ()), folder, 0, {"x": 0}, 0, 0)
        seconds = []
        for _ in range(REPEATS):
            began = time.process_time()
            right = read_run(run, 0, 1.0).outputs == values
            seconds.append(time.process_time() - began)
        verdict = "right" if right else "WRONG"
        print(f"5000 {kind} of one file: read {verdict}, {statistics.median(seconds):.2f} s of CPU")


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
    parts = {
        "output": huge_output,
        "table": large_table,
        "outputs": many_outputs,
        "cost": one_trial,
        "trials": long_campaign,
        "series": long_series,
        "import": big_import,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="the default is all")
    chosen = parser.parse_args().part
    for name in [chosen] if chosen else parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))
