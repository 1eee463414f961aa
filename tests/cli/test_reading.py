"""Every read command, on campaigns in every state."""

import json
import os
import subprocess
import sys

import pytest
import yaml

from tests.project import PATIENCE, TUNEKIT, until
from tunekit.algorithms import REGISTRY
from tunekit.record import lock
from tunekit.record.folder import Folder


def read_everything(project, state, results):
    for command in ("status", "best", "export", "screen"):
        assert project.call(command).stdout
    status, best = project.json("status"), project.json("best")
    assert (status["state"], status["trials"]["ok"]) == (state, results)
    assert (best["params"] is not None) == (results > 0)
    assert sum(row["weight"] for row in project.json("screen")["ranking"]) == pytest.approx(1)
    project.call("report", "-o", project.path / "report.html")
    assert "</html>" in (project.path / "report.html").read_text(encoding="utf-8")[-200:]


@pytest.mark.parametrize("algorithm", REGISTRY)
def test_empty_all_crashed_running_and_finished(project, algorithm):
    outputs = {"won": {"type": "binary"}} if algorithm == "ibr" else None
    command = ": {{x}} {{y}}; test -e works && echo $(({{seed}} % 2))"
    parameters = {"x": [0, 1], "y": [0, 1]}
    project.write(
        algorithm=algorithm, parameters=parameters, command=command, outputs=outputs, budget=12
    )
    read_everything(project, "stopped", 0)
    project.call("run", expect=1)
    read_everything(project, "aborted", 0)
    (project.path / "works").touch()
    project.call("run")
    results = len(project.trials())
    read_everything(project, "finished", results)
    # A driver in the middle of its last trial.
    lines = project.journal.read_bytes().splitlines(keepends=True)
    project.journal.write_bytes(b"".join(lines[:-2]) + lines[-2][:40])
    with lock.acquire(Folder(project.folder)):
        read_everything(project, "running", results - 1)


def test_watch_follows_a_campaign_to_its_end(project):
    hold, driver = project.hold(), project.start()
    until(project.started)
    with subprocess.Popen(
        [*TUNEKIT, "status", project.folder, "--watch"], stdout=subprocess.PIPE, text=True
    ) as watcher:
        assert "running" in watcher.stdout.readline()
        hold.unlink()
        assert "4 ok" in watcher.stdout.read()
    assert watcher.returncode == driver.wait(PATIENCE) == 0


def test_best_as_yaml_and_as_rendered_templates(project):
    (project.path / "in.tpl").write_bytes(b"x = {{x:.3f}}\r\nc = {{c}}\r\n")
    parameters = {"x": [0, 1], "c": {"choices": ["1e-3", "on"]}}
    project.write(parameters=parameters, templates={"in": "in.tpl"}).call("run")
    params = project.json("best")["params"]
    assert yaml.safe_load(project.call("best", "--yaml").stdout) == params
    project.call("best", "--render", project.path / "out")
    assert (
        project.path / "out/in"
    ).read_bytes() == f"x = {params['x']:.3f}\r\nc = {params['c']}\r\n".encode()
    assert (
        "exists already" in project.call("best", "--render", project.path / "out", expect=2).stderr
    )


def test_a_match_shows_each_output_beside_its_reference(project):
    project.write(
        command="echo a 3 b 0.5 {{x}}",
        outputs={"a": {"regex": r"a (\S+)"}, "b": {"regex": r"b (\S+)"}},
        objective={"match": {"a": 2, "b": {"value": 0, "scale": 1}}},
    )
    for command in ("run", "best"):
        rows = [line.split() for line in project.call(command).stdout.splitlines()]
        assert ["a", "3", "2", "+50.00%"] in rows
        assert ["b", "0.5", "0", "+0.5", "scales"] in rows


def test_the_answer_names_a_bound_and_constant_results(project):
    project.write(parameters={"x": {"low": 1, "high": 3, "type": "int"}}, noise=False)
    assert "At the end of a range: x (lower bound)" in project.call("run").stdout
    project.write(parameters={"x": [0, 1]}, command=": {{x}}; echo 0", budget=6)
    assert "All 6 results are the same" in project.call("run", "--fresh").stdout


def test_best_says_when_the_spec_has_changed_since(project):
    project.call("run")
    assert not project.call("best").stderr
    project.write(objective="maximize")
    assert "has changed" in project.call("best").stderr


def test_show_and_users_text_stays_text(project):
    text = "[bold]:smile:[/red]"
    project.write(
        parameters={"x": [0, 1], "c": {"value": text}},
        command="printf '\\033[2Jnote\\n' >&2; echo {{c}}; echo {{x}}",
    )
    assert text in project.call("run").stdout
    assert text in project.call("status").stdout
    shown = project.call("show", 2).stdout
    assert "command: printf" in shown and f"\n  {text}" in shown and "\n  note" in shown
    best = project.json("best")["best_observed"]["trial"]
    assert project.call("show", "best").stdout.startswith(f"trial {best}:")
    assert "trials 0 to 3" in project.call("show", 4, expect=2).stderr


def test_status_and_help_import_nothing_heavy(project):
    project.write(algorithm="auto").call("run")
    for arguments in (["--help"], ["status", project.spec]):
        command = [sys.executable, "-X", "importtime", "-m", "tunekit", *arguments]
        imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        assert not any(name in imported for name in ("scipy", "sklearn", "plotly", "pydantic"))


def test_no_color_and_a_narrow_encoding(project):
    project.write(parameters={"x": [0, 1], "c": {"value": "µ"}}).call("run")
    environment = {**os.environ, "FORCE_COLOR": "1", "TERM": "xterm", "PYTHONIOENCODING": "ascii"}
    for no_color, coloured in (("", True), ("1", False)):
        shown = subprocess.check_output(
            [*TUNEKIT, "status", project.spec], env={**environment, "NO_COLOR": no_color}
        )
        assert (b"\x1b[32m" in shown) == coloured
    exported = subprocess.check_output(
        [*TUNEKIT, "export", project.spec, "--format", "json"], env=environment
    )
    assert json.loads(exported)[0]["params"]["c"] == "µ"


def test_bad_places_get_a_message(project):
    project.call("run")
    assert "No such file" in project.call("export", "-o", project.path / "no/x", expect=2).stderr
    assert "is a file" in project.call("run", "--dir", project.spec, expect=2).stderr
    project.spec = project.path / "absent.yaml"
    assert "absent.yaml" in project.call("status", expect=2).stderr
    project.spec = project.path
    assert "no campaign" in project.call("best", expect=2).stderr
