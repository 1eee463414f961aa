"""Random reports of several tables: each column is read right, or refused."""

import random
from dataclasses import dataclass

import pytest

from tests.simulator.finished_run import new_run
from tunekit.simulator.outputs import explain_outputs

WORDS = "Flow Depth Speed Load Head Mass Drag Lift Heat Cost Gain Slip Wear Tilt Sag Yield".split()  # noqa: SIM905
TITLES = ["{} Summary", "<<< {} >>>", "2 {} results", "3.1 {}", "Results for the {} group"]
PLACES = ["Tank", "Pipe", "Weir", "Pump", "Gate"]
NOISE = ["thermo 50", "run 100", "print flow depth", "WARNING: 3 cells are skewed", "units si"]
FIRST_CELLS = {
    "count": lambda row: str(row * 10),
    "time": lambda row: f"{row / 2:.2f}",
    "name": lambda row: ["12", "J4", "North", "7"][row % 4],
    "label": lambda row: ["east", "west", "hub", "rim"][row % 4],
    "date": lambda row: f"2021-03-{row + 10} 06:00",
}


@dataclass
class Written:
    place: str
    columns: dict[str, list[float]]
    text: str


def table(rng, place, comma):
    names, count = rng.sample(WORDS, rng.randint(1, 4)), rng.choice([1, 2, 3, 9])
    columns = {n: [rng.randint(-9999, 99999) / 100 for _ in range(count)] for n in names}
    first = FIRST_CELLS[rng.choice(list(FIRST_CELLS))]
    rows = [
        [first(row), *(f"{columns[n][row]:.2f}".replace(".", "," if comma else ".") for n in names)]
        for row in range(count)
    ]
    style = rng.choice(["stacked", "ruled", "padded", "spaced", "separated"])
    header = [["Id", *names]]
    if style == "stacked":
        upper = ["", *(rng.choice(["Peak", "Net", "", "Sum of"]) for _ in names)]
        units = [rng.choice(["Id", "", "Item no"]), *(rng.choice(["m", "L/s"]) for _ in names)]
        header = [line for line in (upper, ["", *names], units) if any(line)]
    if style == "separated":
        separator = rng.choice(";\t|" if comma else ",;\t|")
        lines = [separator.join(cells) for cells in header + rows]
    elif style == "spaced":
        lines = [" ".join(cells) for cells in header + rows]
    else:
        width = rng.randint(10, 14)
        lines = [f"  {a:<18}" + "".join(c.rjust(width) for c in rest) for a, *rest in header + rows]
        if style != "padded":
            rule = "  " + "-" * (18 + width * len(names))
            lines = [rule, *lines[: len(header)], rule, *lines[len(header) :]]
    title = rng.choice(TITLES).format(place)
    opening = [title, *rng.choice([[], [""], ["*" * len(title), ""]])]
    noise = rng.sample(NOISE, rng.choice([0, 0, 3]))
    return Written(place, columns, "\n".join([*noise, "", *opening, *lines, "", ""]))


def outcomes(folder, seed):
    """For each way to ask for each column: what was asked, what is right, and what came."""
    rng = random.Random(seed)
    comma = rng.random() < 0.2
    tables = [table(rng, place, comma) for place in rng.sample(PLACES, rng.randint(2, 4))]
    asked = {}
    for written, following in zip(tables, [*tables[1:], None], strict=True):
        for name, values in written.columns.items():
            alone = sum(name in other.columns for other in tables) == 1
            parts = [{}, {"after": written.place}]
            parts += [{"after": written.place, "before": following.place}] if following else []
            for part in parts:
                for pick, right in (("sum", sum(values)), ("last", values[-1])):
                    output = {"column": name, "pick": pick, **part}
                    asked[f"y{len(asked)}"] = output, right if part or alone else None
    run = new_run(folder, {key: output for key, (output, _) in asked.items()})
    text = "".join(written.text for written in tables)
    saved = text.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    (run.folder / "stdout.txt").write_bytes(saved.encode(encoding))
    return text, [(*asked[shown.name], shown) for shown in explain_outputs(run, 0, 1.0)]


@pytest.mark.parametrize("seed", range(40))
def test_each_column_is_read_right_or_refused(tmp_path, seed):
    text, results = outcomes(tmp_path, seed)
    for output, right, shown in results:
        if shown.error is None:
            assert right is not None, f"{output} could mean two tables of\n{text}"
            assert shown.value == pytest.approx(right), f"{output} in\n{text}"
    assert any(shown.error is None for _, _, shown in results), text
