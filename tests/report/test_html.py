"""What a report says, and the numbers behind its figures."""

import numpy as np
import pytest

from tests.project import until
from tests.report.reporting import Page, awk, import_rows
from tunekit.algorithms import REGISTRY
from tunekit.algorithms.baselines.random_search import RandomSearch
from tunekit.problem.space import Choice, Range
from tunekit.report.cautions import bound_reached
from tunekit.report.html.scale import Scale
from tunekit.report.words import estimate

LINE = np.linspace(0, 1, 41).tolist()


def test_an_empty_campaign_says_how_to_begin_and_nothing_is_written(project):
    assert "Nothing has run yet. Begin with tunekit run tune.yaml" in Page(project).words("answer")
    assert not project.folder.exists()


def test_an_all_crashed_campaign_says_why(project):
    project.write(command="echo no licence {{x}} >&2; exit 9", budget=20).call("run", expect=1)
    page = Page(project)
    assert "aborted" in page.words("answer") and "tunekit show tune.yaml 4" in page.words("answer")
    assert "exit code 9 stderr of the latest: no licence" in page.words("crashes")


def test_a_running_campaign_is_shown_and_left_alone(project):
    project.hold(2)
    project.start()
    until(lambda: 2 in project.started() and project.statuses()[2] == "running")
    before = project.journal.read_bytes()
    page = Page(project)
    assert "Still running" in page.words("answer")
    assert page.columns["status"] == ["ok", "ok", "running"]
    assert page.trace("timeline", "running")["hovertext"][0].startswith("trial 2")
    assert project.journal.read_bytes() == before


def test_the_answer_is_that_of_best_and_a_confirmation_settles_it(project):
    project.write(
        algorithm="auto",
        parameters={"x": {"low": 0, "high": 1, "start": 0.1}},
        command=awk("print 9 - 20 * ({{x}} - 0.7)^2 + rand()"),
        objective="maximize",
        budget=20,
    ).call("run")
    best, page = project.json("best"), Page(project)
    said = page.words("answer")
    for found in (best, best["start"]):
        assert estimate(found["value"], found["interval"]).replace("(", "")[:-1] in said
    assert "probably lucky" in said and "tunekit confirm tune.yaml" in said and "bound" not in said
    curve = page.trace("model", "model")
    assert curve["x"][np.argmax(curve["y"])] == pytest.approx(0.7, abs=0.1)
    assert max(curve["y"]) == pytest.approx(9.5, abs=0.5)
    so_far = page.trace("progress", "best run so far")["y"]
    assert so_far == sorted(so_far) and so_far[-1] == best["best_observed"]["value"]
    project.call("confirm", "--runs", 5)
    assert "Confirmed: better than your start" in Page(project).words("answer")


def test_a_lucky_run_is_not_sold_as_an_answer(project):
    project.write(command=awk("print {{x}} + rand()"), noise=True, budget=12).call("run")
    assert "Probably too good" in Page(project).words("answer")


def test_a_best_on_a_bound_and_results_outside_the_ranges(project):
    import_rows(project, [{"x": x, "value": -x} for x in LINE])
    project.write(parameters={"x": [0, 0.5]})
    page = Page(project)
    assert "The best lies on a bound: x (upper bound)" in page.words("answer")
    assert "20 results left out" in page.words("answer")
    assert page.columns["status"] == ["ok, imported"] * 41
    assert len(page.trace("progress", "imported")["x"]) == 21


@pytest.mark.parametrize(
    ("parameter", "value", "expected"),
    [
        (Range(1e-8, 1, log=True), 1e-6, None),
        (Range(1e-8, 1, log=True), 1e-8, "lower bound"),
        (Range(0, 1), 0.999, "near upper bound"),
        (Range(1, 5, integer=True), 5, "upper bound"),
        (Range(0, 1, step=0.3), 0.9, "upper bound"),
        (Range(0, 1, integer=True), 1, None),
        (Choice(("a", "b", "c")), "a", None),
    ],
)
def test_what_counts_as_a_bound(parameter, value, expected):
    assert bound_reached(parameter, value) == expected


def test_match_shows_each_error_as_a_share_of_its_reference_or_scale(project):
    references = {"a": -4, "b": {"value": 0, "scale": 10, "weight": 9}}
    project.write(
        parameters={"x": {"low": 0, "high": 1, "start": 1}},
        command=None,
        objective={"match": references},
    )
    import_rows(project, [{"x": 0.5, "a": -5, "b": 1}, {"x": 1, "a": 4, "b": -30}])
    page = Page(project)
    assert "a -4 -5 -25% 4 +200% b 0 1 +0.1 scales -30 -3 scales" in page.words("match")
    assert "Largest error left -25% in a" in page.words("answer")


@pytest.mark.parametrize(
    ("crashes", "expected"),
    [
        (lambda n: n >= 30, "Where x is at least 0.75, 11 of 11 crashed; elsewhere 0 of 30."),
        (lambda n: n < 8, "Where x is at most 0.175, 8 of 8 crashed; elsewhere 0 of 33."),
        (lambda n: n % 3 == 1, "Where c is b, 14 of 14 crashed; elsewhere 0 of 27."),
        (lambda n: n % 7 == 3, "No single parameter explains where."),
    ],
)
def test_crashes_by_place_and_reason(project, crashes, expected):
    project.write(parameters={"c": {"choices": [*"abc"]}, "x": [0, 1]}, command=None)
    rows = [
        {"x": x, "c": "abc"[n % 3]}
        | ({"status": "crashed", "error": f"diverged at t={x}"} if crashes(n) else {"value": x})
        for n, x in enumerate(LINE)
    ]
    import_rows(project, rows)
    said = Page(project).words("crashes")
    assert expected in said and said.count("diverged") == 1


