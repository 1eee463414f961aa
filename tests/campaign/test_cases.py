"""Campaigns in which a setting has to work on many cases."""

import pytest

from tests.project import until

LOADS = {"light": {"load": 1}, "medium": {"load": 2}, "heavy": {"load": 3}}
COMMAND = """\
echo "{{x}} {{case}} {{seed}}" >> calls
test ! -e "broken-{{case}}" -a '(' {{trial}} -lt 6 -o ! -e down ')' || exit 1
awk 'BEGIN { print {{load}} * {{x}} }'
"""


@pytest.fixture
def loaded(project):
    parameters = {"x": {"low": 0, "high": 1, "start": 1}}
    return project.write(parameters=parameters, command=COMMAND, cases=dict(LOADS), budget=12)


def calls(project):
    path = project.path / "calls"
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def test_each_trial_runs_on_the_case_on_record(loaded):
    assert "case: light" in loaded.call("check").stdout
    (loaded.path / "calls").unlink()
    assert " on heavy: " in loaded.call("run").stderr
    trials = loaded.trials()
    assert [t["case"] for t in trials] == [case for _, case, _ in calls(loaded)]
    for trial in trials:
        load = LOADS[trial["case"]]["load"]
        assert trial["value"] == pytest.approx(load * trial["params"]["x"], rel=1e-4)


def test_kills_and_an_outage_leave_no_trace(loaded):
    loaded.write(algorithm="hill-climb", constraints="value >= 0.1", budget=15)
    loaded.call("run", "--dir", loaded.path / "calm")
    (loaded.path / "calls").unlink()
    (loaded.path / "down").touch()
    driver = loaded.start()
    until(lambda: len(calls(loaded)) >= 4)
    driver.kill()
    driver.wait()
    assert "the simulator is down" in loaded.call("run", expect=1).stderr
    for name in ("down", "tune.tunekit/surrogate.npz"):
        (loaded.path / name).unlink()
    loaded.call("run")
    for command in (["export"], ["best", "--json"]):
        calm = loaded.call(*command, "--dir", loaded.path / "calm")
        assert loaded.call(*command).stdout == calm.stdout


def test_a_case_that_always_crashes_is_named_and_stops_nothing(loaded):
    (loaded.path / "broken-medium").touch()
    said = loaded.write(stop_after_crashes={"first": 2, "in_a_row": 2}, budget=18).call("run")
    assert "on the case medium crashed" in said.stderr and "outage" not in said.stderr
    assert all((t["status"] == "crashed") == (t["case"] == "medium") for t in loaded.trials())
    (loaded.path / "broken-medium").unlink()
    loaded.call("retry")
    assert loaded.statuses() == ["ok"] * 18 and not loaded.json("status")["warnings"]


def test_a_case_that_always_times_out_is_given_the_mends_for_that(loaded):
    command = "case {{case}} in medium) sleep 60;; esac; echo {{x}} # {{load}}"
    said = loaded.write(command=command, timeout=1, parallel=3, budget=9).call("run").stderr
    assert "on the case medium crashed" in said and "`on_timeout`" in said


def test_a_simulator_that_works_on_no_case_still_aborts(loaded):
    loaded.write(command="exit 1 # {{x}} {{load}}", budget=50).call("run", expect=1)
    assert len(loaded.trials()) <= 8


def test_a_case_may_be_added_but_not_changed_unasked(loaded):
    loaded.call("run")
    before = loaded.trials()
    loaded.write(cases={**LOADS, "extreme": {"load": 9}}, budget=24).call("run")
    assert loaded.trials()[:12] == before and "extreme" in {t["case"] for t in loaded.trials()}
    loaded.write(cases={**LOADS, "extreme": {"load": 8}})
    assert "extreme" in loaded.call("run", expect=2).stderr


def test_confirm_pairs_the_settings_on_the_test_cases_once_each(loaded):
    loaded.write(test_cases={"odd": {"load": 5}, "rare": {"load": 7}}, noise=False).call("run")
    assert {case for _, case, _ in calls(loaded)} == LOADS.keys()
    loaded.call("confirm", "--runs", 9)
    runs = calls(loaded)[12:]
    assert [case for _, case, _ in runs] == ["odd", "odd", "rare", "rare"]
    assert [run[1:] for run in runs[::2]] == [run[1:] for run in runs[1::2]]
    assert [float(x) == 1 for x, _, _ in runs] == [False, True] * 2


def test_ask_names_the_case(loaded):
    asked = loaded.write(command=None).json("ask")
    loaded.call("tell", 0, 2.5)
    assert loaded.trials()[0]["case"] == asked["case"] in LOADS
