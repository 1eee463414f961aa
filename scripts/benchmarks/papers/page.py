"""Assembles docs/results.md from the papers' modules."""

import argparse
import fcntl
import pkgutil
import re
import shutil
from importlib import import_module
from pathlib import Path

from benchmarks import papers

PAGE = papers.ROOT / "docs" / "results.md"
ORDER = ("ibr", "done", "ce_cv", "screen_mask", "espo")
INTRODUCTION = """\
# The papers' results, reproduced

`scripts/reproduce [NAME]` runs the experiments and writes this page; `--quick` only prints a small
version. Raw results are kept in `build/`, so pass `--fresh` after changing a method. CPU times are
for one thread of an AMD EPYC. Regret is the true value of an answer less the best possible, ± is a
standard error, and "held" is how often the 95% interval held that true value."""
_SECTION = re.compile(r"<!-- begin (\w+) -->\n(.*?)\n<!-- end \1 -->", re.DOTALL)


def _rank(name: str) -> tuple[int, str]:
    return ORDER.index(name) if name in ORDER else len(ORDER), name


def replace_section(page: Path, name: str, text: str) -> None:
    """Other sections stay as they are, also when several scripts run at once."""
    page.parent.mkdir(exist_ok=True)
    with page.open("a+", encoding="utf-8") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.seek(0)
        sections = dict(_SECTION.findall(file.read())) | {name: text}
        marked = [
            f"<!-- begin {key} -->\n{sections[key]}\n<!-- end {key} -->"
            for key in sorted(sections, key=_rank)
        ]
        file.truncate(0)
        file.write("\n\n".join([INTRODUCTION, *marked]) + "\n")


def _is_section(name: str) -> bool:
    return hasattr(import_module(f"{papers.__name__}.{name}"), "TITLE")


def _section(name: str, quick: bool) -> str:
    module = import_module(f"{papers.__name__}.{name}")
    text = module.report(quick).strip()
    return text if text.startswith("## ") else f"## {module.TITLE}\n\n{text}"


def main() -> None:
    parser = argparse.ArgumentParser(description="Repeat the papers' experiments.")
    parser.add_argument("names", nargs="*", metavar="NAME", help="the sections; default all")
    parser.add_argument("--quick", action="store_true", help="a small run that is only printed")
    parser.add_argument("--fresh", action="store_true", help="discard the kept raw results")
    arguments = parser.parse_args()
    modules = sorted((found.name for found in pkgutil.iter_modules(papers.__path__)), key=_rank)
    names = [name.replace("-", "_") for name in arguments.names]
    for name in names:
        if name not in modules or not _is_section(name):
            parser.error(
                f"no section {name!r}: choose from {', '.join(filter(_is_section, modules))}"
            )
    for name in names or filter(_is_section, modules):
        if arguments.fresh:
            shutil.rmtree(papers.CACHE / name, ignore_errors=True)
        text = _section(name, arguments.quick)
        print(text, end="\n\n", flush=True)
        if not arguments.quick:
            replace_section(PAGE, name, text)
