"""Writes the stored results into the documentation."""

import re
from collections.abc import Sequence
from pathlib import Path

from benchmarks.compare import tables
from benchmarks.compare.problem import Problem
from benchmarks.compare.score import tool_scores
from benchmarks.compare.store import Store

PAGE = Path(__file__).parents[3] / "docs" / "benchmark.md"


def fill(page: Path, name: str, content: str) -> None:
    """Replaces what lies between `<!-- NAME -->` and the next `<!-- end -->`."""
    block = re.compile(rf"(<!-- {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, count = block.subn(lambda at: f"{at[1]}\n{content}\n\n{at[2]}", page.read_text())
    if count != 1:
        raise ValueError(f"{page} needs one block marked <!-- {name} -->, and has {count}")
    page.write_text(text)


def write_tables(store: Store, problems: Sequence[Problem], page: Path) -> None:
    scores = tool_scores(store, "auto", problems)
    fill(page, "by kind", tables.by_kind(store, scores))
    fill(page, "measures", tables.measures(store, scores))
    fill(page, "by problem", tables.in_brief(store, scores))
    fill(page, "published", tables.published(store, problems))
    fill(page, "peers", tables.peers(store, problems))
