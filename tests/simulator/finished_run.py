"""Runs to read outputs from."""

import subprocess

from tunekit.simulator.outputs import clear_stale, read_run
from tunekit.simulator.run import Run
from tunekit.spec.model import Spec, SpecFile


def new_run(root, outputs, trial=0, **settings):
    spec = Spec.model_validate(
        {
            "parameters": {"x": [0, 1]},
            "objective": {"minimize": next(iter(outputs))},
            "budget": 1,
            "outputs": outputs,
            **settings,
        }
    )
    folder = root / "wing.tunekit" / "trials" / f"{trial:06}"
    folder.mkdir(parents=True, exist_ok=True)
    return Run(SpecFile(spec, root / "wing.yaml", {}, ()), folder, trial, {"x": 0.5}, 7, 0)


def printed(root, text, **output):
    """A run whose only output is read from this standard output."""
    run = new_run(root, {"y": output})
    (run.folder / "stdout.txt").write_bytes(text.encode() if isinstance(text, str) else text)
    return run


def read(root, text, **output):
    return read_run(printed(root, text, **output), 0, 1.0).outputs["y"]


def simulate(run, command):
    clear_stale(run)
    with (run.folder / "stdout.txt").open("w") as out, (run.folder / "stderr.txt").open("w") as err:
        code = subprocess.call(["sh", "-c", command], cwd=run.workdir, stdout=out, stderr=err)
    return read_run(run, code, 1.5).outputs
