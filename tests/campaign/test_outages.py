"""Simulators that are down for a while, pauses between retries, and `tunekit retry`."""

import time

import pytest

from tests.project import PATIENCE, until

BOWL = "awk 'BEGIN { print ({{x}} - 0.3) ^ 2 + ({{y}} - 0.6) ^ 2 }'"
SQUARE = {"x": [0, 1], "y": [0, 1]}


def down_when(test, then=BOWL):
    """Counts its calls in `calls`, and has no licence while the test of their number `n` holds."""
    return (
        "echo {{trial}} >> calls; n=$(wc -l < calls)\n"
        f"if {test}; then echo no licence >&2; exit 1; fi\n{then}"
    )


def calls(project):
    path = project.path / "calls"
    return len(path.read_text().split()) if path.exists() else 0


def undisturbed(project):
    """The trials and the answer of the same spec, with a simulator that is never down."""
    (project.path / "back").touch()
    calm = ("--dir", project.path / "calm")
    project.call("run", *calm)
    return project.call("export", *calm).stdout, project.json("best", *calm)


def outcome(project):
    return project.call("export").stdout, project.json("best")


@pytest.mark.parametrize("algorithm", ["auto", "espo", "hill-climb"])
def test_an_outage_stops_the_campaign_and_leaves_no_trace_in_it(project, algorithm):
    command = down_when("[ {{trial}} -ge 6 -a ! -e back ]")
    project.write(parameters=SQUARE, command=command, budget=12, retries=1, algorithm=algorithm)
    said = project.call("run", expect=1).stderr
    assert "the simulator is down" in said and "no licence" in said and "outage_wait" in said
    assert "exit_codes" not in said
    assert project.statuses() == ["ok"] * 6 + ["interrupted"]
    assert project.json("status")["budget_used"] == 6 and calls(project) <= 6 + 3 * 2 + 4
    project.call("run", expect=1)
    expected = undisturbed(project)
    project.call("run")
    assert outcome(project) == expected


def test_kills_during_an_outage_change_nothing(project):
    command = down_when("[ $n -ge 5 -a ! -e back ]")
    project.write(parameters=SQUARE, command=command, budget=10, algorithm="hill-climb")
    project.write(outage_wait="1h")
    for moment in (6, 8, 9):
        driver = project.start()
        until(lambda: calls(project) >= moment)  # noqa: B023
        driver.kill()
        driver.wait()
    driver = project.start()
    until(lambda: project.json("status")["outage"])
    (project.path / "back").touch()
    assert driver.wait(PATIENCE) == 0
    (project.folder / "surrogate.npz").unlink()
    assert outcome(project) == undisturbed(project)


def test_with_several_slots_a_long_run_outlasts_the_outage(project):
    slow = "while [ {{trial}} = 2 -a -e hold ]; do sleep 0.02; done\n" + BOWL
    command = down_when("[ {{trial}} -ge 6 -a ! -e back ]", slow)
    project.write(parameters=SQUARE, command=command, budget=20, parallel=3, outage_wait="1h")
    hold, driver = project.hold(), project.start()
    until(lambda: "trying again" in project.said())
    (project.path / "back").touch()
    until(lambda: "works again" in project.said())
    hold.unlink()
    assert driver.wait(PATIENCE) == 0
    assert [(t["trial"], t["status"]) for t in project.trials()] == [(n, "ok") for n in range(20)]


def test_an_outage_in_the_last_trial_costs_neither_trials_nor_time(project):
    command = down_when("[ $n -ge 4 -a $n -le 5 ]", "echo {{x}}")
    project.write(command=command, budget={"trials": 4, "time": "1h"}, outage_wait="1h")
    began = time.monotonic()
    project.call("run")
    assert project.statuses() == ["ok"] * 4
    assert project.json("status")["seconds"] <= time.monotonic() - began - 1


def test_crashing_settings_count_and_cost_few_probes(project):
    command = "echo 1 >> calls; awk 'BEGIN { if ({{x}} > 0.3) exit 1; print {{x}} }'"
    parameters = {"x": {"low": 0, "high": 1, "start": 0.1}}
    project.write(command=command, parameters=parameters, budget=80)
    project.write(stop_after_crashes={"first": 0, "in_a_row": 0}).call("run")
    trials = project.trials()
    assert [t["status"] == "ok" for t in trials] == [t["params"]["x"] <= 0.3 for t in trials]
    # Probes come after 3, 6, 12 and 24 crashes in a row: a fifth would need 93 trials.
    assert len(trials) == 80 < calls(project) <= 84


def test_one_failed_probe_of_a_flaky_simulator_stops_nothing(project):
    project.write(command=down_when("[ $n -ge 3 -a $n -le 6 ]", "echo {{x}}"), budget=6).call("run")
    assert project.statuses() == ["ok"] * 6


@pytest.mark.parametrize("slots", [1, 2])
def test_a_retry_waits_for_its_pause(project, slots):
    now = '"{{python}}" -S -c "import time; print(time.time())"'
    command = f"{now} >> at{{{{trial}}}}; test $(wc -l < at{{{{trial}}}}) = 2 && echo {{{{x}}}}"
    project.write(command=command, budget=slots, parallel=slots, retries=1, retry_pause=0.3)
    project.call("run")
    assert project.statuses() == ["ok"] * slots
    first, second = map(float, (project.path / "at0").read_text().split())
    assert second - first >= 0.29


def test_retry_runs_crashed_trials_again_at_no_cost(project):
    command = "test $(({{trial}} % 2)) = 0 -o -e mended{{trial}} && echo -{{trial}} # {{x}}"
    project.write(command=command, budget=7, algorithm="hill-climb").call("run")
    before = project.trials()
    for number, fault in ((0, "has not crashed"), (9, "does not exist")):
        assert fault in project.call("retry", 1, number, expect=2).stderr
    assert project.trials() == before
    for number in (1, 3):
        (project.path / f"mended{number}").touch()
    assert "1 ok, 0 crashed" in project.call("retry", 3).stdout
    assert "1 ok, 1 crashed again" in project.call("retry").stdout
    assert project.statuses() == ["ok"] * 5 + ["crashed", "ok"]
    settings = [[(t["params"], t["seed"]) for t in trials] for trials in (before, project.trials())]
    assert settings[0] == settings[1]
    status = project.json("status")
    assert (status["state"], status["budget_used"]) == ("finished", 7)
    assert status["last_crash"]["trial"] == 5
    project.write(budget=9).call("run")
    assert len(project.trials()) == 9


def test_a_killed_retry_is_taken_up_and_the_answer_follows(project):
    best_crashes = "test {{trial}} != 1 -o -e mended || exit 1\n"
    project.write(command=best_crashes + project.settings["command"] + "echo $(({{trial}} != 1))")
    project.call("run")
    (project.path / "mended").touch()
    hold, driver = project.hold(), project.start(command="retry")
    until(lambda: 1 in project.started())
    driver.kill()
    driver.wait()
    hold.unlink()
    project.call("retry")
    assert project.started() == [0, 1, 2, 3]
    assert project.json("best")["params"] == project.trials()[1]["params"]
    assert "no crashed trial" in project.call("retry").stdout
