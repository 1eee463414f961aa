import json

import numpy as np
import pytest

from tunekit.errors import SpecError
from tunekit.spec.load import load_spec

CLEAN = "When,Flow\n2021-03-12 23:00,1.5\n2021-03-13 00:00,\n2021-03-13 01:00,1250.25\n"


def load(folder, text=CLEAN, entry=(), **settings):
    (folder / "seen.csv").write_bytes(text.encode() if isinstance(text, str) else text)
    entry = {"file": "seen.csv", "column": "Flow", "at": "When", **dict(entry)}
    spec = {
        "parameters": {"x": [0, 1]},
        "command": "true {{x}}",
        "outputs": {"q": {"column": "q", "at": "t"}},
        "objective": {"match": {"q": entry}},
        "budget": 9,
        **settings,
    }
    (folder / "spec.yaml").write_text(json.dumps(spec))
    return load_spec(folder / "spec.yaml").spec.objective.series["q"]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        "Gauge 7;;\n;;\nWhen;Flow [L/s];Note\n;L/s;\n12.03.2021 23:00;1,5;\n"
        "13.03.2021 00:00;#N/A;fouled\n13.03.2021 01:00;1.250,25;\nMean;625,875;",
        'When,Flow\n"Mar 13, 2021 1:00 AM","1,250.25"\n"Mar 13, 2021 12:00 AM",\n'
        '"Mar 12, 2021 11:00 PM",1.5\n"Mar 12, 2021 11:00 PM",1.5\n',
        "When,Flow,Note\n2021-03-12 23:00,1.5\n2021-03-13 00:00\n2021-03-13 01:00,1250.25,peak\n",
        "site\tWhen\tFlow\n5s\t20d\t14n\nA\t2021-03-12 23:00\t1.5\nA\t2021-03-13 00:00\t\n"
        "A\t2021-03-13 01:00\t1250.25\n",
        "When\tFlow\n3/13/21 0:00\t\n3/12/21 23:00\t1.5\n3/13/21 1:00\t1250.25\n3/13/21 1:00\tNA",
        "# 2\nWhen Flow\n2021-03-12 23:00 1.5\n2021-03-12 24:00 -\n2021-03-13 01:00 1250.25\n",
        "When,Flow\n202103122300,1.5\n202103130000,-9999\n202103130100,1250.25\n",
        "When;Flow;eor\n2021031223;  1.5;eor\n2021031300; -999;eor\n2021031301; 1250.25;eor\n",
    ],
)
def test_the_same_measurements_however_they_are_saved(tmp_path, text):
    [(series, _, _)] = load(tmp_path, text).measurements()
    np.testing.assert_array_equal(series.values, [1.5, np.nan, 1250.25])
    assert series.span == "2021-03-12 23:00 to 2021-03-13 01:00"
    assert load(tmp_path, text).read == load(tmp_path).read


@pytest.mark.parametrize(
    ("text", "entry"),
    [
        ("When,Flow\n44267.95833,1.5\n44268,\n44268.04167,1250.25\n", {"dates": "spreadsheet"}),
        ("When,Flow\n1615590000,1.5\n1615593600,\n1615597200,1250.25\n", {"dates": "unix"}),
        (CLEAN.replace(",\n", ",-1\n"), {"gaps": [-1]}),
        ("D,T,Flow\n12.3.21,23:00,1.5\n13.3.21,0:00,\n,1:00,1250.25\n", {"at": ["D", "T"]}),
    ],
)
def test_the_same_measurements_with_a_word_on_how_they_are_saved(tmp_path, text, entry):
    assert load(tmp_path, text, entry).read == load(tmp_path).read


@pytest.mark.parametrize("window", ["fit", "test"])
def test_a_window_of_dates_over_counted_days_names_the_mend(tmp_path, window):
    text = "When,Flow\n44267.5,1.5\n44268.5,2.5\n"
    entry = {window: ["2021-03-13 00:00", "2021-03-14 00:00"], "scale": 1}
    with pytest.raises(SpecError, match="add `dates: spreadsheet`"):
        load(tmp_path, text, entry)
    assert load(tmp_path, text, {**entry, "dates": "spreadsheet"}).measurements()


@pytest.mark.parametrize(("other", "entry"), [(-870, {}), (3, {"gaps": []})])
def test_nines_may_be_a_reading_and_eight_digits_a_number(tmp_path, other, entry):
    text = f"When,Flow\n20000101,-999\n20000201,{other}\n20001301,0\n"
    [(series, _, _)] = load(tmp_path, text, entry).measurements()
    assert (series.values.tolist(), series.kind) == ([-999, other, 0], "number")


