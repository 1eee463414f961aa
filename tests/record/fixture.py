"""Makes the stored campaigns of the newest format again: `python -m tests.record.fixture`.

Run it whenever that format gains an event or a field. Those of released formats never change.
"""

import json
import shutil
import tempfile
from pathlib import Path

from tests.project import Project
from tests.support import ROOT
from tunekit.record.journal import FORMAT, Journal

JOURNAL = "tune.tunekit/journal.jsonl"
COMMAND = """\
: {{solver}} {{mach}}
test {{trial}} -lt 6 -o ! -e down || exit 1
test {{trial}} != 1 -o ! -e flaky || exit 1
test {{trial}} != 3 || exit 1
echo noted 1 >&2
awk 'BEGIN { print "cost", ({{x}} - 0.3) ^ 2 + {{cells}} / 100; print "size", {{cells}} }'
"""
CALIBRATION = """\
awk 'BEGIN { print "t,y"; for (t = 0; t <= ({{trial}} == 5 ? 3 : 4); t++)
  print t "," {{x}} * {{gain}} * t }'
"""


def make(project):
    """A short campaign with an outage, a retry, a new reading, a warning and a confirmation."""
    parameters = {
        "x": {"low": 0, "high": 1, "start": 0.9},
        "cells": {"low": 1, "high": 9, "type": "int", "start": 2},
        "solver": {"choices": ["cg", "very fine"], "start": "cg"},
        "mach": {"value": 0.8},
    }
    outputs = {"cost": {"regex": r"size (\S+)"}, "noted": {"contains": "noted"}}
    project.write(parameters=parameters, command=COMMAND, outputs=outputs, algorithm=None)
    project.write(objective={"minimize": "cost"}, noise=False, retries=1, budget=9)
    faults = [project.path / "down", project.path / "flaky"]
    for fault in faults:
        fault.touch()
    project.call("run", expect=1)
    for fault in faults:
        fault.unlink()
    project.call("retry")
    outputs["cost"] = {"regex": r"cost (\S+)", "pick": "mean"}
    project.write(outputs=outputs).call("run", "--keep-results")
    (project.path / "old.csv").write_text("x,cells,solver,cost\n0.5,3,cg,0.07\n")
    project.call("import", project.path / "old.csv")
    project.call("confirm", "--runs", 2)
    project.call("export", "-o", project.path / "trials.json")


def make_calibration(project):
    """Cases with their own measurements, a limit, a run cut short, a correction, a new budget."""
    for case, gain in (("dry", 1), ("wet", 2)):
        rows = "".join(f"{t},{gain * t * 0.6}\n" for t in range(1, 5))
        (project.path / f"{case}.csv").write_text("t,y\n" + rows)
    outputs = {"y": {"column": "y", "at": "t"}, "peak": {"column": "y", "pick": "max"}}
    measured = {"file": "{{case}}.csv", "at": "t"}
    project.write(parameters={"x": {"low": 0, "high": 1, "start": 0.9}}, command=CALIBRATION)
    project.write(cases={"dry": {"gain": 1}, "wet": {"gain": 2}}, constraints=["peak <= 7"])
    project.write(outputs=outputs, objective={"match": {"y": measured}}, keep="crashed")
    project.write(algorithm=None, noise=False, budget=7).call("run")
    project.write(objective={"match": {"y": measured | {"scale": 0.5}}}).call("run")
    project.write(budget=8).call("run")
    project.call("confirm", "--runs", 2)
    project.call("export", "-o", project.path / "trials.json")


def store(journal, target):
    """Copy a journal without the path at which it was made."""
    copy = Journal(target)
    copy.open()
    for stored in list(Journal(journal).read())[1:]:
        record = json.loads(json.dumps(stored).replace(str(journal.parents[1]), "/srv/tuning"))
        copy.append({key: value for key, value in record.items() if key not in ("crc", "n")})
    copy.close()


def remake(name, maker):
    fixture = ROOT / "tests" / "fixtures" / name
    with tempfile.TemporaryDirectory() as place:
        project = Project(Path(place))
        maker(project)
        shutil.rmtree(fixture, ignore_errors=True)
        (fixture / "tune.tunekit").mkdir(parents=True)
        for name in ("tune.yaml", "trials.json", "dry.csv", "wet.csv"):
            if Path(place, name).exists():
                shutil.copyfile(Path(place, name), fixture / name)
        if (project.folder / "series").exists():
            shutil.copytree(project.folder / "series", fixture / "tune.tunekit" / "series")
        store(Path(place, JOURNAL), fixture / JOURNAL)


if __name__ == "__main__":
    remake(f"format-{FORMAT}", make)
    remake(f"format-{FORMAT}-series", make_calibration)
