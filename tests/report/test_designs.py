"""What people see of constraints, conditions and trade-offs."""

import numpy as np
import pytest
import yaml

from tests.report.reporting import Page, import_rows, lines
from tunekit.report.confirmation import confirmation_lines

WIDTHS = range(1, 10)


def plate(project, *constraints, **settings):
    """A wider plate is heavier and less stressed."""
    project.write(
        **{
            "parameters": {"w": {"low": 0, "high": 10, "start": 2}},
            "command": None,
            "outputs": {"mass": {}, "stress": {}},
            "objective": {"minimize": "mass"},
            "constraints": [*constraints],
            "noise": False,
            "budget": 50,
            **settings,
        }
    )
    import_rows(project, [{"w": w, "mass": 3 * w, "stress": 600 / w} for w in WIDTHS])
    return project


def test_each_limit_has_its_margin_and_only_feasible_runs_count(project):
    shown = lines(plate(project, "stress <= 120.5", "mass <= 25").call("best").stdout)
    page = Page(project)
    for row in ("stress <= 120.5 120 0.5 met, and binds", "mass <= 25 15 10 met"):
        assert row in shown and row in page.words("answer")
    assert "best feasible run 15 (trial 4)" in shown
    for said in (" ".join(shown), page.words("answer")):
        assert "Your start breaks `stress <= 120.5`." in said and "than your start" not in said
    assert page.trace("progress", "breaks a limit")["x"] == [0, 1, 2, 3, 8]
    assert set(page.trace("progress", "best feasible run so far")["y"]) == {15}
    assert page.trace("model", "breaks a limit")["x"] == [1, 2, 3, 4, 9]
    assert page.columns["status"].count("ok, infeasible, imported") == 5


def test_an_answer_that_is_not_feasible_says_so_and_claims_nothing(project):
    terminal = " ".join(lines(plate(project, "stress <= 50").call("best").stdout))
    page = Page(project)
    for said in (terminal, page.words("answer")):
        assert "No setting was found that meets every constraint." in said
        assert "stress <= 50 66.667 -16.7 broken" in said
        assert not [claim for claim in ("better than", "best ") if claim in said.lower()]
    assert "so far" not in str(page.figures["progress"])


def test_a_model_is_drawn_only_over_legal_settings_and_with_its_band(project):
    page = Page(plate(project, "w <= 9.5"))
    model, band = page.trace("model", "model"), page.trace("model", "95% band")
    drawn = {x: y for x, y in zip(model["x"], model["y"], strict=True) if y is not None}
    assert max(drawn) == 9.5 and drawn[4.5] == pytest.approx(13.5, abs=0.3)
    low, high = (y for x, y in zip(band["x"], band["y"], strict=True) if x == 4.5)
    assert low < 13.5 < high


def test_a_model_that_predicts_nothing_is_left_out(project):
    project.write(command=None, noise=False)
    values = np.random.default_rng(0).random(40)
    import_rows(project, [{"x": n / 40, "value": value} for n, value in enumerate(values)])
    page = Page(project)
    assert "No model is drawn" in page.words("model")
    assert [trace["name"] for trace in page.figures["model"][0]["data"]] == [
        "trial",
        "recommendation",
    ]


def test_an_inactive_parameter_is_marked_and_neither_ranked_nor_on_a_bound(project):
    depth = {"low": 1, "high": 9, "type": "int", "start": 1, "when": "mode == 'exact'"}
    parameters = {"mode": {"choices": ["fast", "exact"]}, "depth": depth, "x": [0, 1]}
    project.write(parameters=parameters, command=None, noise=False, budget=50)
    rows = [{"mode": "exact", "depth": n, "x": n % 4 / 4, "value": 5 + n} for n in WIDTHS]
    rows += [{"mode": "fast", "depth": 1, "x": n / 10, "value": abs(n - 5)} for n in WIDTHS]
    import_rows(project, rows)
    terminal, page, ranked = project.call("best").stdout, Page(project), project.json("screen")
    assert "depth inactive" in lines(terminal) and "depth inactive" in page.words("answer")
    assert "bound" not in terminal + page.words("answer")
    assert {row["name"] for row in ranked["ranking"]} == {"mode", "x"}
    assert sum(row["weight"] for row in ranked["ranking"]) == pytest.approx(1)
    assert ranked["inactive"] == ["depth"] and "depth" not in str(page.figures["ranking"])
    assert page.columns["depth"] == [*WIDTHS] + [None] * 9


