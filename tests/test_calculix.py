"""The beam example, through the real command line and the real CalculiX."""

import re
import shutil
import subprocess

import pytest

from tests.project import until
from tests.support import ROOT, need_program

BUDGET = "--budget", 24


def test_the_beam_is_light_meets_its_limits_and_survives_a_kill(project):
    need_program("ccx")
    shutil.copytree(ROOT / "configs/calculix", project.path, dirs_exist_ok=True)
    project.spec, journal = project.path / "spec.yaml", project.path / "spec.tunekit/journal.jsonl"
    driver = project.start(*BUDGET)
    until(lambda: journal.exists() and journal.read_text().count('"result"') >= 8)
    driver.kill()
    driver.wait()
    project.call("run", *BUDGET)
    resumed, best = project.trials(), project.json("best")
    project.call("run", "--fresh", *BUDGET)
    assert [(t["params"], t["value"]) for t in project.trials()] == [
        (t["params"], t["value"]) for t in resumed
    ]

    # Measure the answer without tunekit, so that a misread output cannot pass.
    sizes, template = best["params"], (project.path / "beam.inp.tpl").read_text()
    model = re.sub(r"\{\{(\w+):.3f\}\}", lambda found: str(sizes[found[1]]), template)
    (project.path / "best.inp").write_text(model)
    subprocess.run(["ccx", "best"], cwd=project.path, check=True, capture_output=True)
    rows = [line.split() for line in (project.path / "best.dat").read_text().splitlines()]
    rows = [row for row in rows if row and row[0].isdigit()]
    mass = 7.85e-6 * 250 * sizes["width"] * sum(sizes[f"h{part}"] for part in range(1, 5))
    assert best["feasible"] and best["value"] == pytest.approx(mass) and mass < 26
    assert float(rows[0][3]) <= 5 and max(float(row[2]) for row in rows[1:]) <= 120
