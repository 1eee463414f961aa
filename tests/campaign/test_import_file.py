import pytest
from hypothesis import given
from hypothesis import strategies as st

from tunekit.campaign.import_file import ImportedRow, read_import
from tunekit.campaign.told import parse_told
from tunekit.errors import ReadError
from tunekit.report.export import to_csv, to_json
from tunekit.spec.model import Spec


def new_spec(parameters, outputs, objective=None):
    objective = objective or {"minimize": next(iter(outputs))}
    return Spec.model_validate(
        {"parameters": parameters, "outputs": outputs, "objective": objective, "budget": 1}
    )


SPEC = new_spec(
    {
        "größe": [0, 10],
        "cells": {"low": 1, "high": 5000, "type": "int"},
        "solver": {"choices": ["010", "very fine"]},
        "mach": {"value": 0.8},
    },
    {"drag": {}, "lift": {}},
)
HEADER = "größe,cells,solver,drag"
CLEAN = f"{HEADER}\n1.234,1200,010,-0.5\n2.5,3,very fine,\n"
FIRST = '{"größe": 1.234, "cells": 1200, "solver": "010", "drag": -0.5}'
SECOND = '{"größe": 2.5, "cells": 3, "solver": "very fine", "drag": null}'


def load(folder, text, spec=SPEC):
    path = folder / "runs.txt"
    path.write_bytes(text.encode() if isinstance(text, str) else text)
    return read_import(path, spec)


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac-roman")),
        CLEAN.replace("\n", "\r"),
        f"```csv\n{CLEAN}```\n",
        "sep=;\nGRÖSSE;Cells;Solver;Drag\n1,234;1 200;10;\u22120,5\n;;;\n2,5;3,0;Very Fine;NaN\n",
        'Runs of "May, with drag\n\n drag \tgröße\tcells\tsolver\n-0.5\t1.234\t1,200\t010\n'
        "#DIV/0!\t2.5\t3\tvery fine\n",
        f'{HEADER},note\nm,-,-,N,\n1.234,1200,010,-0.5,"a\nb"\n# c\n'
        f"{HEADER},note\n2.5,3,very fine,,",
        '# größe cells solver drag\n1.234 1200 010 -0.5\n2.5 3 "very fine" nan\n',
        "number,value,params_größe,params_cells,params_solver,state,drag\n"
        "0,,1.234,1200,010,COMPLETE,-0.5\n1,,2.5,3,very fine,FAIL,\n",
        f"// saved\n[{FIRST},\n{SECOND}]",
        f"{FIRST}\n\n{SECOND}\n",
        f'{{"trials": [{FIRST}, {SECOND}]}}',
        '{"größe": [1.234, 2.5], "cells": [1200, 3], "solver": [10, "very fine"],'
        ' "drag": ["-0.5", NaN]}',
    ],
)
def test_the_same_rows_however_they_are_saved(tmp_path, text):
    rows = load(tmp_path, text).rows
    assert [(row.params, row.outputs) for row in rows] == [
        ({"größe": 1.234, "cells": 1200, "solver": "010", "mach": 0.8}, {"drag": -0.5}),
        ({"größe": 2.5, "cells": 3, "solver": "very fine", "mach": 0.8}, None),
    ]
    assert rows[1].error


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "abc,3,010,1\n", "line 4: größe: 'abc' is not a number"),
        (CLEAN + "1,3.5,010,1\n", "line 4: cells: '3.5' is not a whole number"),
        (CLEAN + "1,3,very fin,1\n", "line 4: .*did you mean 'very fine'"),
        (CLEAN + "1,3,010,12abc\n", "line 4: drag"),
        (CLEAN + "1,3,010\n", "line 4: the row has 3 cells"),
        (CLEAN + "1,3,010,0,5\n", "line 4: the row has 5 cells"),
        (CLEAN + '1,3,010,"0.5\n1,3,010,1\n', "line 4: a quote is not closed"),
        (CLEAN + '1,3,010,"0.5', "line 4: a quote is not closed"),
        ("1,3,010,1\n" + CLEAN, "line 1: .* above the header"),
        (f'{HEADER}\n"1,234",3,010,1\n', "line 2: größe: '1,234' is ambiguous"),
        (f"{HEADER},mach\n1,3,010,1,0.9\n", "line 2: mach is '0.9', but is fixed at 0.8"),
        (f"{HEADER},drag\n1,3,010,1,2\n", "more than one column for 'drag'"),
        (f"{HEADER},status\n1,3,010,1,diverged\n", "unknown status"),
        (CLEAN.replace("drag", "drg"), "no column for the output 'drag'; if it is 'drg'"),
        (CLEAN.replace("cells", "n"), "no column for the parameter 'cells'"),
        (f"[{FIRST},\n{SECOND}", "line 2: the JSON is cut off"),
        (f"[{FIRST}, 3]", "line 1, row 2: expected an object"),
        (HEADER, "no rows"),
        ("", "empty"),
        (b"PK\x03\x04", "save the sheet as CSV"),
    ],
)
def test_a_bad_row_is_named(tmp_path, text, cause):
    with pytest.raises(ReadError, match=cause):
        load(tmp_path, text)


def test_values_outside_the_range_are_kept_with_a_note(tmp_path):
    imported = load(tmp_path, f"{HEADER},who\n11,3,010,1,me\n12,3,010,1,me\n")
    assert [row.params["größe"] for row in imported.rows] == [11, 12]
    assert imported.notes == [
        "kept, though größe is outside its present range: line 2 and 1 more",
        "columns not used: 'who'",
    ]


