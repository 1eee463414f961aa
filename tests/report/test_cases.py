"""What people see of a campaign over cases."""

import pytest

from tests.report.reporting import Page, lines, reading
from tunekit.record.folder import Folder
from tunekit.record.view import View
from tunekit.report.settings import problem_of, start_on_fewer_cases

SLOPES = {"choices": [3, 1], "start": 3}


def solver(project, **settings):
    """A case is a size, and the cost is the size times the setting."""
    defaults = {
        "parameters": {"slope": SLOPES},
        "command": "echo $(({{slope}} * {{case}}))",
        "cases": [1, 10, 100],
        "noise": False,
        "budget": 6,
    }
    return project.write(**{**defaults, **settings})


@pytest.mark.parametrize(
    ("combine", "figure"),
    [("mean", "mean value 37"), ("median", "median value 10"), ("worst", "worst-case value 100")],
)
def test_the_figure_says_what_it_is_and_no_easy_case_is_called_best(project, combine, figure):
    terminal = " ".join(lines(solver(project, combine=combine).call("run").stdout))
    page = Page(project)
    name, value = figure.rsplit(" ", 1)
    assert figure in terminal and f"{name} at the recommendation {value}" in page.words("answer")
    shown = terminal + project.call("status").stdout + page.words("trials") + str(page.figures)
    assert not [claim for claim in ("best single run", "best run") if claim in shown.lower()]
    assert "Best single run" not in page.words("answer")
    assert "100 100" in page.words("cases") and set(page.columns["case"]) == {1, 10, 100}


def test_the_test_figure_stands_beside_the_tuning_figure_with_each_gain(project):
    solver(project, test_cases=[20, 21, 22, 23]).call("run")
    confirmed = project.json("confirm")
    assert confirmed["verdict"] == "better" and confirmed["difference"]["value"] == -43
    assert {row["case"]: row["gain"] for row in confirmed["cases"]} == {
        size: 2 * size for size in range(20, 24)
    }
    shown, page = lines(project.call("best").stdout), Page(project)
    assert "case by case better on 4 of 4 test cases, worse on 0" in shown
    assert "recommendation 37" in page.words("answer")
    assert "Mean on 4 test cases 21.5" in page.words("answer")
    assert "20 20 60 40 21 21 63 42" in page.words("cases")


def test_a_limit_that_breaks_on_the_test_cases_is_no_gain(project):
    solver(
        project,
        command="echo cost {{slope}} error $(({{case}} / {{slope}}))",
        outputs=reading("cost", "error"),
        objective={"minimize": "cost"},
        constraints=["error <= 100"],
        combine="worst",
        test_cases=[50, 200],
    ).call("run")
    confirmed = project.json("confirm")
    assert confirmed["recommendation"]["breaks"] == ["error <= 100"]
    assert confirmed["verdict"] == "worse"
    assert "on 2 test cases it breaks `error <= 100`" in Page(project).words("answer")


def test_a_start_that_ran_on_fewer_cases_is_not_passed_off_as_comparable(project):
    solver(project).call("run")
    ledger = View.open(Folder(project.folder)).ledger
    best = {"params": {"slope": 1}, "start": {"params": {"slope": 3}, "interval": None}}
    for entry in [*ledger.trials.values()]:
        if entry.params == {"slope": 3} and entry.case == 100:
            del ledger.trials[entry.number]
    assert "only 2 of 3 cases" in start_on_fewer_cases(best, ledger, problem_of(ledger.setup))
