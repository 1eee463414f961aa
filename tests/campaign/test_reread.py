"""Kept results, after a change in how runs are read."""

import shutil

import pytest

from tunekit.record.edits import changes_of_meaning

REPORT = (
    "echo {{trial}} >> calls\n"
    """awk 'BEGIN { print "lift =", 50 + {{x}}; print "cost =", ({{x}} - 0.75) ^ 2 }'"""
)
LIFT, COST = ({"regex": rf"{name} = (\S+)"} for name in ("lift", "cost"))


@pytest.fixture
def ran(project):
    project.write(command=REPORT, outputs={"y": LIFT}, budget=6).call("run")
    return project


def costs(project):
    return [pytest.approx((t["params"]["x"] - 0.75) ** 2, rel=1e-4) for t in project.trials()]


def values(project):
    return [trial["value"] for trial in project.trials()]


def runs(project):
    return len((project.path / "calls").read_text().split())


@pytest.mark.parametrize("name", ["y", "renamed"])
def test_a_mended_pattern_is_applied_to_the_kept_folders(ran, name):
    ran.call("confirm", "--runs", 1)
    ran.write(outputs={name: COST}).call("run", "--keep-results")
    assert values(ran) == costs(ran) and runs(ran) == 7
    assert [list(trial["outputs"]) for trial in ran.trials()] == [[name]] * 6
    assert ran.json("best")["value"] == min(values(ran))


def test_the_search_goes_on_from_the_new_values(ran):
    ran.write(outputs={"y": COST}, algorithm="auto", noise=False, budget=14)
    ran.call("run", "--keep-results")
    assert ran.json("best")["params"]["x"] == pytest.approx(0.75, abs=0.02)


def test_added_outputs_are_read_and_one_that_is_not_there_costs_no_result(ran):
    before = values(ran)
    outputs = {"y": LIFT, "cost": COST, "twice": {"formula": "2 * cost"}, "new": {"regex": "z(.)"}}
    said = ran.write(outputs=outputs, objective={"minimize": "y"}).call("run", "--keep-results")
    assert "no value for the output 'new'" in said.stderr
    assert [t["outputs"]["twice"] / 2 for t in ran.trials()] == costs(ran)
    assert values(ran) == before and runs(ran) == 6
    assert ran.json("best")["outputs"].keys() == {"y", "cost", "twice"}


@pytest.mark.parametrize("name", ["y", "renamed"])
def test_what_cannot_be_read_again_is_not_modelled_until_the_edit_is_undone(ran, name):
    (ran.path / "old.csv").write_text("x,y\n0.5,-7\n")
    ran.call("import", ran.path / "old.csv")
    shutil.rmtree(ran.folder / "trials/000002")
    before = ran.trials()
    said = ran.write(outputs={name: COST}).call("run", "--keep-results").stderr
    assert "2 results cannot be read again" in said
    assert [value is None for value in values(ran)] == [n in (2, 6) for n in range(7)]
    assert ran.statuses() == ["ok"] * 7 and name not in ran.trials()[6]["outputs"]
    assert 0 <= ran.json("best")["value"] < 1 and "y = -7" in ran.call("show", 6).stdout
    ran.call("report")
    ran.write(outputs={"y": LIFT}).call("run", "--keep-results")
    assert ran.trials() == before


def test_a_new_name_for_the_same_reading_needs_no_folder(ran):
    before = values(ran)
    shutil.rmtree(ran.folder / "trials")
    ran.write(outputs={"lift": LIFT}).call("run", "--keep-results")
    assert values(ran) == before


def test_a_pattern_that_matches_nowhere_blames_no_run(ran):
    said = ran.write(outputs={"y": {"regex": "lfit(.)"}}).call("run", "--keep-results").stderr
    assert "6 results cannot be read again" in said and ran.statuses() == ["ok"] * 6
    assert ran.json("best")["params"] is None


def test_crashes_and_results_change_places_with_the_rules(ran):
    before = ran.trials()
    middle = sorted(values(ran))[2]
    ran.write(crash_if=f"y > {middle}").call("run", "--keep-results")
    assert ran.statuses() == ["crashed" if t["value"] > middle else "ok" for t in before]
    ran.write(crash_if=None).call("run", "--keep-results")
    assert ran.trials() == before and runs(ran) == 6


def test_a_newly_allowed_exit_code_and_a_value_for_timeouts_mend_old_crashes(project):
    command = "echo {{x}}; case {{trial}} in 1) exit 4;; 2) sleep 60;; esac"
    project.write(command=command, timeout=1, parallel=2).call("run")
    project.write(exit_codes=[0, 4], on_timeout={"value": 9}).call("run", "--keep-results")
    assert values(project) == [9 if t["trial"] == 2 else t["params"]["x"] for t in project.trials()]


def test_a_refusal_names_only_what_changed():
    script = "\n".join(f"./stage{n} --mesh fine --tolerance 1e-6" for n in range(30))
    old = {"command": script, "parameters": "a, b", "outputs.y": '{"file": "f", "regex": "p"}'}
    new = {"parameters": "a, c", "outputs.y": '{"file": "f", "regex": "q"}', "env.MODE": "x"}
    new["command"] = script.replace("stage7 --mesh fine", "stage7 --mesh coarse")
    assert changes_of_meaning(old, new) == [
        "command: `fine` -> `coarse` after `./stage7 --mesh`",
        "parameters: c added; b removed",
        "env.MODE: added",
        "outputs.y: regex: p -> q",
    ]
