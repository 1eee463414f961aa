import shutil

import pytest
from pydantic import ValidationError

from tests.simulator.finished_run import new_run, simulate
from tunekit.errors import ReadError
from tunekit.simulator.outputs import MissingOutput, explain_outputs, read_run
from tunekit.spec.outputs import OutputSpec

RESULT = {"y": {"file": "out.txt"}}


def test_each_source(tmp_path):
    outputs = {
        "a": {},
        "b": {"from": "stderr"},
        "c": {"file": "out_{{seed}}.txt"},
        "d": {"from": "runtime"},
        "e": {"from": "exit_code", "failure": [3]},
    }
    values = simulate(new_run(tmp_path, outputs), "echo 1; echo 2 >&2; echo 3 > out_7.txt; exit 3")
    assert values == {"a": 1, "b": 2, "c": 3, "d": 1.5, "e": 0}


@pytest.mark.parametrize(
    ("code", "reason"), [(3, "exit code 3"), (139, "exit code 139 (killed by SIGSEGV)")]
)
def test_a_bad_exit_code_is_a_crash_whatever_was_printed(tmp_path, code, reason):
    with pytest.raises(ReadError) as raised:
        simulate(new_run(tmp_path, {"y": {}}), f"echo 1; exit {code}")
    assert str(raised.value) == reason


def test_listed_exit_codes_are_results(tmp_path):
    assert simulate(new_run(tmp_path, {"y": {}}, exit_codes=[10]), "echo 1; exit 10") == {"y": 1}


def test_a_reported_failure_needs_no_other_output(tmp_path):
    run = new_run(tmp_path, {"ok": {"from": "exit_code", "failure": [3]}, "drag": {}})
    assert simulate(run, "exit 3") == {"ok": 0}
    with pytest.raises(MissingOutput, match="output 'drag': stdout is empty"):
        simulate(run, "true")


@pytest.mark.parametrize("command", ["mkfifo out.txt", "mkdir out.txt"])
def test_only_regular_files_are_read(tmp_path, command):
    with pytest.raises(ReadError, match="not a regular file"):
        simulate(new_run(tmp_path, RESULT), command)


@pytest.fixture
def copied(tmp_path):
    run = new_run(tmp_path, RESULT, files=["out.txt"])
    (run.folder / "out.txt").write_text("1\n")
    return run


def test_a_copied_file_is_not_a_result(copied):
    with pytest.raises(MissingOutput, match="from before the run"):
        simulate(copied, "cat out.txt")


@pytest.mark.parametrize(
    ("command", "value"),
    [
        ("echo $(($(cat out.txt) + 1)) > out.txt", 2),
        ("echo 1 > out.txt", 1),
        ("echo 5 >> out.txt", 5),
    ],
)
def test_an_input_may_be_rewritten_in_place(copied, command, value):
    assert simulate(copied, command) == {"y": value}


@pytest.mark.parametrize(("pick", "command"), [("min", "echo 5"), ("last", "echo")])
def test_the_old_part_of_an_appended_file_is_not_a_result(tmp_path, pick, command):
    run = new_run(tmp_path, {"y": {"file": "out.txt", "pick": pick}})
    (run.folder / "out.txt").write_text("1\n")
    with pytest.raises(ReadError, match="only appended"):
        simulate(run, f"{command} >> out.txt")


@pytest.mark.parametrize("workdir", ["trial", "spec"])
def test_a_file_behind_a_link_is_neither_touched_nor_read(tmp_path, workdir):
    (tmp_path / "data").mkdir()
    old = tmp_path / "data" / "out.txt"
    old.write_text("1\n")
    before = old.stat()
    run = new_run(tmp_path, {"y": {"file": "link/out.txt"}}, workdir=workdir)
    (run.workdir / "link").symlink_to(tmp_path / "data")
    with pytest.raises(MissingOutput):
        simulate(run, "true")
    assert old.stat().st_ctime_ns == before.st_ctime_ns
    assert simulate(run, "echo 2.5 > link/out.txt") == {"y": 2.5}
    assert old.exists()


def test_a_users_file_outlives_retries_and_clean_ups(tmp_path):
    for text in ("1\n", "2\n"):
        (tmp_path / "out.txt").write_text(text)
        with pytest.raises(MissingOutput):
            simulate(new_run(tmp_path, RESULT, workdir="spec"), "true")
        shutil.rmtree(tmp_path / "wing.tunekit")
    kept = {path.name: path.read_text() for path in (tmp_path / "wing.replaced").iterdir()}
    assert kept == {"out.txt": "1\n", "out.txt.1": "2\n"}


def test_each_run_in_the_specs_folder_keeps_its_own_file(tmp_path):
    runs = [new_run(tmp_path, RESULT, trial, workdir="spec") for trial in range(3)]
    for run in runs:
        simulate(run, f"echo {run.trial} >> out.txt")
    assert [read_run(run, 0, 1.0).outputs["y"] for run in runs] == [0, 1, 2]
    assert (runs[1].folder / "outputs" / "out.txt").read_text() == "1\n"
    assert explain_outputs(runs[1], 0, 1.0)[0].line == (1, "1")
    assert not (tmp_path / "wing.replaced").exists()


def test_a_listed_input_in_the_specs_folder_stays_and_is_backed_up(tmp_path):
    (tmp_path / "out.txt").write_text("1\n")
    run = new_run(tmp_path, RESULT, workdir="spec", files=["out.txt"])
    assert simulate(run, "echo $(($(cat out.txt) + 10)) > out.txt") == {"y": 11}
    assert (tmp_path / "wing.replaced" / "out.txt").read_text() == "1\n"


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ({"regex": "a", "json": "b"}, "only one of regex and json"),
        ({"regex": "("}, "not a valid regular expression"),
        ({"regex": r"(Cd|Cl) = (\S+)"}, "several groups"),
        ({"file": "../out.txt"}, "inside the folder"),
        ({"file": "a", "from": "stderr"}, "not both"),
        ({"from": "runtime", "pick": "max"}, "remove `pick`"),
        ({"from": "exit_code"}, "failure: "),
        ({"from": "exit_code", "failure": [0]}, "from 1 to 255"),
        ({"failure": [3]}, "needs `from: exit_code`"),
        ({"contains": ""}, "cannot be empty"),
        ({"column": 0}, "a number from 1"),
    ],
)
def test_an_output_that_makes_no_sense_is_refused(output, cause):
    with pytest.raises(ValidationError, match=cause):
        OutputSpec.model_validate(output)


@pytest.mark.parametrize(
    "output",
    [{"json": "a.b", "pick": "last"}, {"from": "exit_code", "failure": [3]}, {"column": 2}],
)
def test_an_output_is_saved_as_it_was_given(output):
    assert OutputSpec.model_validate(output).model_dump(mode="json", exclude_unset=True) == output