def test_the_front_is_a_table_whose_designs_can_be_handed_over(project):
    plate(project, "mass <= 20", objective={"minimize": ["mass", "stress"]})
    shown = [line.replace(" (balanced)", "") for line in lines(project.call("best").stdout)]
    first = shown.index("trial mass (min) stress (min) w") + 2
    assert shown[first : first + 6] == [f"{w - 1} {3 * w} {600 // w} {w}" for w in range(1, 7)]
    assert not [line for line in shown if "best single run" in line or line.startswith("6 21")]
    assert yaml.safe_load(project.call("best", "--trial", 3, "--yaml").stdout) == {"w": 4}
    assert project.json("best", "--trial", 3)["outputs"] == {"mass": 12, "stress": 150}
    assert "It breaks `mass <= 20`." in project.call("best", "--trial", 8).stdout
    assert "no trial 99" in project.call("best", "--trial", 99, expect=2).stderr


def test_a_trade_off_is_shown_in_all_its_objectives(project):
    plate(project, "mass <= 20", objective={"minimize": ["mass", "stress"]})
    import_rows(project, [{"w": 1.5, "mass": 5, "stress": 250}])
    page, status = Page(project), lines(project.call("status").stdout)
    for said in (" ".join(lines(project.call("best").stdout)), page.words("answer")):
        assert "1 design is better than your start in every objective (trial 9)" in said
    assert status[0].endswith("minimize mass, minimize stress")
    volumes = page.trace("progress", "hypervolume")["y"]
    assert len(volumes) == 7 and volumes == sorted(set(volumes)) and volumes[-1] == 100


@pytest.mark.parametrize(
    ("right", "verdict", "words"),
    [
        ("{{x}}", "mixed", "better in left; worse in right"),
        ("-{{x}}", "better", "better in left, right"),
        ("1", "better", "better in left; not shown to differ in right"),
    ],
)
def test_a_design_is_confirmed_in_every_objective(project, right, verdict, words):
    project.write(
        parameters={"x": {"low": 1, "high": 9, "start": 9}},
        command="echo left={{x}} right=" + right,
        outputs={name: {"regex": name + r"=(\S+)"} for name in ("left", "right")},
        objective={"minimize": "left", "maximize": "right"},
        noise=False,
        budget=2,
    ).call("run")
    result = project.json("confirm", "--trial", 1, "--runs", 2)
    assert result["verdict"] == verdict
    assert result["objectives"]["right"]["start"]["value"] == float(right.replace("{{x}}", "9"))
    assert dict(confirmation_lines(result))["verdict"].endswith(words)


def test_under_noise_a_design_that_has_not_run_can_be_picked(project):
    project.write(
        parameters={"x": [0, 1]},
        command="echo left={{x}} right={{x:.2f}}$(({{seed}} % 97))",
        outputs={name: {"regex": name + r"=(\S+)"} for name in ("left", "right")},
        objective={"minimize": "left", "maximize": "right"},
        algorithm="auto",
        noise=True,
        budget=10,
    )
    assert "`tunekit best --design N`" in project.call("run").stdout
    front = project.json("best")["front"]
    place = [design["trial"] for design in front].index(None)
    assert "has not run" in project.call("best", "--design", place).stdout
    confirmed = project.json("confirm", "--design", place, "--runs", 2)["recommendation"]
    assert confirmed["params"] == project.json("best", "--design", place)["params"]
    assert confirmed["params"] == front[place]["params"]
    assert "no design 99" in project.call("best", "--design", 99, expect=2).stderr


def test_a_picked_trial_is_rendered(project):
    (project.path / "in.tpl").write_text("x = {{x}}")
    project.write(templates={"in": "in.tpl"}, command="echo 1").call("run")
    project.call("best", "--trial", 2, "--render", project.path / "out")
    written = (project.path / "out" / "in").read_text()
    assert float(written.split()[-1]) == project.trials()[2]["params"]["x"]
