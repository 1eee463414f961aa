"""What one figure would hide: crashes, timeouts, long tails, outages and doubts."""

import pytest

from tests.report.reporting import Page, import_rows, lines

MODES = {"mode": {"choices": ["steady", "gambler"]}}


def everywhere(project):
    return " ".join(lines(project.call("best").stdout)), Page(project).words("answer")


@pytest.mark.parametrize(
    ("error", "verb"), [("timeout after 60 s", "timed out"), ("exit code 3", "crashed")]
)
def test_a_recommendation_that_sometimes_fails_gives_the_rate(project, error, verb):
    project.write(parameters=MODES, command=None, noise=True, budget=99)
    rows = [{"mode": "steady", "value": 100 + n} for n in range(6)]
    rows += [{"mode": "gambler", "value": 60 + n} for n in range(9)]
    import_rows(project, rows + [{"mode": "gambler", "status": "crashed", "error": error}] * 3)
    for said in everywhere(project):
        assert f"3 of its 12 runs (25%) {verb}" in said
        assert ("on_timeout" in said) is (verb == "timed out")


@pytest.mark.parametrize("noise", [True, False])
def test_crashes_next_door_count_only_where_results_vary(project, noise):
    project.write(command=None, noise=noise, budget=99)
    rows = [{"x": 0.5 + n / 100, "value": n} for n in range(6)]
    import_rows(project, rows + [{"x": x, "status": "crashed"} for x in (0.48, 0.49, 0.1)])
    assert ("2 of the nearest 8 runs (25%) crashed" in everywhere(project)[0]) is noise


@pytest.mark.parametrize("disaster", [11, 200])
def test_a_mean_far_from_the_median_is_pointed_out(project, disaster):
    project.write(parameters=MODES, command=None, noise=True, budget=99)
    values = [9, 10, 11] * 5 + [disaster]
    import_rows(project, [{"mode": "gambler", "value": value} for value in values])
    for said in everywhere(project):
        assert ("a mean of 21.88 and a median of 10" in said) is (disaster == 200)
        assert ("disagree" in said) is (disaster == 200)


def test_the_report_lists_warnings_and_tells_an_outage_from_crashes(project):
    command = """
        echo >>calls; calls=$(wc -l <calls)
        if [ $calls -gt 3 ] && [ $calls -le 7 ]; then echo no licence >&2; exit 9; fi
        if [ {{trial}} = 1 ]; then exit 4; fi
        echo {{x * 2}} >/dev/null; echo {{x}}
    """
    project.write(command=command, budget=8, outage_wait=30, retry_pause=0.01)
    said = project.call("run").stderr
    page = Page(project)
    assert "1 outage" in page.words("answer") and "exit code 9" in page.words("answer")
    assert "1 of 8 finished trials gave no result. Not counted: 3 runs" in page.words("crashes")
    assert "exit code 9" not in page.words("crashes")
    warnings = project.json("status")["warnings"]
    assert warnings, said
    for shown in everywhere(project):
        assert all(" ".join(warning.split()) in shown for warning in warnings)


def test_timeouts_that_have_a_value_are_still_told(project):
    command = "if [ {{trial}} = 1 ]; then sleep 99; fi; echo 1 # {{mode}}"
    one_mode = {"mode": {"choices": ["a", "b"]}}
    project.write(parameters=one_mode, command=command, timeout=1, on_timeout={"value": 0})
    said = " ".join(lines(project.write(noise=True, budget=2).call("run").stdout))
    assert "can time out: 1 of its" in said and "the values of `on_timeout`" in said
