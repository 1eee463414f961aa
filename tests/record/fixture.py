"""Makes the stored campaign of the newest format again: `python -m tests.record.fixture`.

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


def store(journal, target):
    """Copy a journal without the path at which it was made."""
    copy = Journal(target)
    copy.open()
    for stored in list(Journal(journal).read())[1:]:
        record = json.loads(json.dumps(stored).replace(str(journal.parents[1]), "/srv/tuning"))
        copy.append({key: value for key, value in record.items() if key not in ("crc", "n")})
    copy.close()


if __name__ == "__main__":
    fixture = ROOT / "tests" / "fixtures" / f"format-{FORMAT}"
    with tempfile.TemporaryDirectory() as place:
        make(Project(Path(place)))
        shutil.rmtree(fixture, ignore_errors=True)
        (fixture / "tune.tunekit").mkdir(parents=True)
        for name in ("tune.yaml", "trials.json"):
            shutil.copyfile(Path(place, name), fixture / name)
        store(Path(place, JOURNAL), fixture / JOURNAL)
