"""The examples over cases, through the real command line and the real programs."""

import re
import runpy
import shutil
import subprocess

import yaml

from tests.support import ROOT, need_program


def example(project, name):
    place = project.path / name
    leftovers = shutil.ignore_patterns("*.tunekit", "train", "test")
    shutil.copytree(ROOT / "configs" / name, place, ignore=leftovers)
    project.spec = place / "spec.yaml"
    return place


def test_the_amplifier_meets_its_limits_on_every_corner(project):
    need_program("ngspice")
    place = example(project, "corners")
    project.call("run", "--budget", 30, "-j", 1)
    best, powers = project.json("best"), []
    # Measure the answer without tunekit, so that a misread output cannot pass.
    template = (place / "amplifier.cir.tpl").read_text()
    for name, values in yaml.safe_load(project.spec.read_text())["cases"].items():
        netlist = template.replace("{{", "{").replace("}}", "}")
        (place / "best.cir").write_text(netlist.format(case=name, **values, **best["params"]))
        printed = subprocess.check_output(["ngspice", "-b", place / "best.cir"], text=True)
        found = {k: float(v) for k, v in re.findall(r"^(\w+)\s*=\s*(\S+)", printed, re.MULTILINE)}
        assert found["gain"] >= 22 and found["bandwidth"] >= 800e3
        assert min(found["up"], found["down"]) >= 1.5
        powers.append(found["power"])
    assert best["value"] == max(powers) <= best["start"]["value"]


def test_minisat_is_tuned_on_some_instances_and_confirmed_on_others(project):
    need_program("minisat")
    runpy.run_path(str(example(project, "minisat") / "generate.py"))
    assert "warning" not in project.call("run", "--budget", 16).stderr
    trials = project.trials()
    assert {trial["status"] for trial in trials} == {"ok"}
    assert all("train-" in trial["case"] for trial in trials)
    assert "test case" in project.call("confirm", "--runs", 3).stdout
