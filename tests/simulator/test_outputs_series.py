import pytest

from tests.simulator.finished_run import new_run, printed, read
from tests.simulator.test_outputs_reports import SEWER
from tunekit.errors import ReadError
from tunekit.simulator.outputs import read_run

LEVELS = "t,h\n0,NaN\n10,1\n20,2\n30,6\n"
FLOW = {"after": "Link 10", "column": "Flow", "at": ["Date", "Time"]}


def series(root, text, **output):
    reading = read_run(printed(root, text, **output), 0, 1.0)
    assert (reading.outputs, reading.counts) == ({}, {})
    return reading.series["y"]


@pytest.mark.parametrize(
    ("text", "selector"),
    [
        ("1\n2\n", {}),
        ("u=1\nu=2\n", {"regex": r"u=(\S+)"}),
        ('{"u": [1, 2]}', {"json": "u"}),
        ("t u\n0 1\n5 2\n", {"column": 2}),
    ],
)
def test_every_selector_gives_a_series(tmp_path, text, selector):
    found = series(tmp_path, text, **selector, pick="all")
    assert (found.values.tolist(), found.at) == ([1, 2], None)


def test_a_window_has_its_beginning_but_not_its_end(tmp_path):
    level = {"column": "h", "at": "t"}
    assert read(tmp_path, LEVELS, **level, between=[10, 30], pick="mean") == 1.5
    assert read(tmp_path, LEVELS, **level, between=[10, 30], pick="last") == 2
    assert read(tmp_path, LEVELS, **level, between=[40, 50], pick="max", default=0) == 0
    assert series(tmp_path, LEVELS, **level, between=[15, 99]).at.tolist() == [20, 30]
    for window, cause in (([0, 20], "not a finite"), ([40, 50], "runs from 0 to 30")):
        with pytest.raises(ReadError, match=cause):
            read(tmp_path, LEVELS, **level, between=window, pick="max")


def test_dates_of_a_report(tmp_path):
    found = series(tmp_path, SEWER, **FLOW, dates="month-first")
    assert found.values.tolist() == [21.5, 22.5]
    assert found.span == "2020-06-01 00:15 to 2020-06-01 00:30"
    with pytest.raises(ReadError, match=r"line 48: .*`dates: day-first`"):
        series(tmp_path, SEWER, **FLOW)


def test_measurements_settle_the_order_of_a_simulated_date(tmp_path):
    measured = {"values": [1, 2], "at": ["2020-06-01 00:15", "2020-06-01 00:20"]}
    run = new_run(tmp_path, {"flow": FLOW}, objective={"match": {"flow": measured}})
    (run.folder / "stdout.txt").write_text(SEWER)
    assert read_run(run, 0, 1.0).series["flow"].span.startswith("2020-06-01")
