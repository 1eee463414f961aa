"""Reports of real campaigns, opened in a real browser."""

import pytest

from tests.project import until
from tests.report.browser import Browser
from tests.report.reporting import awk, import_rows, write_report
from tests.support import need_program

PHONE = 360
START = {"low": 0, "high": 1, "start": 0.9}
CAMPAIGNS = {
    "binary": {
        "algorithm": "ibr",
        "command": awk("print (rand() < 0.9 - 3 * ({{x}} - 0.4)^2)"),
        "outputs": {"landed": {"type": "binary"}},
        "objective": {"maximize": "landed"},
        "budget": 60,
    },
    "noisy": {
        "algorithm": "auto",
        "parameters": {"x": START, "y": {"low": 0.01, "high": 10, "log": True, "start": 5}},
        "command": awk("if ({{trial}} == 6) exit 3; print ({{x}} - 0.4)^2 + log({{y}})^2 + rand()"),
        "budget": 20,
    },
    "calibration": {
        "algorithm": "auto",
        "parameters": {"x": START, "y": START, "n": {"low": 1, "high": 9, "type": "int"}},
        "command": awk('print "a", {{x}} + {{y}}; print "b", {{x}} * {{n}}'),
        "outputs": {name: {"regex": rf"{name} (\S+)"} for name in "ab"},
        "objective": {"match": {"a": 1.1, "b": 2}},
        "budget": 20,
    },
}
EXPECTED = {
    "binary": {"#model .scatterlayer .js-fill": 1, "#method .cartesianlayer": 1},
    "noisy": {"#model .contourlayer .contour": 1, "#crashes .cartesianlayer": 1},
    "calibration": {"#model .cartesianlayer": 3, "#match .scatterlayer .point": 2},
}


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    need_program("chromium")
    started = Browser(tmp_path_factory.mktemp("profile"))
    yield started
    started.close()


def open_report(browser, project, width=1200):
    browser.open(write_report(project), width)
    assert browser.complaints() == []
    assert browser.requests() == []
    # Every figure has marks in it, and nothing makes the page scroll sideways.
    marked = "f => f.querySelector('.trace path, .heatmaplayer image')"
    assert browser.evaluate(f"[...document.querySelectorAll('.figure')].every({marked})")
    assert browser.evaluate("document.documentElement.scrollWidth") <= width


def column(browser, place):
    return browser.texts(f"#trials td:nth-child({place})")


@pytest.mark.parametrize(
    ("kind", "width"), [("binary", 1200), ("noisy", PHONE), ("calibration", PHONE)]
)
def test_figures_are_drawn_and_the_table_sorts(browser, project, kind, width):
    project.write(**CAMPAIGNS[kind]).call("run")
    open_report(browser, project, width)
    for selector, count in {"#timeline .cartesianlayer": 1, **EXPECTED[kind]}.items():
        assert len(browser.texts(selector)) == count, selector
    values = [trial["value"] for trial in project.trials() if trial["value"] is not None]
    for descending in (False, True):
        browser.click("#trials th:nth-child(3) button")
        wanted = sorted(values, reverse=descending)[:25]
        shown = [float(cell) for cell in column(browser, 3)[: len(wanted)]]
        assert shown == pytest.approx(wanted, rel=1e-6)


def test_users_text_stays_text(browser, project):
    choices = ["</script><!--", "<b>x</b><br>&amp;", "$a^2$ %{x}", "<a href='x'>y</a>"]
    output, error = "<i>$drag$</i>", "<img src=x onerror=alert(1)> {{ 7 * 7 }}"
    project.spec = project.path / "<u>&.yaml"
    project.write(
        parameters={"x": [0, 1], "c": {"choices": choices}},
        command=None,
        objective={"match": {output: 2}},
    )
    rows = [{"x": n / 20, "c": choices[n % 4], output: n + 3} for n in range(16)]
    import_rows(project, [*rows, {"x": 1, "c": choices[0], "status": "crashed", "error": error}])
    open_report(browser, project)
    assert browser.texts("h1")[0].startswith("<u>&")
    assert set(choices) <= set(browser.texts("#model :is(.xtick, .ytick) text"))
    assert browser.texts("#match .ytick text") == browser.texts("#match tbody th") == [output]
    assert column(browser, 5)[:4] == choices
    assert browser.texts("#crashes tbody th") == [error]
    crash = "[{curveNumber: 1, pointNumber: 0}]"
    browser.evaluate(f"Plotly.Fx.hover(document.querySelector('#crashes .figure'), {crash})")
    assert error in browser.texts("#crashes .hovertext")[0]
    assert browser.texts("img, u, .figure a, td b:not([style])") == browser.complaints() == []


def test_ten_thousand_trials_stay_light_and_are_paged(browser, project):
    project.write(parameters={"x": [0, 1], "y": [0, 1]}, command=None)
    values = [10 ** (n * 7 % 10_000 / 1000) for n in range(10_000)]
    import_rows(
        project, [{"x": n / 1e4, "y": n % 97 / 97, "value": v} for n, v in enumerate(values)]
    )
    open_report(browser, project)
    assert (project.path / "report.html").stat().st_size < 7e6
    assert browser.evaluate("document.querySelectorAll('*').length") < 5000
    assert browser.texts("#pages") == ["400"]
    browser.click("#next")
    assert column(browser, 1) == [str(n) for n in range(25, 50)]
    for _ in range(2):
        browser.click("#trials th:nth-child(3) button")
    assert column(browser, 1)[0] == str(values.index(max(values)))


@pytest.mark.parametrize(("aims", "figures"), [("ab", 1), ("abcd", 6)])
def test_a_click_on_the_front_shows_that_designs_parameters(browser, project, aims, figures):
    project.write(
        parameters={"x": [0, 1], "y": [0, 1]},
        command=None,
        outputs={name: {} for name in aims},
        objective={"minimize": [*aims]},
    )
    rows = [{"x": n / 8, "y": 0.25, "a": n, "b": 8 - n, "c": n % 3, "d": n % 2} for n in range(9)]
    import_rows(project, [{key: row[key] for key in ("x", "y", *aims)} for row in rows])
    open_report(browser, project)
    assert len(browser.texts("#front .figure")) == figures
    assert "balanced" in browser.texts("#design strong")[0]
    browser.click_at("#front .figure .trace:nth-child(2) .point:nth-child(2)")
    until(lambda: browser.texts("#design strong") == ["Trial 1"])
    assert browser.texts("#design dd")[:4] == ["0.125", "0.25", "1", "7"]
    assert browser.texts("#design code") == ["tunekit best tune.yaml --trial 1 --yaml"]
    browser.click("#front tbody tr:last-child")
    assert browser.texts("#design strong") == ["Trial 8"] and browser.complaints() == []
