import os
import subprocess
from pathlib import Path

import pytest
from benchmarks.one_node_slurm import one_node_slurm, what_is_missing

from tests.support import need


@pytest.fixture
def modules(tmp_path, monkeypatch):
    """The environment of a login with Environment Modules, and a module `solver` to load."""
    init = "/etc/profile.d/modules.sh"
    need(Path(init).exists(), "Environment Modules")
    folder = tmp_path / "modulefiles"
    folder.mkdir()
    (folder / "solver").write_text("#%Module\nsetenv SOLVER loaded\n")
    monkeypatch.delenv("BASH_ENV", raising=False)
    login = subprocess.check_output(["bash", "-c", f". {init}; env -0"], text=True)
    for name, _, value in (entry.partition("=") for entry in login.split("\0")):
        if "MODULE" in name or name.startswith("BASH_FUNC_"):
            monkeypatch.setenv(name, value)
    monkeypatch.setenv("MODULEPATH", str(folder))


@pytest.fixture
def slurm(project, monkeypatch):
    """A real Slurm for this test alone, and the project set to run on it."""
    missing = what_is_missing()
    need(not missing, missing)
    with one_node_slurm() as cluster:
        monkeypatch.setenv("PATH", f"{cluster.bin}{os.pathsep}{os.environ['PATH']}")
        project.write(executor="slurm")
        yield cluster
