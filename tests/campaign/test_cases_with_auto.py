"""`auto` over cases, through the command line."""

import pytest

START = {"x": {"low": 0, "high": 1, "start": 1}}
BOWL = "awk 'BEGIN { print {{case}} * (1 + ({{x}} - 0.3) ^ 2) }'"


@pytest.fixture
def tuned(project):
    return project.write(algorithm="auto", parameters=START, command=BOWL, noise=False, budget=20)


def pairs(project):
    return [(*trial["params"].values(), trial["case"]) for trial in project.trials()]


def test_a_resume_from_the_journal_changes_nothing(tuned):
    tuned.write(
        cases=list(range(1, 13)), command=f"test ! -e down -o {{{{trial}}}} -lt 14 && {BOWL}"
    )
    tuned.call("run", "--dir", tuned.path / "calm")
    (tuned.path / "down").touch()
    tuned.write(stop_after_crashes={"in_a_row": 1}, retry_pause=0).call("run", expect=1)
    for name in ("down", "tune.tunekit/surrogate.npz"):
        (tuned.path / name).unlink()
    tuned.call("run")
    for command in (["export"], ["best", "--json"]):
        calm = tuned.call(*command, "--dir", tuned.path / "calm")
        assert tuned.call(*command).stdout == calm.stdout


def test_the_worst_takes_in_an_added_case_and_leaves_out_a_broken_one(tuned):
    tuned.write(command=BOWL + " && test {{case}} != 9")
    tuned.write(cases=[1, 2, 3], combine="worst", budget=14, parallel=2).call("run")
    before = pairs(tuned)
    tuned.write(cases=[9, 1, 2, 3, 7], budget=32).call("run")
    after, best = pairs(tuned), tuned.json("best")
    assert after[:14] == before and len(set(after)) == 32
    assert {case for x, case in after if x == best["params"]["x"]} >= {1, 2, 3, 7}
    assert best["value"] == pytest.approx(7, rel=0.02)
    assert "crashed on 9" in tuned.call("best").stdout


def test_successes_under_a_condition_and_a_limit(tuned):
    parameters = {
        "mode": {"choices": ["off", "on"]},
        "x": {"low": 0, "high": 1, "when": "mode == 'on'"},
    }
    command = (
        'awk \'BEGIN { on = "{{mode}}" == "on"; '
        'print "won", (on && {{x}} > {{case}} / 40); print "heat", {{x}} }\''
    )
    outputs = {"won": {"regex": r"won (\S+)", "type": "binary"}, "heat": {"regex": r"heat (\S+)"}}
    tuned.write(parameters=parameters, command=command, outputs=outputs, noise=None, budget=30)
    tuned.write(cases=list(range(12)), objective={"maximize": "won"}, constraints="heat <= 0.8")
    tuned.call("run")
    best = tuned.json("best")
    assert best["feasible"] and best["params"]["mode"] == "on" and 0.2 < best["params"]["x"] <= 0.8
    assert 0 < best["interval"][0] < best["value"] <= best["interval"][1] <= 1
