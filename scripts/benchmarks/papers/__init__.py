"""The papers' experiments, and what they share.

A module here that has `TITLE` and `report(quick) -> str` is a section of docs/results.md. The text
of `report` goes under a second-level heading made from `TITLE`.
"""

import json
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[3]
CACHE = ROOT / "build" / "papers"


def cached(key: str, compute: Callable[[], Any]) -> tuple[Any, float]:
    """The JSON data from `compute`, and the CPU seconds that it took, kept under build/.

    Begin `key` with the module's name and a slash, and put in it all that the result depends on.
    """
    path = CACHE / f"{key}.json"
    if not path.exists():
        began = time.process_time()
        text = json.dumps([compute(), time.process_time() - began])
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    data, seconds = json.loads(path.read_text())
    return data, seconds


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def text(section: str, **figures: object) -> str:
    """The section's Markdown file, with the figures put in."""
    return Path(__file__).with_name(f"{section}.md").read_text("utf-8").format(**figures)


def image(figure: Any, name: str, description: str, quick: bool) -> str:
    """Save a Matplotlib figure, and give the Markdown that shows it."""
    folder = CACHE if quick else ROOT / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=90, bbox_inches="tight")
    return f"![{description}](images/{name}.png)"
