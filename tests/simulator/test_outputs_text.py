import random
import re
import tracemalloc

import pytest

from tests.simulator.finished_run import printed, read
from tunekit.errors import ReadError
from tunekit.reading.blocks import MEGABYTE, Log
from tunekit.reading.patterns import pattern
from tunekit.simulator.outputs import explain_outputs, read_run

CD = r"Cd\s*=\s*(\S+)"
DIGITS = r"Cd = ([\d.]+)"
LOG = "Départ\nCd = 3\nCd = -1.5\nCd = 6\nCd = 0.5\ndone\n"
PICKS = {"first": 3, "last": 0.5, "min": -1.5, "max": 6, "mean": 2, "sum": 8}


@pytest.mark.parametrize("pick", PICKS)
def test_picks(tmp_path, pick):
    assert read(tmp_path, LOG, regex=CD, pick=pick) == PICKS[pick]
    assert read(tmp_path, "3\n-1.5\n\n6\n0.5\n \n", pick=pick) == PICKS[pick]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp850"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    data = f"Départ = \x1b[1m2,5\x1b[0m{end}0.25{end}".encode(encoding)
    assert read(tmp_path, data) == 0.25
    assert read(tmp_path, data, regex=r"^Départ = (\S+)$") == 2.5
    assert read(tmp_path, data, contains="Départ") == 1


@pytest.mark.parametrize(
    ("text", "regex", "value"),
    [
        ("Cd = 0.03, Cl = 1.2", CD, 0.03),
        ("(Cd = 0.03).", CD, 0.03),
        ("Cd =\n\n    0.0310\n\ndone\n", CD, 0.031),
        ("Cd Cl\n0.1 0.2\n", r"Cd\s+Cl\s+(\S+)", 0.1),
        ("Drag\n0.1 N\n", r"Drag\n(\S+)", 0.1),
        ("a\nb\nx=1\nx=2\n", r"(?s)a.*?x=(\S+)", 1),
        ("Cd = \u22121.5", r"Cd = (-?[\d.]+)", -1.5),
        ("Cd = 12.5s", DIGITS, 12.5),
        ("Cd = 1.5,2.5", DIGITS, 1.5),
        ("Cd = 1.25-3.75", DIGITS, 1.25),
        ("Cd = 1.5e-3", r"Cd = (\d+(\.\d+)?(e-\d+)?)", 1.5e-3),
        ("3,5", r"(\d+),", 3),
        ("run-5", r"run-(\d+)", 5),
        ("Energy.......5.5", r"Energy\.+(\S+)", 5.5),
        ("step 3 loss 0.5", r"step (\d+) loss (?P<value>\S+)", 0.5),
        ("about 0.5", r"\d\.\d", 0.5),
        ("energy 2.5\n**** energy summary ****\n", r"energy.*?([\d.]+)", 2.5),
        ("Total 2.5\nTotal 12 files\n", r"Total (\d+\.\d+)", 2.5),
        ("Cd = nan\nCd = 2\n", DIGITS, 2),
        ("Cd = 0,5\nCd = 1,234\n", CD, 1.234),
        ("time 0,25 s\nCd = 1,234\n", CD, 1.234),
    ],
)
def test_patterns(tmp_path, text, regex, value):
    assert read(tmp_path, text, regex=regex) == value


@pytest.mark.parametrize(
    ("number", "regex"),
    [
        *[(n, DIGITS) for n in ("1.5e-3", "1.0D-03", "2.5-103", "1,5", "1,234.5", "1.5e")],
        *[(n, DIGITS) for n in ("1.#INF", "1.5k", "1m30s", "1:30", "0x1F", "1.5 x 10^3", "1.e5")],
        *[(n, r"(\d+)$") for n in ("1.5", "-5", "\u22125", "1e-05", "1e5", "1,5", ".5")],
        ("1\u00a0234,5", CD),
        ("3.25", r"Cd = (\d+).*"),
        ("125", r"Cd.*(\d+)"),
        ("1.5e-3", r"(-?[\d.]+)$"),
        ("2.5-103", r"(-?[\d.]+)$"),
        ("1.5e-3", r"Cd = ([\d.e]+)"),
    ],
)
def test_a_capture_that_cuts_a_number_is_reported(tmp_path, number, regex):
    with pytest.raises(ReadError, match=r"cuts .* short"):
        read(tmp_path, f"Cd = {number}\n", regex=regex)


@pytest.mark.parametrize("regex", [CD, DIGITS, r"Cd = (\d+\.\d+)"])
@pytest.mark.parametrize("pick", ["last", "max"])
@pytest.mark.parametrize("end", ["NaN", "-inf", "*******", "", "\n5 steps done", "N/A"])
def test_a_bad_last_value_is_no_reason_to_take_an_earlier_one(tmp_path, regex, pick, end):
    with pytest.raises(ReadError, match="output 'y'"):
        read(tmp_path, f"Cd = 0.5\nCd = {end}\n", regex=regex, pick=pick)


@pytest.mark.parametrize("regex", [r"(\d+\.\d+)", r"([\d.]+)$", r"=\s*([\d.]+)"])
def test_a_pattern_with_no_words_does_not_pass_over_nan(tmp_path, regex):
    with pytest.raises(ReadError, match="not a finite number"):
        read(tmp_path, "Cd = 0.5\nCd = nan\n", regex=regex)


@pytest.mark.parametrize("end", ["-0.25", "1e-05", "3"])
def test_a_later_value_that_the_pattern_misses_is_reported(tmp_path, end):
    with pytest.raises(ReadError, match="does not match the value"):
        read(tmp_path, f"Cd = 0.5\nCd = {end}\n", regex=r"Cd = (\d+\.\d+)")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5\nError 42\n", "`regex`"),
        ("1 234", "not a number"),
        ("1,234\n", "decimal: comma"),
        (" \n\n", "blank"),
        (b"\x8f\x00\xff1", "not a number"),
    ],
)
def test_the_last_line_must_be_a_number(tmp_path, text, cause):
    with pytest.raises(ReadError, match=cause):
        read(tmp_path, text)


