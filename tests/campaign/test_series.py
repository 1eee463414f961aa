"""Series in a campaign: stored safely, scored again, and given by hand."""

import json
import shutil

import numpy as np
import pytest

from tests.project import Project
from tunekit.record import series_store

SIMULATOR = """\
echo start {{trial}} >> "{{spec_dir}}/log"
awk 'BEGIN { print "t,y,z"; for (t = 0; t <= LAST; t++) printf "%d,%.17g,%d\\n", t, {{x}} * t, t }'
"""
PLACES = (0.5, 1.5, 2.5, 3.5)


def measure(project, slope, places=PLACES, name="seen.csv"):
    (project.path / name).write_text("t,y\n" + "".join(f"{t},{slope * t}\n" for t in places))


def matching(**settings):
    return {"match": {"y": {"file": "seen.csv", "at": "t", "scale": 1, **settings}}}


def calibrating(project, last="4", **settings):
    measure(project, 0.6)
    project.write(command=SIMULATOR.replace("LAST", last), objective=matching(), noise=False)
    return project.write(**{"outputs": {"y": {"column": "y", "at": "t"}}, **settings})


def assert_scored(project, slope, places=PLACES, scale=1):
    trials = project.trials()
    assert trials
    for trial in trials:
        errors = [(trial["params"]["x"] - slope) * t / scale for t in places]
        assert trial["value"] == pytest.approx(sum(error**2 for error in errors))


def test_corrections_score_old_runs_anew_with_no_run_no_flag_and_no_folder(project):
    calibrating(project, keep="crashed").call("run")
    project.call("confirm", "--runs", 1)
    assert not list(project.folder.glob("trials/*"))
    assert_scored(project, 0.6)
    started, journal = project.started(), project.journal.read_bytes()
    measure(project, 0.1)
    nearest = min((trial["params"]["x"] for trial in project.trials()), key=lambda x: abs(x - 0.1))
    assert project.json("best")["params"]["x"] == nearest
    assert project.journal.read_bytes() == journal
    assert "4 kept runs are scored against" in project.call("run").stderr
    assert_scored(project, 0.1)
    project.write(objective=matching(scale=2, test=[3, 4])).call("run")
    assert_scored(project, 0.1, PLACES[:3], scale=2)
    assert project.json("best")["fit"]["y"]["test"]["points"] == 1
    assert project.started() == started


def test_a_run_that_ends_early_crashes_until_a_window_asks_less_of_it(project):
    calibrating(project, last="({{trial}} == 1 ? 3 : 4)", keep="crashed").call("run")
    assert "y ends before its measurements do" in project.trials()[1]["error"]
    shutil.rmtree(project.folder / "trials")
    assert "1 crashes now have" in project.write(objective=matching(fit=[0, 3])).call("run").stderr
    assert_scored(project, 0.6, PLACES[:3])
    project.write(objective=matching()).call("run")
    assert project.statuses() == ["ok", "crashed", "ok", "ok"] and len(project.started()) == 4


def test_measurements_on_the_wrong_axis_cost_no_run(project):
    calibrating(project, budget=5)
    measure(project, 0.6, (10, 11))
    shown = project.call("check", expect=1).output
    assert "do not overlap" in shown and "from 10 to 11" in shown and "from 0 to 4" in shown
    project.call("run", expect=1)
    measure(project, 0.6)
    project.call("run")
    assert_scored(project, 0.6)
    assert project.started() == [0, 0, 1, 2, 3, 4]
    journal = project.journal.read_bytes()
    measure(project, 0.6, (10, 11))
    assert "all 5 results would be crashes" in project.call("run", expect=2).stderr
    assert "as it ran" in project.call("best").stderr
    assert project.journal.read_bytes() == journal


def test_check_counts_the_points_and_the_gaps(project):
    calibrating(project, objective=matching(fit=[0, 2], test=[3, 4]))
    (project.path / "seen.csv").write_text("t,y\n0.5,1\n1,NA\n1.2,\n1.5,2\n2.5,3\n3.5,4\n")
    shown = project.call("check").stdout
    assert "y: 2 points to fit, 1 to test, 1 in no window, 2 gaps" in shown


def test_a_resume_is_exact_without_the_state_file_or_the_trial_folders(project, tmp_path_factory):
    whole = Project(tmp_path_factory.mktemp("whole"))
    calibrating(whole, algorithm="hill-climb", budget=7).call("run")
    calibrating(project, algorithm="hill-climb", budget=7, keep="crashed").call(
        "run", "--budget", 4
    )
    (project.folder / "surrogate.npz").unlink()
    project.call("run")
    assert project.trials() == whole.trials() and project.json("best") == whole.json("best")


@pytest.mark.parametrize("harm", ["flip", "cut", "delete", "swap"])
def test_a_lost_series_is_read_again_or_left_out_but_never_misread(project, harm):
    calibrating(project).call("run")
    before = project.trials()
    other, *files = (project.path / trial["series"]["y"] for trial in before[:3])
    saved = files[1].read_bytes()
    for file in files:
        data = file.read_bytes()
        harmed = {"flip": data[:-1] + b"\x7f", "cut": data[:-16], "swap": other.read_bytes()}
        file.unlink() if harm == "delete" else file.write_bytes(harmed[harm])
    shutil.rmtree(project.folder / "trials/000002")
    for command in ("report", "run"):
        said = project.call(command).stderr
        assert f"trial 2: the stored series {files[1]} is" in said
    assert [t["value"] for t in project.trials()] == [
        None if t["trial"] == 2 else t["value"] for t in before
    ]
    files[1].write_bytes(saved)
    project.call("run")
    assert project.trials() == before and len(project.started()) == 4


