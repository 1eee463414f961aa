"""The manual's examples run, and it names all that the product has."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, need_program
from tunekit import Tuner
from tunekit.algorithms import REGISTRY, algorithm_class
from tunekit.cli import main
from tunekit.cli.starter import write_starter

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"(?:Save this[\w\s]* as\s`(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return [text for _, found, text in BLOCK.findall(page(name)) if found == language]


def follow(text, folder):
    """Save the files that a page says to save, and type its commands. Returns what they print."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    printed = ""
    for file, language, block in BLOCK.findall(text):
        if file:
            (folder / file).write_text(block, encoding="utf-8")
        elif language == "sh":
            printed += subprocess.check_output(
                ["sh", "-ec", block], cwd=folder, env={**os.environ, "PATH": path}, text=True
            )
    return printed


def test_the_readmes_spec_runs_the_starter_simulator(tmp_path):
    write_starter(tmp_path, "auto")
    readme = PAGES[0].read_text(encoding="utf-8")
    assert "60 ok, 0 crashed" in follow(readme[readme.index("## Tune your own") :], tmp_path)


def test_the_tutorial_reaches_its_targets(tmp_path):
    need_program("ngspice")
    printed = follow(page("tutorial"), tmp_path)
    assert "peak = 21.3" in printed
    tuned = subprocess.check_output(["ngspice", "-b", tmp_path / "tuned/snubber.cir"], text=True)
    for name, target in (("peak", 16), ("energy", 90e-9)):
        assert float(re.search(rf"{name} += +(\S+)", tuned)[1]) == pytest.approx(target, rel=0.02)


def test_the_commands_run(tmp_path):
    printed = follow(page("commands"), tmp_path)
    assert "imported 30 trials" in printed and "trial 1: crashed" in printed


@pytest.mark.parametrize("code", blocks("python", "python"), ids=lambda code: str(len(code)))
def test_the_python_examples_run(tmp_path, monkeypatch, code):
    monkeypatch.chdir(tmp_path)
    write_starter(Path("demo"), "auto")
    names = {}
    exec(code, names)
    assert (names.get("best") or names["tuner"].best()).params


def test_the_example_algorithm_works(monkeypatch):
    from tunekit.algorithms.baselines import random_search

    names = {"__name__": "jitter"}
    exec(*blocks("architecture", "python"), names)
    monkeypatch.setattr(random_search, "RandomSearch", names["Jitter"])
    tuner = Tuner({"x": [0, 1]}, {"name": "random", "step": 0.05}, budget=60, seed=1)
    while trial := tuner.ask():
        tuner.tell(trial, abs(trial.params["x"] - 0.8))
    assert tuner.best().value < 0.02


def test_every_command_and_flag_is_documented():
    words = [f"`{name}" for name in main.commands]
    for command in main.commands.values():
        words += [flag for option in command.params for flag in option.opts if flag[:2] == "--"]
    assert [word for word in words if word not in page("commands")] == []


def test_every_json_field_is_documented(project):
    project.call("run")
    fields = [*project.trials()[0], *project.json("confirm", "--runs", 2)]
    for command in ("status", "best", "screen"):
        fields += project.json(command)
    assert [field for field in fields if f"`{field}`" not in page("commands")] == []
    events = {json.loads(line)["event"] for line in project.journal.read_text().splitlines()}
    assert [event for event in events if f"| `{event}` |" not in page("guarantees")] == []


@pytest.mark.parametrize("name", REGISTRY)
def test_every_method_and_option_is_documented(name):
    words = [name, *algorithm_class(name).options_type.model_fields]
    assert [word for word in words if f"`{word}`" not in page("methods")] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{target}#{anchor}"
