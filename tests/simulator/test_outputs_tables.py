import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.simulator.finished_run import read
from tunekit.errors import ReadError

SAME_TABLE = [
    "t,Temp,p\n0,300.5,1\n1,1350.25,2\n2,320,3",
    'sep=;\n"t";"TEMP";"p";\n0;300,5;1;\n;;;\n1;1.350,25;2;\n2;320;3;\n',
    "Temp history, run 3\n\n t \t temp \t p\ns\tK\t-\n0\t300,5\t1\n1\t1 350,25\t2\n2\t320\t3\n",
    "# Temp in K\n# t Temp p\n0 300.5 1\n# Temp is high\n1 1350.25 2 # peak\n2 3.2D2 3\nEnd\n",
    "Temp history\nt Temp\n0 300.5\n1 1350.25\nt Temp\n2 320\nTotal time: 3.5 s\n",
    "# t Temp p\n# [s] [K] [Pa]\n0 300.5 1\n1 1350.25 2\n2 320 3\nElapsed time 3.5\n",
    "t [s] Temp [K] p [Pa]\n-----\n0 300.5 1\nWarning: the step is small\n1 1350.25 2\n2 320 3\n",
    "wall time   Temp   p\n0 300.5 1\n1 1350.25 2\n2 320 3\n3 warnings were given\n",
    "t,Temp\n0,300.5\n1,1350.25\nTemp,t\n320,2\n",
    "Temp,300\nsteps,3\nt,Temp\n0,300.5\n1,1350.25\n2,320\nTotal,1970.75\n",
    "t,Temp\n0,300.5\n1,1350.25\n2,320\n\nstep,residual\n1,0.5\n",
    "t Temp\n0 300.5\n1 1350.25\n2 320\nrank cpu memory\n1 2 3\n",
    'case,Temp\n"a, b",300.5\nc,"1,350.25"\nd,320\n',
    "t Temp\n0 300.5\n1 1350.25\nTemp t p\n320 2 0",
    ",Temp\n0,300.5\n1,1350.25\n2,320\n",
    "| t | Temp |\n|---|---|\n| 0 | 300.5 |\n| 1 | 1350.25 |\n| 2 | 320 |\n",
    "Temp\n300,5\n1350,25\n320\n",
    "t,temp,Temp\n0,1,300.5\n1,1,1350.25\n2,1,320\n",
    "Starting 4 workers\nt,Temp\n0,300.5\nsaved 1 file\n1,1350.25\n2,320\nFinished\n",
]


@pytest.mark.parametrize("text", SAME_TABLE)
def test_the_same_column_however_it_is_saved(tmp_path, text):
    picks = {"first": 300.5, "last": 320, "min": 300.5, "max": 1350.25, "sum": 1970.75}
    assert {pick: read(tmp_path, text, column="Temp", pick=pick) for pick in picks} == picks


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("t,Temp,p\n0,300.5,1\n1,35", "cut off"),
        ("t,Temp,p\n0,300.5,1\n1\n", "cut off"),
        ("t Temp p\n0 300.5 1\n1 35", "cut off"),
        ("t Temp p\n0 300.5 1\n1 -", "cut off"),
        ("t,Temp\n0,300.50\n1,310.25\n2,35", "cut off"),
        ("t Temp\n0 3.0e+02\n1 3.1e+02\n2 3.2", "cut off"),
        ('t,Temp\n0,"300,5"\n1,"35', "cut off"),
        ("case,Temp\nfirst,300.5\nsec", "cut off"),
        ("t,Temp\n0,300.5\n1,", "empty"),
        ("t,Temp\n0,300,5\n", "commas inside"),
        ("t,Temp\n0,300\n1,NaN\n", "not a finite number"),
        ("t Temp\n0 300\n**** ****\n", "overflowed"),
        ("t Temp\n0 300\n1 diverged\n", "not a number"),
        ("case,Temp\na,300\nb,failed\n", "not a number"),
        ("t,Temp\n0,300\n#N/A,#N/A\n", "not a finite number"),
        ("t;Temp\n0;1,234\n", "ambiguous"),
        ("t,Temp,Temp\n0,1,2\n", "more than once"),
        ("t Temp\n0 300\n\nstep residual\n1 0.5\n", "another table"),
        ("t Temp\n0 300\n\nstep residual\n1 0.5\n2 0.25\n", "another table"),
        ("t,Temp\n", "no rows"),
        ("t,Tmp\n0,1\n", "did you mean 'Tmp'"),
    ],
)
@pytest.mark.parametrize("pick", ["last", "max"])
def test_a_doubtful_row_is_never_read(tmp_path, text, cause, pick):
    with pytest.raises(ReadError, match=cause):
        read(tmp_path, text, column="Temp", pick=pick)


