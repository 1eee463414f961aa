"""What people are shown of a calibration."""

import numpy as np
import pytest

from tests.report.reporting import Page, awk, import_rows, lines, reading
from tunekit.problem.space import Range, Space
from tunekit.report.calibration import efficiency, known_values


def calibrate(project, measured, simulated, **settings):
    """The start gives twice what the better setting does."""
    project.write(
        parameters={"x": {"low": 0, "high": 1, "start": 1}},
        command=None,
        objective={"match": {"y": {"values": measured, **settings}}},
    )
    import_rows(project, [{"x": 0.5, "y": simulated}, {"x": 1, "y": [2 * y for y in simulated]}])


def test_a_series_is_drawn_and_scored_with_its_start_band_and_test_window(project):
    days = [f"2021-03-{day} 06:00" for day in range(11, 17)]
    window = ["2021-03-15 00:00", "2021-03-17 00:00"]
    calibrate(project, [1, 2, 3, 4, 5, 7], [2, 3, 4, 5, 5, 10], at=days, test=window, scale=1)
    assert "y fit 4 1.00 +1.0 0.200 0.600" in lines(project.call("best").stdout)
    page = Page(project)
    assert "fit window 0.200" in page.words("answer")
    words = page.words("series_0")
    assert "Recommendation, fit window 4 1.00 +1.0 0.200 0.600" in words
    assert "Your start, test window 2 9.85 +9.0" in words and "holds 50% of those" in words
    assert page.trace("series_0", "measured")["x"][0] == "2021-03-11T06:00:00"
    assert page.trace("series_0", "your start")["y"] == [4, 6, 8, 10, 10, 20]
    band = page.trace("series_0", "95% band")["y"]
    assert (band[0], band[-1]) == pytest.approx((2 + 2.776, 0), abs=1e-3)  # Student, not below 0
    over, residuals = page.figures["series_0"]
    assert residuals["data"][-1]["y"] == [1, 1, 1, 1, 0, 3]
    assert over["layout"]["shapes"][0]["x0"] == "2021-03-15T06:00:00"


def test_a_long_series_is_thinned_but_keeps_its_peak_and_prints_no_line_a_point(project):
    values = np.sin(np.arange(9_000) / 500).round(3)
    values[4_321] = 9
    project.write(parameters={"x": [0, 1]}, command=None, objective={"match": {"y": {"file": "y"}}})
    (project.path / "y").write_text("\n".join(["y", *map(str, values), ""]))
    import_rows(project, [{"x": 0.5, "y": "y"}])
    assert len(project.call("best").stdout.splitlines()) < 15
    drawn = Page(project).trace("series_0", "measured")
    assert len(drawn["y"]) <= 4_002 and drawn["x"][drawn["y"].index(9)] == 4_322


def test_an_error_is_a_share_of_its_value_and_a_number_of_scales(project):
    project.write(command=None, objective={"match": {"depth": {"value": 20, "scale": 0.5}}})
    import_rows(project, [{"x": 0.5, "depth": 18.5}])
    assert "depth 18.5 20 -7.5% (-3 scales)" in lines(project.call("best").stdout)
    page = Page(project)
    assert "Largest error left -7.5% in depth; that is -3 scales" in page.words("answer")
    assert "300%" not in page.words("answer") + page.words("match")
    assert page.trace("match", "recommendation")["x"] == [-3]
    assert page.figures["match"][0]["layout"]["xaxis"]["title"]["text"] == "error, in scales"


def test_the_answer_says_which_parameters_the_data_cannot_tell_apart(project):
    project.write(
        parameters={name: {"low": 1, "high": 4, "start": 1} for name in ("area", "rate")},
        command=awk('for (i = 1; i < 5; i++) print "q" i, {{area}} * {{rate}} * i'),
        outputs=reading("q1", "q2", "q3", "q4"),
        objective={"match": {"q1": 5.1, "q2": 9.8, "q3": 15.2, "q4": 20}},
        algorithm=None,
        noise=False,
        budget=16,
    )
    printed, page = project.call("run").stdout, Page(project)
    for text in (" ".join(printed.split()), page.words("answer")):
        assert "cannot tell area and rate apart" in text and text.count("not determined") == 2
        assert "widen" not in text and "beyond" not in text
    assert page.figures["correlation"][0]["data"][0]["z"][0][0] < -0.9


def test_only_the_range_of_a_determined_parameter_is_to_be_widened(project):
    measured = {"values": [1.06, 2.09, 3.16, 4.19], "scale": 0.01}
    parameters = {"gain": [0, 1], "idle": [0, 1]}
    project.write(parameters=parameters, command=None, objective={"match": {"y": measured}})
    grid = [(gain, idle) for gain in (1, 0.98, 0.95) for idle in (0, 0.02, 0.05)]
    rows = [{"gain": g, "idle": i, "y": [g * t for t in range(1, 5)]} for g, i in grid]
    import_rows(project, rows[:1])
    assert "beyond" not in project.call("best").stdout + Page(project).words("answer")
    import_rows(project, rows[1:])
    assert project.json("best")["params"] == {"gain": 1, "idle": 0}
    for text in (" ".join(project.call("best").stdout.split()), Page(project).words("answer")):
        assert ": gain (upper bound). A better setting may lie beyond" in text


@pytest.mark.parametrize(
    ("value", "interval", "shown"),
    [
        (0.812345, (0.76012, 0.86431), ("0.812", "0.760 to 0.864")),
        (1234.567, (1100.1, 1368.9), ("1230", "1100 to 1370")),
        (0.0213456, (0.0011234, 9.87654), ("0.021", "0.0011 to 9.9")),
        (2.5000012, (2.5000012, 2.5000012), ("2.5", "2.5 to 2.5")),
    ],
)
def test_a_parameters_digits_suit_its_interval(value, interval, shown):
    best = {"params": {"k": value}, "uncertainty": {"k": {"interval": interval, "determined": 1}}}
    values, intervals = known_values(best, Space({"k": Range(0, 2000)}))
    assert (values["k"], intervals["k"]) == shown


def test_only_a_perfect_fit_scores_one():
    assert [efficiency(x) for x in (1.0, 0.99996, None)] == ["1.000", ">0.999", "-"]


def test_of_many_series_the_worst_are_drawn_and_repeats_are_scored_together(project):
    names = [f"y{n}" for n in range(14)]
    match = {name: {"values": [1, 2, 3]} for name in names}
    project.write(command=None, objective={"match": match})
    runs = [{f"y{n}": [1, 2, 3 + n * size] for n in range(14)} for size in (0.1, 0.3)]
    import_rows(project, [{"x": 0.5, **run} for run in runs])
    page, fit = Page(project), project.json("best")["fit"]["y13"]
    assert "The worst 12 of these 14" in page.words("series") and "series_12" not in page.figures
    assert "simulated: y13" in page.words("series_0") and "2 are scored" in page.words("series_0")
    assert fit["rmse"] == pytest.approx(((1.3**2 + 3.9**2) / 6) ** 0.5)
    assert f"Recommendation 3 {fit['rmse']:.2f} +0.87 {fit['nse']:.3f}" in page.words("series_0")