def test_repeats_and_scales(tmp_path):
    text, scale = "When,Flow,sd\n2,5,1\n1,2,1\n1,4,3\n", {"scale": {"column": "sd"}}
    [(series, scales, _)] = load(tmp_path, text, {**scale, "repeats": "mean"}).measurements()
    assert (series.values.tolist(), scales.tolist()) == ([3, 5], [2, 1])
    [(series, _, _)] = load(tmp_path, text, {"repeats": "keep"}).measurements()
    assert series.at.tolist() == [1, 1, 2]


def test_each_case_has_its_file(tmp_path):
    for case, value in (("dry", 2), ("wet", 9)):
        (tmp_path / f"{case}.csv").write_text(f"When,Flow\n0,1\n1,{value}\n")
    cases = {"cases": ["dry", "wet"], "command": "true {{x}} {{case}}"}
    found = load(tmp_path, entry={"file": "{{case}}.csv"}, **cases).measurements()
    assert [(case, series.values[1]) for series, _, case in found] == [("dry", 2), ("wet", 9)]


@pytest.mark.parametrize(
    ("text", "entry", "cause"),
    [
        ("When,Flow\n1,2\n0,1\n1,3\n", {}, "lines 2 and 4 have different values at 1.*`repeats"),
        ("When,Flow\n03/11/2021,2\n03/12/2021,1\n", {}, "line 2: .*`dates: day-first`"),
        ("When;Flow\n1;1,234\n2;2,345\n", {}, "ambiguous.*`decimal: comma`"),
        ("When,Flow\n1,2\n2,high\n", {}, "line 3: 'high' is not a number"),
        ("When,Flow\n1,2\n,3\n", {}, "line 3: the row has no place"),
        ("When,Flow\n1,\n2,NA\n", {}, "all are gaps"),
        ("D,T,Flow\n12.3.21,23:00,1\n,0:00,2\n", {"at": ["D", "T"]}, "line 3: .*write its date"),
        ("When,Flow\n1615590000000,1\n", {"dates": "unix"}, "line 2: .*counts seconds"),
        (CLEAN, {"at": "Wen"}, "did you mean 'When'"),
        (CLEAN, {"file": "sen.csv"}, "no file sen.csv"),
        (CLEAN, {"file": "{{x}}.csv"}, "not known before the runs"),
        (CLEAN, {"fit": ["2022-01-01", "2022-02-01"]}, "holds no measurement"),
        (b"PK\x03\x04", {}, "save the sheet as CSV"),
        pytest.param("1\n" * 1_100_000, {}, "the limit is 1,000,000", id="too many"),
    ],
)
def test_a_doubt_is_refused_with_its_cause(tmp_path, text, entry, cause):
    with pytest.raises(SpecError, match=cause):
        load(tmp_path, text, entry)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"objective": {"minimize": "q"}}, "is a series; give it a `pick`"),
        ({"objective": {"match": {"q": 3}}}, "this is one value"),
        ({"outputs": {"q": {"column": "q"}}}, "make it a series"),
        ({"crash_if": "q > 1"}, "no formula takes"),
        ({"constraints": ["q < 1"]}, "no formula takes"),
        ({"outputs": {"q": {"column": "q", "between": [0, 1]}}}, "needs an axis"),
    ],
)
def test_a_series_is_no_number(tmp_path, settings, cause):
    with pytest.raises(SpecError, match=cause):
        load(tmp_path, **settings)


def test_measurements_are_converted_to_the_simulators_units(tmp_path):
    entry = {"convert": {"at": "at / 1000", "value": "32 - 2 * value"}, "scale": {"column": "sd"}}
    text = "When,Flow,sd\n500,1,0.5\n1500,,1\n2500,3,0.25\n"
    [(series, scales, _)] = load(tmp_path, text, entry).measurements()
    np.testing.assert_array_equal([series.at, series.values], [[0.5, 1.5, 2.5], [30, np.nan, 26]])
    assert scales[[0, 2]].tolist() == [1, 0.5]
    for convert, cause in [
        ({"value": "log(value - 2)"}, "line 2: `log"),
        ({"at": "When / 1000"}, "must read `at`"),
    ]:
        with pytest.raises(SpecError, match=cause):
            load(tmp_path, text, {"convert": convert})