def test_the_decimal_mark_can_be_given(tmp_path):
    assert read(tmp_path, "1,234", decimal="comma") == 1.234
    assert read(tmp_path, "1,234", decimal="point") == 1234


def test_binary_outputs(tmp_path):
    assert read(tmp_path, "Result: WIN.", regex=r"Result: (\S+)", type="binary") == 1
    assert read(tmp_path, "W\nL\nL\nL\n", type="binary", pick="mean") == 0.25
    assert read(tmp_path, "", contains="ESCAPED") == 0
    with pytest.raises(ReadError, match="cuts 'Warning' short"):
        read(tmp_path, "Result: Warning", regex="Result: ([WL])", type="binary")


def test_utf16_appended_to_a_narrow_log(tmp_path):
    assert read(tmp_path, b"a long enough first line\n" + "0.25\r\n".encode("utf-16-le")) == 0.25


@pytest.mark.parametrize("junk", [b"x", b"\0", b"7", b"\xfe\x01", b"10%\r"])
def test_a_result_after_a_giant_line(tmp_path, junk):
    data = junk * (3 * MEGABYTE // len(junk)) + b" Cd = 0.5\n0.25\n"
    assert read(tmp_path, data) == 0.25
    assert read(tmp_path, data, regex=CD, pick="sum") == 0.5
    assert read(tmp_path, data, regex=r".*Cd = (\S+)") == 0.5


def test_a_piece_of_a_giant_line_is_not_a_value(tmp_path):
    with pytest.raises(ReadError, match="longer than 1 MB"):
        read(tmp_path, "x" + " " * 3 * MEGABYTE + "5\n")


def test_memory_does_not_grow_with_the_file(tmp_path):
    run = printed(tmp_path, "Cd = 1\n", regex=CD)
    with (run.folder / "stdout.txt").open("r+b") as file:
        file.seek(2 << 30)
        file.write(b"Cd = 0.5\n")
    tracemalloc.start()
    try:
        assert read_run(run, 0, 1.0).outputs == {"y": 0.5}
        assert tracemalloc.get_traced_memory()[1] < 16 * MEGABYTE
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("seed", range(12))
def test_blocks_of_any_size_give_each_match_once(tmp_path, seed):
    rng = random.Random(seed)
    values = [str(rng.randrange(10**5)) for _ in range(30)]
    ends = rng.choice(["\n", "\r\n", "\r"])
    text = "".join(f"é Cd ={rng.choice([' ', ends])}{value}{ends}" for value in values)
    path = tmp_path / "log"
    path.write_bytes(text.encode(rng.choice(["utf-8", "utf-16", "utf-16-be", "utf-32"])))
    with path.open("rb") as file:
        log, size = Log(file.fileno(), path.stat().st_size), rng.randrange(5, 200)
        for backwards in (False, True):
            blocks = list(log.blocks(backwards, size))
            found = [f for block in blocks for f in pattern(CD, False).find_in(block, backwards)]
            assert [f.token for f in found] == (values[::-1] if backwards else values)


def test_explanation_shows_the_line(tmp_path):
    [shown] = explain_outputs(printed(tmp_path, "x\n" * MEGABYTE + LOG, regex=CD), 0, 1.0)
    assert (shown.value, shown.source, shown.line) == (0.5, "stdout", (MEGABYTE + 5, "Cd = 0.5"))


def test_explanation_shows_the_nearest_lines(tmp_path):
    run = printed(tmp_path, "start\nDrag: 2\nDrag: 1\nbye\n", regex=r"drag\s*=\s*(\S+)")
    [shown] = explain_outputs(run, 0, 1.0)
    assert re.match("nothing matches", shown.error)
    assert shown.nearest == ((3, "Drag: 1"),)


@pytest.mark.parametrize(("token", "value"), [("10.u", 1e-5), ("-2.5Meg", -2.5e6), ("3M", 3e-3)])
def test_multipliers_are_read_only_where_the_spec_says_so(tmp_path, token, value):
    text = f"#Time   v(out)\n 0.      1.\n 10.u    {token}\n"
    assert read(tmp_path, text, column="v(out)", decimal="spice") == value
    assert (
        read(tmp_path, text, column=2, at="Time", between=[1e-6, 1], pick="max", decimal="spice")
        == value
    )
    with pytest.raises(ReadError, match="decimal: spice"):
        read(tmp_path, text, column="v(out)")


def test_a_title_with_a_unit_belongs_to_both_columns_under_it(tmp_path):
    text = (
        "  PORT     CURRENT (AMPS)         IMPEDANCE (OHMS)\n"
        "  No:     REAL      IMAGINARY     REAL      IMAGINARY\n"
        "    1  2.0000E-02  4.0000E-03  4.5000E+01 -9.0000E+00\n"
    )
    for name in ("IMPEDANCE IMAGINARY", "IMPEDANCE (OHMS) IMAGINARY"):
        assert read(tmp_path, text, column=name) == -9
    assert read(tmp_path, text, column="IMPEDANCE REAL") == 45
    with pytest.raises(ReadError):
        read(tmp_path, text, column="IMPEDANCE")