def test_names_that_differ_only_in_case(tmp_path):
    spec = new_spec({"t": [0, 9], "T": [0, 9]}, {"won": {"type": "binary"}})
    [row] = load(tmp_path, "T,t,WON,status\n1,2,no,fail\n", spec).rows
    assert (row.params, row.outputs) == ({"t": 2, "T": 1}, {"won": 0})


CHOICES = ["=a", "'=a", "-1.10", "010", "10", "#x", 'a,"b"', "1,5", "two\nlines", " pad", "#N/A"]
CLASHING = new_spec(
    {"seed": [-1e9, 1e9], "status": {"choices": CHOICES}, "Error": [0, 1], "x": {"value": True}},
    {"value": {}, "seed": {}},
)


@pytest.mark.parametrize("form", ["csv", "json"])
@given(st.floats(-1e9, 1e9) | st.just(1.234), st.sampled_from(CHOICES))
def test_an_export_imports_back_whole(tmp_path_factory, form, number, choice):
    params = {"seed": number, "status": choice, "Error": 0.5, "x": True}
    outputs = {"value": number, "seed": 2.0}
    blank = {"seed": 7, "params": params, "outputs": {}, "value": None, "error": None}
    rows = [
        {**blank, "trial": 0, "status": "crashed", "error": '-bash: "a, b"', "origin": "search"},
        {**blank, "trial": 1, "status": "ok", "outputs": outputs, "value": number},
        {**blank, "trial": 2, "status": "running"},
    ]
    text = to_json(rows) if form == "json" else to_csv(rows, list(params), list(outputs))
    imported = load(tmp_path_factory.getbasetemp(), text, CLASHING)
    assert imported.rows == [
        ImportedRow(params, None, '-bash: "a, b"', 7),
        ImportedRow(params, outputs, None, 7),
    ]
    assert [note.split(":")[0] for note in imported.notes] == ["passed over as unfinished"]


def test_told_values():
    assert parse_told(["-0,42"], SPEC) == {"drag": -0.42}
    assert parse_told(["LIFT=1D2", "drag=2"], SPEC) == {"lift": 100, "drag": 2}
    assert parse_told(["pass"], new_spec({"x": [0, 1]}, {"ok": {"type": "binary"}})) == {"ok": 1}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["1", "2"], "say which output"),
        (["drg=1"], "did you mean 'drag'"),
        (["lift=1"], "needs the output 'drag'"),
        (["drag=1", "drag=2"], "twice"),
        (["nan"], "--crashed"),
        (["1,234"], "ambiguous"),
    ],
)
def test_bad_told_values(words, cause):
    with pytest.raises(ReadError, match=cause):
        parse_told(words, SPEC)


def test_value_stands_for_the_only_output_beside_a_tuners_bookkeeping(tmp_path):
    spec = new_spec({"k": [0, 1]}, {"loss": {}})
    text = ",number,value,datetime_start,duration,params_k,state\n0,0,0.75,2020,3,0.5,COMPLETE"
    assert load(tmp_path, text, spec).rows == [ImportedRow({"k": 0.5}, {"loss": 0.75}, None, None)]
    with pytest.raises(ReadError, match="if it is 'value', rename that"):
        load(tmp_path, "k,value,energy\n0.5,1,2\n", spec)


DERIVED = Spec.model_validate(
    {
        "parameters": {"w": [0, 10], "half": {"formula": "w / 2"}},
        "outputs": {"ratio": {"formula": "lift / drag"}, "lift": {}, "drag": {}},
        "objective": {"maximize": "ratio"},
        "crash_if": "lift < 0",
        "budget": 1,
    }
)


def test_derived_values_are_worked_out_or_given(tmp_path):
    rows = load(tmp_path, "w,lift,drag\n3,6,2\n3,-1,2\n3,1,0\n", DERIVED).rows
    assert rows[0].params == {"w": 3, "half": 1.5}
    assert [row.outputs for row in rows] == [{"ratio": 3, "lift": 6, "drag": 2}, None, None]
    assert "lift < 0" in rows[1].error
    assert load(tmp_path, "w,half,ratio\n3,1.5,4\n", DERIVED).rows[0].outputs == {"ratio": 4}
    assert parse_told(["lift=6", "drag=2"], DERIVED) == {"lift": 6, "drag": 2}
    with pytest.raises(ReadError, match="no column for the output 'drag'"):
        load(tmp_path, "w,lift\n3,6\n", DERIVED)
    with pytest.raises(ReadError, match=r"its formula gives 1\.5"):
        load(tmp_path, "w,half,ratio\n3,2,4\n", DERIVED)


def test_cases_conditions_and_constraints(tmp_path):
    spec = Spec.model_validate(
        {
            "parameters": {
                "mode": {"choices": ["fast", "exact"]},
                "depth": {"low": 1, "high": 9, "start": 2, "when": "mode == 'exact'"},
            },
            "cases": ["hot", "cold"],
            "constraints": ["depth <= 8", "mass <= 5"],
            "outputs": {"cost": {}, "mass": {}},
            "objective": {"minimize": "cost"},
            "budget": 1,
        }
    )
    header = "mode,depth,case,cost,mass,feasible\n"
    imported = load(tmp_path, f"{header}fast,,hot,1,2,true\nexact,9,cold,3,4,false\n", spec)
    assert [(row.params["depth"], row.case) for row in imported.rows] == [(2, "hot"), (9, "cold")]
    assert imported.notes == ["kept, though it breaks `depth <= 8`: line 3"]
    for row, cause in (
        ("exact,,hot,1,2,", "its `when` holds"),
        ("fast,,,1,2,", "`case` is needed"),
    ):
        with pytest.raises(ReadError, match=cause):
            load(tmp_path, header + row, spec)
    with pytest.raises(ReadError, match="needs the output 'mass'"):
        parse_told(["cost=1"], spec)
