"""The examples in `configs/`, and the package as users install it."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT, need_package

EXAMPLES = sorted(path.parent.name for path in ROOT.glob("configs/*/spec.yaml"))
WITH_TOY_SIMULATORS = [
    name
    for name in EXAMPLES
    if name != "helicopter" and (ROOT / "configs" / name / "sim.py").exists()
]


@pytest.mark.parametrize("name", EXAMPLES)
def test_init_writes_an_example_and_overwrites_nothing(project, name):
    project.spec = project.path / "new"
    project.call("init", "--example", name)
    written = {path.name: path.read_bytes() for path in project.spec.iterdir() if path.is_file()}
    assert b"configs/" not in written.pop("README.md")
    assert "spec.yaml" in written
    assert written == {file: (ROOT / "configs" / name / file).read_bytes() for file in written}
    assert "would be overwritten" in project.call("init", "-e", name, expect=2).stderr


@pytest.mark.parametrize("name", WITH_TOY_SIMULATORS)
def test_an_example_runs(project, name):
    project.spec = ROOT / "configs" / name / "spec.yaml"
    assert "warning" not in project.call("run", "--budget", 4, "--dir", project.folder).stderr
    project.spec = project.folder
    assert project.statuses() == ["ok"] * 4


def test_a_wheel_holds_all_that_a_campaign_needs(tmp_path):
    need_package("hatchling")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path / "site", "zip")
    code = (
        "import tunekit; from tunekit.cli import main; print(tunekit.__file__)\n"
        "for command in ('init beam -e calculix', 'init', 'run spec.yaml --budget 3',\n"
        "                'report spec.yaml'):\n"
        "    assert not main(command.split(), standalone_mode=False)"
    )
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
    shown = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True
    )
    assert shown.startswith(str(tmp_path / "site")) and "Recommendation" in shown
