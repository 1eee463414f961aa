"""Long work says how far it has come, and short work says nothing."""

import pytest

from tunekit.record import progress


@pytest.fixture
def all_work_is_long(monkeypatch):
    monkeypatch.setattr(progress, "FIRST_SECONDS", 0.0)


def import_rows(project):
    (project.path / "runs.csv").write_text("x,value\n0.1,1\n0.2,2\n0.3,3\n")
    return project.write().call("import", project.path / "runs.csv")


def test_it_speaks_ever_less_often(monkeypatch):
    clock, said = [0], []
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    for second in progress.with_progress(range(100), "waiting", said.append):
        clock[0] = second + 1
    assert said == [f"waiting: {done} of 100" for done in (2, 6, 14, 30, 60, 90)]


def test_an_import_says_that_its_rows_are_safe_before_it_learns(project, all_work_is_long):
    said = import_rows(project).output
    stages = ["reading rows: 2 of 3", "scoring rows: 2 of 3", "imported 3", "journal: 2 of 3"]
    places = [said.index(stage) for stage in stages]
    assert places == sorted(places)


def test_a_replay_and_a_new_reading_show_progress(project, all_work_is_long):
    project.write(command="echo {{x}}; echo 2").call("run")
    (project.folder / "surrogate.npz").unlink()
    assert "replaying the journal: 7 of " in project.call("run", "--budget", 5).stderr
    project.write(outputs={"value": {"pick": "first"}})
    assert "reading kept runs: 4 of 5" in project.call("run", "--keep-results").stderr
