"""Writes the stored results into the documentation."""

import re
from pathlib import Path

from benchmarks.compare import tables
from benchmarks.compare.problem import KINDS
from benchmarks.compare.score import Score
from benchmarks.compare.store import Store

PAGE = Path(__file__).parents[3] / "docs" / "benchmark.md"


def fill(page: Path, name: str, content: str) -> None:
    """Replaces what lies between `<!-- NAME -->` and the next `<!-- end -->`."""
    block = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, count = block.subn(lambda at: f"{at[1]}\n{content}\n\n{at[2]}", page.read_text())
    if count != 1:
        raise ValueError(f"{page} needs one block marked <!-- {name} -->, and has {count}")
    page.write_text(text)


def write_tables(store: Store, scores: list[Score], page: Path) -> None:
    fill(page, "by kind", tables.by_kind(store, scores))
    fill(page, "measures", tables.measures(store, scores))
    for kind in KINDS:
        chosen = [each for each in scores if each.problem.kind == kind]
        fill(page, kind, tables.by_problem(store, chosen, brief=True))