@pytest.mark.parametrize(
    "text",
    [
        "# t a\n0 1\n1 2\n# t b\n2 5\n3 6\n",
        "# t a\n0 1\n1 2\n# step b\n2 5\n3 6\n",
        "t a\n0 1\n1 2\n# t b\n0 5\n1 6\n",
        "#t,a\n0,1\n1,2\n#t,b\n2,5\n3,6\n",
        "0 1\n1 2\n# t b\n0 5\n1 6\n",
        "# t b\n0 5\n1 6\n# t a\n2 1\n3 2\n",
        "# t b\n0 5\n# restarted here\n1 6\n",
    ],
)
def test_a_comment_right_under_a_table_is_the_next_header_or_a_remark(tmp_path, text):
    assert read(tmp_path, text, column="b", pick="sum") == 11


def test_the_column_or_the_table_settles_the_decimal_mark(tmp_path):
    assert read(tmp_path, "t;Temp\n0;0,5\n1;1,234\n", column="Temp") == 1.234
    assert read(tmp_path, "t;Temp\n0,5;1,234\n", column="Temp") == 1.234
    assert read(tmp_path, "t;Temp\n0;2.000,5\n1;1.234\n", column="Temp") == 1234


def test_binary_column(tmp_path):
    assert read(tmp_path, "game,won\na,W\nb,loss\n", column="won", type="binary") == 0


@pytest.mark.parametrize("text", ["# t v\n0 1.5\n1 2.5\n", "t,v\n0, 1.5\n1, 2.5\n", "0;1,5\n1;2,5"])
def test_column_by_number(tmp_path, text):
    assert read(tmp_path, text, column=2) == 2.5
    assert read(tmp_path, text, column=2, pick="sum") == 4


def test_last_row_of_a_table_of_many_blocks(tmp_path):
    rows = "".join(f"{i},{'x' * 2000},{i}.5\n" for i in range(2000))
    assert read(tmp_path, f"i,pad,Temp\n{rows}done\n", column="Temp") == 1999.5
    assert read(tmp_path, f"i,pad,Temp\n{rows}", column="Temp", pick="mean") == 1000
    assert read(tmp_path, f"i,pad,Temp\n{rows}\na,b,c\n{rows}1,2,3\n", column="Temp") == 1999.5


@given(
    st.lists(st.integers(-(10**9), 10**9), min_size=3, max_size=6),
    st.sampled_from([",", ";", "\t", "  "]),
    st.integers(0, 20),
)
def test_a_table_cut_at_any_byte_gives_a_true_value_or_none(tmp_path_factory, values, gap, lost):
    cells = [f"{value:.6e}" for value in values]
    text = f"t{gap}Temp\n" + "".join(f"{i}{gap}{cell}\n" for i, cell in enumerate(cells))
    try:
        value = read(tmp_path_factory.getbasetemp(), text[: len(text) - lost], column="Temp")
    except ReadError:
        assert lost > 0
    else:
        assert value in [float(cell) for cell in cells[-2:]]
