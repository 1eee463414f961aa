"""`after`, `before`, `count`, `default` and `size`, and reading many outputs at once."""

import pytest

from tests.simulator.finished_run import new_run, printed, read, simulate
from tunekit.errors import ReadError
from tunekit.reading import columns
from tunekit.reading.blocks import MEGABYTE
from tunekit.simulator.outputs import NotKept, explain_outputs, read_run

SELECTORS = [
    ("{}", {}),
    ("Cd = {}", {"regex": r"Cd = (\S+)"}),
    ('{{"Cd": {}}}', {"json": "Cd"}),
    ("0,{}", {"column": 2}),
]


@pytest.mark.parametrize(("form", "selector"), SELECTORS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_every_selector_reads_its_part(tmp_path, form, selector, encoding):
    one, two, three, four = (form.format(n + 0.5) for n in range(4))
    text = f"end\n{one}\ndébut 9\n{two}\n{three}\nthe end\n{four}\nend\n".replace("\n", "\r\n")
    text, part = text.encode(encoding), {"after": "début", "before": "end", **selector}
    assert read(tmp_path, text, **part) == 2.5
    assert read(tmp_path, text, **part, pick="sum", count=2) == 4
    with pytest.raises(ReadError, match="2 values, but `count` is 1"):
        read(tmp_path, text, **part, count=1)
    with pytest.raises(ReadError, match="no line has 'fin'"):
        read(tmp_path, text, **selector, after="fin", default=0)
    assert read(tmp_path, "a\nb\n", **selector, after="a", before="b", default=7) == 7
    assert read(tmp_path, "", **selector, default=7) == 7
    with pytest.raises(ReadError, match="not a finite"):
        read(tmp_path, form.format("NaN") + "\n", **selector, default=7)


def test_contains_in_a_part(tmp_path):
    text = "ok\nphase 2 ok\nbad\nphase 3\nok\n"
    assert read(tmp_path, text, contains="ok", after="phase 2", before="phase 3") == 0
    assert read(tmp_path, text, contains="ok", after="phase 2") == 1


@pytest.mark.parametrize(("form", "selector"), SELECTORS[1:])
def test_a_part_of_many_blocks(tmp_path, form, selector):
    def lines(value):
        return (form.format(value) + " " * 5000 + "\n") * 300

    run = printed(
        tmp_path,
        f"{lines(9)}from\n{lines(1)}{lines(2)}to\n{lines(9)}",
        **{"after": "from", "before": "to", "pick": "mean", **selector},
    )
    assert (run.folder / "stdout.txt").stat().st_size > 5 * MEGABYTE
    [shown] = explain_outputs(run, 0, 1.0)
    assert (shown.value, shown.count, shown.line.number) == (1.5, 600, 901)


def test_size(tmp_path):
    run = new_run(tmp_path, {"bytes": {"file": "out.bin", "size": True}})
    with pytest.raises(ReadError, match="was not written"):
        simulate(run, "true")
    assert simulate(run, "head -c 1234 /dev/zero > out.bin") == {"bytes": 1234}


def test_a_kept_folder_is_read_again_with_its_counts(tmp_path):
    drag = {"file": "polar", "column": "CD"}
    simulate(new_run(tmp_path, {"drag": drag}), r"printf 'a CD\n0 1\n1 2\n' > polar")
    again = new_run(tmp_path, {"drag": drag, "mean": {**drag, "pick": "mean"}})
    reading = read_run(again, 0, 1.0, kept=True)
    assert (reading.outputs, reading.counts) == ({"drag": 2, "mean": 1.5}, {"mean": 2})
    (again.folder / "polar").unlink()
    with pytest.raises(NotKept):
        read_run(again, 0, 1.0, kept=True)


@pytest.mark.parametrize("stdout", ["true", "echo encoding"])
def test_a_match_on_stderr_is_pointed_out(tmp_path, stdout):
    run = new_run(tmp_path, {"psnr": {"regex": r"PSNR (\S+)"}})
    with pytest.raises(ReadError, match=r"on stderr instead \(41.5\), so add `from: stderr`"):
        simulate(run, f"{stdout}; echo PSNR 41.5 >&2")
    run = new_run(tmp_path, {"psnr": {"regex": r"PSNR (\S+)", "default": 0}})
    assert "from: stderr" in explain_outputs(run, 0, 1.0)[0].note


def test_a_file_is_parsed_once_and_plain_rows_in_bulk(tmp_path, monkeypatch):
    calls = []

    def counted(function):
        return lambda *arguments: calls.append(function.__name__) or function(*arguments)

    monkeypatch.setattr(columns, "find_tables", counted(columns.find_tables))
    monkeypatch.setattr(columns.Grid, "__init__", counted(columns.Grid.__init__))
    monkeypatch.setattr(columns.Grid, "found", counted(columns.Grid.found))
    run = new_run(tmp_path, {name: {"column": name, "pick": "max"} for name in "abc"})
    rows = "".join(f"{i},{-i},{i % 7}.5\n" for i in range(5000))
    (run.folder / "stdout.txt").write_text(f"a,b,c\n{rows}")
    assert read_run(run, 0, 1.0).outputs == {"a": 4999, "b": 0, "c": 6.5}
    assert calls == ["find_tables", "__init__", "found", "found", "found"]