def test_a_series_that_cannot_be_stored_blames_no_trial(project, monkeypatch):
    def full(path, data):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(series_store, "write_durably", full)
        assert "No trial is blamed" in calibrating(project).call("run", expect=1).stderr
    project.call("run")
    assert_scored(project, 0.6)
    assert project.started() == [0, 1, 2, 3]


def test_another_column_is_read_from_the_kept_folders(project):
    calibrating(project).call("run")
    project.write(outputs={"y": {"column": "z", "at": "t"}}).call("run", expect=2)
    project.call("run", "--keep-results")
    assert [t["value"] for t in project.trials()] == pytest.approx([0.16 * 21] * 4)
    shutil.rmtree(project.folder / "trials")
    project.write(outputs={"y": {"column": "y", "at": "t"}}).call("run", "--keep-results")
    assert_scored(project, 0.6)


def test_retry_mends_a_run_that_was_cut_short(project):
    calibrating(project, last="'$(cat last-{{trial}} || echo 4)'")
    (project.path / "last-2").write_text("1")
    project.call("run")
    (project.path / "last-2").unlink()
    assert "1 ok" in project.call("retry").stdout
    assert_scored(project, 0.6)


def test_each_case_has_its_own_measurements_and_loses_them_with_its_place(project):
    slopes = {"a": 0.2, "b": 0.5, "c": 0.8}
    calibrating(project, cases=list(slopes), objective=matching(file="{{case}}.csv"), budget=6)
    project.write(command=": {{case}}\n" + project.settings["command"])
    for case, slope in slopes.items():
        measure(project, slope, name=f"{case}.csv")
    project.call("run")
    for trial in project.trials():
        wanted = 21 * (trial["params"]["x"] - slopes[trial["case"]]) ** 2
        assert trial["value"] == pytest.approx(wanted)
    assert "c, has no measurements now" in project.write(cases=["a", "b"]).call("run").stderr
    assert {t["case"] for t in project.trials() if t["value"] is None} == {"c"}


def test_the_journal_holds_the_measurements_once_and_survives_their_loss(project):
    calibrating(project).call("run", "--budget", 2)
    project.call("run")
    lines = project.journal.read_text().splitlines()
    holding = [line for line in lines if '"arrays"' in line]
    assert len(holding) == 1 and sum('"event":"setup"' in line for line in lines) == 2
    project.journal.write_text("".join(f"{line}\n" for line in lines if line not in holding))
    project.call("salvage")
    assert "run its spec again" in project.call("status", expect=2).stderr
    project.call("run")
    assert_scored(project, 0.6)


def test_an_export_is_imported_with_its_series(project):
    calibrating(project).call("run")
    for name in ("all.csv", "all.json"):
        project.call("export", "-o", project.path / name)
        second = ("--dir", project.path / f"{name}.tunekit")
        project.call("import", project.path / name, *second)
        assert project.json("best", *second)["fit"] == project.json("best")["fit"]
        assert "before" in project.call("import", project.path / name, *second, expect=2).stderr


def test_series_by_hand(project):
    calibrating(project, command=None, outputs=None, budget=9)
    run = project.path / "run.csv"
    project.call("ask")
    for places, fault in (((0, 3), "use --crashed"), ((7, 9), "do not overlap")):
        measure(project, 1.6, places, run.name)
        assert fault in project.call("tell", 0, run, expect=2).stderr
    assert "there is no file '0.4'" in project.call("tell", 0, 0.4, expect=2).stderr
    measure(project, 1.6, (0, 4), run.name)
    project.call("tell", 0, f"y={run}")
    project.call("ask")
    project.call("tell", 1, "y=[0.3, 0.9, 1.5, 4.1]")
    rows = [{"x": 0.1, "y": "run.csv"}, {"x": 0.2, "y": [0.3, 0.9, 1.5, 2.1]}, {"x": 0, "y": [1]}]
    (project.path / "rows.json").write_text(json.dumps(rows))
    assert "row 3 is a crash" in project.call("import", project.path / "rows.json").stderr
    assert [t["value"] for t in project.trials()] == pytest.approx([21, 4, 21, 0, None])
    stored = np.load(project.path / project.trials()[0]["series"]["y"])
    assert stored["number"].tolist() == [0, 4] and stored["value"].tolist() == [0, 6.4]
    measure(project, 1.6)
    assert project.json("best")["value"] == pytest.approx(0)


def test_a_series_on_the_wrong_stream_is_pointed_out(project):
    calibrating(project).write(command="exec >&2\n" + project.settings["command"])
    assert "add `from: stderr`" in project.call("check", expect=1).output


def test_a_run_that_outlives_its_driver_has_its_series_stored(project):
    calibrating(project, budget=2)
    waiting = 'while [ -e "{{spec_dir}}/hold" ]; do sleep 0.02; done'
    project.write(command=project.settings["command"] + waiting)
    project.kill_driver_during(1).unlink()
    project.call("run")
    assert_scored(project, 0.6)
    assert project.started() == [0, 1]