def test_fifty_parameters_show_the_relevant_ones_and_the_masking_stages(project):
    names = [f"p{n}" for n in range(50)]
    project.write(
        algorithm="screen-mask",
        parameters={name: {"low": 0, "high": 1, "start": 0.5} for name in names},
        command="# "
        + " ".join("{{" + name + "}}" for name in names)
        + "\n"
        + awk("print 5 + 3 * {{p31}} + {{p7}}"),
        objective="maximize",
        noise=False,
        budget=200,
    ).call("run")
    page = Page(project)
    assert [f["layout"]["xaxis"]["title"]["text"] for f in page.figures["model"][:2]] == [
        "p31",
        "p7",
    ]
    cumulative = page.trace("ranking", "cumulative")["x"]
    assert len(cumulative) == 20 and cumulative[-1] == pytest.approx(1)
    # In the user's sign, not as a loss.
    assert page.trace("method", "", 2)["y"][-1] == pytest.approx(project.json("best")["value"])


def test_ce_cv_shows_its_choices(project):
    project.write(algorithm="ce-cv", command="echo {{x}}", budget=80).call("run")
    choices, page = project.json("status")["details"]["choices"], Page(project)
    for figure, key in enumerate(("percentile", "components")):
        assert page.trace("method", "", figure)["y"] == [choice[key] for choice in choices]


@pytest.mark.parametrize("algorithm", REGISTRY)
def test_every_algorithm_answers_with_every_kind_of_parameter(project, algorithm):
    parameters = {
        "x": {"low": 1e-3, "high": 1, "log": True},
        "n": {"low": 1, "high": 5, "type": "int"},
        "c": {"choices": [True, 2.5, "fine"]},
    }
    project.write(
        algorithm=algorithm,
        parameters=parameters,
        command=None,
        outputs={"won": {"type": "binary"}},
        objective={"maximize": "won"},
        budget=100,
    )
    choices = parameters["c"]["choices"]
    rows = [
        {"x": x, "n": 1 + n % 5, "c": choices[n % 3], "won": int(x > 0.4)}
        for n, x in enumerate(LINE[1:])
    ]
    import_rows(project, rows)
    page = Page(project)
    assert "rate of won at the recommendation" in page.words("answer")
    assert "could not be asked" not in page.words("answer")
    ticks = {
        f["layout"]["xaxis"]["title"]["text"]: f["layout"]["xaxis"].get("ticktext")
        for f in page.figures["model"]
    }
    assert ticks == {"x": ["0.001", "0.01", "0.1", "1"], "n": None, "c": ["true", "2.5", "fine"]}


def test_a_failing_algorithm_costs_only_its_own_part(project, monkeypatch):
    import_rows(project, [{"x": x, "value": x} for x in LINE])
    monkeypatch.setattr(RandomSearch, "recommend", lambda *_: 1 / 0)
    page = Page(project)
    assert "ZeroDivisionError" in page.words("answer")
    assert len(page.trace("progress", "imported")["x"]) == len(LINE)


@pytest.mark.parametrize("algorithm", ["random", "auto"])
@pytest.mark.parametrize(
    "values",
    [[3.0], [0.0] * 12, [1e300, -1e300, 1e-300, 0.0, 1.0] * 3, [1e9 + n / 1e3 for n in range(12)]],
    ids=["one", "equal", "extreme", "close"],
)
def test_awkward_values_are_all_drawn(project, algorithm, values):
    project.write(
        algorithm=algorithm, parameters={"x": [0, 1], "y": [0, 1]}, command=None, budget=50
    )
    import_rows(project, [{"x": n / 20, "y": n % 4 / 4, "value": v} for n, v in enumerate(values)])
    page = Page(project)
    assert page.columns["value"] == values and "could not be asked" not in page.words("answer")
    heights = page.trace("progress", "imported")["y"]
    assert np.argsort(heights, kind="stable")[-1] == np.argsort(values, kind="stable")[-1]


@pytest.mark.parametrize(
    ("values", "maximizing", "marks"),
    [
        (np.linspace(1, 50, 99), False, None),
        (np.linspace(-5, 5, 1000), False, None),
        (np.exp(-(np.linspace(0, 1, 99) ** 8) * 50), True, None),
        (np.logspace(-2, 3, 99), False, ["0.01", "0.1", "1", "10", "100", "1000"]),
        (-np.logspace(0, 4, 99), True, ["-1", "-10", "-100", "-1000", "-10000"]),
        (np.r_[0, np.logspace(0, 4, 99)], False, ["0", "10", "100", "1000", "10000"]),
    ],
)
def test_the_value_axis_is_logarithmic_only_where_that_helps(values, maximizing, marks):
    scale = Scale.suiting(values, maximizing)
    assert scale.ticks().get("ticktext") == marks
    assert (np.diff(scale.place(np.unique(values))) > 0).all()
